import type { Page } from "@playwright/test";

import { expect } from "../support/fixtures.ts";
import { expectMessage, fill, follow, press, unfold } from "../support/pages.ts";
import { type Team, test } from "../support/team.ts";

// A home of its own, whose sign-ins can be backdated.
test.use({ federationOptions: { users: [] } });

async function tryToDelete(team: Team): Promise<Page> {
  await team.found();
  const admin = await team.admin("/settings");
  await unfold(admin, "Delete this VO…");
  await fill(admin, { [`Type ${team.id} to confirm`]: team.id });
  await press(admin, "Delete this VO");
  return admin;
}

test("a sign-in of 13 minutes ago is recent enough to delete a VO", async ({ federation, team }) => {
  await federation.idp.backdateSignIns(13 * 60);
  await expectMessage(await tryToDelete(team), "VO deleted.");
});

test("one of 16 minutes ago is not, until it is repeated in a new tab", async ({ federation, team, browserErrors }) => {
  browserErrors.allowStatus(403, /delete_vo/);
  await federation.idp.backdateSignIns(16 * 60);
  const admin = await tryToDelete(team);
  await expect(admin.getByRole("alert")).toContainText("This step needs a recent sign-in");
  expect((await team.query("nobody")).status, "the VO is still there").toBe(404);

  const [tab] = await Promise.all([admin.context().waitForEvent("page"), follow(admin, "Sign in again in a new tab")]);
  await follow(tab, "Sign in with your institution");
  // The home asks for the password, though it still has a session.
  await federation.idp.signIn(tab, await team.enrol("mina"));
  await expect(tab.getByRole("button", { name: "Sign out" })).toBeVisible();

  await press(admin, "Delete this VO");
  await expectMessage(admin, "VO deleted.");
  expect((await team.query("nobody")).status).toBe(401);
});
