/** Values by attribute name. */
export type Attributes = Record<string, string[]>;

export const OID = {
  eduPersonPrincipalName: "urn:oid:1.3.6.1.4.1.5923.1.1.1.6",
  eduPersonEntitlement: "urn:oid:1.3.6.1.4.1.5923.1.1.1.7",
  eduPersonScopedAffiliation: "urn:oid:1.3.6.1.4.1.5923.1.1.1.9",
  eduPersonAssurance: "urn:oid:1.3.6.1.4.1.5923.1.1.1.11",
  eduPersonUniqueId: "urn:oid:1.3.6.1.4.1.5923.1.1.1.13",
  isMemberOf: "urn:oid:1.3.6.1.4.1.5923.1.5.1.1",
  sshPublicKey: "urn:oid:1.3.6.1.4.1.24552.500.1.1.1.13",
  schacHomeOrganization: "urn:oid:1.3.6.1.4.1.25178.1.2.9",
  uid: "urn:oid:0.9.2342.19200300.100.1.1",
  mail: "urn:oid:0.9.2342.19200300.100.1.3",
  displayName: "urn:oid:2.16.840.1.113730.3.1.241",
  givenName: "urn:oid:2.5.4.42",
  sn: "urn:oid:2.5.4.4",
  telephoneNumber: "urn:oid:2.5.4.20",
} as const;

/** Names that `OID` does not list stay as they are, in both directions. */
export function byOid(attributes: Attributes): Attributes {
  return rename(attributes, new Map(Object.entries(OID)));
}

export function byFriendlyName(attributes: Attributes): Attributes {
  return rename(attributes, new Map(Object.entries(OID).map(([name, oid]) => [oid, name])));
}

function rename(attributes: Attributes, names: Map<string, string>): Attributes {
  return Object.fromEntries(Object.entries(attributes).map(([name, values]) => [names.get(name) ?? name, values]));
}
