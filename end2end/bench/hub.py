"""An installation of Gramhub."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bench.browser import Browser
from bench.database import Database, Postgres, Sqlite
from bench.processes import HOST, Finished, Meter, daemon, free_port, run

UNLIMITED = 100_000_000


class Hub:
    def __init__(self, binary: Path, folder: Path, engine: str) -> None:
        folder.mkdir()
        self.binary, self.folder, self.engine, self.port = binary, folder, engine, free_port()
        self.database: Database = Postgres(folder.name) if engine == "postgres" else Sqlite(folder / "data")
        self.pid = 0
        # The caller's own settings could lead to a real installation.
        self.env = {name: value for name, value in os.environ.items() if not name.startswith("GRAMHUB_")}
        self.env |= self.database.settings | {
            "GRAMHUB_DATA": str(folder / "data"),
            "GRAMHUB_LISTEN": f"{HOST}:{self.port}",
            "GRAMHUB_KEY_BITS": "2048",
            "GRAMHUB_LOGINS_PER_MINUTE": str(UNLIMITED),
        }

    def command(self, *arguments: str | Path) -> Finished:
        return run([self.binary, *arguments], self.folder, self.env)

    def apply(self, declaration: str) -> Finished:
        (self.folder / "apply.toml").write_text(declaration)
        return self.command("apply", "apply.toml")

    @contextmanager
    def serving(self, command: str = "serve") -> Iterator[None]:
        with daemon([self.binary, command], self.folder, self.port, self.env) as self.pid:
            with Browser(self.port) as browser:
                browser.open("/readyz")
            yield

    def meter(self) -> Meter:
        return Meter(self.pid, self.database.pid)

    def count(self, rows: str) -> int:
        return int(self.database.sql(f"SELECT COUNT(*) FROM {rows}")[0][0])

    def last_event(self) -> int:
        return int(self.database.sql("SELECT COALESCE(MAX(id), 0) FROM events")[0][0])

    def recorded(self, action: str, after: int) -> int:
        return self.count(f"events WHERE id > {after} AND action = '{action}' AND outcome = 'done'")
