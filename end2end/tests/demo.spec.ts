import { become, pick, test } from "../support/demo.ts";
import { expect } from "../support/fixtures.ts";
import { expectMessage, follow, hydrated, press, row, submit, unfold } from "../support/pages.ts";

test("a newcomer takes the demo's tour", async ({ page, demo }) => {
  const openStorage = async (link: string): Promise<void> => {
    await follow(page, link);
    await page.getByRole("button", { name: "Hanbit University" }).click();
    await pick(page, "gdhong");
    await press(page, "Share and continue");
  };
  const tour = (): Promise<void> => page.getByRole("link", { name: "tour" }).click();

  await page.goto(demo.url);
  await tour();
  await openStorage("Open the storage");
  await expect(page.locator(".folders li")).toHaveText(["admin", "group_test"]);
  await expect(page.locator("dl")).not.toContainText("555");

  await tour();
  await follow(page, "Manage the group");
  await pick(page, "mina");
  await hydrated(page);
  await page.getByRole("checkbox", { name: "gdhong@hanbit.example" }).check();
  await unfold(page, "Remove…");
  await submit(page, "Remove from Test group");
  await tour();
  await openStorage("Open it again");
  await expect(page.locator(".folders li")).toHaveText(["admin"]);

  await tour();
  await follow(page, "Ask to join a group, as Sora Lee");
  await pick(page, "sora");
  await hydrated(page);
  await follow(row(page, "Test group"), "Ask to join");
  await submit(page, "Send request");
  await tour();
  await follow(page, "Decide her request, as Mina Kim");
  await pick(page, "mina");
  await press(page, "Approve");
  await expectMessage(page, "Approved: 1.");
  await tour();
  await follow(page, "Read the mail that the hub has sent");
  await expect(async () => {
    await page.reload();
    expect(await page.getByRole("heading").allInnerTexts()).toContain(
      "Your request was approved: Research Drive › Test group",
    );
  }).toPass({ timeout: 15_000 });

  await become(page, demo, "gdhong", "/profile/data");
  await submit(page, "Withdraw");
  await tour();
  await openStorage("Open the storage");
  await expect(page.locator(".folders li")).toHaveText(["admin"]);
});

test("serve has no part of the demo", async ({ federation: { hub } }) => {
  for (const path of ["/demo", "/demo/mail", "/demo/storage", "/demo/home/hanbit"]) {
    expect((await fetch(hub.url + path, { redirect: "manual" })).status, path).toBe(404);
  }
});
