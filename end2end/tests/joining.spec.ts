import type { Page } from "@playwright/test";

import { expect } from "../support/fixtures.ts";
import { confirm, expectMessage, fill, follow, open, press, row, submit, unfold } from "../support/pages.ts";
import { SERVICE_URL, test } from "../support/team.ts";

async function makeLink(admin: Page): Promise<string> {
  await submit(admin, "Make a link");
  await expect(admin.getByRole("img", { name: "QR code of the link" }).locator("svg")).toBeVisible();
  return new URL(await admin.locator(".copyable code").innerText()).pathname;
}

for (const [place, query, suffix, groups] of [
  ["a VO", "", "", ["air"]],
  ["a group", "?group=ocean", " › Ocean", ["air", "ocean"]],
] as const) {
  test.describe(`into ${place}, and with it the default group`, () => {
    test("an admin assigns someone, who confirms and later leaves", async ({ team }) => {
      await team.found('default_group = "air"\nrelease = ["isMemberOf", "displayName"]');
      const sora = await team.arrives("sora");
      const admin = await team.admin(`/members${query}`);
      await unfold(admin, "Add people");
      await fill(admin, { "Login IDs": `${team.eppn("sora")}\n${team.eppn("never-seen")}` });
      await submit(admin, `Add to ${query ? "Ocean" : team.name}`);
      await expectMessage(admin, "Added: 2.");
      await expect(row(admin, team.eppn("sora"))).toContainText("Not confirmed yet");
      expect(await team.released("never-seen")).toEqual(groups);
      expect(await team.released("sora", "displayName")).toEqual([]);

      await team.mailTo("sora", `You were added to ${team.name}${suffix}`);
      await team.open(sora, "");
      await submit(sora, "Confirm");
      expect(await team.released("sora", "displayName")).toEqual(["sora"]);

      await confirm(sora, "Leave", sora.getByRole("region", { name: "Membership" }));
      await expect(sora.getByText("You are in no group yet")).toBeVisible();
      expect(await team.released("sora")).toEqual([]);
    });

    test("an invite link opened signed out ends at the service", async ({ team, federation, browserErrors }) => {
      await team.found('default_group = "air"');
      const admin = await team.admin(`/invitations${query}`);
      const link = await makeLink(admin);

      const sora = await team.arrives("sora", link);
      await expect(sora.getByRole("heading", { level: 1 })).toHaveText(`You are invited to ${team.name}${suffix}`);
      expect(await team.released("sora")).toEqual([]);
      await press(sora, "Join");
      await expect(sora.getByRole("link", { name: "Open the service" })).toHaveAttribute("href", SERVICE_URL);
      expect(await team.released("sora")).toEqual(groups);

      await admin.getByLabel("Use limit").fill("1");
      await submit(admin, "Save");
      await expect(admin.getByText("Expired or used up")).toBeVisible();
      await confirm(admin, "Replace");
      await expect(admin.locator(".copyable code")).not.toContainText(link);
      await confirm(admin, "Switch off");
      await expect(admin.getByRole("button", { name: "Make a link" })).toBeVisible();
      browserErrors.allowStatus(404, /\/invite\//);
      await open(sora, federation, link);
      await expect(sora.getByRole("alert")).toContainText("was withdrawn");
    });

    test("someone asks, and the admin approves from the mail", async ({ team, federation }) => {
      await team.found('default_group = "air"\nlisted = true');
      const admin = await team.admin();
      const sora = await team.arrives("sora", "/vos");
      await sora.getByRole("searchbox").fill(team.name);
      await submit(sora, "Search");
      await follow(sora, team.name);
      await follow(query ? row(sora, "Ocean") : sora.getByRole("region", { name: "Membership" }), "Ask to join");
      await fill(sora, { "Message to the admins": "I study tides." });
      await submit(sora, "Send request");
      await expect(row(sora, team.name + suffix)).toContainText("Waiting");

      const mail = await team.mailTo("mina", `asks to join ${team.name}${suffix}`);
      expect(mail.text).toContain("> I study tides.");
      await open(admin, federation, team.linkIn(mail));
      await submit(admin, "Approve");
      await expect(admin.getByText("Nothing waits for you")).toBeVisible();
      await team.mailTo("sora", "Your request was approved");
      expect(await team.released("sora")).toEqual(groups);
    });
  });
}

test("an invitation by mail works once, and one by login ID waits at home", async ({ team, browserErrors }) => {
  await team.found();
  const admin = await team.admin("/invitations?group=ocean");
  await fill(admin, { "Mail addresses": `${team.eppn("sora")}, ${team.eppn("typo")}` });
  await submit(admin, "Send invitations");
  await submit(admin, "Cancel", row(admin, team.eppn("typo")));
  await expect(row(admin, team.eppn("typo"))).toHaveCount(0);
  await fill(admin, { "Mail addresses": team.eppn("alex") });
  await admin.getByLabel("These are login IDs").check();
  await submit(admin, "Send invitations");

  const link = team.linkIn(await team.mailTo("sora", "You are invited"));
  await submit(await team.arrives("sora", link), "Join");
  expect(await team.released("sora")).toEqual(["ocean"]);

  browserErrors.allowStatus(404, /\/invite\//);
  const alex = await team.arrives("alex", link);
  await expect(alex.getByRole("alert")).toContainText("used up");
  await follow(alex, "My groups");
  await follow(alex, "View invitation");
  await submit(alex, "Join");
  expect(await team.released("alex")).toEqual(["ocean"]);
});

test("a member declines an invitation, and leaves one group", async ({ team }) => {
  await team.found("", ["sora"]);
  const admin = await team.admin("/invitations?group=air");
  await fill(admin, { "Mail addresses": team.eppn("sora") });
  await admin.getByLabel("These are login IDs").check();
  await submit(admin, "Send invitations");
  const sora = await team.arrives("sora");
  await submit(sora, "Decline");
  await expect(sora.getByRole("link", { name: "View invitation" })).toHaveCount(0);
  await follow(sora, "See all groups");
  await confirm(sora, "Leave", row(sora, "Ocean"));
  await expect(sora.getByText("You are a member.")).toBeVisible();
  expect(await team.released("sora")).toEqual([]);
});

test("a shared key reveals a hidden VO; requests are withdrawn and declined", async ({ team, browserErrors }) => {
  browserErrors.allowStatus(404, /\/vo\/team|shared_key/);
  await team.found();
  const admin = await team.admin("/settings");
  await submit(admin, "Make a key");
  const key = await admin.locator(".secret code").innerText();

  const sora = await team.arrives("sora", team.path);
  await expect(sora.getByRole("alert")).toContainText("There is no such VO, or it is hidden");
  await follow(sora, "Find a VO");
  await fill(sora, { "Shared key": "a guess" });
  await press(sora, "Use the key");
  await expect(sora.getByRole("alert")).toContainText("No VO has this key");
  await fill(sora, { "Shared key": key });
  await press(sora, "Use the key");
  for (const group of ["Ocean", "Air"]) {
    await follow(row(sora, group), "Ask to join");
    await submit(sora, "Send request");
    await team.open(sora, "");
  }
  await submit(sora, "Withdraw", row(sora, "Air"));

  await confirm(admin, "Remove the key");
  await expect(admin.getByRole("button", { name: "Make a key" })).toBeVisible();
  await expect(admin.getByText(key)).toHaveCount(0);
  await admin.getByRole("link", { name: /^Requests/ }).click();
  await admin.getByLabel("Select all on this page").check();
  await unfold(admin, "Give a reason…");
  await fill(admin, { Reason: "We are full." });
  await submit(admin, "Decline the selected");
  await expectMessage(admin, "Declined: 1.");
  expect((await team.mailTo("sora", "declined")).text).toContain("> We are full.");
  expect(await team.released("sora")).toEqual([]);
});

test("in a disjoint VO, the page says that joining is a move", async ({ team }) => {
  await team.found("disjoint = true", ["sora"]);
  const sora = await team.arrives("sora", await makeLink(await team.admin("/invitations?group=air")));
  await expect(sora.getByText("This is a move")).toContainText("you will leave Ocean");
  await submit(sora, "Join");
  expect(await team.released("sora")).toEqual(["air"]);
});

test("a member accepts the use policy, renews, and accepts a changed one", async ({ team }) => {
  await team.found();
  const admin = await team.admin("/settings");
  await fill(admin, { "Use policy": "Be kind." });
  await admin.getByLabel("Membership term in days").fill("10");
  await submit(admin, "Save");
  await follow(admin, "Invitations");
  const sora = await team.arrives("sora", await makeLink(admin));
  await expect(sora.getByRole("group", { name: "Use policy" })).toHaveText("Be kind.");
  await sora.getByLabel("I accept this use policy").check();
  await submit(sora, "Join");

  const lastDay = async (): Promise<number> =>
    Date.parse((await sora.getByText(/^Until /).innerText()).replace("Until ", "")) / 86_400_000;
  const before = await lastDay();
  await follow(sora, "Ask to renew");
  await submit(sora, "Send request");
  await admin.getByRole("link", { name: /^Requests/ }).click();
  await expect(row(admin, team.eppn("sora"))).toContainText("Renewal");
  await submit(admin, "Approve");

  await team.open(admin, "/settings");
  await fill(admin, { "Use policy": "Be very kind." });
  await submit(admin, "Save");
  await team.mailTo("sora", "Please accept the new use policy");
  await team.open(sora, "");
  expect(await lastDay()).toBe(before + 10);
  await sora.getByLabel("I accept this use policy").check();
  await submit(sora, "Confirm");
  await expect(sora.getByText("new use policy")).toHaveCount(0);
});
