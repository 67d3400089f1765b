import { existsSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";

import type { Page } from "@playwright/test";

import { ApacheSite } from "./apache.ts";
import type { Attributes } from "./attributes.ts";
import { Daemon } from "./daemon.ts";
import type { Hub } from "./hub.ts";
import { makeKeyPair } from "./keys.ts";
import { fetchText, removeFolder } from "./system.ts";

interface SessionReport {
  authncontext_class?: string;
  attributes?: { name: string; values: string[] }[];
}

export interface ShibbolethSession {
  context: string | undefined;
  attributes: Attributes;
}

/** Shibboleth SP under Apache, with one protected page. Its cookies ignore the port, so give each its own `host`. */
export class ShibbolethSp {
  readonly protectedUrl: string;
  readonly logoutUrl: string;

  private constructor(
    readonly url: string,
    private readonly folder: string,
    private readonly daemons: Daemon[],
  ) {
    this.protectedUrl = `${url}/secure.txt`;
    this.logoutUrl = `${url}/Shibboleth.sso/Logout`;
  }

  /** It reads the hub's metadata once, so the hub must trust its home IdPs by now. */
  static async start(hub: Hub, host: string): Promise<ShibbolethSp> {
    const site = await ApacheSite.prepare(host, { "secure.txt": "protected" });
    const { folder } = site;
    const configuration = await site.filled("shibboleth-sp/shibboleth2.xml", { HUB: hub.url });
    await writeFile(join(folder, "shibboleth2.xml"), configuration);
    await makeKeyPair(folder, "sp");
    await writeFile(join(folder, "hub.xml"), await hub.metadata("idp"));

    const settings = ["-c", join(folder, "shibboleth2.xml"), "-p", join(folder, "shibd.pid")];
    const shibd = new Daemon("shibd", ["/usr/sbin/shibd", "-F", "-f", ...settings]);
    await shibd.waitFor("it listened", () => existsSync(join(folder, "shibd.sock")) || undefined);
    const apache = await site.serve("shibboleth-sp/httpd.conf");
    const sp = new ShibbolethSp(site.url, folder, [apache, shibd]);
    await apache.waitForUrl(`${sp.url}/Shibboleth.sso/Metadata`);
    return sp;
  }

  metadata(): Promise<string> {
    return fetchText(`${this.url}/Shibboleth.sso/Metadata`);
  }

  /** A login with the request's own demands, such as `authnContextClassRef` or `isPassive`. */
  loginUrl(demands: Record<string, string>): string {
    const query = new URLSearchParams({ target: this.protectedUrl, ...demands });
    return `${this.url}/Shibboleth.sso/Login?${query.toString()}`;
  }

  /** What Shibboleth kept, after its own filter. */
  async session(page: Page): Promise<ShibbolethSession | undefined> {
    const report = (await (await page.request.get(`${this.url}/Shibboleth.sso/Session`)).json()) as SessionReport;
    const attributes = report.attributes?.map(({ name, values }): [string, string[]] => [name, values]);
    return attributes && { context: report.authncontext_class, attributes: Object.fromEntries(attributes) };
  }

  async stop(): Promise<void> {
    for (const daemon of this.daemons) await daemon.stop();
    await removeFolder(this.folder);
  }
}
