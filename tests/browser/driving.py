"""Serving the app on loopback and driving it in Chromium."""

import contextlib
import os
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PATIENCE = 120_000  # ms; a cold server compiles before its first result
LAPTOP = {"width": 1440, "height": 800}
PHONE = {"width": 390, "height": 844}
NO_CHROMIUM = (
    "needs Chromium: install it (on Debian, apt install chromium), or set MAAPO_CHROMIUM to "
    "the path of Chromium or Chrome"
)

expect.set_options(timeout=PATIENCE)


def chromium():
    names = ("chromium", "chromium-browser", "google-chrome")
    return os.environ.get("MAAPO_CHROMIUM") or next(filter(None, map(shutil.which, names)), None)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_until_healthy(url, process):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    deadline = time.monotonic() + PATIENCE / 1000
    while process.poll() is None and time.monotonic() < deadline:
        with contextlib.suppress(OSError), direct.open(f"{url}/_stcore/health", timeout=2):
            return
        time.sleep(0.05)
    raise RuntimeError(f"The server at {url} did not start.")


@contextlib.contextmanager
def server(env=None, python=sys.executable, cwd=None):
    """Run `maapo app`, and yield its address and its process."""
    port, env = free_port(), os.environ | (env or {})
    command = [python, "-m", "maapo", "app", "--port", str(port), "--no-browser"]
    url = f"http://127.0.0.1:{port}/{env.get('STREAMLIT_SERVER_BASE_URL_PATH', '')}".rstrip("/")
    with subprocess.Popen(command, env=env, cwd=cwd, stdin=subprocess.DEVNULL) as process:
        try:
            wait_until_healthy(url, process)
            yield url, process
        finally:
            process.terminate()
            try:
                process.wait(15)
            except subprocess.TimeoutExpired:
                process.kill()


@contextlib.contextmanager
def serve(**options):
    """Run `maapo app`, and yield its address."""
    with server(**options) as (url, _):
        yield url


@contextlib.contextmanager
def launch():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium(), args=FLAGS)
        try:
            yield browser
        finally:
            browser.close()


def new_page(browser, **options):
    """A tab in a context of its own, as another user would have."""
    page = browser.new_context(**{"viewport": LAPTOP} | options).new_page()
    page.set_default_timeout(PATIENCE)
    return page


def settle(page, quiet=400):
    """Wait until the script has not been running for `quiet` ms, and check that it did not fail."""
    page.evaluate("window.idleLooks = 0")
    page.wait_for_function(
        """quiet => {
            const idle = document.querySelector(
                '[data-test-script-state="notRunning"][data-test-connection-state="CONNECTED"] h1');
            const loading = document.querySelector('[data-testid="stSkeleton"]');
            window.idleLooks = idle && !loading ? window.idleLooks + 1 : 0;
            return window.idleLooks * 20 > quiet;  // looks, not the clock: a busy tab stalls
        }""",
        arg=quiet,
        polling=20,
    )
    assert page.get_by_test_id("stException").all_inner_texts() == []


def upload(page, path, index=0):
    """Give a file, or a list of them, to the page's `index`-th uploader."""
    with page.expect_response(lambda response: response.request.method == "PUT"):
        page.locator("input[type=file]").nth(index).set_input_files(path)
    settle(page)


def download(page, locator):
    """Click, and return the downloaded bytes."""
    with page.expect_download() as caught:
        locator.click()
    return Path(caught.value.path()).read_bytes()


def press(page, name, role="button"):
    """Click the one control of this name, whatever its icon, and wait for the page to follow."""
    page.get_by_role(role).filter(has=page.get_by_text(name, exact=True)).click()
    settle(page)


def choose(page, label, option):
    """Pick an option of a select box."""
    box = page.get_by_test_id("stSelectbox").filter(has=page.get_by_text(label, exact=True))
    box.get_by_role("combobox").click()
    page.keyboard.type(option)
    page.get_by_role("option", name=option, exact=True).click()
    settle(page)
