"""Many logins in a row, on the first of the databases: memory stays flat, and spent rows go."""

import random
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from bench.checks import WrongAnswer, expect_equal, wait_until
from bench.home import BRIEF_SECONDS
from bench.hub import Hub
from bench.lab import Lab
from bench.logins import Logins
from bench.people import Person
from bench.processes import memory_mb
from bench.report import Goal, Row, say

FLAT = Goal("{} times the middle", 1.1)
GONE = Goal("{} left", 0)
TABLES = ("logins", "replay_marks", "hub_sessions")
BROWSERS = 4
STAGES = 20
VERIFY_ONE_IN = 20
# The server tidies up once a minute.
TIDY_SECONDS = BRIEF_SECONDS + 60 + 20


def spent_rows(hub: Hub) -> list[int]:
    # The tidy-up keeps one mark of its own, which is no login's.
    return [hub.count(f"{table} WHERE mark <> 'hourly'" if table == "replay_marks" else table) for table in TABLES]


def run(lab: Lab) -> Iterator[Row]:
    hub, each = lab.large(lab.engines[0]), lab.sizes.logins_in_a_row // STAGES
    total = each * STAGES
    with hub.serving(), ThreadPoolExecutor(BROWSERS) as browsers:
        logins, before = Logins(lab.home, hub.port, brief=True), hub.last_event()

        def log_in(number: int) -> None:
            logins.log_in(Person(random.randrange(lab.sizes.many_people)), verify=number % VERIFY_ONE_IN == 0)

        memory, started = [], time.monotonic()
        for stage in range(1, STAGES + 1):
            list(browsers.map(log_in, range(each)))
            memory.append(memory_mb(hub.pid))
            say(f"{stage * each:,} logins, {memory[-1]:.0f} MB, rows {spent_rows(hub)}")
        rate, at_end = total / (time.monotonic() - started), spent_rows(hub)
        expect_equal("the logins recorded", hub.recorded("login", before), total)
        # Rows that stay are a figure for the table.
        with suppress(WrongAnswer):
            wait_until("the spent rows are gone", lambda: not any(spent_rows(hub)), TIDY_SECONDS, pause=1)
        left = spent_rows(hub)

    start, middle, end = memory[0], memory[STAGES // 2 - 1], memory[-1]
    yield Row(
        f"resident memory in {total:,} logins in a row",
        hub.engine,
        f"{start:.0f} MB after {each:,}, {middle:.0f} MB in the middle, {end:.0f} MB at the end; {rate:.0f} a second",
        f"{end / middle:.2f}",
        FLAT.cells(end / middle),
    )
    yield Row(
        f"their rows in {', '.join(f'`{table}`' for table in TABLES)}",
        hub.engine,
        f"{' / '.join(f'{it:,}' for it in at_end)} at the end; {' / '.join(f'{it:,}' for it in left)} once spent",
        "",
        GONE.cells(sum(left)),
    )
