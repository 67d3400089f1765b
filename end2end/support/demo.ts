import { expect, type Page } from "@playwright/test";

import { test as base } from "./fixtures.ts";
import { Hub } from "./hub.ts";
import { hydrated } from "./pages.ts";

const INSTITUTION = { gdhong: "hanbit", mina: "hanbit", operator: "hanbit", alex: "nuri", sora: "nuri" };
type SocialAccount = "jun" | "gildong";

export const test = base.extend<{ demo: Hub }>({
  demo: async ({}, use) => {
    const hub = await Hub.start({ command: "demo" });
    await use(hub);
    await hub.stop();
  },
});

/** Presses one of a sample institution's accounts. */
export async function pick(page: Page, user: keyof typeof INSTITUTION | SocialAccount): Promise<void> {
  await page.locator(`button[name=user][value=${user}]`).click();
}

export async function become(page: Page, demo: Hub, user: keyof typeof INSTITUTION, next = "/"): Promise<void> {
  await page.goto(demo.signInUrl(`urn:gramhub:demo:${INSTITUTION[user]}`, next));
  await pick(page, user);
  await expect(page).toHaveURL(demo.url + next);
  await hydrated(page);
}
