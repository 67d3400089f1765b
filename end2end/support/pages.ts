import { expect, type Page } from "@playwright/test";

import type { Federation } from "./federation.ts";

/** Waits until the wasm has taken the page over. */
export async function hydrated(page: Page): Promise<void> {
  await expect(page.locator("html")).toHaveAttribute("data-hydrated");
}

export async function open(page: Page, { hub }: Federation, path: string): Promise<void> {
  await page.goto(hub.url + path);
  await hydrated(page);
}

/** Opens `path` while signed out, signs in at the home IdP, and ends back there. */
export async function signIn(page: Page, federation: Federation, username: string, path = "/"): Promise<Page> {
  await page.goto(federation.hub.url + path);
  await page.locator('main a[href^="/login"]').click();
  await federation.idp.signIn(page, username);
  await page.waitForURL(federation.hub.url + path);
  await hydrated(page);
  return page;
}

export async function expectMessage(page: Page, text: string | RegExp): Promise<void> {
  await expect(page.getByRole("status")).toContainText(text);
}

/** Opens a form that is folded away. */
export async function unfold(scope: Pick<Page, "locator">, summary: string): Promise<void> {
  await scope.locator("summary", { hasText: summary }).click();
}
