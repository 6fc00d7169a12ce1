"""Several people on one server."""

import psutil
import pytest
from playwright.sync_api import expect
from skimage import data

import maapo
from maapo.parallel.base import CRASHED
from tests.browser import driving
from tests.browser import segmenting as on
from tests.parallel.tasks import eventually, gone

# Each run takes minutes, so a worker is in the middle of one whenever we look.
ENDLESS = "compare?compare.optimizers=DE&compare.runs=1000&compare.evaluations=100000000"


@pytest.fixture(scope="module")
def server(browser):
    with driving.server(env={"MAAPO_WORKERS": "1", "MAAPO_KEEP_SECONDS": "2"}) as (url, process):
        yield url, psutil.Process(process.pid)


def press_compare(page):
    page.get_by_test_id("stMain").get_by_role("button", name="Compare").click()


def busy_worker(page, url, process):
    page.goto(f"{url}/{ENDLESS}")
    press_compare(page)
    [worker] = eventually(lambda: [p for p in process.children() if not gone(p.pid)])
    spent = worker.cpu_times().user
    eventually(lambda: worker.cpu_times().user > spent + 0.1)
    return worker


def test_an_upload_is_let_go_when_a_sample_takes_its_place(page, server):
    def held():
        stats = page.request.get(f"{url}/_stcore/metrics?families=cache_memory_bytes").text()
        return sum(int(line.split()[-1]) for line in stats.splitlines() if "UploadedFile" in line)

    url, content = server[0], on.png(data.coins())
    on.visit(page, url)
    driving.upload(page, on.file("scan.png", content))
    eventually(lambda: held() == len(content))
    page.get_by_text("Grey", exact=True).click()
    expect(page.locator(".st-key-result")).to_contain_text("coins.png")
    eventually(lambda: held() == 0)


def test_each_user_has_only_their_own_image_though_the_names_are_the_same(page, other, server):
    url, _ = server
    images = {page: on.png(data.astronaut()[:200, :200]), other: on.png(data.camera()[:200, :200])}
    for user, content in images.items():
        on.visit(user, url)
        expect(user.locator(".st-key-result")).to_contain_text("coffee.png")
        on.segment(user, "scan.png", content)
    for user, content in images.items():
        expected = maapo.segment(content)
        assert on.thresholds(user) == expected.thresholds
        assert on.metrics(user) == on.metrics_of(expected)
        downloaded = on.pixels_of(driving.download(user, on.button(user, "PNG")))
        assert (downloaded == expected.segmented).all()


def test_a_long_comparison_blocks_nobody_and_ends_with_its_tab(page, other, server):
    url, process = server
    worker = busy_worker(other, url, process)
    on.visit(page, url)
    expect(page.get_by_text("optimal", exact=True)).to_have_count(3)
    expect(on.button(other, "Stop")).to_be_visible()
    assert process.children() == [worker]
    other.close()
    eventually(lambda: gone(worker.pid))


def test_workers_keep_a_share_of_a_busy_machine(page, server):
    url, process = server
    assert busy_worker(page, url, process).nice() <= process.nice() + 3
    driving.press(page, "Stop")


def test_a_crashed_worker_gives_a_message_and_the_next_job_runs(page, server):
    busy_worker(page, *server).kill()
    expect(page.get_by_test_id("stAlertContentError")).to_contain_text(CRASHED)
    page.goto(f"{server[0]}/compare?compare.optimizers=DE&compare.runs=2&compare.evaluations=500")
    press_compare(page)
    expect(page.locator(".st-key-table-leaderboard")).to_contain_text("DE")


def test_sigterm_stops_a_busy_server_and_its_workers(page, other, browser):
    with driving.server(env={"MAAPO_WORKERS": "1"}) as (url, process):
        worker = busy_worker(page, url, psutil.Process(process.pid))
        other.goto(f"{url}/?evaluations=100000000&k=32")
        on.button(other, "Stop").wait_for()
        process.terminate()
        assert process.wait(60) == 0
        assert gone(worker.pid)
