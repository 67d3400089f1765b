"""The table, and the progress that goes before it."""

import os
import platform
import sys
from dataclasses import dataclass
from pathlib import Path

from bench.checks import find
from bench.database import ENGINES

HEADINGS = ("work", "database", "measured", "ratio", "must reach", "aim for", "reached")


@dataclass(frozen=True)
class Goal:
    """Bounds on a figure of which less is better. `form` words one of them."""

    form: str
    must: float
    aim: float | None = None
    as_fraction: bool = False

    def worded(self, bound: float) -> str:
        return self.form.format(fraction(bound, digits=0) if self.as_fraction else bound)

    def cells(self, figure: float) -> tuple[str, str, str]:
        reached = "aim" if self.aim is not None and figure <= self.aim else "yes" if figure <= self.must else "**no**"
        return self.worded(self.must), "" if self.aim is None else self.worded(self.aim), reached


@dataclass(frozen=True)
class Row:
    work: str
    engine: str | None
    measured: str
    ratio: str = ""
    verdict: tuple[str, str, str] = ("", "", "")

    def line(self) -> str:
        return line(self.work, ENGINES[self.engine] if self.engine else "", self.measured, self.ratio, *self.verdict)


def fraction(share: float, digits: int = 1) -> str:
    return f"1/{1 / share:.{digits}f}" if share < 0.5 else f"{share:.2f}"


def line(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def table(rows: list[Row]) -> str:
    """The databases' rows for the same work stand together."""
    works = [row.work for row in rows]
    ordered = sorted(rows, key=lambda row: works.index(row.work))
    return "\n".join([line(*HEADINGS), "|---" * len(HEADINGS) + "|", *(row.line() for row in ordered)])


def hardware() -> str:
    facts = Path("/proc/cpuinfo").read_text()
    model = find(r"model name\s*: (.*)", facts) if "model name" in facts else platform.machine()
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    system = platform.freedesktop_os_release()["PRETTY_NAME"]
    return (
        f"Hardware: {len(os.sched_getaffinity(0))} cores of {model}, {memory:.0f} GiB, {system}. "
        "The servers, the database and the load share them."
    )


def say(message: str) -> None:
    print(f"==> {message}", file=sys.stderr, flush=True)
