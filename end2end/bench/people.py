"""Who is in which VO and group. Each VO has one service."""

import secrets
from dataclasses import dataclass

SCOPE = "home.example"
VO_SIZE = 100
_TOKEN = secrets.token_hex(16)


@dataclass(frozen=True)
class Vo:
    number: int

    @property
    def id(self) -> str:
        return f"vo{self.number}"

    @property
    def token(self) -> str:
        return f"{_TOKEN}{self.number}"

    @property
    def service(self) -> str:
        return f"https://{self.id}.example/sp"

    @property
    def acs(self) -> str:
        return f"{self.service}/acs"

    @property
    def members(self) -> list["Person"]:
        return [Person(self.number * VO_SIZE + place) for place in range(VO_SIZE)]


@dataclass(frozen=True)
class Person:
    number: int

    @property
    def eppn(self) -> str:
        return f"p{self.number}@{SCOPE}"

    @property
    def name(self) -> str:
        return f"Person {self.number}"

    @property
    def vo(self) -> Vo:
        return Vo(self.number // VO_SIZE)

    @property
    def groups(self) -> list[str]:
        return [f"lab{self.number % 4}", f"team{self.number % 3}"]


def everyone(count: int) -> list[Person]:
    return [Person(number) for number in range(count)]


def by_group(people: list[Person]) -> dict[str, list[str]]:
    """The eppns in each group, in the order of the groups' names."""
    groups: dict[str, list[str]] = {}
    for person in people:
        for group in person.groups:
            groups.setdefault(group, []).append(person.eppn)
    return dict(sorted(groups.items()))
