import { webcrypto } from "node:crypto";

import type { Page } from "@playwright/test";
import * as openid from "openid-client";

import type { Hub } from "./hub.ts";

// Node 18 does not have it as a global.
globalThis.crypto ??= webcrypto as Crypto;

export type Tokens = openid.TokenEndpointResponse & openid.TokenEndpointResponseHelpers;

export interface ClientOptions {
  id: string;
  /** None for a public client. */
  authentication?: openid.ClientAuth;
  redirectUri: string;
}

export interface PendingLogin {
  /** Waits for the browser to come back, and redeems its code. */
  tokens(checks?: openid.AuthorizationCodeGrantChecks): Promise<Tokens>;
}

/** A service on npm's openid-client, which also checks each ID token's signature. */
export class OidcClient {
  constructor(
    readonly config: openid.Configuration,
    readonly redirectUri: string,
  ) {}

  static async discover(hub: Hub, { id, authentication, redirectUri }: ClientOptions): Promise<OidcClient> {
    const execute = [openid.allowInsecureRequests, openid.enableNonRepudiationChecks];
    const config = await openid.discovery(new URL(hub.url), id, {}, authentication ?? openid.None(), { execute });
    return new OidcClient(config, redirectUri);
  }

  /** Sends `page` to the hub, with PKCE, a state and a nonce. */
  async begin(page: Page, parameters: Record<string, string> = {}): Promise<PendingLogin> {
    const [verifier, state, nonce] = [openid.randomPKCECodeVerifier(), openid.randomState(), openid.randomNonce()];
    const url = openid.buildAuthorizationUrl(this.config, {
      redirect_uri: this.redirectUri,
      scope: "openid profile email groups",
      code_challenge: await openid.calculatePKCECodeChallenge(verifier),
      code_challenge_method: "S256",
      state,
      nonce,
      ...parameters,
    });
    await page.goto(url.href);
    const expected = { pkceCodeVerifier: verifier, expectedState: state, expectedNonce: nonce };
    return {
      tokens: async (checks) => {
        await page.waitForURL((at) => at.href.startsWith(this.redirectUri));
        return openid.authorizationCodeGrant(this.config, new URL(page.url()), { ...expected, ...checks });
      },
    };
  }

  userinfo(tokens: Tokens): Promise<openid.UserInfoResponse> {
    return openid.fetchUserInfo(this.config, tokens.access_token, tokens.claims()?.sub ?? "");
  }

  refresh(tokens: Tokens, parameters?: Record<string, string>): Promise<Tokens> {
    return openid.refreshTokenGrant(this.config, tokens.refresh_token ?? "", parameters);
  }

  introspect(token = ""): Promise<openid.IntrospectionResponse> {
    return openid.tokenIntrospection(this.config, token);
  }

  revoke(token = ""): Promise<void> {
    return openid.tokenRevocation(this.config, token);
  }
}
