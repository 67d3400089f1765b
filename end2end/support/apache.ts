import { chmod, mkdir, readFile, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";

import { Daemon } from "./daemon.ts";
import { freePort, makeFolder, peerPath } from "./system.ts";

/** The folder and the address of one Apache. */
export class ApacheSite {
  readonly url: string;

  private constructor(
    readonly folder: string,
    private readonly address: string,
  ) {
    this.url = `http://${address}`;
  }

  /** `pages` holds each file's text, by its path on the site. */
  static async prepare(host: string, pages: Record<string, string>): Promise<ApacheSite> {
    const folder = await makeFolder("apache");
    for (const [path, text] of Object.entries(pages)) {
      const file = join(folder, "www", path);
      await mkdir(dirname(file), { recursive: true });
      await writeFile(file, text);
    }
    // Started by root, Apache's workers run as another user.
    await chmod(folder, 0o755);
    return new ApacheSite(folder, `${host}:${await freePort(host)}`);
  }

  /** A file in peers/, with the names in braces filled in. */
  async filled(template: string, more: Record<string, string> = {}): Promise<string> {
    const names: Record<string, string> = { FOLDER: this.folder, ADDRESS: this.address, URL: this.url, ...more };
    return (await readFile(peerPath(template), "utf8")).replace(/\{(\w+)\}/g, (_, name: string) => names[name] ?? "");
  }

  async serve(template: string, names: Record<string, string> = {}): Promise<Daemon> {
    const settings = join(this.folder, "httpd.conf");
    await writeFile(settings, (await this.filled("apache.conf")) + (await this.filled(template, names)));
    // Apache ends by signalling its whole process group, so it gets one of its own.
    const apache = new Daemon("Apache", ["/usr/sbin/apache2", "-D", "NO_DETACH", "-f", settings]);
    await apache.waitForUrl(`${this.url}/favicon.ico`);
    return apache;
  }
}
