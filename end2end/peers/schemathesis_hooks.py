"""Gets generated calls past 401 and 404, by naming things that exist, and notes what was answered."""

import os
import re
import zlib
from pathlib import Path
from typing import Any

import schemathesis

REAL = {"eppn": "gdhong@ex.com", "group": "admin"}
WELL_FORMED = {"eppn": r"[\w!#$%&*+./=?^~-]+@[A-Za-z0-9-]+(\.[A-Za-z0-9-]+)*", "group": r"[A-Za-z0-9_-]{1,64}"}


@schemathesis.hook
def before_call(context: schemathesis.HookContext, case: schemathesis.Case[Any], kwargs: dict[str, Any]) -> None:
    """Replaces only well-formed values, so that a call that was made faulty stays so."""
    if not isinstance(case.body, dict):
        return
    body: dict[str, Any] = case.body
    if isinstance(body.get("entity"), str) and body["entity"]:
        body["entity"] = "gramtest"
    # Half of the calls keep their strangers, and what is real is never removed.
    if zlib.crc32(ascii(body).encode()) % 2 or case.path.endswith(("/delete", "/leave")):
        return
    for name, real in REAL.items():
        if isinstance(body.get(name), str) and re.fullmatch(WELL_FORMED[name], body[name], re.ASCII):
            body[name] = real
    if isinstance(body.get("attributes"), list):
        body["attributes"] = ["groups" if isinstance(name, str) else name for name in body["attributes"]]


@schemathesis.hook
def after_call(
    context: schemathesis.HookContext, case: schemathesis.Case[Any], response: schemathesis.Response
) -> None:
    with Path(os.environ["ANSWERS_FILE"]).open("a") as answers:
        print(case.path, response.status_code, file=answers)
