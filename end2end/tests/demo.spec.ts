import { become, pick, test } from "../support/demo.ts";
import { expect } from "../support/fixtures.ts";
import { chooseHome, expectMessage, follow, hydrated, press, row, submit, unfold } from "../support/pages.ts";

test("a newcomer takes the demo's tour", async ({ page, demo }) => {
  const openStorage = async (link: string): Promise<void> => {
    await follow(page, link);
    await chooseHome(page, "Hanbit University");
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

test("the notebook gets its groups by OIDC, from an institution or a social login", async ({ page, demo }) => {
  const openNotebook = async (home: string, user: Parameters<typeof pick>[1]): Promise<void> => {
    await page.goto(`${demo.url}/demo`);
    await page.getByRole("link", { name: "Open a notebook service" }).click();
    await chooseHome(page, home);
    await pick(page, user);
    await press(page, "Share and continue");
  };
  await openNotebook("Hanbit University", "gdhong");
  await expect(page.locator(".folders li")).toHaveText(["admin", "group_test"]);
  await openNotebook("Sample Social Login", "jun");
  await expect(page.getByRole("heading", { name: "Hello, 최준 Jun Choi" })).toBeVisible();
  await expect(page.getByText("None: you are in no group.")).toBeVisible();

  await become(page, demo, "gdhong", "/profile");
  await press(page, "Add a way to sign in");
  await chooseHome(page, "Sample Social Login");
  await pick(page, "gildong");
  await expect(row(page, "Sample Social Login")).toBeVisible();
  await openNotebook("Sample Social Login", "gildong");
  await expect(page.locator(".folders li")).toHaveText(["admin", "group_test"]);
});

test("serve has no part of the demo", async ({ federation: { hub } }) => {
  for (const path of ["/demo", "/demo/mail", "/demo/storage", "/demo/home/hanbit", "/demo/notebook", "/demo/social"]) {
    expect((await fetch(hub.url + path, { redirect: "manual" })).status, path).toBe(404);
  }
});
