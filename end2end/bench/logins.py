"""Plays the service and the browser in a login through any SAML proxy, and checks what the service gets."""

import base64
import secrets
import zlib
from collections.abc import Sequence
from urllib.parse import parse_qsl, urlencode

import xmlsec
from lxml import etree

from bench import saml
from bench.browser import Browser
from bench.checks import WrongAnswer, expect, expect_equal, find
from bench.home import SSO, Home, attributes_of
from bench.keys import pem
from bench.people import Person, Vo
from bench.processes import Meter

RAW_DEFLATE = -15


def service_metadata(vo: Vo) -> str:
    return (
        f'<md:EntityDescriptor xmlns:md="{saml.MD}" entityID="{vo.service}">'
        f'<md:SPSSODescriptor protocolSupportEnumeration="{saml.SAMLP}">'
        f'<md:AssertionConsumerService Binding="{saml.POST}" Location="{vo.acs}" index="0"/>'
        "</md:SPSSODescriptor></md:EntityDescriptor>"
    )


def field(name: str, page: str) -> str:
    return find(rf'name="{name}"\s+value="([^"]+)"', page)


class Logins:
    """Finds the proxy's addresses and key in its metadata. `brief` is as for `Home.response`."""

    def __init__(
        self,
        home: Home,
        port: int,
        idp_metadata: str = "/saml/idp/metadata",
        sp_metadata: str = "/saml/sp/metadata",
        brief: bool = False,
    ) -> None:
        self.home, self.port, self.brief = home, port, brief
        with Browser(port) as browser:
            idp, sp = (etree.fromstring(browser.open(path).content) for path in (idp_metadata, sp_metadata))
        self.issuer, self.audience = idp.get("entityID"), sp.get("entityID")
        self.sso = idp.find(f".//md:SingleSignOnService[@Binding='{saml.REDIRECT}']", saml.PREFIXES).get("Location")
        self.acs = sp.find(f".//md:AssertionConsumerService[@Binding='{saml.POST}']", saml.PREFIXES).get("Location")
        certificate = idp.findtext(".//md:KeyDescriptor[@use='signing']//ds:X509Certificate", None, saml.PREFIXES)
        self.key = xmlsec.Key.from_memory(pem(certificate), xmlsec.constants.KeyDataFormatCertPem)

    def log_in(self, person: Person, verify: bool = True) -> None:
        request_id = f"_{secrets.token_hex(16)}"
        with Browser(self.port) as browser:
            location, _, query = browser.open(self._request(person.vo, request_id)).url.partition("?")
            expect_equal("where the proxy sends the browser", location, SSO)
            asked = dict(parse_qsl(query))
            request = zlib.decompress(base64.b64decode(asked["SAMLRequest"]), RAW_DEFLATE).decode()
            answer = self.home.response(person, find(r' ID="([^"]+)"', request), self.audience, self.acs, self.brief)
            relay = {"RelayState": asked["RelayState"]} if "RelayState" in asked else {}
            page = browser.open(self.acs, {"SAMLResponse": answer} | relay).text
        expect_equal("the form's action", find(r'action="([^"]+)"', page), person.vo.acs)
        expect_equal("RelayState", field("RelayState", page), request_id)
        response = base64.b64decode(field("SAMLResponse", page))
        self._check(response, person, request_id, verify)

    def measure(self, people: Sequence[Person], meter: Meter) -> None:
        """One after the other."""
        with meter.running():
            for person in people:
                self.log_in(person)
        meter.pieces += len(people)

    def _request(self, vo: Vo, request_id: str) -> str:
        request = (
            f'<samlp:AuthnRequest xmlns:samlp="{saml.SAMLP}" xmlns:saml="{saml.SAML}" ID="{request_id}" Version="2.0" '
            f'IssueInstant="{saml.instant()}" Destination="{self.sso}" AssertionConsumerServiceURL="{vo.acs}" '
            f'ProtocolBinding="{saml.POST}"><saml:Issuer>{vo.service}</saml:Issuer></samlp:AuthnRequest>'
        )
        packed = base64.b64encode(zlib.compress(request.encode(), 1, RAW_DEFLATE))
        return f"{self.sso}?{urlencode({'SAMLRequest': packed, 'RelayState': request_id})}"

    def _check(self, document: bytes, person: Person, request_id: str, verify: bool) -> None:
        response, names = etree.fromstring(document), saml.PREFIXES
        expect_equal("the status", response.find("samlp:Status/samlp:StatusCode", names).get("Value"), saml.SUCCESS)
        expect_equal("InResponseTo", response.get("InResponseTo"), request_id)
        expect_equal("the issuer", response.findtext("saml:Assertion/saml:Issuer", None, names), self.issuer)
        expect_equal("the audience", response.findtext(".//saml:Audience", None, names), person.vo.service)
        released = {
            attribute.get("Name"): sorted(value.text for value in attribute)
            for attribute in response.iterfind("saml:Assertion/saml:AttributeStatement/saml:Attribute", names)
        }
        expect_equal("the attributes", released, attributes_of(person) | {saml.IS_MEMBER_OF: person.groups})

        signatures = response.findall(".//ds:Signature", names)
        expect(len(signatures) == 1, "the response must be signed, and nothing else, or the work is not the same")
        signed = signatures[0].find("ds:SignedInfo", names)
        expect_equal("what is signed", signed.find("ds:Reference", names).get("URI"), f"#{response.get('ID')}")
        expect_equal("the algorithm", signed.find("ds:SignatureMethod", names).get("Algorithm"), saml.RSA_SHA256)
        value = base64.b64decode(signatures[0].findtext("ds:SignatureValue", None, names))
        expect_equal("the bits of the signature", len(value) * 8, 2048)
        if verify:
            context = xmlsec.SignatureContext()
            context.key = self.key
            context.register_id(response, "ID")
            try:
                context.verify(signatures[0])
            except xmlsec.Error as error:
                raise WrongAnswer(f"the signature does not verify: {error}") from None
