"""Measures Gramhub beside its peers, checks every answer, and prints a Markdown table."""

import argparse
import os
import shutil
import signal
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from bench.checks import WrongAnswer
from bench.database import ENGINES
from bench.lab import FULL, QUICK, Lab
from bench.parts import discovery, endurance, feed, login, memory, pages, push, query, scale
from bench.report import Row, hardware, say, table

PARTS: dict[str, Callable[[Lab], Iterator[Row]]] = {
    "login": login.run,
    "query": query.run,
    "scale": scale.run,
    "feed": feed.run,
    "memory": memory.run,
    "discovery": discovery.run,
    "pages": pages.run,
    "push": push.run,
    "endurance": endurance.run,
    "sync": push.run_sync,
}
BY_DEFAULT = [name for name in PARTS if name != "sync"]


def some_of(known: Sequence[str]) -> Callable[[str], list[str]]:
    def parse(text: str) -> list[str]:
        if not set(text.split(",")) <= set(known):
            raise argparse.ArgumentTypeError(f"choose among {','.join(known)}")
        return [name for name in known if name in text.split(",")]

    return parse


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    add = parser.add_argument
    add("--only", type=some_of(list(PARTS)), default=BY_DEFAULT, help=f"of {','.join(PARTS)}; default: all but sync")
    add("--database", type=some_of(list(ENGINES)), default=list(ENGINES), help=f"of {','.join(ENGINES)}; default: both")
    add("--quick", action="store_true", help="small sizes, to try the benchmark itself")
    add("--feed", type=Path, metavar="FILE", help="a signed feed, in place of a generated one")
    add("--feed-cert", type=Path, metavar="PEM", help="the certificate of its signer")
    add("--keep", action="store_true", help="keep the working folder, with the logs")
    given = parser.parse_args()
    if bool(given.feed) != bool(given.feed_cert):
        parser.error("--feed and --feed-cert go together")
    return given


def main() -> None:
    given = arguments()
    # Unwinds, so that the servers are stopped.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))
    folder = Path(tempfile.mkdtemp(prefix="gramhub-bench-"))
    lab = Lab(
        binary=Path(os.environ["GRAMHUB_BIN"]).resolve(),
        folder=folder,
        sizes=QUICK if given.quick else FULL,
        engines=given.database,
        given_feed=(given.feed, given.feed_cert) if given.feed else None,
    )
    rows: list[Row] = []
    try:
        for name in given.only:
            say(f"Measuring: {name}")
            started = time.monotonic()
            for row in PARTS[name](lab):
                say(row.line())
                rows.append(row)
            say(f"{name} took {time.monotonic() - started:.0f} s")
    except WrongAnswer as wrong:
        sys.exit(f"error: {wrong}")
    finally:
        if given.keep:
            say(f"Kept {folder}")
        else:
            shutil.rmtree(folder)
    print(f"{table(rows)}\n\n{hardware()}")
    if given.quick:
        print("\nThis was a quick run: its sizes are too small to judge by.")


main()
