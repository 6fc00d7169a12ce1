"""Zooming, the URL, and the Segment page's objects and accuracy."""

import csv
import io
import re
import shlex

import numpy as np
import PIL.Image
from playwright.sync_api import expect
from skimage import data, draw

import maapo
from maapo.cli import main
from tests.browser import segmenting as on
from tests.browser.driving import PHONE, choose, download, press, settle, upload
from tests.io.made import tiff


def test_a_large_image_zooms_to_its_real_pixels_by_keyboard(page, app_url):
    pixels = np.random.default_rng(0).integers(0, 60_000, (1500, 2500), np.uint16)
    expected = maapo.segment(pixels, 1, optimizer="exact")
    on.visit(page, app_url, "k=1&optimizer=exact")
    upload(page, on.file("large.png", on.png(pixels)))
    for key in "1", "+", "+", "Shift+ArrowRight":
        page.locator("figure.after").press(key)
    x, y = 1251, 750
    label = expected.labels[y, x]
    expect(page.locator(".readout")).to_have_text(
        f"x {x}, y {y} · grey {pixels[y, x]}, class {label}"
    )

    details = page.locator("img.detail")
    expect(details.last).to_be_visible()
    settle(page)
    assert details.first.get_attribute("style") == details.last.get_attribute("style")
    whole, part = (page.locator(".after img").nth(n).bounding_box() for n in (0, 1))
    left, top = (round((part[axis] - whole[axis]) / 4) for axis in "xy")
    source = page.evaluate(
        "url => fetch(url).then(r => r.bytes()).then(b => [...b])",
        details.last.get_attribute("src"),
    )
    shown = on.pixels_of(bytes(source))
    labels = expected.labels[top : top + shown.shape[0], left : left + shown.shape[1]]
    assert ((shown > 127) == labels).all()


def test_url_values_are_used_or_named_and_back_keeps_them(page, app_url):
    on.visit(page, app_url, "animate=false&k=auto&band=luminance&criterion=Kapur&seed=x")
    expected = maapo.segment(data.coffee(), "auto", "kapur", band="luminance")
    assert on.thresholds(page) == expected.thresholds
    expect(page.get_by_test_id("stAlert")).to_contain_text("seed=x")

    on.visit(page, app_url, "k=40&optimizer=exact&sample=coins")
    assert len(on.thresholds(page)[0]) == 40
    choose(page, "Criterion", "Kapur")
    kapur = maapo.segment(data.coins(), 40, "kapur", "exact").thresholds
    assert on.thresholds(page) == kapur, "with Exact, the result follows the controls"
    for name in "Batch", "Method":
        page.get_by_role("link", name=name).click()
        settle(page)
    for _ in range(2):
        page.go_back()
        settle(page)
    assert on.thresholds(page) == kapur
    expect(page).to_have_url(re.compile(r"/\?(?=.*k=40)(?=.*criterion=kapur)"))

    page.goto(f"{app_url}/benchmark?benchmark.runs=many")
    expect(page.get_by_test_id("stAlert").first).to_contain_text("benchmark.runs=many")


def test_on_a_phone_the_result_comes_before_the_settings(page, app_url):
    page.set_viewport_size(PHONE)
    on.visit(page, app_url)
    parts = ".st-key-image", "figure.after", ".st-key-bands", ".st-key-criterion"
    tops = [page.locator(part).bounding_box()["y"] for part in parts]
    assert tops == sorted(tops)
    expect(page.locator("figure.after")).to_be_in_viewport(ratio=1)


def test_a_preset_counts_objects_and_a_truth_mask_scores_them(page, app_url):
    truth = np.zeros((120, 160), np.uint8)
    for centre in (30, 30), (30, 90), (85, 50), (85, 125):
        truth[draw.disk(centre, 13)] = 255
    noise = np.random.default_rng(0).normal(30, 5, truth.shape)
    content = tiff(
        (noise + truth / 2).astype(np.uint8),
        imagej=True,
        resolution=(2, 2),
        metadata={"unit": "um"},
    )
    expected = maapo.segment(content, preset="nuclei", truth=truth)
    on.visit(page, app_url)
    upload(page, on.file("cells.tif", content))
    choose(page, "Preset", "Nuclei")
    assert on.metrics(page)[0] == "4"
    expect(page.get_by_alt_text("Outlines")).to_be_visible()
    expect(page.get_by_text("values of the prepared image")).to_be_visible()
    first_step = page.get_by_text("Smoothed with a Gaussian")
    expect(first_step).to_be_hidden()
    page.get_by_text("8 steps applied").click()
    expect(first_step).to_be_visible()
    rows = list(
        csv.DictReader(
            io.StringIO(download(page, on.button(page, "Objects").first).decode("utf-8-sig"))
        )
    )
    assert [float(row["area"]) for row in rows] == [
        row["pixels"] / 4 for row in expected.measurements
    ]

    press(page, "Accuracy", "tab")
    upload(page, on.file("truth.png", on.png(truth)), -1)
    expect(page.get_by_role("row").last).to_contain_text(f"{expected.accuracy.dice[1]:.4f}")
    expect(page.get_by_alt_text("Errors")).to_be_visible()

    on.open_section(page, "Steps and measuring")
    on.enter(page, "Smoothing (σ)", 2)
    assert on.thresholds(page) == maapo.segment(content, preset="nuclei", smooth=2).thresholds
    expect(page.get_by_label("Smoothing (σ)", exact=True)).to_be_visible()

    press(page, "Export", "tab")
    png = PIL.Image.open(io.BytesIO(download(page, on.button(page, "PNG"))))
    assert round(png.info["dpi"][0] / 0.0254) == 2_000_000


def test_the_shown_command_repeats_a_band_whose_name_is_a_number(
    page, app_url, tmp_path, capsys, monkeypatch
):
    names = "".join(f'<Item sample="{n}" role="description">{n + 2}</Item>' for n in range(3))
    pixels = (
        np.array([[[10, 100, 200], [20, 300, 400], [90, 900, 990]]], np.uint16)
        .repeat(12, 0)
        .repeat(8, 1)
    )
    content = tiff(
        pixels,
        photometric="minisblack",
        planarconfig="contig",
        extratags=[(42112, "s", 0, f"<GDALMetadata>{names}</GDALMetadata>")],
    )
    (tmp_path / "bands.tif").write_bytes(content)
    on.visit(page, app_url, "k=1&optimizer=exact")
    upload(page, tmp_path / "bands.tif")
    on.open_section(page, "Bands and pixels")
    choose(page, "Band", "3")
    assert on.thresholds(page) == ((301,),)
    press(page, "Export", "tab")
    monkeypatch.chdir(tmp_path)
    assert main(shlex.split(page.locator("code").first.inner_text())[1:]) == 0
    assert "3  301" in capsys.readouterr().out
