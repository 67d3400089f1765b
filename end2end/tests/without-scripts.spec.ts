import type { Page } from "@playwright/test";

import type { Federation } from "../support/federation.ts";
import { expect } from "../support/fixtures.ts";
import { expectMessage, fill, follow, press, row, unfold } from "../support/pages.ts";
import { test } from "../support/team.ts";

async function plainBrowser(page: Page, { hub, idp }: Federation, username: string, path: string): Promise<Page> {
  await page.goto(hub.url + path);
  await follow(page, "Sign in with your institution");
  await idp.signIn(page, username);
  await page.waitForURL(hub.url + path);
  return page;
}

test("with JavaScript off, someone asks to join and is approved", async ({ team, federation, newPerson }) => {
  await team.found("listed = true");
  const browser = (): Promise<Page> => newPerson({ javaScriptEnabled: false });
  const sora = await plainBrowser(await browser(), federation, await team.enrol("sora"), team.path);
  await follow(row(sora, "Ocean"), "Ask to join");
  await press(sora, "Send request");
  await expectMessage(sora, "Request sent.");

  const admin = await plainBrowser(await browser(), federation, await team.enrol("mina"), "/requests");
  await press(admin, "Approve");
  await expectMessage(admin, "Approved: 1.");
  expect(await team.released("sora")).toEqual(["ocean"]);
});

test("with JavaScript off, a failed form keeps its text and imports work", async ({ team, federation, newPerson }) => {
  await team.found();
  const admin = await newPerson({ javaScriptEnabled: false });
  await plainBrowser(admin, federation, await team.enrol("mina"), `${team.path}/members?group=ocean`);
  const typed = `\n${team.eppn("sora")}\n</textarea><b>&amp;`;
  await unfold(admin, "Add people");
  await fill(admin, { "Login IDs": typed });
  await admin.getByLabel("As admins of this group").check();
  await press(admin, "Add to Ocean");
  await expect(admin.getByRole("alert")).toContainText("is not a login ID");
  await expect(admin.getByRole("textbox", { name: "Login IDs" })).toHaveValue(typed);
  await expect(admin.getByLabel("As admins of this group")).toBeChecked();
  expect(await team.released("sora")).toEqual([]);

  await follow(admin, "Import and export");
  const buffer = Buffer.from(`eppn,group\n${team.eppn("sora")},air\n`);
  await admin.getByLabel("Member list").setInputFiles({ name: "list.csv", mimeType: "text/csv", buffer });
  await press(admin, "Preview");
  await press(admin, "Import these rows");
  await expectMessage(admin, "Imported. Changes: 1.");
  expect(await team.released("sora")).toEqual(["air"]);
});
