"""A signed feed, and making a server load it again."""

import json
import shutil
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from lxml import etree

from bench import saml
from bench.checks import expect, expect_equal
from bench.entities import entities
from bench.hub import Hub
from bench.keys import KeyPair
from bench.processes import Finished, run

ID_OPTION = ("--id-attr:ID", f"{saml.MD}:EntitiesDescriptor")
LOAD_SECONDS = 300


@dataclass
class Feed:
    editions: list[Path]
    """The same entities, valid until different days."""
    certificate: Path

    @cached_property
    def counts(self) -> dict[str, int]:
        """As `gramhub metadata check` must give them."""
        counts = {"entities": 0, "idps": 0, "sps": 0}
        for _, entity in etree.iterparse(self.editions[0], tag=f"{{{saml.MD}}}EntityDescriptor", huge_tree=True):
            counts["entities"] += 1
            for name, role in (("idps", "md:IDPSSODescriptor"), ("sps", "md:SPSSODescriptor")):
                roles = entity.iterfind(role, saml.PREFIXES)
                counts[name] += any(saml.SAMLP in it.get("protocolSupportEnumeration", "") for it in roles)
            entity.clear()
        return counts

    def load(self, hub: Hub) -> Finished:
        shutil.copyfile(self.editions[0], hub.folder / "feed.xml")
        applied = hub.apply(f'[[identity_provider]]\nmetadata = "feed.xml"\ncert = {json.dumps(str(self.certificate))}')
        self.check_loaded(hub)
        return applied

    def check_loaded(self, hub: Hub) -> None:
        skipped = state(hub)["skipped_count"]
        for role, rows in (("idps", "providers WHERE feed IS NOT NULL"), ("sps", "feed_services")):
            found, listed = hub.count(rows), self.counts[role]
            expect(found and listed - skipped <= found <= listed, f"{found} of {listed} {role}, {skipped} skipped")


class Refresh:
    """Puts the next edition in place, and makes the feed due."""

    def __init__(self, hub: Hub, feed: Feed) -> None:
        self.hub, self.before = hub, state(hub)["loaded_at"]
        marker = hub.folder / "edition"
        edition = (int(marker.read_text()) if marker.exists() else 0) + 1
        marker.write_text(str(edition))
        shutil.copyfile(feed.editions[edition % len(feed.editions)], hub.folder / "feed.xml")
        hub.database.sql("UPDATE feeds SET due_at = 0")

    def has_begun(self) -> bool:
        return self.hub.count("feeds WHERE due_at = 0") == 0

    def is_done(self) -> bool:
        now = state(self.hub)
        expect_equal("the feed's error", now.get("error"), None)
        return bool(now["loaded_at"] != self.before)


def state(hub: Hub) -> dict[str, Any]:
    return dict(json.loads(hub.database.sql("SELECT state FROM feeds")[0][0]))


def generate(folder: Path, count: int) -> Feed:
    signer, plain = KeyPair(folder, "signer"), folder / "plain.xml"
    content = "".join(entities(count, KeyPair(folder, "entities")))
    editions = {days: folder / f"valid-{days}-days.xml" for days in (13, 14)}
    for days, edition in editions.items():
        plain.write_text(
            '<?xml version="1.0" encoding="UTF-8"?>\n'
            f'<md:EntitiesDescriptor xmlns:md="{saml.MD}" ID="feed" validUntil="{saml.instant(days * 86_400)}">'
            f"{saml.signature(saml.signed_info('feed', ''), '')}\n{content}</md:EntitiesDescriptor>\n",
            encoding="utf-8",
        )
        run(["xmlsec1", "--sign", "--privkey-pem", signer.key_file, *ID_OPTION, "--output", edition, plain], folder)
    plain.unlink()
    return Feed(list(editions.values()), signer.certificate_file)
