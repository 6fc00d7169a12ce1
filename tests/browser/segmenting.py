"""Reading and working the Segment page."""

import io

import numpy as np
import PIL.Image

from tests.browser.driving import press, settle, upload


def visit(page, url, query="animate=false"):
    page.goto(f"{url}/?{query}")
    page.get_by_test_id("stMetric").first.wait_for()
    settle(page)


def file(name, content):
    return {"name": name, "mimeType": "application/octet-stream", "buffer": content}


def png(pixels):
    PIL.Image.fromarray(pixels).save(buffer := io.BytesIO(), "PNG")
    return buffer.getvalue()


def pixels_of(content):
    return np.array(PIL.Image.open(io.BytesIO(content)))


def segment(page, name, content):
    upload(page, file(name, content))


def more(page, tool):
    press(page, "More", "tab")
    press(page, tool, "radio")


def open_section(page, label):
    page.locator("summary").filter(has_text=label).click()
    settle(page)


def thresholds(page):
    rows = page.locator(".st-key-bands strong").all_inner_texts()
    return tuple(tuple(map(float, row.split())) for row in rows)


def metrics(page):
    return page.get_by_test_id("stMetricValue").all_inner_texts()


def metrics_of(result):
    return [f"{result.psnr:.5f} dB", f"{result.ssim:.5f}", f"{result.fsim:.5f}"]


def button(page, name):
    return page.get_by_role("button").filter(has=page.get_by_text(name, exact=True))


def enter(page, label, value):
    field = page.get_by_label(label, exact=True)
    field.fill(str(value))
    field.press("Enter")
    settle(page)


def drag(page, locator, start, end):
    """Between two points, each given in the element's widths and heights."""
    locator.hover()
    box = locator.bounding_box()
    for (x, y), then in (start, page.mouse.down), (end, page.mouse.up):
        page.mouse.move(box["x"] + x * box["width"], box["y"] + y * box["height"], steps=3)
        then()
