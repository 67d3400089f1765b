import { type ChildProcess, spawn } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";

import { fetchText } from "./system.ts";

const running = new Set<ChildProcess>();
// A test that fails before its clean-up must not leave servers behind.
process.on("exit", () => running.forEach((child) => child.kill("SIGKILL")));

/** A server process, and all that it has printed. */
export class Daemon {
  stdout = "";
  stderr = "";
  /** Both streams, in the order of arrival. */
  log = "";
  private readonly child: ChildProcess;
  private readonly closed: Promise<void>;

  constructor(
    private readonly name: string,
    [program, ...args]: [string, ...string[]],
    env: NodeJS.ProcessEnv = process.env,
  ) {
    const child = spawn(program, args, { env, stdio: ["ignore", "pipe", "pipe"] });
    child.stdout.setEncoding("utf8").on("data", (text: string) => {
      this.stdout += text;
      this.log += text;
    });
    child.stderr.setEncoding("utf8").on("data", (text: string) => {
      this.stderr += text;
      this.log += text;
    });
    child.on("error", (error) => (this.log += `${error.message}\n`));
    running.add(child);
    this.child = child;
    this.closed = new Promise((resolve) =>
      child.on("close", () => {
        running.delete(child);
        resolve();
      }),
    );
  }

  get pid(): number | undefined {
    return this.child.pid;
  }

  /** Null while it runs, and if a signal ended it. */
  get exitCode(): number | null {
    return this.child.exitCode;
  }

  /** Polls until `probe` gives something. Fails at once, with the log, if the process ends. */
  async waitFor<T>(what: string, probe: () => T | undefined | Promise<T | undefined>, timeout = 60_000): Promise<T> {
    const deadline = Date.now() + timeout;
    for (;;) {
      const found = await probe();
      if (found !== undefined) return found;
      if (!running.has(this.child)) throw new Error(`${this.name} ended before ${what}:\n${this.log}`);
      if (Date.now() > deadline) throw new Error(`${this.name}: ${timeout} ms passed before ${what}:\n${this.log}`);
      await sleep(50);
    }
  }

  async waitForUrl(url: string): Promise<void> {
    await this.waitFor(`${url} answered`, () => fetchText(url).catch(() => undefined));
  }

  async stop(signal: NodeJS.Signals = "SIGTERM", patience = 5_000): Promise<void> {
    this.child.kill(signal);
    const force = setTimeout(() => this.child.kill("SIGKILL"), patience);
    await this.closed;
    clearTimeout(force);
  }
}
