import { readFile } from "node:fs/promises";

export interface Example {
  language: string;
  text: string;
}

/** The fenced blocks of docs/api.md, in order. */
export async function examples(): Promise<Example[]> {
  const page = await readFile(new URL("../../docs/api.md", import.meta.url), "utf8");
  return [...page.matchAll(/^```(\w+)\n(.*?)^```$/gms)].map(([, language = "", text = ""]) => ({ language, text }));
}
