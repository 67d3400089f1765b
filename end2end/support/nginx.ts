import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";

import { Daemon } from "./daemon.ts";
import type { Hub } from "./hub.ts";
import { makeKeyPair } from "./keys.ts";
import { makeFolder, removeFolder } from "./system.ts";

/** Runs the example in packaging/ at `url`, with only its addresses and paths changed. Its certificate is self-signed. */
export async function withNginx(url: string, nodes: [Hub, Hub], use: () => Promise<void>): Promise<void> {
  const folder = await makeFolder("nginx");
  const { key, certificate } = await makeKeyPair(folder, "nginx");
  let site = await readFile(new URL("../../packaging/nginx.conf", import.meta.url), "utf8");
  for (const [example, ours] of Object.entries({
    "listen 443": `listen ${new URL(url).host}`,
    "192.0.2.11:8080": new URL(nodes[0].url).host,
    "192.0.2.12:8080": new URL(nodes[1].url).host,
    "/etc/ssl/certs/hub.example.org.pem": certificate,
    "/etc/ssl/private/hub.example.org.key": key,
    "/var/log/nginx": folder,
  })) {
    if (!site.includes(example)) throw new Error(`packaging/nginx.conf no longer has ${example}`);
    site = site.replace(example, ours);
  }
  const buffers = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((name) => `${name}_temp_path ${name};`);
  const [file, pidFile] = [join(folder, "nginx.conf"), join(folder, "pid")];
  const main = `daemon off; master_process off; pid ${pidFile}; error_log stderr; events {}`;
  await writeFile(file, `${main}\nhttp {\n${buffers.join("\n")}\n${site}}`);

  const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` };
  const daemon = new Daemon("nginx", ["nginx", "-e", "stderr", "-p", folder, "-c", file], env);
  try {
    await daemon.waitFor("it listened", () => readFile(pidFile).catch(() => undefined));
    await use();
  } finally {
    await daemon.stop();
    await removeFolder(folder);
  }
}
