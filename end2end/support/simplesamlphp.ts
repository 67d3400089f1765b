import { randomUUID } from "node:crypto";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";

import { expect, type Page } from "@playwright/test";

import { type Attributes, byOid } from "./attributes.ts";
import { Daemon } from "./daemon.ts";
import { makeKeyPair } from "./keys.ts";
import { fetchText, freePort, makeFolder, peerPath, removeFolder } from "./system.ts";

/** Another site than the hub's, so that the browser applies its cross-site cookie rules. */
const HOST = "127.0.0.2";
export const PASSWORD = "password";
const WEB_ROOT = process.env.SIMPLESAMLPHP_WWW ?? "/usr/share/simplesamlphp/www";

export interface User {
  username: string;
  /** Sent under their OIDs. */
  attributes: Attributes;
}

export interface HomeIdpOptions {
  users?: User[];
  name?: string;
  scopes?: string[];
  encryptAssertions?: boolean;
}

/** Debian's SimpleSAMLphp as a home IdP. It reads its settings on each request, so changes count at once. */
export class HomeIdp {
  readonly url: string;
  readonly entityId: string;
  private readonly users = new Map<string, Attributes>();
  private signInAge = 0;
  private readonly salt = randomUUID();
  private readonly daemon: Daemon;

  private constructor(
    private readonly folder: string,
    private readonly options: HomeIdpOptions,
    port: number,
  ) {
    this.url = `http://${HOST}:${port}`;
    this.entityId = `${this.url}/idp`;
    const env = { ...process.env, SIMPLESAMLPHP_CONFIG_DIR: peerPath("simplesamlphp"), IDP_FOLDER: folder };
    const args = ["-S", `${HOST}:${port}`, "-t", WEB_ROOT, peerPath("simplesamlphp/router.php")];
    this.daemon = new Daemon("SimpleSAMLphp", ["php", ...args], env);
  }

  static async start(options: HomeIdpOptions = {}): Promise<HomeIdp> {
    const folder = await makeFolder("idp");
    await makeKeyPair(folder, "idp");
    const idp = new HomeIdp(folder, options, await freePort(HOST));
    await idp.addUsers(...(options.users ?? []));
    await idp.daemon.waitForUrl(idp.metadataUrl);
    return idp;
  }

  get log(): string {
    return this.daemon.log;
  }

  get metadataUrl(): string {
    return `${this.url}/saml2/idp/metadata.php`;
  }

  metadata(): Promise<string> {
    return fetchText(this.metadataUrl);
  }

  /** Replaces what it had of the same entity. */
  async trust(serviceMetadata: string): Promise<void> {
    const name = /entityID="([^"]*)"/.exec(serviceMetadata)?.[1]?.replace(/\W/g, "-") ?? randomUUID();
    await writeFile(join(this.folder, `service-${name}.xml`), serviceMetadata);
  }

  /** A user with a known username replaces the old one. */
  async addUsers(...users: User[]): Promise<void> {
    for (const user of users) this.users.set(`${user.username}:${PASSWORD}`, byOid(user.attributes));
    const { name = "Example University", scopes = ["ex.com"], encryptAssertions = false } = this.options;
    const { url, entityId, salt, signInAge } = this;
    const known = Object.fromEntries(this.users);
    const settings = { url, entityId, salt, name, scopes, encryptAssertions, signInAge, users: known };
    await writeFile(join(this.folder, "settings.json"), JSON.stringify(settings));
  }

  /** From now on it says that people signed in so long ago, unless a request forces a new sign-in. */
  async backdateSignIns(seconds: number): Promise<void> {
    this.signInAge = seconds;
    await this.addUsers();
  }

  /** Fills in the login form that `page` shows or is on its way to, and returns once it has left the IdP. */
  async signIn(page: Page, user: User | string): Promise<void> {
    const isHere = (url: URL): boolean => url.origin === this.url;
    await page.waitForURL(isHere);
    await page.locator("#username").fill(typeof user === "string" ? user : user.username);
    await page.locator("#password").fill(PASSWORD);
    await page.locator("#password").press("Enter");

    // Shown only with JavaScript off, where the response does not post itself.
    const submit = page.locator("form:has([name=SAMLResponse]) noscript button");
    const stillHere = (): boolean => isHere(new URL(page.url()));
    const settled = async (): Promise<boolean> => !stillHere() || ((await submit.isVisible()) && stillHere());
    await expect.poll(settled, { message: "the IdP accepts the login", intervals: [50] }).toBe(true);
    if (stillHere()) await submit.click();
    await page.waitForURL((url) => !isHere(url));
  }

  async stop(): Promise<void> {
    await this.daemon.stop();
    await removeFolder(this.folder);
  }
}
