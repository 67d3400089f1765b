import type { BrowserContext } from "@playwright/test";

interface Reported {
  text: string;
  url: string;
}

/** Chromium asks for a page's icon in its own time, which may be after the test has stopped that server. */
const isLateIcon = ({ text, url }: Reported): boolean =>
  url.endsWith("/favicon.ico") && text.includes("net::ERR_CONNECTION_");

/** Collects the console errors and uncaught exceptions of every page in a test. */
export class BrowserErrors {
  private readonly reported: Reported[] = [];
  private readonly allowed: ((error: Reported) => boolean)[] = [isLateIcon];

  watch(context: BrowserContext): void {
    context.on("console", (message) => {
      if (message.type() === "error") this.reported.push({ text: message.text(), url: message.location().url });
    });
    context.on("weberror", (error) => {
      this.reported.push({ text: String(error.error()), url: error.page()?.url() ?? "" });
    });
  }

  /** Chromium logs each 4xx or 5xx answer as a console error, also one that the test asked for. */
  allowStatus(status: number, url = /./): void {
    const text = `Failed to load resource: the server responded with a status of ${status} `;
    this.allowed.push((error) => error.text.startsWith(text) && url.test(error.url));
  }

  unexpected(): string[] {
    const errors = this.reported.filter((error) => !this.allowed.some((allows) => allows(error)));
    return errors.map(({ text, url }) => `${text} (${url})`);
  }
}
