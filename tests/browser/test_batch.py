import csv
import io
import json
import zipfile

from playwright.sync_api import expect

import maapo
from maapo.io import samples
from tests.batch.folders import encoded, fill, noise
from tests.browser import driving
from tests.browser.driving import download, press, settle, upload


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
    page.get_by_text("Pooled", exact=True).click()
    settle(page)
    page.get_by_role("button", name="Segment 3 files").click()
    expect(page.get_by_text("Segmented 3 images")).to_be_visible()
    _, rows = zipped(page)
    assert list(rows) == [f"slides/{name}" for name in names]
    [thresholds] = {row["thresholds"] for row in rows.values()}
    expect(page.get_by_text("Every image was cut at")).to_contain_text(thresholds)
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
    page.get_by_text("Saved", exact=True).click()
    expect(page.get_by_text("From the Segment page's ihc.png")).to_be_visible()
    tissue = samples.load("tissue")
    assert thresholds_after_a_run() == maapo.segment(tissue, 2, optimizer="exact").thresholds

    saved = tmp_path / "saved.json"
    saved.write_text(maapo.apply_thresholds(tissue, [[120]], band="blue").to_json())
    upload(page, saved, index=1)
    expect(page.get_by_text("blue 120")).to_be_visible()
    assert thresholds_after_a_run() == ((120,),)
