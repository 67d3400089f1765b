import { writeFile } from "node:fs/promises";
import { join } from "node:path";

import { Daemon } from "./daemon.ts";
import { type Env, fetchText, freePort, makeFolder, removeFolder, run } from "./system.ts";

const HOST = "127.0.0.1";

export interface HubOptions {
  command?: "serve" | "demo";
  env?: Env;
}

/** The `gramhub` binary, serving from a data folder of its own. */
export class Hub {
  readonly url: string;
  readonly data: string;
  private readonly commandLine: [string, ...string[]];
  private daemon: Daemon;

  private constructor(
    private readonly folder: string,
    private readonly env: NodeJS.ProcessEnv,
    command: string,
    port: number,
  ) {
    this.url = `http://${HOST}:${port}`;
    this.data = join(folder, "data");
    const flags = ["--data", this.data, "--listen", `${HOST}:${port}`, "--url", this.url];
    this.commandLine = [binary(), command, ...flags];
    this.daemon = new Daemon("gramhub", this.commandLine, env);
  }

  static async start({ command = "serve", env = {} }: HubOptions = {}): Promise<Hub> {
    // The developer's own settings could point a test at a real database or mail server.
    const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith("GRAMHUB_"));
    const settings = { ...Object.fromEntries(inherited), GRAMHUB_KEY_BITS: "2048", ...env };
    const hub = new Hub(await makeFolder("hub"), settings, command, await freePort(HOST));
    await hub.daemon.waitForUrl(`${hub.url}/healthz`);
    return hub;
  }

  get log(): string {
    return this.daemon.log;
  }

  /** The one-time link that makes the first operator. */
  setupLink(): Promise<string> {
    const printed = (): string | undefined => /http\S+\/setup\/\S+(?=\s)/.exec(this.daemon.stdout)?.[0];
    return this.daemon.waitFor("it printed a set-up link", printed, 10_000);
  }

  /** Signs in to the pages at one home, with no discovery. */
  signInUrl(idp: string, next: string): string {
    return `${this.url}/login?${new URLSearchParams({ idp, next }).toString()}`;
  }

  metadata(role: "idp" | "sp" | "aa"): Promise<string> {
    return fetchText(`${this.url}/saml/${role}/metadata`);
  }

  /** Runs a command on this hub's data and returns what it printed. A failure rejects, with its message. */
  async cli(...args: string[]): Promise<string> {
    const options = { env: this.env, timeout: 60_000, maxBuffer: 64 << 20 };
    return (await run(binary(), [...args, "--data", this.data], options)).stdout;
  }

  /** `files` are put beside the TOML file, and stay there for later calls. */
  async apply(toml: string, files: Record<string, string> = {}, ...flags: string[]): Promise<string> {
    for (const [name, content] of Object.entries(files)) await this.writeFile(name, content);
    return this.cli("apply", await this.writeFile("apply.toml", toml), ...flags);
  }

  /** Returns the path of a file that is removed with the hub. */
  async writeFile(name: string, content: string | Uint8Array): Promise<string> {
    const path = join(this.folder, name);
    await writeFile(path, content);
    return path;
  }

  /** Gives it no chance to finish anything. */
  kill(): Promise<void> {
    return this.daemon.stop("SIGKILL");
  }

  /** After `kill`, on the same data and address. */
  async startAgain(): Promise<void> {
    this.daemon = new Daemon("gramhub", this.commandLine, this.env);
    await this.daemon.waitForUrl(`${this.url}/healthz`);
  }

  async stop(): Promise<void> {
    await this.daemon.stop();
    await removeFolder(this.folder);
  }
}

function binary(): string {
  if (!process.env.GRAMHUB_BIN) throw new Error("GRAMHUB_BIN is not set: run scripts/test browser");
  return process.env.GRAMHUB_BIN;
}
