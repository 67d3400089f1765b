"""Runs scim2-tester's discovery and read checks, and prints their results as JSON. Takes a URL and a token."""

import json
import sys
from typing import Any
from unittest.mock import patch

from httpx2 import Client
from scim2_client.engines.httpx2 import SyncSCIMClient
from scim2_tester import check_server
from scim2_tester.utils import ResourceManager

TAGS = {"discovery", "misc", "crud:read", "crud:read:attributes"}


def first_existing(manager: ResourceManager, model: type[Any], fill_all: bool = False) -> object:
    """Each read check begins by creating its resource. A read-only server must lend one that it has."""
    listed: Any = manager.context.client.query(model)
    return listed.resources[0]


url, token = sys.argv[1:]
client = SyncSCIMClient(Client(base_url=url, headers={"Authorization": f"Bearer {token}"}, trust_env=False))
with patch.object(ResourceManager, "create_and_register", first_existing):
    results = check_server(client, include_tags=TAGS, seed=1)
print(json.dumps([{"title": it.title, "status": it.status.name, "reason": it.reason} for it in results]))
