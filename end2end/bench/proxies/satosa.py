"""SATOSA as a SAML proxy, under gunicorn."""

import json
import os
import secrets
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path

from bench import saml
from bench.home import Home
from bench.keys import KeyPair
from bench.logins import Logins, service_metadata
from bench.people import Vo
from bench.processes import HOST, daemon, free_port
from bench.proxies.common import Peer

ATTRIBUTES = ("eduPersonPrincipalName", "displayName", "mail", "isMemberOf")


def configuration(folder: Path, url: str, home: Home, vo: Vo, groups: Path) -> dict[str, object]:
    keys, service = KeyPair(folder, "proxy"), folder / "service.xml"
    service.write_text(service_metadata(vo))

    def side(name: str, peer: Path, role: dict[str, object]) -> dict[str, object]:
        return {
            "entityid": f"{url}/{name}/metadata",
            "key_file": str(keys.key_file),
            "cert_file": str(keys.certificate_file),
            "metadata": {"local": [str(peer)]},
            "service": role,
        }

    sp = {
        "endpoints": {"assertion_consumer_service": [[f"{url}/back/acs/post", saml.POST]]},
        "want_response_signed": True,
        # SATOSA then leaves it to its own state to match the answer with the request.
        "allow_unsolicited": True,
    }
    policy = {
        "name_form": saml.URI_NAMES,
        "sign_response": True,
        "sign_assertion": False,
        "encrypt_assertion": False,
        "sign_alg": saml.RSA_SHA256,
        "digest_alg": saml.SHA256,
    }
    idp = {
        "endpoints": {"single_sign_on_service": []},
        "policy": {"default": policy},
        "signing_algorithm": saml.RSA_SHA256,
        "digest_algorithm": saml.SHA256,
    }
    backend = {"entityid_endpoint": True, "sp_config": side("back", home.metadata_file, {"sp": sp})}
    frontend = {
        "entityid_endpoint": True,
        "idp_config": side("front", service, {"idp": idp}),
        "endpoints": {"single_sign_on_service": {saml.REDIRECT: "sso/redirect"}},
    }
    return {
        "BASE": url,
        "COOKIE_STATE_NAME": "state",
        "STATE_ENCRYPTION_KEY": secrets.token_hex(16),
        "INTERNAL_ATTRIBUTES": {"attributes": {name: {"saml": [name]} for name in ATTRIBUTES}},
        "BACKEND_MODULES": [{"name": "back", "module": "satosa.backends.saml2.SAMLBackend", "config": backend}],
        "FRONTEND_MODULES": [{"name": "front", "module": "satosa.frontends.saml2.SAMLFrontend", "config": frontend}],
        "MICRO_SERVICES": [
            {"name": "groups", "module": "bench.proxies.satosa_groups.Groups", "config": {"file": str(groups)}}
        ],
        "LOGGING": {"version": 1, "root": {"level": "WARNING"}, "disable_existing_loggers": False},
    }


@contextmanager
def serving(folder: Path, home: Home, vo: Vo, groups: Path) -> Iterator[Peer]:
    port, file = free_port(), folder / "proxy.json"
    file.write_text(json.dumps(configuration(folder, f"http://{HOST}:{port}", home, vo, groups)))
    command = [sys.executable, "-m", "gunicorn", "--bind", f"{HOST}:{port}", "satosa.wsgi:app"]
    with daemon(command, folder, port, os.environ | {"SATOSA_CONFIG": str(file), "HOME": str(folder)}) as pid:
        yield Peer(f"SATOSA {version('satosa')}", pid, Logins(home, port, "/front/metadata", "/back/metadata"))
