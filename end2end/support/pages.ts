import { readFile } from "node:fs/promises";

import { expect, type Locator, type Page } from "@playwright/test";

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

type Scope = Pick<Page, "getByRole">;

export async function press(scope: Scope, name: string): Promise<void> {
  await scope.getByRole("button", { name, exact: true }).click();
}

/** Picks an institution in discovery. */
export async function chooseHome(page: Page, name: string): Promise<void> {
  await page.getByRole("button", { name }).click();
}

export async function follow(scope: Scope, name: string): Promise<void> {
  await scope.getByRole("link", { name, exact: true }).click();
}

/** Presses a button that changes something, and waits until the page shows its data anew. */
export async function submit(page: Page, name: string, scope: Scope = page): Promise<void> {
  const button = await scope.getByRole("button", { name, exact: true }).elementHandle();
  await button?.click();
  await page.waitForFunction((pressed) => !pressed?.isConnected, button);
}

/** Takes a destructive step, past its warning. */
export async function confirm(page: Page, name: string, scope: Page | Locator = page): Promise<void> {
  await unfold(scope, `${name}…`);
  await submit(page, name, scope);
}

/** Fills in the visible fields with these labels. */
export async function fill(scope: Scope, fields: Record<string, string>): Promise<void> {
  for (const [name, value] of Object.entries(fields)) {
    await scope.getByRole("textbox", { name, exact: true }).fill(value);
  }
}

/** A row of a table or of a list. */
export function row(page: Page, text: string): Locator {
  return page.locator("main").locator("tbody tr, li").filter({ hasText: text });
}

/** What the panel after a removal says of one service. */
export function told(page: Page, service: string): Locator {
  return page.locator("#told li").filter({ hasText: service }).locator(".badge");
}

export async function download(page: Page, link: string): Promise<string> {
  const [file] = await Promise.all([page.waitForEvent("download"), follow(page, link)]);
  return readFile(await file.path(), "utf8");
}
