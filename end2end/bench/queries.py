"""Attribute queries about random people, each with the token of that person's VO."""

import json
import time
from urllib.parse import quote

from bench.checks import expect
from bench.hub import Hub
from bench.people import Person, everyone
from bench.wrk import Case, Load

CONNECTIONS = 32
ENTITLEMENT_PREFIX = "urn:mace:kafe.or.kr:gram"
DRAIN_SECONDS = 0.3


def case(person: Person) -> Case:
    entitlements = [f"{ENTITLEMENT_PREFIX}:{person.vo.id}:{group}" for group in person.groups]
    return Case(
        "/service/user/attribute",
        [json.dumps(values, separators=(",", ":")) for values in (person.groups, entitlements)],
        form=f"entity={person.vo.id}&eppn={quote(person.eppn)}&api_secret={person.vo.token}",
        key=person.eppn,
    )


class Queries:
    """Begins with a second of queries that does not count."""

    def __init__(self, hub: Hub, people: int) -> None:
        self.hub, self.meter = hub, hub.meter()
        self.load = Load(hub, "queries", map(case, everyone(people)), CONNECTIONS, '"(p%d+@[^"]+)"')
        self.load.warm_up()
        time.sleep(DRAIN_SECONDS)

    def measure(self, seconds: int) -> None:
        before = self.hub.last_event()
        with self.meter.running():
            answers = self.load.run(seconds)
            time.sleep(DRAIN_SECONDS)
        self.meter.pieces += answers
        # When time is up, wrk drops the request that is under way on each connection.
        recorded = self.hub.recorded("query", before)
        expect(answers <= recorded <= answers + CONNECTIONS, f"{answers} answers, but {recorded} recorded")
