import numpy as np
from playwright.sync_api import expect

import maapo
from maapo.fitting import load_recipe, sample
from tests.browser import segmenting
from tests.browser.driving import download, press, settle, upload
from tests.browser.segmenting import button, file, metrics, png


def test_examples_are_checked_and_fitted_and_the_recipe_is_used(page, app_url):
    [image], [truth] = sample.examples(1)
    name = "**a**.png"
    page.goto(f"{app_url}/fit")
    settle(page)
    upload(page, [file(name, png(image.pixels)), file("b.png", png(image.pixels))])
    upload(page, file("**a**_mask.png", png(truth[:50])), index=1)
    alert = page.get_by_test_id("stAlert")
    expect(alert).to_contain_text("No truth mask for 1 image: b.png.")
    expect(button(page, "Fit")).to_be_disabled()
    button(page, "Remove").nth(1).click()
    expect(page.get_by_text("1 example ready")).to_be_visible()
    press(page, "Fit")
    expect(alert).to_contain_text(f"The truth mask of {name} is 200 × 50 pixels")
    upload(page, file("**a**_mask.png", png(np.zeros_like(truth))), index=1)
    press(page, "Fit")
    expect(alert).to_contain_text("a single class")

    upload(page, file("**a**_mask.png", png(truth)), index=1)
    button(page, "Fit").click()
    expect(alert).to_be_hidden()
    expect(page.get_by_text("Your recipe")).to_be_visible()
    page.reload()
    expect(page.get_by_test_id("stImageCaption")).to_have_text(
        ["Image", "Truth", "Result", "Errors"]
    )
    recipe = load_recipe(download(page, button(page, "Download recipe")))
    result = recipe.apply(image)
    dice = maapo.accuracy(result.labels, truth).mean_dice
    assert metrics(page) == [f"{dice:.3f}", f"{recipe.baseline:.3f}"]
    assert dice > 0.9 > recipe.baseline
    expect(page.get_by_text("No example was left out")).to_be_visible()

    press(page, "Use in Segment")
    expect(page.locator(".st-key-bands strong")).to_be_visible()
    np.testing.assert_allclose(segmenting.thresholds(page), result.thresholds, rtol=1e-3)
    page.get_by_role("link", name="Fit").click()
    press(page, "Use in Batch")
    expect(page.get_by_text("Segment many images")).to_be_visible()
    expect(page.get_by_role("combobox", name="Preset")).to_have_value("Fitted recipe")


def test_a_stopped_fit_keeps_its_best_recipe(page, app_url):
    [image], [truth] = sample.examples(1)
    large = [np.tile(each, (6, 6)) for each in (image.pixels, truth)]
    page.goto(f"{app_url}/fit")
    settle(page)
    for index, pixels in enumerate(large):
        upload(page, file("a.png", png(pixels)), index)
    button(page, "Fit").click()
    expect(page.get_by_text("Trying recipes")).to_be_visible()
    button(page, "Stop").click()
    recipe = load_recipe(download(page, button(page, "Download recipe")))
    assert recipe.stopped and recipe.score >= recipe.baseline
