import { readFile } from "node:fs/promises";

import { examples } from "../support/api-docs.ts";
import { PREFIX, twoVos } from "../support/api.ts";
import { Asker, postSoap } from "../support/attribute-query.ts";
import { OID } from "../support/attributes.ts";
import { expect, test } from "../support/fixtures.ts";
import { expectMessage, signIn, unfold } from "../support/pages.ts";
import { peerPath, run } from "../support/system.ts";

test.use({ federationOptions: twoVos() });

const ENTITLEMENTS = [`${PREFIX}:gramtest:admin`, `${PREFIX}:gramtest:group_test`];
const DENIED = { status: "RequestDenied", attributes: {} };
let asker: Asker;

test.beforeAll(async ({ sharedFederation }) => {
  asker = await Asker.registered(sharedFederation.hub, "asker");
});

test("a Shibboleth SP aggregates entitlements, configured as the docs say", async ({ federation: { hub, idp } }) => {
  const resolver = (await examples()).find(({ text }) => text.includes("SimpleAggregation"))?.text ?? "";
  const values: Record<string, string> = {
    ...asker.keys,
    entityId: asker.entityId,
    authorityMetadata: await hub.writeFile("authority.xml", await hub.metadata("aa")),
    homeMetadata: await hub.writeFile("home.xml", await idp.metadata()),
    resolver: resolver.replace("https://hub.example.org", hub.url),
  };
  const template = await readFile(peerPath("shibboleth/shibboleth2.xml"), "utf8");
  const config = template.replace(/\{(\w+)\}/g, (_, name: string) => values[name] ?? "");
  const env = { PATH: process.env.PATH, SHIBSP_CONFIG: await hub.writeFile("shibboleth2.xml", config) };
  const resolve = async (eppn: string): Promise<string> => {
    const flags = ["-saml2", "-i", idp.entityId, "-f", OID.eduPersonPrincipalName, "-n", eppn];
    const { stdout, stderr } = await run("resolvertest", flags, { env });
    return stdout + stderr;
  };

  expect(await resolve("gdhong@ex.com")).toContain(`entitlement: ${ENTITLEMENTS.join(";")}`);
  expect(await resolve("outsider@ex.com")).not.toContain("entitlement:");
});

test("a GRAM client gets what it names, and only what the VO releases", async () => {
  const query = await asker.query("GDHong@ex.com", { wanted: [OID.eduPersonEntitlement, OID.eduPersonUniqueId, "x"] });
  expect(await asker.send(query)).toEqual({
    status: "Success",
    message: null,
    inResponseTo: / ID="([^"]+)"/.exec(query)?.[1],
    attributes: { eduPersonEntitlement: ENTITLEMENTS },
  });
  expect((await asker.ask("gdhong@ex.com")).attributes).toEqual({
    eduPersonEntitlement: ENTITLEMENTS,
    isMemberOf: ["admin", "group_test"],
  });
});

test("another VO's member and nobody at all are both unknown", async () => {
  for (const eppn of ["outsider@ex.com", "nobody@ex.com", "no eppn"]) {
    const { status, message, attributes } = await asker.ask(eppn);
    expect([status, attributes]).toEqual(["UnknownPrincipal", {}]);
    expect(message).toMatch(/^This person is not a member of the VO\. Reference: \S+$/);
  }
});

test("unsigned, altered, wrong-key and unregistered queries are refused alike", async ({ federation }) => {
  const stranger = await Asker.make(federation.hub, "stranger");
  for (const query of [
    await asker.query("gdhong@ex.com", { signed: false }),
    (await asker.query("nobody@ex.com")).replace("nobody@", "gdhong@"),
    await stranger.query("gdhong@ex.com", { issuer: asker.entityId }),
    await stranger.query("gdhong@ex.com"),
  ]) {
    const { status, message, attributes } = await asker.send(query);
    expect({ status, attributes }).toEqual(DENIED);
    expect(message).toContain("not signed by a service that is registered");
  }
});

test("a stale, a future and a replayed query are refused", async () => {
  for (const minutes of [-20, 20]) {
    const issuedAt = new Date(Date.now() + minutes * 60_000);
    const { status, attributes } = await asker.ask("gdhong@ex.com", { issuedAt });
    expect({ status, attributes }).toEqual(DENIED);
  }
  const query = await asker.query("gdhong@ex.com");
  expect((await asker.send(query)).status).toBe("Success");
  const { status, message, attributes } = await asker.send(query);
  expect({ status, attributes }).toEqual(DENIED);
  expect(message).toContain("answered before");
});

test("a body that is no query gets a SOAP fault that names the cause", async ({ federation }) => {
  const query = await asker.query("gdhong@ex.com", { signed: false });
  const cases: [string, number, RegExp][] = [
    ["", 500, /XML|empty/],
    [query.slice(0, -30), 500, /XML/],
    [`<!DOCTYPE a [<!ENTITY b "c">]>${query}`, 500, /DTD|DOCTYPE/],
    [query.replaceAll("AttributeQuery", "AuthnQuery"), 500, /AttributeQuery/],
    [query + " ".repeat(600_000), 413, /larger than 512 KB/],
  ];
  for (const [body, status, cause] of cases) {
    const response = await postSoap(federation.hub, body);
    expect(response.status).toBe(status);
    expect(/<faultstring>(.*)<\/faultstring>/.exec(await response.text())?.[1]).toMatch(cause);
  }
});

test("a service that an admin registers counts once an operator approves", async ({ federation, page, newPerson }) => {
  const newcomer = await Asker.make(federation.hub, "newcomer");
  await signIn(page, federation, "mina", "/vo/gramtest/api");
  await unfold(page, "Register a service");
  await page.getByLabel("The service's SAML metadata").fill(await newcomer.metadata());
  await page.getByRole("button", { name: "Register", exact: true }).click();
  const row = page.getByRole("row", { name: newcomer.entityId });
  await expect(row).toContainText("Waits for an operator");
  expect((await newcomer.ask("gdhong@ex.com")).status).toBe("RequestDenied");

  const operator = await signIn(await newPerson(), federation, "op", "/requests");
  await operator.getByRole("button", { name: "Approve", exact: true }).click();
  await expectMessage(operator, "Approved: 1.");
  expect((await newcomer.ask("gdhong@ex.com")).attributes.eduPersonEntitlement).toEqual(ENTITLEMENTS);

  await unfold(row, "Remove");
  await row.getByRole("button", { name: "Remove" }).click();
  await expectMessage(page, "Service removed.");
  expect((await newcomer.ask("gdhong@ex.com")).status).toBe("RequestDenied");
});
