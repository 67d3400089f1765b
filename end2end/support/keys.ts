import { join } from "node:path";

import { run } from "./system.ts";

/** Paths of PEM files. */
export interface KeyPair {
  key: string;
  certificate: string;
}

/** Writes NAME.key and NAME.crt. Self-signed, unless `more` names an issuer. */
export async function makeKeyPair(folder: string, name: string, ...more: string[]): Promise<KeyPair> {
  const pair = { key: join(folder, `${name}.key`), certificate: join(folder, `${name}.crt`) };
  const request = ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "30", "-subj", `/CN=${name}`];
  await run("openssl", [...request, "-keyout", pair.key, "-out", pair.certificate, ...more]);
  return pair;
}

export function makeServerKeyPair(folder: string, address: string, issuer: KeyPair): Promise<KeyPair> {
  const extensions = [`subjectAltName=IP:${address}`, "basicConstraints=critical,CA:FALSE"];
  const signer = ["-CA", issuer.certificate, "-CAkey", issuer.key];
  return makeKeyPair(folder, "server", ...signer, ...extensions.flatMap((extension) => ["-addext", extension]));
}
