import { writeFile } from "node:fs/promises";
import { join } from "node:path";

import { expect, type Page } from "@playwright/test";

import { type Attributes, byFriendlyName } from "./attributes.ts";
import { Daemon } from "./daemon.ts";
import { makeKeyPair } from "./keys.ts";
import { fetchText, freePort, makeFolder, peerPath, python, removeFolder } from "./system.ts";

/** A site of its own, apart from the hub and the home IdP. */
const HOST = "127.0.0.3";

export interface ServiceOptions {
  /** Publishes an encryption key, and refuses assertions that are not encrypted. */
  encryption?: boolean;
  signRequests?: boolean;
}

export interface Received {
  /** By friendly name where the OID is a known one. */
  attributes: Attributes;
  /** By the names on the wire. */
  rawAttributes: Attributes;
  nameId: string | null;
  nameIdFormat: string | null;
  authnContexts: string[];
  relayState: string | null;
}

/** A service on python3-saml, in strict mode. */
export class Service {
  readonly url: string;
  readonly entityId: string;
  readonly loginUrl: string;
  private readonly daemon: Daemon;

  private constructor(
    private readonly folder: string,
    options: ServiceOptions,
    port: number,
  ) {
    this.url = `http://${HOST}:${port}`;
    this.entityId = `${this.url}/metadata`;
    this.loginUrl = `${this.url}/login`;
    const args = ["--host", HOST, "--port", String(port), "--folder", folder];
    if (options.encryption) args.push("--encryption");
    if (options.signRequests) args.push("--sign-requests");
    this.daemon = new Daemon("the SAML service", [python(), peerPath("saml_service.py"), ...args]);
  }

  static async start(options: ServiceOptions = {}): Promise<Service> {
    const folder = await makeFolder("service");
    await makeKeyPair(folder, "service");
    const service = new Service(folder, options, await freePort(HOST));
    await service.daemon.waitForUrl(service.entityId);
    return service;
  }

  get log(): string {
    return this.daemon.log;
  }

  metadata(): Promise<string> {
    return fetchText(this.entityId);
  }

  /** Replaces the one IdP that it trusts. */
  async trust(idpMetadata: string): Promise<void> {
    await writeFile(join(this.folder, "idp.xml"), idpMetadata);
  }

  /** Waits for the login in `page` to end here. Fails with python3-saml's reason if it refused the response. */
  async received(page: Page): Promise<Received> {
    await expect(page).toHaveURL(`${this.url}/acs`);
    const result = JSON.parse(await page.locator("#result").innerText()) as Omit<Received, "attributes"> | Refusal;
    if ("error" in result) throw new Error(`the service refused the response: ${result.error}`);
    return { ...result, attributes: byFriendlyName(result.rawAttributes) };
  }

  async stop(): Promise<void> {
    await this.daemon.stop();
    await removeFolder(this.folder);
  }
}

interface Refusal {
  error: string;
}
