"""PyPI's scim2-server, as the service that changes are pushed to."""

import json
import secrets
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from bench.browser import Browser
from bench.processes import HOST, daemon, free_port

PAGE = 1000


class ScimService:
    def __init__(self, folder: Path) -> None:
        self.folder, self.port, self.token = folder, free_port(), secrets.token_hex(20)
        (folder / "token").write_text(self.token)

    @property
    def declaration(self) -> str:
        return f'scim_push = {{ url = "http://{HOST}:{self.port}/v2", token_file = "{self.folder / "token"}" }}'

    @contextmanager
    def serving(self) -> Iterator[None]:
        options = ["--hostname", HOST, "--port", str(self.port), "--bearer-token", self.token]
        with daemon([str(Path(sys.executable).with_name("scim2-server")), *options], self.folder, self.port):
            yield

    def get(self, path: str, **query: str | int) -> dict[str, Any]:
        with Browser(self.port, {"Authorization": f"Bearer {self.token}"}) as browser:
            return dict(json.loads(browser.open(f"/v2/{path}?{urlencode(query)}").content))

    def count(self, kind: str) -> int:
        return int(self.get(kind, count=0)["totalResults"])

    def all(self, kind: str) -> list[dict[str, Any]]:
        found: list[dict[str, Any]] = []
        while page := self.get(kind, startIndex=len(found) + 1, count=PAGE).get("Resources"):
            found += page
        return found

    def members(self, group_id: str) -> set[str]:
        return {member["value"] for member in self.get(f"Groups/{group_id}").get("members", [])}

    def is_active(self, user_id: str) -> bool:
        return self.get(f"Users/{user_id}").get("active") is not False

    def contents(self) -> tuple[set[str], dict[str, set[str]]]:
        """The names of the active users, and of those in each group."""
        users = self.all("Users")
        names = {user["id"]: user["userName"] for user in users}
        groups = {
            group["displayName"]: {names.get(it["value"], it["value"]) for it in group.get("members", [])}
            for group in self.all("Groups")
        }
        return {user["userName"] for user in users if user.get("active") is not False}, groups
