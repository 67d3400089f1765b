import { Api, makeToken, type Member, NEXT_YEAR, PREFIX, send, twoVos } from "../support/api.ts";
import { OID } from "../support/attributes.ts";
import { API_TOKEN, expect, test } from "../support/fixtures.ts";
import { expectMessage, open, signIn } from "../support/pages.ts";

test.use({ federationOptions: twoVos() });

const GDHONG = { eppn: "gdhong@ex.com" };
let api: Api;

test.beforeAll(({ sharedFederation }) => {
  api = new Api(sharedFederation.hub);
});

test("an existing GRAM client asks by form, multipart form or JSON", async ({ federation }) => {
  const fields = { eppn: "GDHong@EX.com", entity: "gramtest", api_secret: API_TOKEN };
  const attributes = [OID.eduPersonEntitlement, "groups"];
  const repeated = (name: string): URLSearchParams =>
    new URLSearchParams([...Object.entries(fields), ...attributes.map((it): [string, string] => [name, it])]);
  const multipart = new FormData();
  for (const [name, value] of repeated("attributes")) multipart.append(name, value);

  for (const request of [
    { body: repeated("attributes") },
    { body: repeated("attributes[]") },
    { body: new URLSearchParams({ ...fields, attributes: JSON.stringify(attributes) }) },
    { body: multipart },
    { body: JSON.stringify({ ...fields, attributes }), headers: { "content-type": "application/json" } },
  ]) {
    const { body } = await send(`${federation.hub.url}/service/user/attribute`, { method: "POST", ...request });
    const entitlements = [`${PREFIX}:gramtest:admin`, `${PREFIX}:gramtest:group_test`];
    expect(body).toEqual({
      code: 200,
      data: [
        { name: "eduPersonEntitlement", oid: OID.eduPersonEntitlement, type: "M", attribute_value: entitlements },
        { name: "isMemberOf", oid: OID.isMemberOf, type: "M", attribute_value: ["admin", "group_test"] },
      ],
    });
  }
});

test("a service names the VO by its URI, and gets OIDC's spelling", async () => {
  const info = await api.data<{ uri: string }>("info");
  expect(info).toMatchObject({ id: "gramtest", release: ["isMemberOf", "eduPersonEntitlement", "displayName"] });
  const names = Object.keys(await api.attributes({ ...GDHONG, entity: info.uri, spelling: "oidc" }));
  expect(names).toEqual(["groups", "eduperson_entitlement", "name"]);
});

test("a service makes a group, fills it, pages through it and deletes it", async () => {
  const group = "lab/gpu";
  expect(await api.data("group/create", { group, name: "연구실" })).toMatchObject({ namespace: group, name: "연구실" });
  expect((await api.call("group/create", { group })).status).toBe(409);
  expect((await api.call("group/list", { offset: 2 })).body).toMatchObject({ total: 3, data: [{ namespace: group }] });

  const people = ["a@lab.example", "b@lab.example", "c@lab.example"];
  for (const eppn of people) {
    const join = { eppn, group, expires: NEXT_YEAR };
    expect(await api.data("user/join", join)).toEqual({ changed: true });
    expect(await api.data("user/join", join)).toEqual({ changed: false });
  }
  for (const offset of [0, 2, 4]) {
    const { body } = await api.call<Member[]>("user/list", { group, offset, limit: 2 });
    expect([body.total, body.data.map(({ eppn }) => eppn)]).toEqual([3, people.slice(offset, offset + 2)]);
  }
  const [first, second] = people.map((eppn) => ({ eppn }));
  const seat = { namespace: group, role: "member", expires_at: `${NEXT_YEAR}T15:00:00+00:00` };
  expect((await api.data<Member>("user/status", first)).groups).toMatchObject([seat]);

  for (const changed of [true, false]) expect(await api.data("user/leave", { ...first, group })).toEqual({ changed });
  expect((await api.data<Member>("user/status", first)).groups).toEqual([]);
  for (const changed of [true, false]) expect(await api.data("user/leave", first)).toEqual({ changed });
  expect((await api.call("user/status", first)).status).toBe(404);

  await api.data("group/delete", { group });
  expect((await api.data<Member>("user/status", second)).groups).toEqual([]);
  expect((await api.call("user/list", { group })).status).toBe(404);
});

test("a service invites someone, and decides their request", async ({ federation, page }) => {
  expect(await api.data("user/invite", { mail: "guest@lab.example", message: "Welcome" })).toEqual({ changed: true });
  expect((await federation.smtp.waitForMail("guest@lab.example")).text).toContain(`${federation.hub.url}/invite/`);

  await signIn(page, federation, "late", "/vo/gramtest/join");
  await page.getByLabel("Message to the admins").fill("For my thesis");
  await page.getByRole("button", { name: "Send request" }).click();
  await expectMessage(page, "Request sent.");
  const requests = await api.data<{ id: number }[]>("request/list");
  expect(requests).toMatchObject([{ kind: "join", eppn: "late@ex.com", group: null, message: "For my thesis" }]);
  const decision = { id: requests[0]?.id, approve: true };

  const token = "third".repeat(7);
  const third = `[[vo]]\nid = "third"\nname = "Third"\napi_token_file = "third"\napi_token_writes = true`;
  await federation.hub.apply(third, { third: token });
  expect((await new Api(federation.hub, token, "third").call("request/decide", decision)).status).toBe(404);

  await api.data("request/decide", decision);
  expect((await api.call("request/decide", decision)).status).toBe(409);
  expect((await api.attributes({ eppn: "late@ex.com" })).displayName).toEqual(["Zoë <Late> & Co"]);
});

test("a service sets a quota for the VO, and another for one member", async ({ federation, page }) => {
  await signIn(page, federation, "op", "/operator/attribute");
  await page.getByLabel("Name", { exact: true }).fill("quota");
  await page.getByLabel("SAML name or OID").fill("urn:example:quota");
  await page.getByRole("button", { name: "Save" }).click();
  await expect(page).toHaveURL(/attributes$/);
  await federation.hub.apply(`[[vo]]\nid = "gramtest"\nrelease = ["isMemberOf", "quota"]`);

  const quotaAfter = async (fields: object): Promise<string[] | undefined> => {
    await api.data("user/attribute/set", { attribute: "quota", ...fields });
    return (await api.attributes(GDHONG)).quota;
  };
  expect(await quotaAfter({ values: ["1 GB"] })).toEqual(["1 GB"]);
  expect(await quotaAfter({ ...GDHONG, values: ["5 GB"] })).toEqual(["5 GB"]);
  expect(await quotaAfter({ ...GDHONG, values: [] })).toEqual(["1 GB"]);
  expect((await api.call("user/attribute/set", { ...GDHONG, attribute: "mail", values: ["a@b.c"] })).status).toBe(400);
});

test("an operator's token founds and lists VOs, and reads no members", async ({ federation, page }) => {
  const { hub } = federation;
  await signIn(page, federation, "op");
  const operator = async (label: string, writes: boolean): Promise<Api> =>
    new Api(hub, await makeToken(page, federation, "/operator/tokens", { label, writes }), null);
  const [writer, reader] = [await operator("portal", true), await operator("monitor", false)];
  const vo = { id: "founded", name: "Founded", admin: "mina@ex.com" };

  expect((await reader.call("create", vo)).status).toBe(403);
  expect((await new Api(hub, API_TOKEN, null).call("create", vo)).status).toBe(403);
  expect((await new Api(hub, API_TOKEN, null).call("list")).status).toBe(403);
  const { api_secret } = await writer.data<{ api_secret: string }>("create", vo);
  expect((await writer.call("create", vo)).status).toBe(409);
  expect(await new Api(hub, api_secret, "founded").data("info")).toMatchObject({ name: "Founded", listed: false });
  expect((await reader.call("list", { limit: 1 })).body.data).toMatchObject([{ id: "founded" }]);

  expect((await writer.call("user/list", { entity: "gramtest" })).status).toBe(401);
  expect((await writer.get("/scim/v2/Users")).status).toBe(401);
  expect((await writer.get("/voot/groups/gdhong@ex.com")).status).toBe(401);
  await open(page, federation, "/operator/record?action=vo.create");
  await expect(page.getByRole("row", { name: "founded" })).toContainText("portal");
});

test("bad input is named", async ({ federation }) => {
  const cases: [string, object, string][] = [
    ["user/attribute", {}, "eppn"],
    ["user/attribute", { eppn: 7 }, "eppn"],
    ["user/attribute", { eppn: "gdhong" }, "gdhong"],
    ["user/attribute", { ...GDHONG, sub: "a@b" }, "one identifier"],
    ["user/attribute", { ...GDHONG, entity: undefined }, "entity"],
    ["user/attribute", { ...GDHONG, entity: ["gramtest"] }, "entity"],
    ["user/attribute", { ...GDHONG, attributes: [1] }, "attributes"],
    ["user/attribute", { ...GDHONG, attributes: ["shoeSize"] }, "shoeSize"],
    ["user/attribute", { ...GDHONG, spelling: "ldap" }, "spelling"],
    ["user/list", { limit: -1 }, "limit"],
    ["user/join", {}, "eppn"],
    ["user/join", { ...GDHONG, expires: "2001-01-01" }, "2001-01-01"],
    ["user/join", { ...GDHONG, expires: "" }, "expires"],
    ["user/leave", { ...GDHONG, gruop: "admin" }, "gruop"],
    ["user/leave", { ...GDHONG, group: "" }, "group"],
    ["user/leave", { ...GDHONG, group: null }, "group"],
    ["user/join", { ...GDHONG, expires: null }, "expires"],
    ["user/invite", {}, "mail"],
    ["request/decide", { id: 1, approve: "yes" }, "approve"],
  ];
  for (const [name, fields, cause] of cases) {
    const { status, body } = await api.call(name, fields);
    expect([status, body.code, body.error], JSON.stringify(fields)).toEqual([400, 400, "bad_input"]);
    expect(body.message).toContain(cause);
  }
  const bodies: [string, string, number, string][] = [
    ["application/json", '{"eppn":', 400, "not JSON"],
    ["application/json", "[]", 400, "JSON object"],
    ["multipart/form-data; boundary=x", "no parts", 400, "multipart"],
    ["application/x-www-form-urlencoded", "eppn=a@b&eppn=c@d", 400, "given twice"],
    ["text/plain", "eppn", 400, "Content-Type"],
    ["application/json", " ".repeat(2_000_000), 413, "256 KB"],
  ];
  for (const [type, body, status, cause] of bodies) {
    const request = { method: "POST", headers: { "content-type": type }, body };
    const answer = await send(`${federation.hub.url}/service/user/attribute`, request);
    expect([answer.status, answer.body.code]).toEqual([status, status]);
    expect(answer.body.message).toContain(cause);
  }
});
