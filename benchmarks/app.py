"""How long the app keeps people waiting, in Chromium on loopback."""

import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import psutil
from playwright.sync_api import Browser, Page

from benchmarks.timing import Wait
from tests.browser import driving

CLICKS = 7
ROOT = Path(__file__).parents[1]
_SET_UP = "from maapo.cli.app import preload; preload()"  # as the Makefile does
_METRICS = '[data-testid="stMetricValue"]'
# From the click to the first frame with other metrics, by the page's own clock.
_STOPWATCH = """selector => {
    const read = () => [...document.querySelectorAll(selector)].map(each => each.textContent);
    const before = String(read());
    window.waited = undefined;
    document.addEventListener("click", click => {
        const look = () => {
            const now = read();
            if (now.length < 3 || String(now) === before) requestAnimationFrame(look);
            else window.waited = (performance.now() - click.timeStamp) / 1000;
        };
        look();
    }, {capture: true, once: true});
}"""


def rows(against: str | None = None) -> Iterator[Wait]:
    """``against`` is a commit whose app is timed too, with the same libraries."""
    if not driving.chromium():
        print(f"Not measured: timing the app {driving.NO_CHROMIUM}.", file=sys.stderr)
        return
    with driving.launch() as browser, tempfile.TemporaryDirectory() as folder:
        earlier = {}
        if against:
            archive = subprocess.check_output(["git", "archive", against], cwd=ROOT)
            tarfile.open(fileobj=io.BytesIO(archive)).extractall(folder, filter="data")  # noqa: SIM115
            earlier = _waits(browser, Path(folder))
        for what, seconds in _waits(browser, ROOT).items():
            yield Wait(what, seconds, earlier.get(what))


def _waits(browser: Browser, tree: Path) -> dict[str, float]:
    subprocess.run([sys.executable, "-m", "compileall", "-q", "maapo"], cwd=tree, check=True)
    waits = {}
    with tempfile.TemporaryDirectory() as empty, tempfile.TemporaryDirectory() as cache:
        waits["launch to first result, with nothing compiled"] = _launch(browser, tree, empty)
        if "preload" in (tree / "Makefile").read_text():
            setting_up = os.environ | {"NUMBA_CACHE_DIR": cache}
            subprocess.run([sys.executable, "-c", _SET_UP], cwd=tree, env=setting_up, check=True)
        waits["launch to first result, first `make run`"] = _launch(browser, tree, cache)
        later = [_launch(browser, tree, cache) for _ in range(3)]
        waits["launch to first result, later starts"] = statistics.median(later)
        with driving.server(env={"NUMBA_CACHE_DIR": cache}, cwd=tree) as (url, process):
            page = _first_result(browser, f"{url}/?animate=false")
            clicks = [_click(page) for _ in range(CLICKS)]
            waits["click on Segment to result, animation off"] = statistics.median(clicks)
            page.context.close()
            page, server = _first_result(browser, url), psutil.Process(process.pid)
            runs = [_animated(page, server) for _ in range(CLICKS)]
            waits["server's CPU time for an animated run"] = statistics.median(runs)
            page.context.close()
    return waits


def _launch(browser: Browser, tree: Path, cache: str) -> float:
    page, began = driving.new_page(browser), time.perf_counter()
    with driving.serve(env={"NUMBA_CACHE_DIR": cache}, cwd=tree) as url:
        page.goto(f"{url}/?animate=false")
        page.locator(_METRICS).nth(2).wait_for()
        seconds = time.perf_counter() - began
        page.context.close()
    return seconds


def _first_result(browser: Browser, url: str) -> Page:
    page = driving.new_page(browser)
    page.goto(url)
    page.locator(_METRICS).nth(2).wait_for()
    return page


def _animated(page: Page, server: psutil.Process) -> float:
    driving.settle(page)
    before = sum(server.cpu_times()[:2])
    page.get_by_role("button", name="Segment", exact=True).click()
    page.wait_for_timeout(3000)
    driving.settle(page)
    return sum(server.cpu_times()[:2]) - before


def _click(page: Page) -> float:
    """Ask for one more threshold, so that the result is a new one."""
    driving.settle(page)
    page.locator(".st-key-k").locator("[role=slider], input").first.press("ArrowUp")
    page.get_by_text("Out of date").wait_for()
    driving.settle(page)
    page.evaluate(_STOPWATCH, _METRICS)
    page.get_by_role("button", name="Segment", exact=True).click()
    return page.wait_for_function("window.waited").json_value()
