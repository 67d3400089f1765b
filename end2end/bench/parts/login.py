"""Server CPU for a proxied SAML login, beside SimpleSAMLphp and SATOSA."""

import random
from collections.abc import Iterator
from contextlib import ExitStack

from bench import processes
from bench.checks import expect_equal, find
from bench.lab import Lab
from bench.logins import Logins
from bench.people import Vo
from bench.processes import Meter
from bench.proxies import satosa, ssp
from bench.proxies.common import write_groups
from bench.report import Goal, Row, fraction

WORK = "server CPU for a proxied SAML login"
GOAL = Goal("{} of SimpleSAMLphp's", 1 / 4, 1 / 10, as_fraction=True)
PEER_WARM_UP = 3


def signature_ms(lab: Lab) -> float:
    """With the system's OpenSSL, which Gramhub and PHP use."""
    output = processes.run(["openssl", "speed", "-mr", "-seconds", "1", "rsa2048"], lab.folder).output
    return 1000 / float(find(r"\+F2:\d+:2048:([\d.]+)", output))


def run(lab: Lab) -> Iterator[Row]:
    vo, groups, count = Vo(0), lab.folder / "groups.db", lab.sizes.logins_a_round
    write_groups(groups, lab.sizes.few_people)
    hubs = [lab.small(engine) for engine in lab.engines]
    with ExitStack() as servers:
        php = servers.enter_context(ssp.serving(lab.subfolder("simplesamlphp"), lab.home, vo, groups))
        python = servers.enter_context(satosa.serving(lab.subfolder("satosa"), lab.home, vo, groups))
        php_cost, python_cost = Meter(php.pid), Meter(python.pid)
        # The slower a proxy, the fewer logins it takes to fill enough clock ticks.
        turns = [(php.logins, php_cost, count // 3), (python.logins, python_cost, count // 30)]
        for peer in (php, python):
            for person in vo.members[:PEER_WARM_UP]:
                peer.logins.log_in(person)

        ours = []
        for hub in hubs:
            servers.enter_context(hub.serving())
            logins, cost = Logins(lab.home, hub.port), hub.meter()
            for person in vo.members:
                logins.log_in(person)
            turns.append((logins, cost, count))
            ours.append((hub, cost, hub.last_event()))

        for _ in range(lab.sizes.rounds):
            for logins, cost, turn in turns:
                logins.measure(random.choices(vo.members, k=turn), cost)

    for hub, cost, before in ours:
        expect_equal("the logins recorded", hub.recorded("login", before), cost.pieces)
        share = cost.total_ms / php_cost.total_ms
        ratio = f"{fraction(share)} of SimpleSAMLphp's, {fraction(cost.total_ms / python_cost.total_ms, 0)} of SATOSA's"
        if cost.database:
            ratio += f"; without the database {fraction(cost.server_ms / php_cost.total_ms)} of SimpleSAMLphp's"
        yield Row(WORK, hub.engine, str(cost), ratio, GOAL.cells(share))
    yield Row(f"the same in {php.name}", None, str(php_cost))
    yield Row(f"the same in {python.name}", None, str(python_cost))
    yield Row("one RSA-2048 signature", None, f"{signature_ms(lab):.2f} ms")
