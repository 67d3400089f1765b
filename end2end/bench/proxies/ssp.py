"""Debian's SimpleSAMLphp as a proxy. Its configuration is in the folder simplesamlphp."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bench.checks import find
from bench.home import ENTITY_ID, SSO, Home
from bench.keys import KeyPair
from bench.logins import Logins
from bench.people import Vo
from bench.processes import HOST, daemon, free_port
from bench.proxies.common import Peer

WEB_ROOT = Path(os.environ.get("SIMPLESAMLPHP_WWW", "/usr/share/simplesamlphp/www"))
AS_IN_PRODUCTION = ("opcache.enable=1", "opcache.enable_cli=1", "opcache.validate_timestamps=0", "zend.assertions=-1")


@contextmanager
def serving(folder: Path, home: Home, vo: Vo, groups: Path) -> Iterator[Peer]:
    port = free_port()
    KeyPair(folder, "proxy")
    env = os.environ | {
        "SIMPLESAMLPHP_CONFIG_DIR": str(Path(__file__).with_name("simplesamlphp")),
        "PROXY_URL": f"http://{HOST}:{port}",
        "PROXY_FOLDER": str(folder),
        "PROXY_SALT": secrets.token_hex(16),
        "PROXY_GROUPS": str(groups),
        "HOME_ID": ENTITY_ID,
        "HOME_SSO": SSO,
        "HOME_CERTIFICATE": home.keys.certificate,
        "SERVICE_ID": vo.service,
        "SERVICE_ACS": vo.acs,
    }
    command = ["php", *(f"-d{it}" for it in AS_IN_PRODUCTION), "-q", "-S", f"{HOST}:{port}", "-t", str(WEB_ROOT)]
    version = find(r"VERSION = '(.*)'", (WEB_ROOT.parent / "lib/SimpleSAML/Configuration.php").read_text())
    with daemon(command, folder, port, env) as pid:
        logins = Logins(home, port, "/saml2/idp/metadata.php", "/module.php/saml/sp/metadata.php/home")
        yield Peer(f"SimpleSAMLphp {version}", pid, logins)
