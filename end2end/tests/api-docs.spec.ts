import { examples } from "../support/api-docs.ts";
import { twoVos } from "../support/api.ts";
import { API_TOKEN, expect, expectAccessible, test } from "../support/fixtures.ts";
import type { Hub } from "../support/hub.ts";
import { signIn } from "../support/pages.ts";
import { fetchText, run } from "../support/system.ts";

test.use({ federationOptions: twoVos() });

async function shell(hub: Hub, command: string): Promise<unknown> {
  const env = { PATH: process.env.PATH, HUB: hub.url, TOKEN: API_TOKEN, EPPN: "gdhong@ex.com" };
  return JSON.parse((await run("sh", ["-c", command], { env })).stdout);
}

test("each example in docs/api.md gives the answer below it", async ({ federation }) => {
  const blocks = await examples();
  const commands = [...blocks.entries()].filter(([, { language }]) => language === "sh");
  expect(commands.length).toBeGreaterThan(0);
  for (const [index, { text }] of commands) {
    const shown = JSON.parse(blocks[index + 1]?.text ?? "") as Record<string, unknown>;
    expect(await shell(federation.hub, text), text).toMatchObject(shown);
  }
});

test("the curl line on a VO's page works as it stands", async ({ federation, page }) => {
  await signIn(page, federation, "mina", "/vo/gramtest/api");
  const line = await page.locator("code", { hasText: "curl " }).innerText();
  expect(await shell(federation.hub, line)).toMatchObject({ code: 200 });
});

for (const width of [1280, 360]) {
  test(`a developer reads the reference at ${width} pixels`, async ({ federation: { hub }, page }) => {
    await page.setViewportSize({ width, height: 800 });
    await page.goto(`${hub.url}/service/reference`);
    const { paths } = JSON.parse(await fetchText(`${hub.url}/openapi.json`)) as { paths: object };
    const headings = await page.getByRole("heading", { name: "POST " }).allInnerTexts();
    expect(new Set(headings)).toEqual(new Set(Object.keys(paths).map((path) => `POST ${path}`)));
    expect(await page.evaluate("document.documentElement.scrollWidth")).toBeLessThanOrEqual(width);
    await expectAccessible(page);
  });
}
