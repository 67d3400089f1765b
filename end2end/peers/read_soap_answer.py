"""Prints the SAML response in a SOAP file as JSON."""

import json
import sys
from xml.etree import ElementTree

SAML = "{urn:oasis:names:tc:SAML:2.0:assertion}"
SAMLP = "{urn:oasis:names:tc:SAML:2.0:protocol}"

[response] = ElementTree.parse(sys.argv[1]).iter(f"{SAMLP}Response")
*_, status = response.iter(f"{SAMLP}StatusCode")
answer = {
    "status": status.attrib["Value"].removeprefix("urn:oasis:names:tc:SAML:2.0:status:"),
    "message": response.findtext(f"{SAMLP}Status/{SAMLP}StatusMessage"),
    "inResponseTo": response.get("InResponseTo"),
    "attributes": {it.get("Name"): [value.text for value in it] for it in response.iter(f"{SAML}Attribute")},
}
print(json.dumps(answer))
