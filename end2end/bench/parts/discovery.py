"""Searching the feed's providers, beside /healthz, and logins while the feed is loaded."""

import html
import json
import random
import re
import statistics
import time
from collections.abc import Iterator
from urllib.parse import urlencode

from bench import wrk
from bench.browser import Browser
from bench.checks import expect, wait_until
from bench.feeds import LOAD_SECONDS, Refresh
from bench.hub import Hub
from bench.lab import Lab
from bench.logins import Logins
from bench.people import Vo
from bench.report import Goal, Row

GOAL = Goal("{} times", 10, 3)
PROVIDERS_SOUGHT = 40
NOWHERE = ("qqxzj", "없는곳뷁")
PAUSE_SECONDS = 0.02


def searches(hub: Hub) -> Iterator[tuple[str, str]]:
    """What someone might type to find a provider, with that provider."""
    chance = random.Random(0)
    providers = hub.database.sql("SELECT issuer, name, scopes FROM providers WHERE NOT hidden ORDER BY issuer")
    for issuer, name, scopes in chance.sample(providers, min(PROVIDERS_SOUGHT, len(providers))):
        names = json.loads(name)
        english, korean = names["en"], names["ko"]
        whole_and_begun = [english, english[:4], chance.choice(english.split()), korean, korean[:2]]
        for words in dict.fromkeys([*whole_and_begun, *json.loads(scopes)[:1]]):
            if re.fullmatch(r"\w[\w .-]*", words):
                yield words, issuer


def cases(hub: Hub) -> Iterator[wrk.Case]:
    """Each search must list its provider, or say that there are more. Under load it must list the same again."""
    with Browser(hub.port) as browser:
        login = browser.open("/login").url
        headers = [f"Cookie: {browser.cookie}"]
        for words, issuer in searches(hub):
            path = f"{login}?{urlencode({'search': words})}"
            page = browser.open(path).text
            listed = re.findall(r'name="issuer" value="([^"]+)"', page)
            is_found = issuer in map(html.unescape, listed) or (listed and "There are more" in page)
            expect(is_found, f"a search for {words} does not find {issuer}")
            yield wrk.Case(path, [f'value="{it}"' for it in (listed[0], listed[-1])], headers)
    for words in NOWHERE:
        yield wrk.Case(f"{login}?{urlencode({'search': words})}", ["None found"], headers)


def search_row(lab: Lab, hub: Hub) -> Row:
    search, health = wrk.Load(hub, "searches", cases(hub), connections=1), wrk.health(hub, connections=1)
    for _ in range(lab.sizes.rounds):
        health.run(1)
        search.run(1)
    ours, floor = statistics.median(search.medians_ms), statistics.median(health.medians_ms)
    return Row(
        f"a discovery search among {hub.count('providers'):,} providers",
        hub.engine,
        f"{ours:.3f} ms; `/healthz` {floor:.3f} ms",
        f"{ours / floor:.1f}",
        GOAL.cells(ours / floor),
    )


def logins_row(lab: Lab, hub: Hub) -> Row:
    logins, members = Logins(lab.home, hub.port), Vo(0).members
    for person in members:
        logins.log_in(person)
    times: list[float] = []
    refresh = Refresh(hub, lab.feed)

    def log_in_unless_done() -> bool:
        started = time.perf_counter()
        logins.log_in(random.choice(members))
        times.append((time.perf_counter() - started) * 1000)
        return refresh.is_done()

    wait_until("the refresh begins", refresh.has_begun, LOAD_SECONDS, PAUSE_SECONDS)
    seconds = wait_until("the feed is loaded again", log_in_unless_done, LOAD_SECONDS, PAUSE_SECONDS)
    measured = f"{len(times)} in {seconds:.1f} s; median {statistics.median(times):.0f} ms, slowest {max(times):.0f} ms"
    return Row("logins while the feed is refreshed", hub.engine, measured, "", ("none fails", "", "yes"))


def run(lab: Lab) -> Iterator[Row]:
    for engine in lab.engines:
        hub, _ = lab.federated(engine)
        with hub.serving():
            yield search_row(lab, hub)
            yield logins_row(lab, hub)
