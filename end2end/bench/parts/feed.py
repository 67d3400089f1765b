"""Verifying and loading a feed, beside xmlsec1, which only verifies it."""

import json
from collections.abc import Iterator

from bench import processes
from bench.checks import expect, expect_equal
from bench.feeds import ID_OPTION
from bench.lab import Lab
from bench.processes import Finished
from bench.report import Goal, Row

TIME = Goal("{:.0%} of xmlsec1's", 2, 1)
MEMORY = Goal("{:.0%} of xmlsec1's", 1.5)


def rows(work: str, engine: str | None, ours: Finished, theirs: Finished) -> Iterator[Row]:
    for what, goal, form, our, their in (
        ("time", TIME, "{:.2f} s", ours.seconds, theirs.seconds),
        ("peak memory", MEMORY, "{:.0f} MB", ours.peak_mb, theirs.peak_mb),
    ):
        measured = f"{form.format(our)}; xmlsec1 {form.format(their)}"
        yield Row(f"{work}: {what}", engine, measured, f"{our / their:.0%}", goal.cells(our / their))


def median(runs: list[Finished]) -> Finished:
    return sorted(runs, key=lambda it: it.seconds)[len(runs) // 2]


def run(lab: Lab) -> Iterator[Row]:
    feed, checker = lab.feed, lab.empty("checker", "sqlite")
    file, counts = feed.editions[0], feed.counts
    verify: processes.Command = ["xmlsec1", "--verify", "--pubkey-cert-pem", feed.certificate, *ID_OPTION, file]
    theirs, ours = [], []
    for _ in range(lab.sizes.rounds):
        theirs.append(processes.run(verify, lab.folder))
        ours.append(checker.command("metadata", "check", file, "--cert", feed.certificate))
        found = json.loads(ours[-1].output)
        skipped = found.pop("skipped")
        expect_equal("the counts", found, counts)
        expect(lab.given_feed or not skipped, f"entities were skipped: {skipped[:3]}")

    work = f"verify and read a feed of {counts['entities']:,} entities, {file.stat().st_size / 1e6:.0f} MB"
    yield from rows(work, None, median(ours), median(theirs))
    for engine in lab.engines:
        yield from rows("verify it and load it into the database", engine, lab.federated(engine)[1], median(theirs))
