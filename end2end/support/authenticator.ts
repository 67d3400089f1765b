import type { Page } from "@playwright/test";

import { run } from "./system.ts";

/** An authenticator app whose codes come from `oathtool`. */
export class Authenticator {
  recoveryCodes: string[] = [];
  private lastStep = 0;

  private constructor(private readonly seed: string) {}

  /** Takes `page` from the hub's enrolment page to whatever follows the recovery codes. */
  static async enrol(page: Page, atRecoveryCodes?: () => Promise<void>): Promise<Authenticator> {
    const app = new Authenticator(await page.locator("#seed").innerText());
    await enterCode(page, await app.nextCode());
    app.recoveryCodes = (await page.locator("#codes").innerText()).split("\n");
    await atRecoveryCodes?.();
    await page.locator("main a.button").click();
    return app;
  }

  /** A code works once, and the hub takes the next step's too; so there are two without waiting. */
  async nextCode(): Promise<string> {
    this.lastStep = Math.max(this.lastStep + 1, Math.floor(Date.now() / 30_000));
    return (await run("oathtool", ["--totp", "--base32", "--now", `@${this.lastStep * 30}`, this.seed])).stdout.trim();
  }
}

export async function enterCode(page: Page, code: string): Promise<void> {
  await page.locator("input[name=code]").fill(code);
  await page.locator("button[value=code]").click();
}
