import { expect, test } from "@playwright/test";

import { Hub } from "../support/hub.ts";

const APPLY = `
[[vo]]
id = "lab"
group = [{ namespace = "alpha", members = ["kim@ex.com"] }]
[[tenant]]
id = "nb"
oidc = { client_id = "nb", redirect_uris = ["https://nb.ex.com/cb"] }
vo = "lab"
release = ["eduPersonEntitlement"]
`;

test("commands follow the server's flags, and a hub that moves keeps its identifiers", async () => {
  const options = { publicUrl: "https://hub.example.org", prepare: (hub: Hub) => hub.apply(APPLY) };
  const hub = await Hub.start(options);
  const sent = async (): Promise<string[]> => {
    const told = await hub.cli("explain", "--tenant", "nb", "--user", "kim@ex.com", "--json");
    return (JSON.parse(told) as { sent: { value: string }[] }).sent.map(({ value }) => value);
  };
  try {
    const before = await sent();
    expect(before).toEqual(["urn:mace:kafe.or.kr:gram:lab:alpha", expect.stringMatching(/@hub\.example\.org$/)]);
    expect(await hub.cli("setup-link")).toContain("https://hub.example.org/setup/");

    for (const moved of [hub.url, "https://new.example.org"]) {
      await hub.terminate();
      options.publicUrl = moved;
      await hub.startAgain();
      expect(await sent()).toEqual(before);
    }
    expect(await hub.cli("setup-link")).toContain("https://new.example.org/setup/");
    expect(hub.log).not.toContain("scope has changed");

    await hub.terminate();
    await hub.startAgain({ GRAMHUB_SCOPE: "example.org" });
    expect(hub.log).toContain("scope has changed");
  } finally {
    await hub.stop();
  }
});
