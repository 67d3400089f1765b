import type { Page } from "@playwright/test";
import { buildEndSessionUrl, randomPKCECodeVerifier } from "openid-client";

import { Authenticator, enterCode } from "../support/authenticator.ts";
import type { Federation } from "../support/federation.ts";
import { expect, expectAccessible, researcher } from "../support/fixtures.ts";
import { test } from "../support/oidc.ts";
import type { OidcClient, Tokens } from "../support/openid-client.ts";
import { press } from "../support/pages.ts";

const GROUPS = ["admin", "group_test"];
const MFA = "https://refeds.org/profile/mfa";
const INVALID_GRANT = { status: 400, error: "invalid_grant" };
const INVALID_TOKEN = { status: 401, cause: [{ scheme: "bearer", parameters: { error: "invalid_token" } }] };

test.use({ federationOptions: { users: [researcher("stepup"), researcher("careful")] } });

let notebook: OidcClient;

test.beforeAll(async ({ newClient }) => {
  notebook = await newClient("notebook");
});

async function signIn(page: Page, { idp }: Federation, client = notebook, username = "gdhong"): Promise<Tokens> {
  const login = await client.begin(page);
  await idp.signIn(page, username);
  return login.tokens();
}

/** For a browser that has a session at the hub. */
async function signOn(page: Page, parameters: Record<string, string> = {}, client = notebook): Promise<Tokens> {
  return (await client.begin(page, parameters)).tokens();
}

test("a public client needs PKCE, and its code works once", async ({ federation, newClient, page }) => {
  const app = await newClient("app", { isPublic: true });
  const login = await app.begin(page);
  await federation.idp.signIn(page, "gdhong");
  await expect(login.tokens({ pkceCodeVerifier: randomPKCECodeVerifier() })).rejects.toMatchObject(INVALID_GRANT);
  const tokens = await login.tokens();
  expect((await app.userinfo(tokens)).groups).toEqual(GROUPS);
  await expect(app.introspect(tokens.access_token)).rejects.toMatchObject({ status: 401 });

  await expect(login.tokens()).rejects.toMatchObject(INVALID_GRANT);
  await expect(app.userinfo(tokens)).rejects.toMatchObject(INVALID_TOKEN);
  const withoutPkce = { code_challenge: "", code_challenge_method: "" };
  await expect(signOn(page, withoutPkce, app)).rejects.toMatchObject({ error: "invalid_request" });
});

test("refresh tokens rotate, and one that is used again revokes the rest", async ({ federation, page }) => {
  const first = await signIn(page, federation);
  const second = await notebook.refresh(first);
  expect(second.refresh_token).not.toBe(first.refresh_token);
  expect(second.claims()).toMatchObject({ sub: first.claims()?.sub, groups: GROUPS });
  const narrow = await notebook.refresh(second, { scope: "openid groups" });
  expect(await notebook.userinfo(narrow)).toEqual({ sub: first.claims()?.sub, groups: GROUPS });

  await expect(notebook.refresh(first)).rejects.toMatchObject(INVALID_GRANT);
  await expect(notebook.refresh(narrow)).rejects.toMatchObject(INVALID_GRANT);
  await expect(notebook.userinfo(narrow)).rejects.toMatchObject(INVALID_TOKEN);
});

test("a service introspects and revokes its own tokens, and no other's", async ({ federation, newClient, page }) => {
  const [tokens, other] = [await signIn(page, federation), await newClient("other")];
  expect(await other.introspect(tokens.access_token)).toEqual({ active: false });
  await other.revoke(tokens.refresh_token);
  const active = { active: true, client_id: "notebook", sub: tokens.claims()?.sub, groups: GROUPS };
  expect(await notebook.introspect(tokens.access_token)).toMatchObject(active);

  await notebook.revoke(tokens.access_token);
  expect(await notebook.introspect(tokens.access_token)).toEqual({ active: false });
  const renewed = await notebook.refresh(tokens);
  expect(await notebook.introspect(renewed.access_token)).toMatchObject(active);
  await notebook.revoke(renewed.refresh_token);
  expect(await notebook.introspect(renewed.access_token)).toEqual({ active: false });
  await expect(notebook.refresh(renewed)).rejects.toMatchObject(INVALID_GRANT);
});

test("prompt decides which pages a person sees", async ({ federation, page }) => {
  await expect(signOn(page, { prompt: "none" })).rejects.toMatchObject({ error: "login_required" });
  const sub = (await signIn(page, federation)).claims()?.sub;
  expect((await signOn(page, { prompt: "none" })).claims()).toMatchObject({ sub, groups: GROUPS });

  const declined = await notebook.begin(page, { prompt: "consent" });
  await page.locator("button[value=decline]").click();
  await expect(declined.tokens()).rejects.toMatchObject({ error: "access_denied" });

  const fresh = await notebook.begin(page, { prompt: "login" });
  await federation.idp.signIn(page, "gdhong");
  expect((await fresh.tokens({ maxAge: 60 })).claims()).toMatchObject({ sub, groups: GROUPS });
});

test("an unregistered redirect URI is not followed", async ({ federation, landing, page, browserErrors }) => {
  browserErrors.allowStatus(400, /\/oidc\/authorize/);
  await notebook.begin(page, { redirect_uri: `${landing.url}/elsewhere` });
  await expect(page.getByRole("alert")).toContainText("not one that this service has registered");
  expect(new URL(page.url()).origin).toBe(federation.hub.url);
});

test("an OIDC request that demands MFA steps a SAML home's login up", async ({ federation, page }) => {
  expect((await signIn(page, federation, notebook, "stepup")).claims()?.acr).toContain("Password");
  const essential = (value: string): string => JSON.stringify({ id_token: { acr: { essential: true, value } } });
  const passive = signOn(page, { claims: essential(MFA), prompt: "none" });
  await expect(passive).rejects.toMatchObject({ error: expect.stringMatching(/^(login|interaction)_required$/) });
  const impossible = signOn(page, { claims: essential("urn:example:gold") });
  await expect(impossible).rejects.toMatchObject({ error: "unmet_authentication_requirements" });

  const login = await notebook.begin(page, { claims: essential(MFA) });
  await Authenticator.enrol(page);
  expect((await login.tokens()).claims()?.acr).toBe(MFA);
});

test("an OIDC tenant that demands MFA gets no login without a code", async ({ federation, newClient, newPerson }) => {
  const vault = await newClient("vault", { tenant: "mfa = true" });
  const [first, later] = [await newPerson(), await newPerson()];
  const enrolment = await vault.begin(first);
  await federation.idp.signIn(first, "careful");
  const app = await Authenticator.enrol(first);
  expect((await enrolment.tokens()).claims()?.acr).toBe(MFA);

  const login = await vault.begin(later);
  await federation.idp.signIn(later, "careful");
  await enterCode(later, "000000x");
  await expect(later.getByRole("alert")).toContainText("That code is wrong");
  await enterCode(later, await app.nextCode());
  expect((await login.tokens()).claims()?.acr).toBe(MFA);
});

test("a service's logout ends its tokens, Apache's session by the back channel, and the home's", async ({
  federation,
  landing,
  apache,
  page,
}) => {
  const tokens = await signIn(page, federation);
  const offline = await signOn(page, { scope: "openid groups offline_access" });
  await page.goto(apache.groupUrl);
  expect((await apache.session(page))?.id_token.groups).toEqual(GROUPS);

  const back = { post_logout_redirect_uri: `${landing.url}/signed-out`, state: "a b&c" };
  await page.goto(buildEndSessionUrl(notebook.config, { id_token_hint: tokens.id_token ?? "", ...back }).href);
  await page.waitForURL(`${landing.url}/signed-out?*`);
  expect(new URL(page.url()).searchParams.get("state")).toBe(back.state);
  await expect.poll(() => apache.session(page)).toBeUndefined();
  await expect(notebook.userinfo(tokens)).rejects.toMatchObject(INVALID_TOKEN);
  await expect(notebook.refresh(tokens)).rejects.toMatchObject(INVALID_GRANT);
  expect((await notebook.refresh(offline)).claims()?.groups).toEqual(GROUPS);

  await notebook.begin(page);
  await expect(page.locator("#username")).toBeVisible();
});

test("a logout with no ID token waits for the person's word", async ({ federation, landing, page }) => {
  const tokens = await signIn(page, federation);
  await page.goto(buildEndSessionUrl(notebook.config, { post_logout_redirect_uri: `${landing.url}/signed-out` }).href);
  await expectAccessible(page);
  expect((await notebook.userinfo(tokens)).groups).toEqual(GROUPS);
  await press(page, "Sign out");
  await page.waitForURL(`${landing.url}/signed-out`);
  await expect(notebook.userinfo(tokens)).rejects.toMatchObject(INVALID_TOKEN);
});

test("a logout that mod_auth_openidc begins ends the other service's tokens", async ({ federation, apache, page }) => {
  const tokens = await signIn(page, federation);
  await page.goto(apache.protectedUrl);
  expect((await apache.session(page))?.id_token.sub).toBe(tokens.claims()?.sub);
  await page.goto(apache.logoutUrl);
  await page.waitForURL(apache.signedOutUrl);
  expect(await apache.session(page)).toBeUndefined();
  await expect(notebook.userinfo(tokens)).rejects.toMatchObject(INVALID_TOKEN);
});
