import { randomUUID } from "node:crypto";

import { expect, type Page } from "@playwright/test";

import { ApacheSite } from "./apache.ts";
import type { Daemon } from "./daemon.ts";
import type { Hub } from "./hub.ts";
import { removeFolder } from "./system.ts";

export interface ModAuthOpenidcOptions {
  /** Of the tenant and of the client. */
  id: string;
  /** Cookies ignore the port, so give each its own. */
  host: string;
  /** The group that `groupUrl` requires. */
  group: string;
  /** The tenant's other keys, as TOML. */
  tenant: string;
}

export interface ModAuthOpenidcSession {
  id_token: Record<string, unknown>;
  userinfo: Record<string, unknown>;
}

/** Apache's mod_auth_openidc as a tenant of the hub, with back-channel logout. */
export class ModAuthOpenidc {
  /** For anyone who signs in. It says "protected". */
  readonly protectedUrl: string;
  /** For the members of one group. It says "members only", and answers others with 401. */
  readonly groupUrl: string;
  readonly signedOutUrl: string;
  readonly logoutUrl: string;
  private readonly redirectUri: string;

  private constructor(
    private readonly site: ApacheSite,
    private readonly apache: Daemon,
  ) {
    this.protectedUrl = `${site.url}/protected/page.txt`;
    this.groupUrl = `${site.url}/protected/group.txt`;
    this.signedOutUrl = `${site.url}/signed-out.txt`;
    this.redirectUri = `${site.url}/protected/callback`;
    this.logoutUrl = `${this.redirectUri}?logout=${encodeURIComponent(this.signedOutUrl)}`;
  }

  static async start(hub: Hub, { id, host, group, tenant }: ModAuthOpenidcOptions): Promise<ModAuthOpenidc> {
    const site = await ApacheSite.prepare(host, {
      "protected/page.txt": "protected",
      "protected/group.txt": "members only",
      "signed-out.txt": "signed out",
    });
    const names = { HUB: hub.url, ID: id, GROUP: group, SECRET: randomUUID(), PASSPHRASE: randomUUID() };
    const service = new ModAuthOpenidc(site, await site.serve("mod-auth-openidc/httpd.conf", names));
    const toml = `
      [[tenant]]
      id = "${id}"
      ${tenant}
      [tenant.oidc]
      client_id = "${id}"
      client_secret_file = "${id}-secret"
      redirect_uris = ["${service.redirectUri}"]
      post_logout_redirect_uris = ["${service.signedOutUrl}"]
      backchannel_logout_uri = "${service.redirectUri}?logout=backchannel"`;
    await hub.apply(toml, { [`${id}-secret`]: names.SECRET });
    return service;
  }

  /** Asks with the page's cookies, and begins no login. */
  async session(page: Page): Promise<ModAuthOpenidcSession | undefined> {
    const options = { headers: { Accept: "application/json" }, maxRedirects: 0 };
    const response = await page.request.get(`${this.redirectUri}?info=json`, options);
    if (response.status() === 401) return undefined;
    await expect(response).toBeOK();
    return (await response.json()) as ModAuthOpenidcSession;
  }

  async stop(): Promise<void> {
    await this.apache.stop();
    await removeFolder(this.site.folder);
  }
}
