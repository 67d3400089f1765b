"""Load from wrk, with every answer checked by wrk.lua."""

import random
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from bench.browser import Browser
from bench.checks import expect, find
from bench.hub import Hub
from bench.processes import HOST, run

SCRIPT = Path(__file__).with_suffix(".lua")


@dataclass(frozen=True)
class Case:
    path: str
    expected: Sequence[str]
    headers: Sequence[str] = ()
    form: str = ""
    key: str = ""

    def line(self, port: int) -> str:
        head = [f"{'POST' if self.form else 'GET'} {self.path} HTTP/1.1", f"Host: {HOST}:{port}", *self.headers]
        if self.form:
            head += ["Content-Type: application/x-www-form-urlencoded", f"Content-Length: {len(self.form)}"]
        return "\t".join([self.key, "|".join([*head, "", self.form]), *self.expected]) + "\n"


class Load:
    """Adds up its runs. Several cases on several connections need a Lua pattern that finds an answer's key."""

    def __init__(self, hub: Hub, name: str, cases: Iterable[Case], connections: int, key_pattern: str = "") -> None:
        self.hub, self.connections, self.key_pattern = hub, connections, key_pattern
        self.file = hub.folder / f"{name}.cases"
        self.file.write_text("".join(case.line(hub.port) for case in cases), encoding="utf-8")
        self.answers, self.seconds = 0, 0.0
        self.medians_ms: list[float] = []

    def run(self, seconds: int) -> int:
        """Gives the number of answers."""
        options = ["--threads=1", f"--connections={self.connections}", f"--duration={seconds}", "--timeout=30"]
        for_script = [str(self.file), str(random.randrange(2**31)), *filter(None, [self.key_pattern])]
        command = ["wrk", *options, f"--script={SCRIPT}", f"http://{HOST}:{self.hub.port}", "--", *for_script]
        output = run(command, self.hub.folder).output
        right, failed, duration, median = map(int, find(r"result: (.*)", output).split())
        expect(right and not failed, f"{failed} wrong or missing answers: {output[:3000]}")
        self.answers += right
        self.seconds += duration / 1e6
        self.medians_ms.append(median / 1000)
        return right

    def warm_up(self) -> None:
        self.run(1)
        self.answers, self.seconds, self.medians_ms = 0, 0, []

    @property
    def rate(self) -> float:
        return self.answers / self.seconds


def health(hub: Hub, connections: int) -> Load:
    with Browser(hub.port) as browser:
        answer = browser.open("/healthz").text.strip()
    return Load(hub, "health", [Case("/healthz", [answer])], connections)
