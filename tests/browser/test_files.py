"""Deep files, stacks, bad files, and leaving pixels out."""

import io
import json
import zipfile

import numpy as np
import tifffile
from playwright.sync_api import expect
from skimage import data

import maapo
from tests.browser import segmenting as on
from tests.browser.driving import choose, download, press, settle, upload
from tests.io.made import tiff


def test_a_16_bit_tiff_keeps_its_depth_and_a_broken_file_changes_nothing(page, app_url):
    pixels = np.array([40000, 40001, 65535], np.uint16).repeat(1200).reshape(60, 60)
    content = tiff(pixels)
    on.visit(page, app_url, "animate=false&k=2")
    name = "*deep* [a](b) <b>:red[c]$x$.tif"
    on.segment(page, name, content)
    expect(page.locator(".st-key-result")).to_contain_text(name.replace(":", ":\u2060"))
    expect(page.locator(".st-key-result")).to_contain_text("16-bit")
    assert on.thresholds(page) == ((40001, 40002),)
    segmented = tifffile.imread(io.BytesIO(download(page, on.button(page, "TIFF"))))
    assert segmented.dtype == np.uint16
    assert (segmented == pixels).all()

    for broken in content[:3000], b"not an image":
        upload(page, on.file("_cut_.tif", broken))
        expect(page.get_by_test_id("stAlert")).to_have_count(1)
        expect(page.get_by_test_id("stAlert")).to_contain_text("_cut_.tif")
        assert on.thresholds(page) == ((40001, 40002),)
        expect(page.get_by_text("Out of date")).to_have_count(0)


def test_a_stack_by_frame_and_pooled(page, app_url):
    frames = np.stack([data.coins()[:80, :80].astype(np.uint16) * n for n in (1, 3, 9)])
    on.visit(page, app_url, "animate=false&k=2&optimizer=exact")
    on.segment(page, "stack.tif", tiff(frames, imagej=True, metadata={"axes": "ZYX"}))
    expect(page.locator(".st-key-result")).to_contain_text("frame 1 of 3")

    on.enter(page, "Frame (of 3)", 3)
    expect(page.locator(".st-key-result")).to_contain_text("frame 3 of 3")
    assert on.thresholds(page) == maapo.segment(frames[2], 2, optimizer="exact").thresholds

    press(page, "Stack", "tab")
    press(page, "One set for all frames", "radio")
    on.button(page, "Segment all 3 frames").click()
    archive = zipfile.ZipFile(io.BytesIO(download(page, on.button(page, "All frames (ZIP)"))))
    (pooled,) = maapo.segment(np.vstack(frames), 2, optimizer="exact").thresholds
    records = json.loads(archive.read("stack-result.json"))["results"]
    assert [tuple(record["bands"][0]["thresholds"]) for record in records] == [pooled] * 3
    labels = tifffile.imread(io.BytesIO(archive.read("stack-frame-2-labels.tif")))
    assert (labels == np.digitize(frames[1], pooled)).all()


def test_a_drawn_rectangle_a_mask_and_luminance(page, app_url):
    on.visit(page, app_url, "animate=false&optimizer=exact")
    on.open_section(page, "Bands and pixels")
    press(page, "Draw the rectangle")
    on.drag(page, page.get_by_alt_text("The image to draw on"), (0.25, 0.25), (0.75, 0.5))
    expect(page.get_by_role("dialog")).to_have_count(0)
    settle(page)
    region = list(map(int, page.get_by_label("Rectangle", exact=True).input_value().split(",")))
    assert np.allclose(region, (150, 100, 300, 100), atol=2)

    upload(page, on.file("small.png", on.png(np.ones((4, 6), np.uint8))), 1)
    expect(page.get_by_test_id("stAlert")).to_contain_text("The mask is 6 × 4 pixels")

    mask = data.coffee()[..., 0] > 100
    upload(page, on.file("mask.png", on.png(mask)), 1)
    choose(page, "Band", "Luminance")
    expected = maapo.segment(
        data.coffee(), optimizer="exact", mask=mask, band="luminance", region=region
    )
    assert on.thresholds(page) == expected.thresholds
    assert on.metrics(page) == on.metrics_of(expected)
