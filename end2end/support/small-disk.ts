import { join } from "node:path";

import { expect } from "@playwright/test";

import { Daemon } from "./daemon.ts";
import { makeFolder, removeFolder, run } from "./system.ts";

export interface SmallDisk {
  /** Only a program that is run through `wrapper` sees the disk there. */
  folder: string;
  wrapper: string[];
  fill: () => Promise<void>;
  free: () => Promise<void>;
}

/** A tmpfs of 16 MB in a mount namespace of its own, which goes away with its last process. */
export async function withSmallDisk(use: (disk: SmallDisk) => Promise<void>): Promise<void> {
  const folder = await makeFolder("disk");
  const mount = 'mount -t tmpfs -o size=16m tmpfs "$0" && echo mounted && exec sleep 300';
  const holder = new Daemon("unshare", ["unshare", "--map-root-user", "--mount", "sh", "-c", mount, folder]);
  try {
    const what = "it mounted a tmpfs, for which this user must be allowed user and mount namespaces";
    await holder.waitFor(what, () => holder.stdout.includes("mounted") || undefined);
    const enter = [`--target=${holder.pid}`, "--user", "--mount", "--preserve-credentials"];
    const ballast = join(folder, "ballast");
    await use({
      folder,
      wrapper: ["nsenter", ...enter],
      fill: async () => {
        const write = ["env", "LC_ALL=C", "dd", "if=/dev/zero", `of=${ballast}`, "bs=1M", "count=17"];
        await expect(run("nsenter", [...enter, ...write])).rejects.toThrow("No space left");
      },
      free: async () => void (await run("nsenter", [...enter, "rm", ballast])),
    });
  } finally {
    await holder.stop();
    await removeFolder(folder);
  }
}
