"""What a query and a login cost in a large installation with a long record, beside a small one."""

import random
from collections.abc import Iterator

from bench.hub import Hub
from bench.lab import Lab
from bench.logins import Logins
from bench.people import VO_SIZE, everyone
from bench.queries import Queries
from bench.report import Goal, Row

# Flat, within what two measurements of the same thing differ by.
GOAL = Goal("{} times", 1.3, 1.05)
WARM_UP = 20


class Side:
    """Each login is its person's first, since returning would be ten times likelier in the small installation."""

    def __init__(self, lab: Lab, hub: Hub, people: int) -> None:
        self.sizes, self.queries = lab.sizes, Queries(hub, people)
        self.logins, self.login_cost = Logins(lab.home, hub.port, brief=True), hub.meter()
        # The first VO's members sign in elsewhere.
        self.waiting = everyone(people)[VO_SIZE:]
        random.shuffle(self.waiting)
        for _ in range(WARM_UP):
            self.logins.log_in(self.waiting.pop())

    def take_turn(self) -> None:
        self.logins.measure([self.waiting.pop() for _ in range(self.sizes.logins_a_round)], self.login_cost)
        self.queries.measure(self.sizes.seconds_a_round)


def run(lab: Lab) -> Iterator[Row]:
    sizes = lab.sizes
    growth = f"from {sizes.few_people:,} people to {sizes.many_people:,} and {sizes.events:,} more events"
    for engine in lab.engines:
        small_hub, large_hub = lab.small(engine), lab.large(engine)
        with small_hub.serving(), large_hub.serving():
            small, large = Side(lab, small_hub, sizes.few_people), Side(lab, large_hub, sizes.many_people)
            for _ in range(sizes.rounds):
                small.take_turn()
                large.take_turn()
        for work, before, after in (
            ("query", small.queries.meter, large.queries.meter),
            ("first login", small.login_cost, large.login_cost),
        ):
            ratio = after.total_ms / before.total_ms
            yield Row(f"a {work}'s CPU, {growth}", engine, f"{before} to {after}", f"{ratio:.2f}", GOAL.cells(ratio))
