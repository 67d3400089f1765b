"""A cheap browser that talks to one loopback server."""

from dataclasses import dataclass
from http.client import HTTPConnection
from typing import Self
from urllib.parse import urlencode

from bench.checks import WrongAnswer
from bench.processes import HOST

MOST_REDIRECTS = 10


@dataclass(frozen=True)
class Page:
    """`url` is a path on the server, or the address elsewhere that it redirected to."""

    url: str
    content: bytes

    @property
    def text(self) -> str:
        return self.content.decode()


class Browser:
    def __init__(self, port: int, headers: dict[str, str] | None = None) -> None:
        self.origin = f"http://{HOST}:{port}"
        self.connection = HTTPConnection(HOST, port, timeout=120)
        self.headers = headers or {}
        self.cookies: dict[str, str] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.connection.close()

    @property
    def cookie(self) -> str:
        return "; ".join(f"{name}={value}" for name, value in self.cookies.items())

    def open(self, url: str, form: dict[str, str] | None = None) -> Page:
        """Follows redirects until one leads elsewhere."""
        body = None if form is None else urlencode(form).encode()
        for _redirect in range(MOST_REDIRECTS):
            url = url.removeprefix(self.origin)
            if not url.startswith("/"):
                return Page(url, b"")
            headers = self.headers | ({"Cookie": self.cookie} if self.cookies else {})
            if body is not None:
                headers["Content-Type"] = "application/x-www-form-urlencoded"
            self.connection.request("GET" if body is None else "POST", url, body, headers)
            response = self.connection.getresponse()
            content = response.read()
            for cookie in response.headers.get_all("Set-Cookie", []):
                name, _, value = cookie.partition(";")[0].partition("=")
                self.cookies[name] = value
            if response.status == 200:
                return Page(url, content)
            if response.status not in (302, 303):
                raise WrongAnswer(f"{url[:100]} answered {response.status}: {content[-3000:]!r}")
            url, body = response.headers["Location"], None
        raise WrongAnswer(f"too many redirects, the last to {url}")
