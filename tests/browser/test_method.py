import numpy as np
from playwright.sync_api import expect
from skimage.filters import threshold_otsu

import maapo
from maapo.io import samples


def test_the_histogram_follows_the_keyboard_and_knows_the_optimum(page, app_url):
    coins = samples.load("coins").pixels
    page.goto(f"{app_url}/method")
    slider, status = page.get_by_role("slider", name="Threshold"), page.locator(".demo output")
    slider.press("ArrowRight")
    above = coins >= 61
    variance = above.mean() * (~above).mean() * (coins[above].mean() - coins[~above].mean()) ** 2
    expect(status).to_contain_text(f"Threshold 61 scores {variance:.5g}.")
    painted = page.locator(".demo canvas").evaluate(
        """canvas => canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height)
            .data.filter((value, at) => at % 4 === 1 && value > 128).length"""
    )
    assert painted == np.count_nonzero(above)

    optima = {
        "Otsu": threshold_otsu(coins) + 1,
        "Kapur": maapo.segment(coins, 1, criterion="kapur", optimizer="exact").thresholds[0][0],
    }
    for criterion, best in optima.items():
        page.get_by_role("radio", name=criterion).press("Space")
        page.get_by_role("button", name="Go to the optimum").press("Enter")
        expect(slider).to_have_value(str(best))
        expect(status).to_contain_text("No threshold scores higher.")
    slider.press("Home")
    expect(status).to_have_text("Threshold 0 leaves a class empty.")
    expect(page.locator(".katex-display")).to_have_count(2)
    expect(page.locator(".diagram svg")).to_have_count(8)
