"""A new database for an installation, and SQL on it from outside."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any, Protocol

import psycopg

from bench.checks import expect_equal
from bench.processes import parent

ENGINES = {"sqlite": "SQLite", "postgres": "PostgreSQL"}


class Database(Protocol):
    settings: dict[str, str]
    """The variables that lead Gramhub to it."""
    pid: int | None
    """Of its server, if it has one."""

    def sql(self, statement: str) -> list[Any]: ...

    def settle(self) -> None:
        """Does the upkeep after a bulk load, so that it does not fall into a measurement."""


class Sqlite:
    def __init__(self, data: Path) -> None:
        self.settings: dict[str, str] = {}
        self.pid: int | None = None
        self.file = data / "gramhub.db"

    def sql(self, statement: str) -> list[Any]:
        with closing(sqlite3.connect(self.file, timeout=60, isolation_level=None)) as connection:
            connection.execute("PRAGMA cache_size = -500000")
            return connection.execute(statement).fetchall()

    def settle(self) -> None:
        self.sql("PRAGMA wal_checkpoint(TRUNCATE)")


class Postgres:
    def __init__(self, name: str) -> None:
        server = os.environ["GRAMHUB_TEST_DATABASE"]
        with psycopg.connect(server, autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        url = f"{server.rpartition('/')[0]}/{name}"
        self.settings = {"GRAMHUB_DATABASE": url}
        # Kept open: connecting costs the server more than a login does.
        self.connection = psycopg.connect(url, autocommit=True)
        self.pid: int | None = parent(self.connection.info.backend_pid)
        for setting in ("fsync", "full_page_writes", "synchronous_commit"):
            expect_equal(f"PostgreSQL's {setting}", self.sql(f"SHOW {setting}"), [("on",)])

    def sql(self, statement: str) -> list[Any]:
        cursor = self.connection.execute(statement)
        return list(cursor) if cursor.description else []

    def settle(self) -> None:
        self.sql("VACUUM ANALYZE")
        self.sql("CHECKPOINT")
