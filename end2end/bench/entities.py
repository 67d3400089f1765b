"""Made-up entities with the mix of an interfederation's: 44% IdPs, and 11 KB each, most of it embedded logos."""

import base64
import random
from collections.abc import Iterator

from bench import saml
from bench.keys import KeyPair

UI = "urn:oasis:names:tc:SAML:metadata:ui"
RPI = "urn:oasis:names:tc:SAML:metadata:rpi"
SYLLABLES = {
    "han": "한", "seo": "서", "dae": "대", "gang": "강", "nam": "남", "bu": "부", "san": "산", "jeon": "전",
    "gwang": "광", "ju": "주", "won": "원", "cheon": "천", "yang": "양", "min": "민", "hae": "해", "rim": "림",
}  # fmt: skip
KINDS = {
    "University": "대학교",
    "Institute of Technology": "과학기술원",
    "Medical Center": "의료원",
    "National Laboratory": "국립연구소",
    "College of Education": "교육대학",
    "Library": "도서관",
}
BINDINGS = [saml.POST, saml.REDIRECT, "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Artifact"]
IDP_SHARE = 0.44
LOGO_SHARE = 0.4
LOGO_BYTES = (2_000, 24_000)


def in_both_languages(element: str, english: str, korean: str) -> str:
    return f'<{element} xml:lang="en">{english}</{element}>\n<{element} xml:lang="ko">{korean}</{element}>\n'


def endpoints(element: str, base: str, count: int, indexed: bool = False) -> str:
    return "".join(
        f'<md:{element} Binding="{binding}" Location="{base}/{element}/{index}"'
        + (f' index="{index}"/>\n' if indexed else "/>\n")
        for index, binding in enumerate(BINDINGS[:count])
    )


def entity(number: int, chance: random.Random, keys: KeyPair) -> str:
    syllables, kind = chance.choices(list(SYLLABLES), k=3), chance.choice(list(KINDS))
    place = "".join(syllables)
    english, korean = f"{place.title()} {kind}", "".join(SYLLABLES[it] for it in syllables) + KINDS[kind]
    domain = f"{place}{number}.example"
    base = f"https://sso.{domain}"
    logo = ""
    if chance.random() < LOGO_SHARE:
        image = base64.b64encode(chance.randbytes(chance.randint(*LOGO_BYTES))).decode()
        logo = f'<mdui:Logo height="60" width="80">data:image/png;base64,{image}</mdui:Logo>'
    looks = f"<mdui:UIInfo>{in_both_languages('mdui:DisplayName', english, korean)}{logo}</mdui:UIInfo>"
    certificate = keys.certify(domain)
    common = (
        saml.key_descriptor("signing", certificate)
        + saml.key_descriptor("encryption", certificate)
        + endpoints("SingleLogoutService", base, 2)
        + f"<md:NameIDFormat>{saml.TRANSIENT}</md:NameIDFormat>\n"
    )
    if chance.random() < IDP_SHARE:
        role, own = "IDPSSODescriptor", endpoints("SingleSignOnService", base, 2)
        looks += f"{saml.scope(domain)}<mdui:DiscoHints><mdui:DomainHint>{domain}</mdui:DomainHint></mdui:DiscoHints>"
    else:
        role, own = "SPSSODescriptor", endpoints("AssertionConsumerService", base, 3, indexed=True)
    return (
        f'<md:EntityDescriptor xmlns:mdui="{UI}" xmlns:mdrpi="{RPI}" entityID="{base}/saml">\n'
        '<md:Extensions><mdrpi:RegistrationInfo registrationAuthority="https://federation.example"/></md:Extensions>\n'
        f'<md:{role} protocolSupportEnumeration="{saml.SAMLP}">\n'
        f"<md:Extensions>{looks}</md:Extensions>\n{common}{own}</md:{role}>\n<md:Organization>\n"
        + in_both_languages("md:OrganizationName", english, korean)
        + in_both_languages("md:OrganizationDisplayName", english, korean)
        + f'<md:OrganizationURL xml:lang="en">https://{domain}/</md:OrganizationURL></md:Organization>\n'
        f'<md:ContactPerson contactType="technical"><md:EmailAddress>mailto:it@{domain}</md:EmailAddress>'
        "</md:ContactPerson>\n</md:EntityDescriptor>\n"
    )


def entities(count: int, keys: KeyPair) -> Iterator[str]:
    chance = random.Random(0)
    return (entity(number, chance, keys) for number in range(count))
