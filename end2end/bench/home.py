"""The home IdP. It writes canonical XML, so that a response costs one digest and one signature."""

import base64
import hashlib
import secrets
from pathlib import Path

from bench import saml
from bench.keys import KeyPair
from bench.people import SCOPE, Person

ENTITY_ID = f"https://{SCOPE}/idp"
SSO = f"{ENTITY_ID}/sso"
ISSUER = f'<saml:Issuer xmlns:saml="{saml.SAML}">{ENTITY_ID}</saml:Issuer>'
BRIEF_SECONDS = 20
HUB_SKEW_SECONDS = 180


def attributes_of(person: Person) -> dict[str, list[str]]:
    return {saml.EPPN: [person.eppn], saml.DISPLAY_NAME: [person.name], saml.MAIL: [person.eppn]}


class Home:
    def __init__(self, folder: Path) -> None:
        self.keys = KeyPair(folder, "home")
        self.metadata_file = folder / "home.xml"
        self.metadata_file.write_text(
            f'<md:EntityDescriptor xmlns:md="{saml.MD}" entityID="{ENTITY_ID}">'
            f'<md:IDPSSODescriptor protocolSupportEnumeration="{saml.SAMLP}">'
            f"<md:Extensions>{saml.scope(SCOPE)}</md:Extensions>{saml.key_descriptor('signing', self.keys.certificate)}"
            f'<md:SingleSignOnService Binding="{saml.REDIRECT}" Location="{SSO}"/>'
            "</md:IDPSSODescriptor></md:EntityDescriptor>"
        )

    def response(self, person: Person, request_id: str, audience: str, acs: str, brief: bool) -> str:
        """In base64. A `brief` one is dated back to the edge of the allowed skew, and asks for a short session,
        so that its replay mark and its session are both spent after BRIEF_SECONDS."""
        if brief:
            now, end = saml.instant(-HUB_SKEW_SECONDS), saml.instant(BRIEF_SECONDS - HUB_SKEW_SECONDS)
            session_end = saml.instant(BRIEF_SECONDS)
        else:
            now, end, session_end = saml.instant(), saml.instant(300), saml.instant(8 * 3600)
        unique = secrets.token_hex(16)
        attributes = "".join(
            f'<saml:Attribute Name="{name}" NameFormat="{saml.URI_NAMES}">'
            f"<saml:AttributeValue>{value}</saml:AttributeValue></saml:Attribute>"
            for name, [value] in attributes_of(person).items()
        )
        head = (
            f'<samlp:Response xmlns:samlp="{saml.SAMLP}" Destination="{acs}" ID="_r{unique}" '
            f'InResponseTo="{request_id}" IssueInstant="{now}" Version="2.0">{ISSUER}'
        )
        rest = (
            f'<samlp:Status><samlp:StatusCode Value="{saml.SUCCESS}"></samlp:StatusCode></samlp:Status>'
            f'<saml:Assertion xmlns:saml="{saml.SAML}" ID="_a{unique}" IssueInstant="{now}" Version="2.0">'
            f"<saml:Issuer>{ENTITY_ID}</saml:Issuer>"
            f'<saml:Subject><saml:NameID Format="{saml.TRANSIENT}">_n{unique}</saml:NameID>'
            '<saml:SubjectConfirmation Method="urn:oasis:names:tc:SAML:2.0:cm:bearer">'
            f'<saml:SubjectConfirmationData InResponseTo="{request_id}" NotOnOrAfter="{end}" Recipient="{acs}">'
            "</saml:SubjectConfirmationData></saml:SubjectConfirmation></saml:Subject>"
            f'<saml:Conditions NotBefore="{now}" NotOnOrAfter="{end}"><saml:AudienceRestriction>'
            f"<saml:Audience>{audience}</saml:Audience></saml:AudienceRestriction></saml:Conditions>"
            f'<saml:AuthnStatement AuthnInstant="{now}" SessionIndex="_s{unique}" SessionNotOnOrAfter="{session_end}">'
            "<saml:AuthnContext><saml:AuthnContextClassRef>"
            "urn:oasis:names:tc:SAML:2.0:ac:classes:PasswordProtectedTransport"
            "</saml:AuthnContextClassRef></saml:AuthnContext></saml:AuthnStatement>"
            f"<saml:AttributeStatement>{attributes}</saml:AttributeStatement></saml:Assertion></samlp:Response>"
        )
        digest = base64.b64encode(hashlib.sha256((head + rest).encode()).digest()).decode()
        info = saml.signed_info(f"_r{unique}", digest)
        return base64.b64encode((head + saml.signature(info, self.keys.sign(info)) + rest).encode()).decode()
