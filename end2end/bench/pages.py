"""Times the member page of a small and a large VO, and weighs the wasm as it is sent."""

import html
import re
import statistics
import subprocess
import sys
import tempfile
import time
from http.cookiejar import CookieJar
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import HTTPCookieProcessor, ProxyHandler, Request, build_opener

SIZES = (100, 10_000)
ROUNDS = 300
GROUPS = 10
MOST_RATIO = 2
MOST_WASM_KB = 900

browser = build_opener(ProxyHandler({}), HTTPCookieProcessor(CookieJar()))


def get(url: str, form: dict[str, str] | None = None) -> tuple[str, str]:
    """Gives the address that it ended at, and the page."""
    with browser.open(url, None if form is None else urlencode(form).encode()) as response:
        return response.url, response.read().decode()


def find(pattern: str, text: str) -> str:
    match = re.search(pattern, text)
    if not match:
        sys.exit(f"expected {pattern} in: {text[:500]}")
    return html.unescape(match.group(1))


def sign_in(base: str) -> None:
    home, _ = get(f"{base}/login?idp=urn:gramhub:demo:hanbit")
    _, page = get(home, {"user": "mina"})
    get(find(r'action="([^"]+)"', page), {"SAMLResponse": find(r'name="SAMLResponse" value="([^"]+)"', page)})


def populate(command: list[str], folder: Path, size: int) -> None:
    """Each member is in one of the groups."""
    groups = ", ".join(f'{{ namespace = "g{group}" }}' for group in range(GROUPS))
    (folder / "vo.toml").write_text(f'[[vo]]\nid = "vo{size}"\nadmins = ["mina@hanbit.example"]\ngroup = [{groups}]')
    rows = "".join(f"p{number}@vo{size}.example,Person {number},g{number % GROUPS}\n" for number in range(size))
    (folder / "members.csv").write_text(f"eppn,name,group\n{rows}")
    for arguments in (["apply", "vo.toml"], ["members", "import", "members.csv", "--vo", f"vo{size}"]):
        subprocess.run(command + arguments, cwd=folder, check=True, stdout=subprocess.DEVNULL)


def member_page_times(base: str) -> list[float]:
    """Medians in milliseconds. The sizes take turns, so that a busy moment hits both."""
    times: dict[int, list[float]] = {size: [] for size in SIZES}
    for _ in range(ROUNDS):
        for size in SIZES:
            started = time.perf_counter()
            _, page = get(f"{base}/vo/vo{size}/members")
            times[size].append((time.perf_counter() - started) * 1000)
            find(rf'(\\"total\\":{size},)', page)
    return [statistics.median(times[size]) for size in SIZES]


def wasm_kb(base: str, encoding: str) -> float:
    path = find(r"(/assets/[\w-]+\.wasm)", get(base)[1])
    with browser.open(Request(base + path, headers={"Accept-Encoding": encoding})) as response:
        return len(response.read()) / 1000


def measure(base: str) -> bool:
    small, large = member_page_times(base)
    brotli, gzip = wasm_kb(base, "br"), wasm_kb(base, "gzip")
    print(f"member page: {small:.2f} ms for {SIZES[0]}, {large:.2f} ms for {SIZES[1]}; ratio {large / small:.2f}")
    print(f"wasm as sent: {brotli:.0f} KB with brotli, {gzip:.0f} KB with gzip")
    return large / small <= MOST_RATIO and max(brotli, gzip) <= MOST_WASM_KB


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        command = [str(Path(sys.argv[1]).resolve()), "--data", f"{name}/data"]
        with subprocess.Popen([*command, "demo", "--listen", "127.0.0.1:0"], stdout=subprocess.PIPE, text=True) as hub:
            try:
                printed = "".join(hub.stdout.readline() for _ in range(2)) if hub.stdout else ""
                base = find(r"(http://[\d.:]+)", printed)
                sign_in(base)
                for size in SIZES:
                    populate(command, Path(name), size)
                within_bounds = measure(base)
            finally:
                hub.terminate()
    sys.exit(0 if within_bounds else f"over a bound: a ratio of {MOST_RATIO}, or {MOST_WASM_KB} KB")


if __name__ == "__main__":
    main()
