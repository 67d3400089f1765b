"""The server's resident memory: idle, and after refreshing the feed."""

import time
from collections.abc import Iterator

from bench.checks import wait_until
from bench.feeds import LOAD_SECONDS, Feed, Refresh
from bench.hub import Hub
from bench.lab import Lab
from bench.people import VO_SIZE
from bench.processes import descendants, memory_mb
from bench.report import Goal, Row

IDLE = Goal("{} MB", 50, 30)
WITH_FEED = Goal("{} MB", 120, 60)
REST_SECONDS = 2


def at_rest_mb(hub: Hub) -> float:
    """With any child that has stayed."""
    time.sleep(REST_SECONDS)
    return sum(map(memory_mb, [hub.pid, *descendants(hub.pid)]))


def refresh(hub: Hub, feed: Feed) -> float:
    """Gives the highest peak seen in a child process."""
    under_way, peaks = Refresh(hub, feed), [0.0]

    def is_done() -> bool:
        peaks.extend(memory_mb(child, "VmHWM") for child in descendants(hub.pid))
        return under_way.is_done()

    wait_until("the feed is loaded again", is_done, LOAD_SECONDS, pause=0.1)
    feed.check_loaded(hub)
    return max(peaks)


def run(lab: Lab) -> Iterator[Row]:
    for engine in lab.engines:
        hub = lab.populated("idle", engine, VO_SIZE)
        with hub.serving():
            idle = at_rest_mb(hub)
        yield Row("resident memory, idle", engine, f"{idle:.0f} MB", "", IDLE.cells(idle))

        hub, _ = lab.federated(engine)
        with hub.serving():
            child = max(refresh(hub, lab.feed) for _ in range(lab.sizes.refreshes))
            after, peak = at_rest_mb(hub), memory_mb(hub.pid, "VmHWM")
        yield Row(
            f"resident memory with the feed, after {lab.sizes.refreshes} refreshes",
            engine,
            f"{after:.0f} MB; at its peak {peak:.0f} MB" + (f", and a child's {child:.0f} MB" if child else ""),
            "",
            WITH_FEED.cells(after),
        )
