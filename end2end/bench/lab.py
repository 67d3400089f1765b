"""What the parts share. Each installation is made when it is first needed."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from bench import feeds, seeding
from bench.home import Home
from bench.hub import Hub
from bench.people import VO_SIZE
from bench.processes import Finished
from bench.report import say


@dataclass(frozen=True)
class Sizes:
    few_people: int
    many_people: int
    events: int
    entities: int
    rounds: int
    """In which the things compared take turns, so that a busy moment hits them all."""
    logins_a_round: int
    seconds_a_round: int
    refreshes: int
    logins_in_a_row: int
    large_vo: int


FULL = Sizes(
    few_people=10_000,
    many_people=100_000,
    events=1_000_000,
    entities=10_000,
    rounds=3,
    logins_a_round=300,
    seconds_a_round=2,
    refreshes=5,
    logins_in_a_row=100_000,
    large_vo=10_000,
)
QUICK = Sizes(
    few_people=300,
    many_people=1000,
    events=10_000,
    entities=300,
    rounds=1,
    logins_a_round=100,
    seconds_a_round=1,
    refreshes=2,
    logins_in_a_row=600,
    large_vo=300,
)


@dataclass
class Lab:
    binary: Path
    folder: Path
    sizes: Sizes
    engines: list[str]
    given_feed: tuple[Path, Path] | None
    _populated: dict[str, Hub] = field(default_factory=dict)
    _federated: dict[str, tuple[Hub, Finished]] = field(default_factory=dict)

    @cached_property
    def home(self) -> Home:
        return Home(self.folder)

    @cached_property
    def feed(self) -> feeds.Feed:
        if self.given_feed:
            return feeds.Feed([self.given_feed[0].resolve()], self.given_feed[1].resolve())
        say(f"Making a feed of {self.sizes.entities:,} entities")
        return feeds.generate(self.subfolder("feed"), self.sizes.entities)

    def subfolder(self, name: str) -> Path:
        (self.folder / name).mkdir()
        return self.folder / name

    def empty(self, name: str, engine: str) -> Hub:
        return Hub(self.binary, self.folder / f"{name}_{engine}", engine)

    def populated(self, name: str, engine: str, people: int, events: int = 0) -> Hub:
        key = f"{name} {engine}"
        if key not in self._populated:
            say(f"Adding {people:,} people and {events:,} events ({engine})")
            hub = self._populated[key] = self.empty(name, engine)
            seeding.add_people(hub, self.home, people)
            if events:
                seeding.add_events(hub, events)
            hub.database.settle()
        return self._populated[key]

    def small(self, engine: str) -> Hub:
        return self.populated("small", engine, self.sizes.few_people)

    def large(self, engine: str) -> Hub:
        return self.populated("large", engine, self.sizes.many_people, self.sizes.events)

    def federated(self, engine: str) -> tuple[Hub, Finished]:
        """With one VO and the feed. Also gives what it cost to load that."""
        if engine not in self._federated:
            hub = self.populated("federated", engine, VO_SIZE)
            self._federated[engine] = hub, self.feed.load(hub)
            hub.database.settle()
        return self._federated[engine]
