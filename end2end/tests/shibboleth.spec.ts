import type { Page } from "@playwright/test";

import { Authenticator, enterCode } from "../support/authenticator.ts";
import { expect, expectAccessible, researcher, test } from "../support/fixtures.ts";
import { ShibbolethSp } from "../support/shibboleth-sp.ts";
import { HomeIdp } from "../support/simplesamlphp.ts";

const MFA = "https://refeds.org/profile/mfa";
const RELEASE = '["eduPersonPrincipalName", "subject-id", "pairwise-id", "displayName", "isMemberOf"]';

test.use({ federationOptions: { idp: { encryptAssertions: true }, users: [researcher("stepup")] } });

let vault: ShibbolethSp;
let wiki: ShibbolethSp;

test.beforeAll(async ({ sharedFederation: { hub } }) => {
  const other = await HomeIdp.start({ name: "Other Institute", scopes: ["other.example"] });
  await hub.apply('[[identity_provider]]\nmetadata = "other.xml"', { "other.xml": await other.metadata() });
  await other.stop();
  [vault, wiki] = await Promise.all([ShibbolethSp.start(hub, "127.0.0.4"), ShibbolethSp.start(hub, "127.0.0.5")]);
  const tenant = (id: string, more: string): string =>
    `[[tenant]]\nid = "${id}"\nmetadata = "${id}.xml"\nvo = "gramtest"\nrelease = ${RELEASE}\n${more}\n`;
  const files = { "vault.xml": await vault.metadata(), "wiki.xml": await wiki.metadata() };
  await hub.apply(tenant("vault", "mfa = true") + tenant("wiki", "consent = false"), files);
});

test.afterAll(() => Promise.all([vault.stop(), wiki.stop()]));

/** Each SAML response that the browser posts, as XML, by the origin that it goes to. */
function watchResponses(page: Page): Map<string, string> {
  const responses = new Map<string, string>();
  page.on("request", (request) => {
    const message = new URLSearchParams(request.postData() ?? "").get("SAMLResponse");
    if (message) responses.set(new URL(request.url()).origin, Buffer.from(message, "base64").toString());
  });
  return responses;
}

test("discovery, TOTP and consent lead to a session that logout ends everywhere", async ({ federation, page }) => {
  const { hub, idp } = federation;
  const responses = watchResponses(page);

  await page.goto(vault.protectedUrl);
  await expect(page.getByRole("button", { name: "Other Institute" })).toBeVisible();
  await expectAccessible(page);
  await page.getByLabel("Name or domain").pressSequentially("ex.co");
  await expect(page.getByRole("button", { name: "Other Institute" })).toBeHidden();
  await page.getByRole("button", { name: "Example University" }).click();
  await idp.signIn(page, "gdhong");

  await expect(page.getByRole("img", { name: "QR code" }).locator("svg")).toBeVisible();
  await expectAccessible(page);
  await enterCode(page, "000000x");
  await expect(page.getByRole("alert")).toContainText("That code is wrong");
  const app = await Authenticator.enrol(page);

  await expect(page.getByRole("definition").filter({ hasText: "group_test" })).toBeVisible();
  await expectAccessible(page);
  await page.getByRole("button", { name: "Share and continue" }).click();
  await page.waitForURL(vault.protectedUrl);

  for (const origin of [hub.url, vault.url]) {
    expect(responses.get(origin)).toContain("EncryptedAssertion");
    expect(responses.get(origin)).not.toContain("gdhong");
  }
  const atVault = await vault.session(page);
  expect(atVault).toMatchObject({
    context: MFA,
    attributes: { eppn: ["gdhong@ex.com"], isMemberOf: ["admin", "group_test"], displayName: ["홍길동"] },
  });

  // Single sign-on: no page at all, the same subject-id, and another pairwise-id.
  await page.goto(wiki.protectedUrl);
  await page.waitForURL(wiki.protectedUrl);
  const atWiki = await wiki.session(page);
  expect(atWiki?.attributes["subject-id"]).toHaveLength(1);
  expect(atWiki?.attributes["subject-id"]).toEqual(atVault?.attributes["subject-id"]);
  expect(atWiki?.attributes["pairwise-id"]).toHaveLength(1);
  expect(atWiki?.attributes["pairwise-id"]).not.toEqual(atVault?.attributes["pairwise-id"]);

  await page.goto(vault.logoutUrl);
  await expect(page.getByText("Logout completed successfully")).toBeVisible();
  expect(await vault.session(page)).toBeUndefined();
  expect(await wiki.session(page)).toBeUndefined();

  // The hub's session and the home's have ended too: both ask again. The consent is remembered.
  await page.goto(vault.protectedUrl);
  await page.getByRole("button", { name: /Example University.*Last used/ }).click();
  await idp.signIn(page, "gdhong");
  await enterCode(page, await app.nextCode());
  await page.waitForURL(vault.protectedUrl);

  // A logout that begins at home reaches the service.
  await page.goto(`${idp.url}/saml2/idp/SingleLogoutService.php?ReturnTo=${idp.url}/logout.php`);
  await expect.poll(() => vault.session(page)).toBeUndefined();
});

test("a request that demands MFA steps a session up, and a passive one cannot", async ({ federation, page }) => {
  await page.goto(wiki.protectedUrl);
  await page.getByRole("button", { name: "Example University" }).click();
  await federation.idp.signIn(page, "stepup");
  await page.waitForURL(wiki.protectedUrl);
  expect((await wiki.session(page))?.context).toContain("Password");

  await page.goto(wiki.loginUrl({ authnContextClassRef: MFA, isPassive: "true" }));
  await page.waitForURL(wiki.protectedUrl);
  expect((await wiki.session(page))?.context).toContain("Password");

  await page.goto(wiki.loginUrl({ authnContextClassRef: MFA }));
  await Authenticator.enrol(page);
  await page.waitForURL(wiki.protectedUrl);
  expect((await wiki.session(page))?.context).toBe(MFA);

  await page.goto(`${federation.hub.url}/logout`);
  await page.getByRole("button", { name: "Sign out" }).click();
  await expect(page.getByText("Your login through this hub has ended.")).toBeVisible();
  expect(await wiki.session(page)).toBeUndefined();
});
