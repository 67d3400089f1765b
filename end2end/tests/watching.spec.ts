import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { type IncomingMessage, request } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";

import { Api } from "../support/api.ts";
import { API_TOKEN, expect, test } from "../support/fixtures.ts";
import { METRICS_TOKEN, metrics, operated, statusOf } from "../support/installation.ts";
import { Visitor } from "../support/visitor.ts";

test.use({ federationOptions: operated({ hubEnv: { GRAMHUB_LOG_FORMAT: "json" } }) });

test("the log has a line for each request, and no secret or attribute value", async ({ federation }) => {
  const [{ hub, smtp }, api, visitor] = [federation, new Api(federation.hub), new Visitor(federation)];
  await visitor.logIn();
  await visitor.signIn();
  await api.data("user/invite", { mail: "guest@ex.org", group: "group_test" });
  const invitation = /http\S+/.exec((await smtp.waitForMail("guest@ex.org")).text)?.[0] ?? "no link";
  const answers = [
    ["page", await visitor.send(invitation)],
    ["page", await visitor.send(`${hub.url}/nowhere/${API_TOKEN}`)],
    ["/saml/sp/acs", await visitor.send(`${hub.url}/saml/sp/acs`, new URLSearchParams({ SAMLResponse: API_TOKEN }))],
    ["/service/info", await new Api(hub, `wrong-${API_TOKEN}`).call("info")],
    ["/service/user/attribute", await api.call("user/attribute", { eppn: "gdhong@ex.com" })],
  ] as const;
  expect(answers.map(([, { status }]) => status)).toEqual([200, 404, 400, 401, 200]);

  const lines = (): { span?: { id: string } }[] =>
    hub.stderr
      .split("\n")
      .slice(0, -1)
      .map((it) => JSON.parse(it) as object);
  for (const [route, { status, headers }] of answers) {
    await expect
      .poll(() => lines().filter(({ span }) => span?.id === headers.get("x-request-id")))
      .toContainEqual(expect.objectContaining({ route, status }));
  }
  const masterKey = (await readFile(join(hub.data, "master.key"), "utf8")).trim();
  const secrets = [API_TOKEN, METRICS_TOKEN, masterKey, invitation.replace(/.*\//, ""), ...visitor.secrets];
  const values = ["gdhong", "홍길동", "555 0100", "group_test", "guest@ex.org"];
  expect([...secrets, ...values].filter((it) => hub.stderr.includes(it.slice(-24)))).toEqual([]);
});

test("metrics need their token, and an independent parser reads them", async ({ federation: { hub } }) => {
  expect(await statusOf(hub, `/metrics?access_token=${METRICS_TOKEN}`)).toBe(401);
  expect((await fetch(`${hub.url}/metrics`, { headers: { authorization: `Bearer ${API_TOKEN}` } })).status).toBe(401);
  for (let call = 0; call < 3; call++) await new Api(hub).data("group/list");
  expect(await metrics(hub)).toMatchObject({
    "gramhub_requests_total /metrics 401": 2,
    "gramhub_requests_total /service/group/list 200": 3,
    "gramhub_request_seconds_count /service/group/list": 3,
    gramhub_database_up: 1,
  });
});

test("SIGTERM lets a request in flight finish, and takes no new one", async ({ federation: { hub } }) => {
  const headers = { authorization: `Bearer ${API_TOKEN}`, "content-type": "application/json", expect: "100-continue" };
  const inFlight = request(`${hub.url}/service/user/join`, { method: "POST", headers });
  await once(inFlight, "continue");

  const exit = hub.terminate();
  await expect.poll(() => statusOf(hub, "/healthz").catch(() => "refused"), { intervals: [20] }).toBe("refused");
  inFlight.end(JSON.stringify({ entity: "gramtest", eppn: "last@ex.com" }));
  const [response] = (await once(inFlight, "response")) as [IncomingMessage];
  expect(JSON.parse(await text(response))).toMatchObject({ code: 200, data: { changed: true } });
  expect(await exit).toBe(0);

  await hub.startAgain();
  expect((await new Api(hub).call("user/status", { eppn: "last@ex.com" })).status).toBe(200);
});
