import { randomUUID } from "node:crypto";

import { ClientSecretBasic } from "openid-client";

import { test as base } from "./fixtures.ts";
import { ModAuthOpenidc } from "./mod-auth-openidc.ts";
import { OidcHome } from "./oidc-provider.ts";
import { OidcClient } from "./openid-client.ts";
import { WebServer } from "./web-server.ts";

const RELEASE = '["eduPersonPrincipalName", "displayName", "mail", "isMemberOf"]';
const TENANT = `vo = "gramtest"\nrelease = ${RELEASE}\nconsent = false`;

interface NewClient {
  isPublic?: boolean;
  /** The tenant's other keys, as TOML. */
  tenant?: string;
}

interface WorkerFixtures {
  /** The hub does not trust it yet. */
  oidcHome: OidcHome;
  /** Where openid-client's logins and logouts end. */
  landing: WebServer;
  /** Declares a tenant of the VO gramtest. */
  newClient: (id: string, options?: NewClient) => Promise<OidcClient>;
  /** A tenant of the VO gramtest, with a page for group_test. */
  apache: ModAuthOpenidc;
}

export const test = base.extend<object, WorkerFixtures>({
  oidcHome: [
    async ({ sharedFederation: { hub } }, use) => {
      const home = await OidcHome.start(hub);
      await use(home);
      await home.stop();
    },
    { scope: "worker" },
  ],

  landing: [
    async ({}, use) => {
      const server = await WebServer.start("127.0.0.7");
      await use(server);
      await server.stop();
    },
    { scope: "worker" },
  ],

  newClient: [
    ({ sharedFederation: { hub }, landing }, use) =>
      use(async (id, { isPublic = false, tenant = "" } = {}) => {
        const [secret, redirectUri] = [`${randomUUID()}+/:%=`, `${landing.url}/callback`];
        const toml = `
          [[tenant]]
          id = "${id}"
          ${TENANT}
          ${tenant}
          [tenant.oidc]
          client_id = "${id}"
          ${isPublic ? "" : 'client_secret_file = "client-secret"'}
          redirect_uris = ["${redirectUri}"]
          post_logout_redirect_uris = ["${landing.url}/signed-out"]`;
        await hub.apply(toml, { "client-secret": secret });
        const authentication = isPublic ? undefined : ClientSecretBasic(secret);
        return OidcClient.discover(hub, { id, authentication, redirectUri });
      }),
    { scope: "worker" },
  ],

  apache: [
    async ({ sharedFederation: { hub } }, use) => {
      const options = { id: "apache", host: "127.0.0.8", group: "group_test", tenant: TENANT };
      const apache = await ModAuthOpenidc.start(hub, options);
      await use(apache);
      await apache.stop();
    },
    { scope: "worker" },
  ],
});
