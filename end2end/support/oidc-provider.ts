import { generateKeyPairSync, randomUUID } from "node:crypto";
import type { IncomingMessage, ServerResponse } from "node:http";

import type { Page } from "@playwright/test";
import Provider, { type Configuration } from "oidc-provider";

import type { Hub } from "./hub.ts";
import { WebServer } from "./web-server.ts";

const HOST = "127.0.0.6";
const LOGIN_PAGE = `<!doctype html><title>Sign in</title>
  <form><input name="account"><button>Sign in</button><button name="cancel">Cancel</button></form>`;

/** npm's oidc-provider as a home. It takes any account name, and says more about it than it may. */
export class OidcHome {
  readonly id = "social";
  readonly name = "Example Social";
  readonly clientId = "hub";
  /** With characters that Basic authentication must escape. */
  readonly secret = `${randomUUID()}+/:%=`;
  readonly issuer: string;
  readonly redirectUri: string;

  private constructor(
    private readonly server: WebServer,
    private readonly hub: Hub,
  ) {
    this.issuer = server.url;
    this.redirectUri = `${hub.url}/oidc/home/${this.id}/callback`;
    this.replaceKey("RS256");
  }

  static async start(hub: Hub): Promise<OidcHome> {
    return new OidcHome(await WebServer.start(HOST), hub);
  }

  /** Makes the hub trust it. */
  async declare(): Promise<void> {
    const toml = `
      [[identity_provider]]
      [identity_provider.oidc]
      id = "${this.id}"
      name = "${this.name}"
      issuer = "${this.issuer}"
      client_id = "${this.clientId}"
      client_secret_file = "home-secret"`;
    await this.hub.apply(toml, { "home-secret": this.secret });
  }

  /** From now on it signs with a new key, and publishes no other. */
  replaceKey(algorithm: "RS256" | "ES256"): void {
    const provider = new Provider(this.issuer, this.configuration(algorithm));
    const handle = provider.callback();
    this.server.handle = (request, response) =>
      request.url?.startsWith("/interaction/") ? this.interact(provider, request, response) : handle(request, response);
  }

  private configuration(algorithm: "RS256" | "ES256"): Configuration {
    const { privateKey } =
      algorithm === "RS256"
        ? generateKeyPairSync("rsa", { modulusLength: 2048 })
        : generateKeyPairSync("ec", { namedCurve: "P-256" });
    const client = { client_id: this.clientId, client_secret: this.secret, redirect_uris: [this.redirectUri] };
    return {
      clients: [{ ...client, id_token_signed_response_alg: algorithm }],
      jwks: { keys: [privateKey.export({ format: "jwk" })] },
      cookies: { keys: [randomUUID()] },
      claims: { profile: ["name", "groups", "eduperson_principal_name"], email: ["email", "email_verified"] },
      findAccount: (_, sub) => ({
        accountId: sub,
        claims: () => ({
          sub,
          name: `${sub} 손님`,
          email: `${sub}@social.example`,
          email_verified: true,
          groups: ["from-home"],
          eduperson_principal_name: "gdhong@ex.com",
        }),
      }),
      ttl: { AccessToken: 600, Grant: 600, IdToken: 600, Interaction: 600, Session: 600 },
      // Its own pages load a font from the internet.
      features: { devInteractions: { enabled: false }, rpInitiatedLogout: { enabled: false } },
      renderError: (context, error) => void (context.body = error),
    };
  }

  private async interact(provider: Provider, request: IncomingMessage, response: ServerResponse): Promise<void> {
    const answer = new URL(request.url ?? "", this.issuer).searchParams;
    if (answer.has("cancel")) return provider.interactionFinished(request, response, { error: "access_denied" });
    const accountId = answer.get("account");
    if (!accountId) return void response.writeHead(200, { "Content-Type": "text/html" }).end(LOGIN_PAGE);
    const grant = new provider.Grant({ accountId, clientId: this.clientId });
    grant.addOIDCScope("openid profile email");
    const consent = { grantId: await grant.save() };
    return provider.interactionFinished(request, response, { login: { accountId }, consent });
  }

  /** Fills in the login form that `page` shows or is on its way to, and returns once it has left. */
  async signIn(page: Page, account: string): Promise<void> {
    await page.locator("input[name=account]").fill(account);
    await page.getByRole("button", { name: "Sign in" }).click();
    await page.waitForURL((url) => url.origin !== this.issuer);
  }

  stop(): Promise<void> {
    return this.server.stop();
  }
}
