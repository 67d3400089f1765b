"""Times the member page of a small and a large VO, and weighs the wasm as it is sent."""

import statistics
import time
from collections.abc import Iterator

from bench.browser import Browser
from bench.checks import find
from bench.hub import Hub
from bench.lab import Lab
from bench.logins import field
from bench.report import Goal, Row

SMALL_VO = 100
GROUPS = 10
VIEWS_A_ROUND = 50
RATIO = Goal("{} times", 2)
WASM = Goal("{} KB", 900)


def sign_in(browser: Browser) -> None:
    home = browser.open("/login?idp=urn:gramhub:demo:hanbit").url
    page = browser.open(home, {"user": "mina"}).text
    browser.open(find(r'action="([^"]+)"', page), {"SAMLResponse": field("SAMLResponse", page)})


def populate(hub: Hub, size: int) -> None:
    """Each member is in one of the groups."""
    groups = ", ".join(f'{{ namespace = "g{group}" }}' for group in range(GROUPS))
    hub.apply(f'[[vo]]\nid = "vo{size}"\nadmins = ["mina@hanbit.example"]\ngroup = [{groups}]')
    rows = "".join(f"p{number}@vo{size}.example,Person {number},g{number % GROUPS}\n" for number in range(size))
    (hub.folder / "members.csv").write_text(f"eppn,name,group\n{rows}")
    hub.command("members", "import", "members.csv", "--vo", f"vo{size}")


def member_page_ms(browser: Browser, sizes: tuple[int, int], views: int) -> list[float]:
    """Medians. The sizes take turns, so that a busy moment hits both."""
    times: dict[int, list[float]] = {size: [] for size in sizes}
    for _ in range(views):
        for size in sizes:
            started = time.perf_counter()
            page = browser.open(f"/vo/vo{size}/members")
            times[size].append((time.perf_counter() - started) * 1000)
            find(rf'(\\"total\\":{size},)', page.text)
    return [statistics.median(times[size]) for size in sizes]


def wasm_kb(hub: Hub, encoding: str) -> float:
    with Browser(hub.port) as browser:
        path = find(r"(/assets/[\w-]+\.wasm)", browser.open("/").text)
    with Browser(hub.port, {"Accept-Encoding": encoding}) as browser:
        return len(browser.open(path).content) / 1000


def run(lab: Lab) -> Iterator[Row]:
    sizes = (SMALL_VO, lab.sizes.large_vo)
    for engine in lab.engines:
        hub = lab.empty("pages", engine)
        with hub.serving("demo"), Browser(hub.port) as browser:
            for size in sizes:
                populate(hub, size)
            hub.database.settle()
            sign_in(browser)
            small, large = member_page_ms(browser, sizes, lab.sizes.rounds * VIEWS_A_ROUND)
            brotli, gzip = wasm_kb(hub, "br"), wasm_kb(hub, "gzip")
        work, ratio = f"the member page, from {sizes[0]} members to {sizes[1]:,}", large / small
        yield Row(work, engine, f"{small:.2f} ms to {large:.2f} ms", f"{ratio:.2f}", RATIO.cells(ratio))
    measured = f"{brotli:.0f} KB with brotli, {gzip:.0f} KB with gzip"
    yield Row("the wasm, as sent", None, measured, "", WASM.cells(max(brotli, gzip)))
