"""Working on a result: settings, stopping, adjusting, refining and exporting."""

import io
import json
import re
import zipfile

import numpy as np
from playwright.sync_api import expect
from skimage import data

import maapo
from tests.browser import segmenting as on
from tests.browser.driving import choose, download, press, settle, upload


def test_settings_live_in_the_url_and_the_optimum_is_one_click_away(page, app_url):
    query = "animate=false&sample=coins&k=9&criterion=kapur&optimizer=pso&evaluations=300"
    found = maapo.segment(data.coins(), 9, "kapur", "pso", evaluations=300)
    on.visit(page, app_url, query)
    assert on.thresholds(page) == found.thresholds
    press(page, "Take the optimum")
    assert on.thresholds(page) == (found.bands[0].optimal_thresholds,) != found.thresholds

    choose(page, "Criterion", "Rényi entropy")
    expect(page.get_by_text("Out of date")).to_be_visible()
    on.visit(page, app_url, page.url.partition("?")[2])
    expected = maapo.segment(data.coins(), 9, "renyi", "pso", evaluations=300)
    assert on.thresholds(page) == expected.thresholds


def test_a_long_search_stops_with_its_best_so_far(page, app_url):
    page.goto(f"{app_url}/?sample=coins&evaluations=100000000")
    page.locator(".after canvas").wait_for()
    spent = page.locator(".spent")
    expect(spent).not_to_have_text(spent.inner_text())
    press(page, "Stop")
    expect(page.get_by_text(re.compile("Stopped after [0-9,]+ evaluations"))).to_be_visible()
    assert len(on.thresholds(page)[0]) == 4


def test_adjust_export_reset_and_apply_again(page, app_url):
    coins = data.coins()
    on.visit(page, app_url, "animate=false&sample=coins&k=2")
    (searched,) = on.thresholds(page)
    press(page, "Adjust", "tab")
    on.enter(page, "grey threshold 1", 50)
    on.drag(page, page.locator(".editor .handle").last, (0.5, 0.5), (6, 0.5))
    expect(page.locator(".st-key-bands strong")).not_to_contain_text(f"{searched[1]:g}")
    settle(page)
    (edited,) = on.thresholds(page)
    assert edited[0] == 50
    assert edited[1] > searched[1]
    expected = maapo.apply_thresholds(coins, [edited])
    assert on.metrics(page) == on.metrics_of(expected)
    expect(page.locator(".st-key-bands")).to_contain_text(f"gap {100 * expected.bands[0].gap:.2g}")

    labels = np.digitize(coins, edited)
    press(page, "Classes", "tab")
    expect(page.get_by_role("row").last).to_contain_text(f"{(labels == 2).sum():,}")

    press(page, "Export", "tab")
    archive = zipfile.ZipFile(io.BytesIO(download(page, on.button(page, "Everything (ZIP)"))))
    files = {name.removeprefix("coins-"): archive.read(name) for name in archive.namelist()}
    assert (on.pixels_of(files.pop("segmented.png")) == expected.segmented).all()
    assert (on.pixels_of(files.pop("labels.png")) == labels).all()
    for number, row in enumerate(files.pop("classes.csv").decode().splitlines()[1:]):
        mask = on.pixels_of(files.pop(f"masks/class-{number}.png"))
        assert (mask == 255 * (labels == number)).all()
        assert int(row.split(",")[5]) == (labels == number).sum()
    assert list(files) == ["result.json"]
    assert json.loads(files["result.json"])["edited"]

    press(page, "Adjust", "tab")
    press(page, "Reset")
    assert on.thresholds(page) == (searched,)

    saved = on.file("saved.json", files["result.json"].decode().encode("utf-16"))
    upload(page, on.file("camera.png", on.png(data.camera())))
    press(page, "Export", "tab")
    upload(page, saved, -1)
    assert on.thresholds(page) == (edited,)
    assert on.metrics(page) == on.metrics_of(maapo.apply_thresholds(data.camera(), [edited]))

    press(page, "Photo", "radio")
    press(page, "Put them on this image again")
    expect(page.get_by_test_id("stAlert")).to_contain_text("are for 1 band")


def test_the_suggested_count_another_criterion_and_a_refinement(page, app_url):
    coins = data.coins()
    on.visit(page, app_url, "animate=false&sample=coins&k=9")
    k = maapo.segment(coins, "auto").settings.k
    on.more(page, "How many thresholds?")
    press(page, f"Use {k} thresholds")
    on.more(page, "All criteria")
    page.locator(".st-key-use-kapur button").click()
    settle(page)
    start = maapo.segment(coins, k, "kapur")
    assert on.thresholds(page) == start.thresholds

    on.more(page, "Refine")
    on.enter(page, "Refining budget", 120)
    page.locator(".stButton").get_by_role("button", name="Refine").click()
    expect(page.locator(".st-key-result")).to_contain_text("refined for SSIM")
    settle(page)
    refined = maapo.refine(start, "ssim", evaluations=120)
    assert on.thresholds(page) == refined.thresholds
    assert refined.ssim > start.ssim
    assert on.metrics(page) == on.metrics_of(refined)
