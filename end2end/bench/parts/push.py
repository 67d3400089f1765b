"""How soon a SCIM service learns of a removal and of an expiry, and how long a large VO takes to get there."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from bench.browser import Browser
from bench.checks import expect, expect_equal, wait_until
from bench.hub import Hub
from bench.lab import Lab
from bench.people import Person, Vo, by_group, everyone
from bench.report import Goal, Row, say
from bench.scim import ScimService
from bench.seeding import vo_declaration

GOAL = Goal("{} s", 5)
VO = Vo(0)
MEMBERS = 24
PATIENCE_SECONDS = 90
SYNC_SECONDS = 3600
EXPIRY_AHEAD_SECONDS = 0.5


class Pushed:
    """A VO, its service, and what that should hold."""

    def __init__(self, hub: Hub, service: ScimService, people: list[Person]) -> None:
        self.hub, self.service = hub, service
        self.active = {person.eppn for person in people}
        self.groups = {group: set(eppns) for group, eppns in by_group(people).items()}

    def is_in_step(self) -> bool:
        return self.service.contents() == (self.active, self.groups)

    def remove(self, person: Person, group: str | None) -> None:
        form = {"entity": VO.id, "api_secret": VO.token, "eppn": person.eppn} | ({"group": group} if group else {})
        with Browser(self.hub.port) as browser:
            browser.open("/service/user/leave", form)

    def expire(self, person: Person, group: str | None) -> float:
        """Gives the moment of the expiry."""
        moment = time.time() + EXPIRY_AHEAD_SECONDS
        only = f"AND group_id = (SELECT id FROM vo_groups WHERE namespace = '{group}')" if group else ""
        self.hub.database.sql(
            f"UPDATE {'group_members' if group else 'vo_members'} SET expires_at = {int(moment * 1000)} "
            f"WHERE person_id = (SELECT id FROM people WHERE eppn = '{person.eppn}') {only}"
        )
        return moment

    def delay(self, person: Person, group: str | None, by_expiry: bool) -> float:
        """The seconds from the end of a membership, of the group or else of the VO, until the service shows it."""
        user = next(it["id"] for it in self.service.all("Users") if it["userName"] == person.eppn)
        lost = [group] if group else person.groups
        lost_ids = [it["id"] for it in self.service.all("Groups") if it["displayName"] in lost]

        def has_arrived() -> bool:
            in_a_group = any(user in self.service.members(it) for it in lost_ids)
            return not in_a_group and (group is not None or not self.service.is_active(user))

        if by_expiry:
            ended = self.expire(person, group)
        else:
            ended = time.time()
            self.remove(person, group)
        wait_until(f"the service has lost {person.eppn}", has_arrived, PATIENCE_SECONDS)
        seconds = time.time() - ended
        expect(seconds > 0, f"{person.eppn} was taken out before the expiry")
        for name in lost:
            self.groups[name].remove(person.eppn)
        if not group:
            self.active.remove(person.eppn)
        return seconds


@contextmanager
def pushing(lab: Lab, name: str, engine: str, people: list[Person]) -> Iterator[Pushed]:
    hub, service = lab.empty(name, engine), ScimService(lab.subfolder(f"{name}_{engine}_service"))
    with service.serving():
        hub.apply(vo_declaration(hub, VO, people, f"api_token_writes = true\n{service.declaration}"))
        with hub.serving():
            yield Pushed(hub, service, people)


def run(lab: Lab) -> Iterator[Row]:
    for engine in lab.engines:
        people = everyone(MEMBERS)
        with pushing(lab, "push", engine, people) as pushed:
            wait_until("the service holds the VO", pushed.is_in_step, PATIENCE_SECONDS, pause=0.5)
            for work, by_expiry in (("a removal", False), ("an expiry", True)):
                delays = []
                for _ in range(min(lab.sizes.rounds, 2)):
                    first, second = people.pop(), people.pop()
                    delays += [pushed.delay(first, first.groups[0], by_expiry), pushed.delay(second, None, by_expiry)]
                measured = f"{max(delays):.1f} s, the slowest of {len(delays)}"
                yield Row(f"until {work} reaches a SCIM service", engine, measured, "", GOAL.cells(max(delays)))
            expect_equal("what the service holds", pushed.service.contents(), (pushed.active, pushed.groups))


def sync_seconds(pushed: Pushed) -> float:
    def is_done() -> bool:
        users = pushed.service.count("Users")
        say(f"{users:,} of {len(pushed.active):,} users are there")
        return users >= len(pushed.active) and pushed.is_in_step()

    return wait_until("the service holds exactly the VO", is_done, SYNC_SECONDS, pause=5)


def run_sync(lab: Lab) -> Iterator[Row]:
    size = lab.sizes.large_vo
    for engine in lab.engines:
        with pushing(lab, "sync", engine, everyone(size)) as pushed:
            cost = pushed.hub.meter()
            with cost.running():
                seconds = sync_seconds(pushed)
            expect_equal("the users", pushed.service.count("Users"), size)
        measured = f"{seconds:.0f} s, with {cost.server_seconds:.1f} s of the hub's CPU"
        yield Row(f"first sync of {size:,} members to scim2-server", engine, measured, "", ("exactly right", "", "yes"))
