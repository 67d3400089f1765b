import type { Page } from "@playwright/test";

import { expect } from "../support/fixtures.ts";
import { fill, follow, hydrated, open, row, submit, unfold } from "../support/pages.ts";
import { test } from "../support/team.ts";

const MARKUP = `</title></textarea></script><!--<i id=x>R&amp;D "'`;

/** Both as the browser draws the page after a click, and as the server writes it. */
async function staysText(page: Page, check: () => Promise<void>): Promise<void> {
  await check();
  await page.reload();
  await hydrated(page);
  await check();
  await expect(page.locator("#x")).toHaveCount(0);
}

test("markup stays text in pages, titles, text areas and mail", async ({ team, federation }) => {
  await team.found("listed = true");
  const admin = await team.admin("/settings");
  await fill(admin, { Name: MARKUP, Description: MARKUP, "Use policy": MARKUP });
  await submit(admin, "Save");
  await staysText(admin, async () => {
    await expect(admin).toHaveTitle(`${MARKUP} · Gramhub`);
    await expect(admin.getByRole("heading", { level: 1 })).toHaveText(MARKUP);
    for (const name of ["Name", "Description", "Use policy"]) {
      await expect(admin.getByRole("textbox", { name, exact: true })).toHaveValue(MARKUP);
    }
  });
  await follow(admin, "Groups");
  await unfold(admin, "New group");
  await fill(admin, { Namespace: "marked", "Display name": MARKUP });
  await submit(admin, "Make the group");
  await follow(admin, "Members");
  await staysText(admin, () => expect(admin.getByRole("option").filter({ hasText: MARKUP })).toHaveCount(1));

  const sora = await team.arrives("sora", team.path, { name: MARKUP });
  await follow(row(sora, MARKUP), "Ask to join");
  await staysText(sora, async () => {
    await expect(sora).toHaveTitle(`Join ${MARKUP} › ${MARKUP} · Gramhub`);
    await expect(sora.getByRole("group", { name: "Use policy" })).toHaveText(MARKUP);
  });
  await fill(sora, { "Message to the admins": MARKUP });
  await sora.getByLabel("I accept this use policy").check();
  await submit(sora, "Send request");

  const mail = await team.mailTo("mina", "asks to join");
  expect(mail.subject).toContain(`asks to join ${MARKUP} › ${MARKUP}`);
  expect(mail.text).toContain(`> ${MARKUP}\n`);
  expect(mail.html).toBeNull();
  for (const path of ["/inbox", "/requests"]) {
    await open(admin, federation, path);
    await expect(admin.locator("blockquote")).toHaveText(MARKUP);
  }
  await submit(admin, "Approve");

  await open(sora, federation, "/profile");
  await unfold(row(sora, "Telephone"), "Edit");
  await fill(sora, { Telephone: MARKUP });
  await submit(sora, "Save");
  await staysText(sora, () => expect(row(sora, "Telephone").locator("p")).toHaveText(MARKUP));
});
