"""Figures from Wang et al. (2025), and from a separate float64 implementation."""

import csv
from itertools import product

import numpy as np
import pytest
from skimage import data

import maapo

IMAGES = ("parrots.png", "owls.jpg", "horses.jpg")
# The metrics in these rows of Table 9 do not follow from their thresholds.
MISPRINTED = {("owls.jpg", "otsu", "aoo", "7"), ("owls.jpg", "kapur", "aoo", "6")}
BANDS = ("red", "green", "blue")


def table(paper, image):
    name = "segmentation-owls.csv" if image == "owls.jpg" else "segmentation.csv"
    with open(paper / name, newline="") as file:
        return [row for row in csv.DictReader(file) if row["image"] == image]


def thresholds_in(row):
    return tuple(tuple(map(int, row[band].split())) for band in BANDS)


@pytest.mark.parametrize("name", IMAGES)
def test_every_row_of_the_papers_tables_comes_out(paper, name):
    image, rows, seen = maapo.read_image(paper / name), table(paper, name), {}
    assert len(rows) == 64
    for row in rows:
        thresholds = thresholds_in(row)
        if thresholds not in seen:
            result = maapo.apply_thresholds(image, thresholds)
            seen[thresholds] = result.psnr, result.ssim, result.fsim
        published = [float(row[metric]) for metric in ("psnr", "ssim", "fsim")]
        agrees = seen[thresholds] == pytest.approx(published, abs=2e-5)
        assert agrees != (tuple(row.values())[:4] in MISPRINTED), row


def test_default_maapo_hits_the_optimum_in_95_percent_of_runs(paper):
    hits = []
    for name in IMAGES:
        image = maapo.read_image(paper / name)
        for criterion, k in product(("otsu", "kapur"), range(4, 8)):
            for seed in range(3):
                result = maapo.segment(image, k, criterion, seed=seed)
                hits += [band.optimal for band in result.bands]
    assert np.mean(hits) >= 0.95


def test_the_papers_kapur_spends_a_class_on_unused_levels(paper):
    horses = paper / "horses.jpg"
    true, artefact = (maapo.segment(horses, 4, c, "exact") for c in ("kapur", "kapur-paper"))
    assert (true.thresholds[0], round(true.psnr, 3)) == ((99, 140, 176, 213), 26.652)
    assert (artefact.thresholds[0][0], round(artefact.psnr, 3)) == (28, 25.095)
    assert "red, green: Class 0 has no pixels." in artefact.notes


@pytest.mark.parametrize(
    ("name", "thresholds", "metrics"),
    [
        ("astronaut", "39 99 155 202/38 91 143 191/39 95 148 195", (25.44453, 0.79121, 0.90949)),
        ("coffee", "69 130 176 212/34 77 124 181/30 67 113 180", (26.32607, 0.82600, 0.90258)),
        ("chelsea", "78 119 146 171/61 93 118 144/45 76 104 136", (29.02327, 0.79752, 0.88689)),
        ("retina", "92 190 209 228/33 74 94 137/25 55 71 100", (32.10346, 0.92575, 0.95336)),
    ],
)
@pytest.mark.parametrize("optimizer", ["exact", "maapo"])
def test_known_results_on_images_that_need_no_download(name, thresholds, metrics, optimizer):
    result = maapo.segment(getattr(data, name)(), optimizer=optimizer)
    assert "/".join(" ".join(map(str, band)) for band in result.thresholds) == thresholds
    assert (result.psnr, result.ssim, result.fsim) == pytest.approx(metrics, abs=2e-5)
