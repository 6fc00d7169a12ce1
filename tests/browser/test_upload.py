"""The main job. This also runs against the container image, and behind a proxy."""

import json

from playwright.sync_api import expect
from skimage import data

import maapo
from tests.browser import segmenting as on
from tests.browser.driving import download, settle, upload

RECORD_FRAMES = """() => {
    window.seen = {curves: new Set(), pictures: new Set(), boxes: new Set(), progress: []};
    const look = () => {
        const hosts = [...document.querySelectorAll(".st-key-pictures *")];
        const root = hosts.find(each => each.shadowRoot)?.shadowRoot;
        const canvas = root?.querySelector(".playing canvas:not([hidden])");
        if (canvas) {
            const row = canvas.getContext("2d").getImageData(0, 200, canvas.width, 1).data;
            seen.pictures.add(row.join());
            seen.curves.add(root.querySelector(".curve").getAttribute("d"));
            seen.progress.push([root.querySelector("progress").value,
                                root.querySelector(".spent").textContent]);
        }
        if (canvas || seen.curves.size) {
            seen.boxes.add(JSON.stringify(root.querySelector(".viewer").getBoundingClientRect()));
        }
        requestAnimationFrame(look);
    };
    look();
}"""


def test_upload_watch_read_and_download(page, app_url):
    content = on.png(data.astronaut())
    expected = maapo.segment(content)
    page.set_viewport_size({"width": 1366, "height": 768})
    on.visit(page, app_url, "")
    upload(page, on.file("astronaut.png", content))
    expect(page.locator(".st-key-result")).to_contain_text("astronaut.png")
    expect(page.locator(".viewer.playing")).to_have_count(0)

    page.evaluate(RECORD_FRAMES)
    on.button(page, "Segment").click()
    page.wait_for_function("seen.curves.size > 1 && seen.pictures.size > 1")
    expect(page.locator(".viewer.playing")).to_have_count(0)
    settle(page)
    assert page.evaluate("seen.boxes.size") == 1, "nothing moved when the search ended"
    for spent, words in page.evaluate("seen.progress"):
        assert words == f"{spent:,} of 100,000 evaluations"
    for part in ".after", ".chart", ".st-key-bands", '[data-testid="stMetric"] >> nth=2':
        expect(page.locator(part)).to_be_in_viewport(ratio=1)

    assert on.thresholds(page) == expected.thresholds
    assert on.thresholds(page)[0] == (39, 99, 155, 202)
    assert on.metrics(page) == ["25.44453 dB", "0.79121", "0.90949"]
    expect(page.get_by_text("optimal", exact=True)).to_have_count(3)
    expect(page.get_by_text("Out of date")).to_have_count(0)

    assert (on.pixels_of(download(page, on.button(page, "PNG"))) == expected.segmented).all()
    record = json.loads(download(page, on.button(page, "JSON")))
    assert [tuple(band["thresholds"]) for band in record["bands"]] == list(expected.thresholds)
    assert on.thresholds(page) == expected.thresholds, "downloading keeps the result"
