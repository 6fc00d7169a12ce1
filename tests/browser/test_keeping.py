"""A tab's work survives a reload, a lost connection and other users, until it expires."""

import contextlib
import os
import time
from pathlib import Path

import pytest
from playwright.sync_api import expect
from skimage import data

import maapo
from tests.browser import driving
from tests.browser import segmenting as on
from tests.browser.network import Network, Replies
from tests.browser.test_batch import zipped
from tests.parallel.tasks import eventually

OFFLINE_SECONDS = float(os.environ.get("MAAPO_TEST_OFFLINE_SECONDS", 2))
QUICK = "optimizer=exact&k=2&animate=false"
COINS = on.png(data.coins())
EXPIRED = "earlier work has expired"


@pytest.fixture(scope="module")
def forgetful_url(browser):
    """A server whose Streamlit drops a disconnected session at once, and not after two minutes."""
    with driving.serve(env={"STREAMLIT_SERVER_DISCONNECTED_SESSION_TTL": "1"}) as url:
        yield url


def start_batch(page, url, query):
    page.goto(f"{url}/batch?{query}")
    driving.press(page, "Try six tissue samples")
    page.get_by_role("button", name="Segment 6 files").click()


def test_a_download_survives_other_users_reruns(page, other, app_url):
    on.visit(page, app_url, QUICK)
    other.goto(f"{app_url}/batch")
    driving.settle(other)
    # Playwright cannot delay a download, so the address is fetched after the other user's runs.
    with page.expect_download() as caught:
        on.button(page, "JSON").click()
    content = Path(caught.value.path()).read_bytes()
    for choice in ("A folder", "Files", "A folder"):
        other.get_by_text(choice, exact=True).click()
        driving.settle(other)
    assert page.request.get(caught.value.url).body() == content


def test_a_download_button_works_until_the_browser_has_its_replacement(page, app_url):
    replies = Replies(page)
    on.visit(page, app_url, QUICK)
    with page.expect_download(timeout=30_000) as caught, replies.delayed():
        page.get_by_text("Bands and pixels").click()
        page.wait_for_timeout(1_500)
        on.button(page, "JSON").click()
    assert b'"thresholds"' in Path(caught.value.path()).read_bytes()


def test_settings_survive_when_the_browser_skips_a_run(page, app_url):
    replies = Replies(page)
    on.visit(page, app_url, f"{QUICK}&smooth=2&min_size=30&band=luminance")
    address = page.url
    with replies.delayed():
        for section in "Steps and measuring", "Bands and pixels":
            page.locator("summary").filter(has_text=section).click()
            page.wait_for_timeout(500)
    driving.settle(page)
    driving.press(page, "Export", "tab")
    assert page.url == address


def test_a_batch_runs_on_while_offline_and_its_zip_downloads_later(page, forgetful_url):
    with contextlib.closing(Network(forgetful_url)) as network:
        start_batch(page, network.url, "k=3&evaluations=300000")
        page.get_by_role("button", name="Stop").wait_for()
        with network.offline():
            time.sleep(OFFLINE_SECONDS)
        expect(page.get_by_text("Segmented 6 images")).to_be_visible()
        driving.settle(page)
        with network.offline():  # now with nothing running on the page
            time.sleep(2)
        driving.settle(page, quiet=1_000)
        _, rows = zipped(page)
    assert [row["status"] for row in rows.values()] == ["ok"] * 6
    assert "k=3" in page.url


def test_a_reload_keeps_the_runs_of_a_comparison(page, app_url):
    # Too many runs to start by itself.
    page.goto(f"{app_url}/compare?compare.optimizers=DE&compare.runs=160&compare.evaluations=200")
    page.get_by_test_id("stMain").get_by_role("button", name="Compare").click()
    table = page.locator(".st-key-table-leaderboard")
    expect(table).to_contain_text("DE")
    expect(on.button(page, "Stop")).to_be_hidden()
    driving.settle(page)
    before = table.inner_text()
    page.reload()
    driving.settle(page)
    assert table.all_inner_texts() == [before]
    expect(page.get_by_text("from earlier settings")).to_be_hidden()


def test_a_reload_keeps_the_image_but_a_link_or_a_duplicate_tab_does_not(page, app_url):
    on.visit(page, app_url, QUICK)
    on.segment(page, "scan.png", COINS)
    page.reload()
    page.get_by_test_id("stMetric").first.wait_for()
    driving.settle(page)
    assert on.thresholds(page) == maapo.segment(COINS, 2, optimizer="exact").thresholds

    linked = page.context.new_page()
    linked.goto(page.url)
    with page.expect_popup() as duplicate:
        page.evaluate("void window.open(location.href)")  # copies the tab's storage
    for new in (linked, duplicate.value):
        expect(new.locator(".st-key-result")).to_contain_text("coffee.png")
        expect(new.get_by_text(EXPIRED)).to_be_hidden()

    on.visit(page, app_url, f"{QUICK}&sample=tissue")
    expect(page.locator(".st-key-result")).to_contain_text("ihc.png")


def test_expired_work_is_deleted_and_the_page_says_so(page, browser, tmp_path):
    with driving.serve(env={"MAAPO_KEEP_SECONDS": "1", "TMPDIR": str(tmp_path)}) as url:
        page.goto(f"{url}/batch")
        driving.press(page, "Try six tissue samples")
        assert any(tmp_path.glob("maapo-*"))
        page.goto("about:blank")
        eventually(lambda: not any(tmp_path.glob("maapo-*")), 30)
        page.go_back()
        expect(page.get_by_text(EXPIRED)).to_be_visible()
        expect(page.get_by_text("Add images, or a whole folder")).to_be_visible()
        driving.press(page, "Dismiss")
        expect(page.get_by_text(EXPIRED)).to_be_hidden()
