"""The micro-service with which SATOSA looks groups up."""

import sqlite3
from typing import Protocol

from satosa.micro_services.base import ResponseMicroService


class Login(Protocol):
    requester: str
    attributes: dict[str, list[str]]


class Groups(ResponseMicroService):
    def __init__(self, config: dict[str, str], **others: object) -> None:
        super().__init__(**others)
        self.database = sqlite3.connect(config["file"])

    def process(self, context: object, data: Login) -> object:
        member = (data.requester, data.attributes["eduPersonPrincipalName"][0])
        rows = self.database.execute("SELECT name FROM members WHERE service = ? AND eppn = ?", member)
        data.attributes["isMemberOf"] = [name for (name,) in rows]
        return super().process(context, data)
