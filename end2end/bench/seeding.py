"""Fills an installation with VOs, people, tenants and a past."""

import json
import time

from bench import home
from bench.checks import expect_equal
from bench.hub import UNLIMITED, Hub
from bench.logins import service_metadata
from bench.people import VO_SIZE, Person, Vo, by_group

VOS_A_FILE = 50
YEAR_MS = 365 * 86_400_000
# A prime, so that steps of this size reach everybody.
STRIDE = 7919


def vo_declaration(hub: Hub, vo: Vo, members: list[Person], more_keys: str = "") -> str:
    (hub.folder / f"{vo.id}.token").write_text(vo.token)
    groups = "".join(
        f'[[vo.group]]\nnamespace = "{group}"\nname = "{group}"\nmembers = {json.dumps(eppns)}\n'
        for group, eppns in by_group(members).items()
    )
    return f"""
[[vo]]
id = "{vo.id}"
release = ["eduPersonPrincipalName", "isMemberOf", "eduPersonEntitlement"]
api_token_file = "{vo.id}.token"
api_calls_per_minute = {UNLIMITED}
{more_keys}
{groups}"""


def tenant_declaration(hub: Hub, vo: Vo) -> str:
    (hub.folder / f"{vo.id}.xml").write_text(service_metadata(vo))
    return f"""
[[tenant]]
id = "{vo.id}"
metadata = "{vo.id}.xml"
vo = "{vo.id}"
identity_providers = ["{home.ENTITY_ID}"]
release = ["eduPersonPrincipalName", "displayName", "mail", "isMemberOf"]
consent = false
encrypt = false
"""


def add_people(hub: Hub, idp: home.Home, count: int) -> None:
    hub.apply(f'[[identity_provider]]\nmetadata = "{idp.metadata_file}"')
    vos = [Vo(number) for number in range(count // VO_SIZE)]
    for first in range(0, len(vos), VOS_A_FILE):
        some = vos[first : first + VOS_A_FILE]
        hub.apply("".join(vo_declaration(hub, vo, vo.members) + tenant_declaration(hub, vo) for vo in some))
    expect_equal("the members", hub.count("vo_members"), count)


def add_events(hub: Hub, count: int) -> None:
    """A year of queries and logins, half each, spread evenly over all members."""
    before, members = hub.count("events"), hub.count("vo_members")
    start = int(time.time() * 1000) - YEAR_MS
    hub.database.sql(f"""
        WITH RECURSIVE
        steps (n) AS (SELECT CAST(0 AS BIGINT) UNION ALL SELECT n + 1 FROM steps WHERE n + 1 < {count}),
        picks AS (SELECT n, n * {STRIDE} % {members} + 1 AS place, (n + n / {members}) % 2 = 0 AS is_login FROM steps),
        members AS (SELECT ROW_NUMBER() OVER (ORDER BY person_id) AS place, vo_id, person_id, eppn FROM vo_members)
        INSERT INTO events (at, actor, action, outcome, vo, tenant, person_id, person, object, detail, reference)
        SELECT {start} + n * {YEAR_MS // count},
            CASE WHEN is_login THEN eppn ELSE 'token 1 (apply)' END,
            CASE WHEN is_login THEN 'login' ELSE 'query' END,
            'done', vo_id, CASE WHEN is_login THEN vo_id END, person_id, eppn, vo_id,
            'eduPersonEntitlement, eduPersonPrincipalName, isMemberOf',
            CASE WHEN is_login THEN CAST(n * 2654435761 % 4294967296 AS TEXT) END
        FROM picks JOIN members USING (place) ORDER BY n""")
    expect_equal("the events added", hub.count("events") - before, count)
