import { randomUUID } from "node:crypto";
import { readFile } from "node:fs/promises";
import { dirname } from "node:path";

import { type Attributes, byFriendlyName } from "./attributes.ts";
import type { Hub } from "./hub.ts";
import { type KeyPair, makeKeyPair } from "./keys.ts";
import { peerPath, python, run } from "./system.ts";

const PROTOCOL = "urn:oasis:names:tc:SAML:2.0:protocol";
const DSIG = "http://www.w3.org/2000/09/xmldsig#";
const C14N = "http://www.w3.org/2001/10/xml-exc-c14n#";

export interface QueryOptions {
  wanted?: string[];
  issuedAt?: Date;
  issuer?: string;
  signed?: boolean;
}

export interface SamlAnswer {
  /** The innermost status code, without its prefix. */
  status: string;
  message: string | null;
  inResponseTo: string;
  attributes: Attributes;
}

function signatureTemplate(id: string): string {
  return `<ds:Signature xmlns:ds="${DSIG}"><ds:SignedInfo><ds:CanonicalizationMethod Algorithm="${C14N}"/>
<ds:SignatureMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"/>
<ds:Reference URI="#${id}"><ds:Transforms>
<ds:Transform Algorithm="${DSIG}enveloped-signature"/><ds:Transform Algorithm="${C14N}"/></ds:Transforms>
<ds:DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"/><ds:DigestValue/></ds:Reference>
</ds:SignedInfo><ds:SignatureValue/></ds:Signature>`;
}

export function postSoap(hub: Hub, body: string): Promise<Response> {
  return fetch(`${hub.url}/saml/aa/query`, { method: "POST", headers: { "content-type": "text/xml" }, body });
}

/** A service that sends AttributeQueries, with xmlsec1 making and checking the signatures. */
export class Asker {
  private constructor(
    private readonly hub: Hub,
    readonly entityId: string,
    readonly keys: KeyPair,
  ) {}

  static async make(hub: Hub, name: string): Promise<Asker> {
    return new Asker(hub, `urn:example:${name}`, await makeKeyPair(dirname(hub.data), name));
  }

  static async registered(hub: Hub, name: string, vo = "gramtest"): Promise<Asker> {
    const asker = await Asker.make(hub, name);
    const files = { [`${name}.xml`]: await asker.metadata() };
    await hub.apply(`[[vo]]\nid = "${vo}"\nattribute_query = ["${name}.xml"]`, files);
    return asker;
  }

  async metadata(): Promise<string> {
    const certificate = (await readFile(this.keys.certificate, "utf8")).replace(/-----.*-----/g, "");
    return `<EntityDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" entityID="${this.entityId}">
<SPSSODescriptor protocolSupportEnumeration="${PROTOCOL}"><KeyDescriptor><KeyInfo xmlns="${DSIG}">
<X509Data><X509Certificate>${certificate}</X509Certificate></X509Data></KeyInfo></KeyDescriptor>
<AssertionConsumerService index="0" Location="https://service.example/acs"
 Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST"/></SPSSODescriptor></EntityDescriptor>`;
  }

  /** As GRAM's clients write it: the NameID has no Format, and the ID begins with a digit. */
  async query(eppn: string, options: QueryOptions = {}): Promise<string> {
    const { wanted = [], issuedAt = new Date(), issuer = this.entityId, signed = true } = options;
    const id = `7${randomUUID()}`;
    const soap = `<S:Envelope xmlns:S="http://schemas.xmlsoap.org/soap/envelope/"><S:Body>
<samlp:AttributeQuery xmlns:samlp="${PROTOCOL}" xmlns:saml="urn:oasis:names:tc:SAML:2.0:assertion"
 ID="${id}" Version="2.0" IssueInstant="${issuedAt.toISOString()}">
<saml:Issuer>${issuer}</saml:Issuer>${signed ? signatureTemplate(id) : ""}
<saml:Subject><saml:NameID>${eppn}</saml:NameID></saml:Subject>
${wanted.map((name) => `<saml:Attribute Name="${name}"/>`).join("")}
</samlp:AttributeQuery></S:Body></S:Envelope>`;
    if (!signed) return soap;
    const flags = ["--privkey-pem", this.keys.key, "--id-attr:ID", `${PROTOCOL}:AttributeQuery`];
    return (await run("xmlsec1", ["--sign", ...flags, await this.hub.writeFile("query.xml", soap)])).stdout;
  }

  /** Fails unless the answer is signed with the key in the attribute authority's metadata. */
  async send(query: string): Promise<SamlAnswer> {
    const file = await this.hub.writeFile("answer.xml", await (await postSoap(this.hub, query)).text());
    const certificate = /X509Certificate>([^<]+)</.exec(await this.hub.metadata("aa"))?.[1] ?? "";
    const key = await this.hub.writeFile("authority.der", Buffer.from(certificate, "base64"));
    const flags = ["--pubkey-cert-der", key, "--enabled-key-data", "key-name", "--id-attr:ID", `${PROTOCOL}:Response`];
    await run("xmlsec1", ["--verify", ...flags, file]);
    const answer = JSON.parse((await run(python(), [peerPath("read_soap_answer.py"), file])).stdout) as SamlAnswer;
    return { ...answer, attributes: byFriendlyName(answer.attributes) };
  }

  async ask(eppn: string, options: QueryOptions = {}): Promise<SamlAnswer> {
    return this.send(await this.query(eppn, options));
  }
}
