import { writeFile } from "node:fs/promises";

import { test as base, type BrowserContext, type BrowserContextOptions, expect, type Page } from "@playwright/test";

import { BrowserErrors } from "./browser-errors.ts";
import { type Federation, type FederationOptions, withFederation } from "./federation.ts";

export { expect };
export { expectAccessible } from "./accessibility.ts";
export { API_TOKEN, BASE_APPLY, GDHONG, researcher } from "./federation.ts";

interface TestFixtures {
  browserErrors: BrowserErrors;
  /** A page in a browser context of its own, so with no one else's cookies. */
  newPerson: (options?: BrowserContextOptions) => Promise<Page>;
  federation: Federation;
}

interface WorkerFixtures {
  /** Set with `test.use` at the top of a file, which then gets a federation of its own. */
  federationOptions: FederationOptions;
  /** What `federation` hands to each test; `beforeAll` hooks can use either. */
  sharedFederation: Federation;
}

export const test = base.extend<TestFixtures, WorkerFixtures>({
  browserErrors: async ({}, use) => {
    const errors = new BrowserErrors();
    await use(errors);
    expect(errors.unexpected(), "errors in the browser").toEqual([]);
  },

  context: async ({ context, browserErrors }, use) => {
    browserErrors.watch(context);
    await use(context);
  },

  newPerson: async ({ browser, browserErrors }, use) => {
    const contexts: BrowserContext[] = [];
    await use(async (options) => {
      const context = await browser.newContext(options);
      contexts.push(context);
      browserErrors.watch(context);
      return context.newPage();
    });
    await Promise.all(contexts.map((context) => context.close()));
  },

  federationOptions: [{}, { scope: "worker", option: true }],

  sharedFederation: [
    ({ federationOptions }, use) => withFederation(federationOptions, use),
    { scope: "worker", timeout: 120_000 },
  ],

  // A failed test shows what the servers logged while it ran.
  federation: async ({ sharedFederation }, use, testInfo) => {
    const { hub, idp, service } = sharedFederation;
    const logs = Object.entries({ hub, idp, service }).map(([name, peer]) => ({ name, peer, from: peer.log.length }));
    await use(sharedFederation);
    if (testInfo.status === testInfo.expectedStatus) return;
    for (const { name, peer, from } of logs) {
      const path = testInfo.outputPath(`${name}.log`);
      await writeFile(path, peer.log.slice(from));
      testInfo.attachments.push({ name: `${name} log`, path, contentType: "application/octet-stream" });
    }
  },
});
