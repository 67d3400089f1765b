import { test as base } from "./fixtures.ts";
import { type Postgres, withPostgres } from "./databases.ts";
import { BASE_APPLY, type FederationOptions, researcher } from "./federation.ts";
import type { Hub } from "./hub.ts";
import { python, run } from "./system.ts";

export const METRICS_TOKEN = "metrics-token-0123456789";
export const GROUPS = { isMemberOf: ["admin", "group_test"] };

/** The usual federation, with the operator op, a token that writes, and metrics. `more` goes before those. */
export const operated = (more: FederationOptions = {}): FederationOptions => ({
  users: [researcher("op")],
  apply: `operators = ["op@ex.com"]\n${BASE_APPLY.replace('"token"', '"token"\napi_token_writes = true')}`,
  ...more,
  hubEnv: { GRAMHUB_METRICS_TOKEN: METRICS_TOKEN, ...more.hubEnv },
});

export const test = base.extend<{ postgres: Postgres }>({ postgres: ({}, use) => withPostgres(use) });

const PARSE = `
import json, sys
from prometheus_client.openmetrics.parser import text_string_to_metric_families as parse
print(json.dumps({" ".join([s.name, *s.labels.values()]): s.value for f in parse(sys.argv[1]) for s in f.samples}))`;

/** As PyPI's prometheus-client reads them. A key is the name and the labels' values, with spaces between. */
export async function metrics(hub: Hub): Promise<Record<string, number>> {
  const response = await fetch(`${hub.url}/metrics`, { headers: { authorization: `Bearer ${METRICS_TOKEN}` } });
  return JSON.parse((await run(python(), ["-c", PARSE, await response.text()])).stdout) as Record<string, number>;
}

export async function statusOf(hub: Hub, path: string): Promise<number> {
  const response = await fetch(hub.url + path);
  await response.text();
  return response.status;
}
