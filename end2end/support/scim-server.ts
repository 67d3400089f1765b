import { dirname, join } from "node:path";

import { Daemon } from "./daemon.ts";
import { Gate } from "./gate.ts";
import { freePort, python } from "./system.ts";

const HOST = "127.0.0.1";
export const SCIM_TOKEN = "scim-token-0123456789";

type Collection = "Users" | "Groups";

export interface Resource {
  id: string;
  userName?: string;
  displayName?: string;
  active?: boolean;
  members?: { value: string }[];
  [field: string]: unknown;
}

/** Who has access: accounts by the first word of their names, and each group's members by its name. */
export interface Access {
  active: string[];
  inactive: string[];
  groups: Record<string, string[]>;
}

/** PyPI's scim2-server. The hub reaches it through `gate`, and the tests directly. */
export class ScimServer {
  readonly url: string;
  private daemon: Daemon | undefined;

  constructor(
    readonly gate: Gate,
    private readonly port: number,
  ) {
    this.url = `http://${HOST}:${gate.port}/v2`;
  }

  /** Has a line for each request. */
  get log(): string {
    return this.daemon?.log ?? "";
  }

  /** It keeps its data in memory, so it always starts empty. */
  async start(): Promise<void> {
    const flags = ["--hostname", HOST, "--port", String(this.port), "--bearer-token", SCIM_TOKEN];
    const daemon = new Daemon("scim2-server", [join(dirname(python()), "scim2-server"), ...flags]);
    this.daemon = daemon;
    await daemon.waitFor("it listened", () => daemon.stdout.includes("Serving") || undefined);
  }

  async stop(): Promise<void> {
    await this.daemon?.stop();
  }

  async change(method: string, path: string, body?: object): Promise<void> {
    await this.ask(method, path, body);
  }

  /** Returns its id. */
  async create(collection: Collection, fields: object): Promise<string> {
    const schemas = [`urn:ietf:params:scim:schemas:core:2.0:${collection.slice(0, -1)}`];
    return ((await (await this.ask("POST", collection, { schemas, ...fields })).json()) as Resource).id;
  }

  patch(collection: Collection, id: string, ...Operations: object[]): Promise<void> {
    const schemas = ["urn:ietf:params:scim:api:messages:2.0:PatchOp"];
    return this.change("PATCH", `${collection}/${id}`, { schemas, Operations });
  }

  async list(collection: Collection): Promise<Resource[]> {
    return ((await (await this.ask("GET", collection)).json()) as { Resources?: Resource[] }).Resources ?? [];
  }

  /** By user name, or by a group's display name. */
  async named(collection: Collection, name: string): Promise<Resource> {
    const found = (await this.list(collection)).find((it) => (it.userName ?? it.displayName) === name);
    if (!found) throw new Error(`${name} is not among the ${collection}`);
    return found;
  }

  async access(): Promise<Access> {
    const [users, groups] = [await this.list("Users"), await this.list("Groups")];
    const names = new Map(users.map(({ id, userName = "" }) => [id, userName.replace(/\W.*/, "")]));
    const sorted = (ids: string[]): string[] => ids.map((id) => names.get(id) ?? `unknown ${id}`).sort();
    const accounts = (active: boolean): string[] =>
      sorted(users.filter((user) => (user.active ?? true) === active).map(({ id }) => id));
    const members: Access["groups"] = {};
    for (const { displayName = "", members: list = [] } of groups) {
      members[displayName in members ? `${displayName} again` : displayName] = sorted(list.map(({ value }) => value));
    }
    return { active: accounts(true), inactive: accounts(false), groups: members };
  }

  private async ask(method: string, path: string, body?: object): Promise<Response> {
    const headers = { authorization: `Bearer ${SCIM_TOKEN}`, "content-type": "application/scim+json" };
    const url = `http://${HOST}:${this.port}/v2/${path}`;
    const response = await fetch(url, { method, headers, body: body && JSON.stringify(body) });
    if (!response.ok) throw new Error(`${method} ${url} answered ${response.status}: ${await response.text()}`);
    return response;
  }
}

export async function withScimServer(use: (server: ScimServer) => Promise<void>): Promise<void> {
  const port = await freePort(HOST);
  const server = new ScimServer(await Gate.start(HOST, port), port);
  try {
    await server.start();
    await use(server);
  } finally {
    await Promise.all([server.gate.stop(), server.stop()]);
  }
}
