import { expect, test } from "@playwright/test";

import { Api, OTHER_TOKEN } from "../support/api.ts";
import { postSoap } from "../support/attribute-query.ts";
import { API_TOKEN } from "../support/federation.ts";
import { Hub } from "../support/hub.ts";
import type { Env } from "../support/system.ts";

const VOS = `
[[vo]]
id = "gramtest"
name = "Noisy"
api_token_file = "token"
api_calls_per_minute = 2
[[vo]]
id = "other"
name = "Quiet"
api_token_file = "other-token"
`;

let hub: Hub;

async function start(env: Env = {}): Promise<void> {
  hub = await Hub.start({ env: { GRAMHUB_FAILED_CALLS_PER_MINUTE: "2", ...env } });
  await hub.apply(VOS, { token: API_TOKEN, "other-token": OTHER_TOKEN });
}

/** The statuses of calls with a wrong token, each claiming to come from one of the addresses. */
async function failFrom(...addresses: string[]): Promise<number[]> {
  const statuses = [];
  for (const address of addresses) {
    statuses.push((await new Api(hub, "wrong", "other", { "x-forwarded-for": address }).call("info")).status);
  }
  return statuses;
}

function expectThrottled({ status, headers }: { status: number; headers: Headers }): void {
  expect(status).toBe(429);
  expect(Number(headers.get("retry-after"))).toBeGreaterThan(0);
  expect(Number(headers.get("retry-after"))).toBeLessThanOrEqual(31);
}

test.afterEach(() => hub.stop());

test("a noisy token is slowed on every protocol, and another is not", async () => {
  await start();
  const noisy = new Api(hub);
  await noisy.data("info");
  await noisy.data("info");
  const refused = await noisy.call("info");
  expectThrottled(refused);
  expect(refused.body).toMatchObject({ code: 429, error: "too_many_requests" });
  expectThrottled(await noisy.get("/scim/v2/Users"));
  expectThrottled(await noisy.get("/voot/groups/a@ex.com"));
  expect((await new Api(hub, OTHER_TOKEN, "other").call("info")).status).toBe(200);
});

test("failures slow an address, whatever it claims, but not a right token from it", async () => {
  await start();
  expect(await failFrom("192.0.2.1", "192.0.2.2", "192.0.2.3")).toEqual([401, 401, 429]);
  expectThrottled(await new Api(hub, "wrong").call("info"));
  expectThrottled(await postSoap(hub, "<broken"));
  expect((await new Api(hub, OTHER_TOKEN, "other").call("info")).status).toBe(200);
});

test("behind a named proxy each client fails on its own account", async () => {
  await start({ GRAMHUB_TRUSTED_PROXIES: "127.0.0.1" });
  const addresses = ["192.0.2.1", "192.0.2.1", "192.0.2.9, 192.0.2.1", "192.0.2.2"];
  expect(await failFrom(...addresses)).toEqual([401, 401, 429, 401]);
});
