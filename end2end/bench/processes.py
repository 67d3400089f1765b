"""Running programs, and what they cost. A megabyte is a million bytes."""

import os
import re
import socket
import subprocess
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from bench.checks import WrongAnswer, expect, wait_until

HOST = "127.0.0.1"
MB_IN_KIB = 1024 / 1e6
COMMAND_SECONDS = 1800

Command = Sequence[str | Path]


@dataclass(frozen=True)
class Finished:
    output: str
    seconds: float
    peak_mb: float


def run(command: Command, folder: Path, env: Mapping[str, str] | None = None) -> Finished:
    # Linux counts a parent's memory in its child's peak, so the parent must be a small one.
    timed: Command = ["time", "--format", "\n%M", "timeout", "--foreground", str(COMMAND_SECONDS), *command]
    started = time.perf_counter()
    done = subprocess.run(timed, cwd=folder, env=env, capture_output=True, text=True, check=False)
    seconds = time.perf_counter() - started
    expect(done.returncode == 0, f"{' '.join(map(str, command))} failed: {done.stderr[-2000:]}")
    return Finished(done.stdout, seconds, int(done.stderr.split()[-1]) * MB_IN_KIB)


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return int(probe.getsockname()[1])


@contextmanager
def daemon(command: Command, folder: Path, port: int, env: Mapping[str, str] | None = None) -> Iterator[int]:
    """Gives its process ID once it listens. A wrong answer takes the end of its log along."""
    log = folder / "log"
    with log.open("a") as output:
        process = subprocess.Popen(command, cwd=folder, env=env, stdout=output, stderr=output)

    def listens() -> bool:
        expect(process.poll() is None, f"{command[0]} ended")
        with socket.socket() as probe:
            return probe.connect_ex((HOST, port)) == 0

    try:
        wait_until(f"{command[0]} listens", listens, 60)
        yield process.pid
    except (WrongAnswer, ConnectionError) as wrong:
        raise WrongAnswer(f"{wrong}\n--- {log}\n{log.read_text(errors='replace')[-1500:]}") from None
    finally:
        process.terminate()
        try:
            process.wait(15)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def stat(pid: int) -> list[str]:
    """The fields of proc_pid_stat(5), from the third on."""
    return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()


def parent(pid: int) -> int:
    return int(stat(pid)[1])


def descendants(pid: int) -> list[int]:
    children: dict[int, list[int]] = {}
    for entry in Path("/proc").iterdir():
        if entry.name.isdigit():
            with suppress(OSError):
                children.setdefault(parent(int(entry.name)), []).append(int(entry.name))
    found = list(children.get(pid, []))
    for child in found:
        found.extend(children.get(child, []))
    return found


def cpu_seconds(pid: int) -> float:
    """User and system time, with that of all its children, living or not."""
    while True:
        own = stat(pid)[11:15]
        ticks = sum(map(int, own))
        for child in descendants(pid):
            with suppress(OSError):
                ticks += sum(map(int, stat(child)[11:15]))
        # A child that was reaped meanwhile is in neither sum.
        if stat(pid)[13:15] == own[2:]:
            return ticks / os.sysconf("SC_CLK_TCK")


def memory_mb(pid: int, field: str = "VmRSS") -> float:
    """Resident memory, or its peak with `VmHWM`. A process that has ended has none."""
    with suppress(OSError):
        if match := re.search(rf"{field}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text()):
            return int(match.group(1)) * MB_IN_KIB
    return 0


@dataclass
class Meter:
    """Adds up the CPU time that a server and its database spend on pieces of work."""

    server: int
    database: int | None = None
    pieces: int = 0
    server_seconds: float = 0
    database_seconds: float = 0

    def _read(self) -> tuple[float, float]:
        return cpu_seconds(self.server), cpu_seconds(self.database) if self.database else 0

    @contextmanager
    def running(self) -> Iterator[None]:
        before = self._read()
        yield
        after = self._read()
        self.server_seconds += after[0] - before[0]
        self.database_seconds += after[1] - before[1]

    @property
    def server_ms(self) -> float:
        return self.server_seconds * 1000 / self.pieces

    @property
    def total_ms(self) -> float:
        return (self.server_seconds + self.database_seconds) * 1000 / self.pieces

    def __str__(self) -> str:
        digits = 3 if self.total_ms < 1 else 2 if self.total_ms < 10 else 1
        share = f" ({self.total_ms - self.server_ms:.{digits}f} in the database)" if self.database else ""
        return f"{self.total_ms:.{digits}f} ms{share}"
