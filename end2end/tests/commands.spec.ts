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

test("a demo that is refused, and a `listen` that gives no address, leave commands the server's", async () => {
  const env = { GRAMHUB_LISTEN: "0.0.0.0:8080" };
  const hub = await Hub.start({ publicUrl: "https://hub.example.org", env });
  try {
    await hub.apply(APPLY);
    await expect(hub.cli("demo", "--listen", "127.0.0.1:0")).rejects.toThrow("in use by a real installation");
    expect(await hub.cli("setup-link")).toContain("https://hub.example.org/setup/");
  } finally {
    await hub.stop();
  }
});
