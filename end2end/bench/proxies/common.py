"""What the peers have in common: how they are measured, and where they look groups up."""

import sqlite3
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from bench.logins import Logins
from bench.people import everyone


@dataclass(frozen=True)
class Peer:
    name: str
    pid: int
    logins: Logins


def write_groups(file: Path, people: int) -> None:
    """One indexed table in SQLite, which a peer reads in its own process: the cheapest look-up that it could have."""
    rows = ((person.vo.service, person.eppn, group) for person in everyone(people) for group in person.groups)
    with closing(sqlite3.connect(file)) as database, database:
        database.execute("CREATE TABLE members (service, eppn, name, PRIMARY KEY (service, eppn, name)) WITHOUT ROWID")
        database.executemany("INSERT INTO members VALUES (?, ?, ?)", rows)
