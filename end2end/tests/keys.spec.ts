import { readFile } from "node:fs/promises";
import { dirname } from "node:path";

import { sqlite } from "../support/databases.ts";
import { withFederation } from "../support/federation.ts";
import { expect, test } from "../support/fixtures.ts";
import type { Hub } from "../support/hub.ts";
import { GROUPS } from "../support/installation.ts";
import { makeKeyPair } from "../support/keys.ts";
import { fetchText } from "../support/system.ts";
import { Visitor } from "../support/visitor.ts";

const PURPOSES = ["signing", "encryption", "tokens"];
const SAML = "urn:oasis:names:tc:SAML:2.0";
const idp = { encryptAssertions: true };

/** Gives its certificate, in base64. */
async function importKey(hub: Hub, purpose: string, ...flags: string[]): Promise<string> {
  const { key, certificate } = await makeKeyPair(dirname(hub.data), purpose);
  await hub.cli("keys", "import", purpose, "--key", key, "--cert", certificate, ...flags);
  return (await readFile(certificate, "utf8")).replace(/-----.*-----|\s/g, "");
}

async function fingerprint(hub: Hub, purpose: string, state: string): Promise<string> {
  return new RegExp(`^${purpose} +${state} +(\\w+)`, "m").exec(await hub.cli("keys", "list"))?.[1] ?? "none";
}

test("a service and a home keep working through a rollover, unless they never take the new keys", () =>
  withFederation({ idp }, async (federation) => {
    const { hub, idp, service } = federation;
    const logIn = (): Promise<unknown> => new Visitor(federation).logIn();
    const tokenKeys = async (): Promise<string[]> =>
      (JSON.parse(await fetchText(`${hub.url}/oidc/jwks`)) as { keys: { kid: string }[] }).keys.map(({ kid }) => kid);
    const [stale, [oldTokenKey]] = [await hub.metadata("idp"), await tokenKeys()];

    await hub.cli("keys", "roll", "signing");
    await importKey(hub, "encryption", "--after-days", "14");
    await hub.cli("keys", "roll", "tokens");
    expect(await logIn(), "before the peers know the next keys").toMatchObject(GROUPS);
    expect(await tokenKeys()).toHaveLength(2);
    const overlapping = await hub.metadata("idp");
    await service.trust(overlapping);
    expect(await logIn(), "once the service knows them").toMatchObject(GROUPS);
    const inUse = await fingerprint(hub, "signing", "current");
    await expect(hub.cli("keys", "retire", "signing", inUse)).rejects.toThrow("That key is in use");

    // The peers share the hub's clock, so the keys are made older instead.
    await hub.terminate();
    await sqlite(hub)(`UPDATE hub_keys SET active_from = active_from - ${15 * 86_400_000}`);
    await hub.startAgain();
    expect(await fingerprint(hub, "signing", "old")).toBe(inUse);
    expect(await logIn(), "while the home still encrypts to the old key").toMatchObject(GROUPS);
    await service.trust(stale);
    await expect(logIn()).rejects.toThrow(/the service refused .*Signature validation failed/);
    await service.trust(overlapping);

    for (const purpose of PURPOSES) await hub.cli("keys", "retire", purpose, await fingerprint(hub, purpose, "old"));
    await expect(logIn()).rejects.toThrow("could not be decrypted");
    await idp.trust(await hub.metadata("sp"));
    expect(await logIn(), "on the new keys alone").toMatchObject(GROUPS);
    expect(await tokenKeys()).toEqual([expect.not.stringContaining(oldTokenKey ?? "")]);
  }));

test("peers that are set up for another proxy notice nothing when the hub takes its place", async () => {
  const hubEnv = {
    GRAMHUB_IDP_ENTITY_ID: "https://old.example/idp",
    GRAMHUB_SP_ENTITY_ID: "https://old.example/sp",
    GRAMHUB_SSO_PATH: "/saml2/idp/SSOService.php",
    GRAMHUB_ACS_PATH: "/module.php/saml/sp/saml2-acs.php/default-sp",
  };
  const keys: Record<string, string> = {};
  const prepare = async (hub: Hub): Promise<void> => {
    for (const use of ["signing", "encryption"]) {
      const info = `<X509Data><X509Certificate>${await importKey(hub, use)}</X509Certificate></X509Data>`;
      keys[use] =
        `<KeyDescriptor use="${use}"><KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#">${info}</KeyInfo></KeyDescriptor>`;
    }
  };
  const entity = (id: string, role: string, content: string): string => `
    <EntityDescriptor xmlns="${SAML}:metadata" entityID="${id}">
      <${role} protocolSupportEnumeration="${SAML}:protocol">${keys.signing}${keys.encryption}${content}</${role}>
    </EntityDescriptor>`;

  await withFederation({ idp, hubEnv, hub: { prepare } }, async (federation) => {
    const { hub, idp, service } = federation;
    const sso = `<SingleSignOnService Binding="${SAML}:bindings:HTTP-Redirect" Location="${hub.url}${hubEnv.GRAMHUB_SSO_PATH}"/>`;
    const acs = `<AssertionConsumerService index="0" Binding="${SAML}:bindings:HTTP-POST" Location="${hub.url}${hubEnv.GRAMHUB_ACS_PATH}"/>`;
    await service.trust(entity(hubEnv.GRAMHUB_IDP_ENTITY_ID, "IDPSSODescriptor", sso));
    await idp.trust(entity(hubEnv.GRAMHUB_SP_ENTITY_ID, "SPSSODescriptor", acs));
    expect(await new Visitor(federation).logIn()).toMatchObject({
      eduPersonPrincipalName: ["gdhong@ex.com"],
      ...GROUPS,
    });
  });
});
