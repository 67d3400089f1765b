"""A wrong answer ends the benchmark."""

import html
import re
import time
from collections.abc import Callable


class WrongAnswer(Exception):
    pass


def expect(holds: object, otherwise: str) -> None:
    if not holds:
        raise WrongAnswer(otherwise)


def expect_equal(what: str, found: object, expected: object) -> None:
    if found != expected:
        raise WrongAnswer(f"{what}: expected {expected!r:.1000}, found {found!r:.1000}")


def find(pattern: str, markup: str) -> str:
    match = re.search(pattern, markup)
    if not match:
        raise WrongAnswer(f"expected {pattern} in: {markup[:3000]}")
    return html.unescape(match.group(1))


def wait_until(what: str, happened: Callable[[], object], seconds: float, pause: float = 0.05) -> float:
    """Gives the seconds that it took."""
    started = time.monotonic()
    while not happened():
        expect(time.monotonic() - started < seconds, f"waited {seconds:.0f} s in vain until {what}")
        time.sleep(pause)
    return time.monotonic() - started
