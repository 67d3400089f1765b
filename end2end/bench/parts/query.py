"""Attribute queries a second, beside /healthz."""

from collections.abc import Iterator

from bench import wrk
from bench.lab import Lab
from bench.people import VO_SIZE
from bench.queries import CONNECTIONS, Queries
from bench.report import Goal, Row, fraction

GOAL = Goal("1/{} of `/healthz`", 15, 4)


def run(lab: Lab) -> Iterator[Row]:
    people = lab.sizes.many_people
    for engine in lab.engines:
        hub = lab.large(engine)
        with hub.serving():
            queries, health = Queries(hub, people), wrk.health(hub, CONNECTIONS)
            for _ in range(lab.sizes.rounds):
                health.run(lab.sizes.seconds_a_round)
                queries.measure(lab.sizes.seconds_a_round)
        slower = health.rate / queries.load.rate
        yield Row(
            f"attribute queries a second, {people:,} people in {people // VO_SIZE:,} VOs",
            engine,
            f"{queries.load.rate:,.0f}; `/healthz` {health.rate:,.0f}",
            fraction(1 / slower),
            GOAL.cells(slower),
        )
