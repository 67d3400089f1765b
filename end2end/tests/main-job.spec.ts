import { API_TOKEN, BASE_APPLY, expect, researcher, test } from "../support/fixtures.ts";
import { expectMessage, signIn, unfold } from "../support/pages.ts";

test.use({
  federationOptions: {
    users: [researcher("mina", "김민아")],
    apply: BASE_APPLY.replace('api_token_file = "token"', 'api_token_file = "token"\nadmins = ["mina@ex.com"]'),
  },
});

test("a login delivers a person's groups, and follows an admin's removal", async ({ federation, page, newPerson }) => {
  const { hub, idp, service } = federation;
  const queriedGroups = async (): Promise<string[] | undefined> => {
    const body = new URLSearchParams({ eppn: "GDHong@ex.com", entity: "gramtest", api_secret: API_TOKEN });
    const response = await fetch(`${hub.url}/service/user/attribute`, { method: "POST", body });
    const { data } = (await response.json()) as { data: { name: string; attribute_value: string[] }[] };
    return data.find(({ name }) => name === "isMemberOf")?.attribute_value;
  };

  await page.goto(service.loginUrl);
  await idp.signIn(page, "gdhong");
  // Exactly these: the IdP also sent a telephone number, and the VO also releases entitlements.
  expect((await service.received(page)).attributes).toEqual({
    eduPersonPrincipalName: ["gdhong@ex.com"],
    displayName: ["홍길동"],
    mail: ["gdhong@ex.com"],
    isMemberOf: ["admin", "group_test"],
  });
  expect(await queriedGroups()).toEqual(["admin", "group_test"]);

  const admin = await signIn(await newPerson(), federation, "mina");
  let pageLoads = 0;
  admin.on("load", () => pageLoads++);
  await admin.getByRole("link", { name: "Manage" }).click();
  await admin.getByRole("link", { name: "group_test" }).click();
  await expect(admin.getByRole("heading", { name: "Members of group_test" })).toBeVisible();
  await admin.getByRole("checkbox", { name: "gdhong@ex.com" }).check();
  await unfold(admin, "Remove…");
  await admin.getByRole("button", { name: "Remove from group_test" }).click();
  await expectMessage(admin, "Removed: 1.");
  await expect(admin.getByText("Nobody is here yet")).toBeVisible();
  expect(pageLoads, "the live page needs no page load").toBe(0);

  await page.goto(service.loginUrl);
  expect((await service.received(page)).attributes.isMemberOf).toEqual(["admin"]);
  expect(await queriedGroups()).toEqual(["admin"]);
});
