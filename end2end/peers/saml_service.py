"""A strict SAML service on python3-saml, which shows what a login delivered."""

import argparse
import html
import json
import threading
from dataclasses import dataclass, field
from functools import partial
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from onelogin.saml2.auth import OneLogin_Saml2_Auth
from onelogin.saml2.idp_metadata_parser import OneLogin_Saml2_IdPMetadataParser
from onelogin.saml2.settings import OneLogin_Saml2_Settings

PAGE = """<!doctype html><html lang="en"><meta charset="utf-8"><title>Service</title><link rel="icon" href="data:,">
<main><h1>Service</h1><pre id="result">{}</pre></main></html>"""
# The toolkit's XML libraries are not safe in two threads at once.
TOOLKIT = threading.Lock()


@dataclass
class Service:
    host: str
    port: int
    folder: Path
    encryption: bool
    sign_requests: bool
    unanswered: set[str] = field(default_factory=set)

    def settings(self) -> dict[str, Any]:
        url = f"http://{self.host}:{self.port}"
        own = {"entityId": f"{url}/metadata", "assertionConsumerService": {"url": f"{url}/acs"}}
        if self.encryption or self.sign_requests:
            own["x509cert"] = (self.folder / "service.crt").read_text()
            own["privateKey"] = (self.folder / "service.key").read_text()
        security = {
            "authnRequestsSigned": self.sign_requests,
            "wantMessagesSigned": True,
            "wantAssertionsSigned": True,
            "wantAssertionsEncrypted": self.encryption,
            "rejectDeprecatedAlgorithm": True,
            "requestedAuthnContext": False,
        }
        return {"strict": True, "sp": own, "security": security}

    def metadata(self) -> str:
        xml: str | bytes = OneLogin_Saml2_Settings(self.settings(), sp_validation_only=True).get_sp_metadata()
        return xml.decode() if isinstance(xml, bytes) else xml

    def toolkit(self, path: str, form: dict[str, str]) -> OneLogin_Saml2_Auth:
        idp = OneLogin_Saml2_IdPMetadataParser.parse((self.folder / "idp.xml").read_bytes())["idp"]
        request = {"https": "off", "http_host": f"{self.host}:{self.port}", "script_name": path, "post_data": form}
        return OneLogin_Saml2_Auth(request, self.settings() | {"idp": idp})

    def login_url(self, query: dict[str, str]) -> str:
        toolkit = self.toolkit("/login", {})
        url: str = toolkit.login(query.get("relay"), force_authn="force" in query, is_passive="passive" in query)
        self.unanswered.add(toolkit.get_last_request_id())
        return url

    def consume(self, form: dict[str, str]) -> dict[str, Any]:
        toolkit = self.toolkit("/acs", form)
        # The toolkit checks InResponseTo against one request, and several logins may be under way.
        response = toolkit.response_class(toolkit.get_settings(), form["SAMLResponse"])
        request_id = response.get_in_response_to()
        if request_id not in self.unanswered:
            return {"error": f"InResponseTo is {request_id}, which is no open request"}
        self.unanswered.remove(request_id)
        toolkit.process_response(request_id)
        if not toolkit.is_authenticated():
            return {"error": toolkit.get_last_error_reason()}
        return {
            "rawAttributes": toolkit.get_attributes(),
            "nameId": toolkit.get_nameid(),
            "nameIdFormat": toolkit.get_nameid_format(),
            "authnContexts": toolkit.get_last_authn_contexts(),
            "relayState": form.get("RelayState"),
        }


class Handler(BaseHTTPRequestHandler):
    def __init__(self, service: Service, *args: Any) -> None:  # noqa: ANN401
        self.service = service
        super().__init__(*args)

    def do_GET(self) -> None:
        url = urlsplit(self.path)
        if url.path == "/metadata":
            with TOOLKIT:
                metadata = self.service.metadata()
            self.answer(metadata, "application/samlmetadata+xml")
        elif url.path == "/login":
            with TOOLKIT:
                location = self.service.login_url(dict(parse_qsl(url.query, keep_blank_values=True)))
            self.send_response(HTTPStatus.FOUND)
            self.send_header("Location", location)
            self.end_headers()
        elif url.path == "/":
            self.answer(PAGE.format(""), "text/html")
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def do_POST(self) -> None:
        if self.path != "/acs":
            self.send_error(HTTPStatus.NOT_FOUND)
            return
        form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        try:
            with TOOLKIT:
                result = self.service.consume(form)
        except Exception as error:  # The toolkit raises many kinds, and the test should read each.
            result = {"error": repr(error)}
        self.answer(PAGE.format(html.escape(json.dumps(result, ensure_ascii=False, indent=2))), "text/html")

    def end_headers(self) -> None:
        # Or a client may send its next request into the connection that is closing.
        self.send_header("Connection", "close")
        super().end_headers()

    def answer(self, body: str, content_type: str) -> None:
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", f"{content_type}; charset=utf-8")
        self.end_headers()
        self.wfile.write(body.encode())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--host", required=True)
    parser.add_argument("--port", required=True, type=int)
    parser.add_argument("--folder", required=True, type=Path, help="holds service.key, service.crt and idp.xml")
    parser.add_argument("--encryption", action="store_true")
    parser.add_argument("--sign-requests", action="store_true")
    service = Service(**vars(parser.parse_args()))
    ThreadingHTTPServer((service.host, service.port), partial(Handler, service)).serve_forever()


if __name__ == "__main__":
    main()
