import csv
import io
import json
import re
import zipfile

import numpy as np
import pytest
from playwright.sync_api import expect

import maapo
from maapo.io import samples
from maapo.pipeline.options import OPTIONS
from tests.batch.folders import encoded, fill, noise
from tests.browser import driving
from tests.browser.driving import download, press, settle, upload
from tests.browser.segmenting import enter, file, open_section, png


def visit(page, url):
    page.goto(url)
    settle(page)


def add(page, path, files):
    upload(page, path)
    expect(page.get_by_role("button", name=f"Segment {files} files")).to_be_enabled()


def zipped(page):
    button = page.get_by_role("button", name="Download ZIP")
    archive = zipfile.ZipFile(io.BytesIO(download(page, button)))
    rows = csv.DictReader(io.StringIO(archive.read("summary.csv").decode("utf-8-sig")))
    return archive, {row["file"]: row for row in rows}


def test_a_broken_file_is_listed_and_the_rest_reach_the_zip(page, browser, app_url, tmp_path):
    good = {"a.png": 1, "=1+1.png": 2, "**b**[c](d).png": 3}
    fill(tmp_path, good | {"broken.png": encoded(noise(4))[:200], "notes.txt": b"hi"})
    visit(page, f"{app_url}/batch?k=2&optimizer=exact")
    add(page, sorted(tmp_path.iterdir()), 5)
    press(page, "Segment 5 files")
    expect(page.get_by_text("Segmented 3 images; 1 failed; 1 skipped")).to_be_visible()
    expect(page.get_by_text("Failed broken.png:")).to_contain_text("truncated")
    expect(page.get_by_text("Skipped notes.txt:")).to_be_visible()
    captions = page.get_by_test_id("stImageCaption")
    expect(captions).to_have_text(sorted(good))

    archive, rows = zipped(page)
    assert rows["broken.png"]["status"] == "failed"
    for name, seed in good.items():
        row = rows["'=1+1.png" if name.startswith("=") else name]
        [path] = (
            n for n in archive.namelist() if n.startswith(row["outputs"]) and "segmented" in n
        )
        expected = maapo.segment(noise(seed), 2, optimizer="exact").segmented
        assert (maapo.read_image(archive.read(path)).pixels == expected).all()

    press(page, "Class areas", role="tab")
    grid = page.locator("table[role=grid]")  # inside a canvas, where roles are not looked for
    expect(grid).to_have_attribute("aria-rowcount", "10")
    expect(grid).to_contain_text("=1+1.png")
    expect(page.get_by_label("Download as CSV")).to_have_count(0)  # it would not quote that name

    stale = page.get_by_text("Out of date")
    expect(stale).to_be_hidden()
    add(page, fill(tmp_path, {"late.png": 5}) / "late.png", 6)
    expect(stale).to_be_visible()

    other = driving.new_page(browser)
    visit(other, page.url)
    expect(other.get_by_text("Add images, or a whole folder")).to_be_visible()
    other.context.close()


def test_a_folder_is_pooled_stopped_and_continued(page, app_url, tmp_path):
    names = ["a.png", "sub/a.png", "sub/b.png"]
    folder = fill(tmp_path / "slides", {name: seed for seed, name in enumerate(names)})
    visit(page, f"{app_url}/batch?k=32&evaluations=100000000")
    page.get_by_text("A folder", exact=True).click()
    settle(page)
    add(page, folder, 3)
    page.get_by_role("button", name="Segment 3 files").click()
    page.get_by_role("button", name="Stop").click()
    expect(page.get_by_text("Segmented 0 images; 3 not reached")).to_be_visible()
    page.get_by_role("button", name="Continue").click()
    expect(page.get_by_text("Segmenting: 0 of 3 images")).to_be_visible()

    driving.choose(page, "Optimizer", "Exact")
    open_section(page, "Same thresholds for all")
    page.get_by_text("Pooled", exact=True).click()
    settle(page)
    page.get_by_role("button", name="Segment 3 files").click()
    expect(page.get_by_text("Segmented 3 images")).to_be_visible()
    _, rows = zipped(page)
    assert list(rows) == [f"slides/{name}" for name in names]
    [thresholds] = {row["thresholds"] for row in rows.values()}
    expect(page.get_by_text("Every image was thresholded at")).to_contain_text(thresholds)
    expect(page.get_by_text("Out of date")).to_be_hidden()
    page.get_by_text("Each image", exact=True).click()
    expect(page.get_by_text("Out of date")).to_be_visible()


def test_saved_thresholds_come_from_the_segment_page_or_a_file(page, app_url, tmp_path):
    def thresholds_after_a_run():
        page.get_by_role("button", name="Segment 6 files").click()
        settle(page)
        archive, rows = zipped(page)
        record = json.loads(archive.read(f"{rows['tissue-4.png']['outputs']}/tissue-4-result.json"))
        return tuple(tuple(band["thresholds"]) for band in record["bands"])

    visit(page, f"{app_url}/?sample=tissue&k=2&optimizer=exact")
    page.get_by_role("link", name="Batch").click()
    press(page, "Try six tissue samples")
    open_section(page, "Same thresholds for all")
    page.get_by_text("Saved", exact=True).click()
    expect(page.get_by_text("From the Segment page's ihc.png")).to_be_visible()
    tissue = samples.load("tissue")
    assert thresholds_after_a_run() == maapo.segment(tissue, 2, optimizer="exact").thresholds

    saved = tmp_path / "saved.json"
    saved.write_text(maapo.apply_thresholds(tissue, [[120]], band="blue").to_json())
    upload(page, saved, index=1)
    expect(page.get_by_text("blue 120")).to_be_visible()
    assert thresholds_after_a_run() == ((120,),)


def test_objects_are_counted_in_a_region_and_a_mask_and_scored(page, app_url):
    def squares(*corners):
        picture = np.zeros((60, 90), np.uint8)
        for top, left in corners:
            picture[top : top + 10, left : left + 10] = 255
        return picture

    def add_to(label, *files):
        uploader = page.get_by_test_id("stFileUploader").filter(has_text=label)
        with page.expect_response(lambda response: "upload_file" in response.url):
            uploader.locator("input").set_input_files(files)
        settle(page)

    def run():
        press(page, "Segment 2 files")
        expect(page.get_by_text("Segmented 2 images")).to_be_visible()
        expect(page.get_by_text("Out of date")).to_be_hidden()
        return zipped(page)

    three, two = squares((5, 5), (30, 40), (45, 75)), squares((5, 5), (30, 40))
    visit(page, f"{app_url}/batch?preset=nuclei")
    add(page, [file("a.png", png(three)), file("b.png", png(two))], 2)
    open_section(page, "Truth masks")
    add_to("Masks to add", file("other.png", png(two)))
    press(page, "Segment 2 files")
    expect(page.get_by_text("No truth mask has the name of an image")).to_be_visible()
    add_to("Masks to add", file("a_mask.png", png(two)))
    _, rows = run()
    assert [row["objects"] for row in rows.values()] == ["3", "2"]
    assert float(rows["a.png"]["object_f1"]) == pytest.approx(2 * 2 / (3 + 2))
    expect(page.get_by_text("No truth mask was found for 1 image, such as b.png")).to_be_visible()
    captions = page.get_by_test_id("stImageCaption")
    expect(captions).to_have_text(["a.png · 3 objects", "b.png · 2 objects"])

    add_to("Masks to add", file("a_mask.png", png(three)))  # it replaces the first
    expect(page.get_by_text("Out of date")).to_be_visible()
    open_section(page, "Bands and pixels")
    enter(page, OPTIONS["region"].label, "20, 0, 70, 60")
    mask = np.full_like(two, 255)
    mask[:, 65:] = 0
    add_to(re.compile("^Mask(?!s)"), file("mask.png", png(mask)))
    archive, rows = run()
    assert float(rows["a.png"]["object_f1"]) == 1
    objects = csv.DictReader(io.StringIO(archive.read("objects.csv").decode("utf-8-sig")))
    assert [round(float(row["centroid_x"]), -1) for row in objects] == [40, 40]
    press(page, "Objects", role="tab")
    expect(page.locator("table[role=grid]")).to_have_attribute("aria-rowcount", "3")


def test_no_file_is_lost_to_a_click_while_uploads_are_stored(page, app_url):
    files = [file(f"{n}.png", png(noise(n, (500, 500)))) for n in range(100)]
    visit(page, f"{app_url}/batch")
    # The click starts a new run of the page, which stops the run that is storing the files.
    page.evaluate("""() => {
        const group = [...document.querySelectorAll('summary')].find(
            each => each.innerText.includes('Bands and pixels'));
        const app = document.querySelector('[data-test-script-state]');
        new MutationObserver((_, observer) => {
            if (app.dataset.testScriptState !== 'running') return;
            observer.disconnect();
            group.click();
        }).observe(app, {attributes: true});
    }""")
    page.locator("input[type=file]").first.set_input_files(files)
    page.get_by_role("button", name="Clear").wait_for()
    settle(page)
    expect(page.get_by_role("button", name="Segment 100 files")).to_be_enabled()
