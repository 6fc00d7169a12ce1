"""Seeded runs through the public interface, whose results no release may change.

seeded-runs.json holds what release 1.0.0 gave. It is never regenerated.
"""

import csv
import hashlib
import json
from pathlib import Path

import numpy as np
import PIL.Image
import tifffile
from skimage import data

import maapo
from maapo.cli import main

OPTIMIZERS = (
    *("maapo", "apo", "gwo", "igwo", "pso", "ppso", "de", "aro", "fpa", "goa", "maquatre"),
    *("sga", "aoo", "fdb-apo", "dfdb-apo", "rfdb-apo", "ms-apo"),
)
CRITERIA = ("otsu", "kapur", "kapur-paper", "cross-entropy", "renyi", "min-error")


def digest(array):
    return hashlib.sha256(np.ascontiguousarray(array)).hexdigest()[:16]


def summary(result):
    record = result.to_dict()
    kept = {name: record[name] for name in ("format", "settings", "origin", "refinement", "bands")}
    return kept | {
        "metrics": [result.psnr, result.ssim, result.fsim],
        "improvements": [band.history_evaluations.tolist() for band in result.bands],
        "labels": digest(result.labels),
    }


def photo():
    return data.coffee()[::4, ::4]


def deep():
    grey = data.coins()[::2, ::2].astype(np.uint16)
    return grey * 97 + np.arange(grey.size, dtype=np.uint16).reshape(grey.shape) % 13


def write_images(folder):
    folder.mkdir()
    for number in range(3):
        PIL.Image.fromarray(photo()[number * 20 : number * 20 + 48]).save(folder / f"{number}.png")


def table(path, columns):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return [[row[name] for name in columns] for row in csv.DictReader(file)]


def optimizers(folder):
    found = {}
    for name in OPTIMIZERS:
        band = maapo.segment(data.coins(), 9, "kapur", name, 3, 20, 2_000).bands[0]
        run = maapo.minimize(
            lambda x: np.abs(x - 1).sum(axis=1), [-5] * 6, [5] * 6, name, 1, 20, 400, True
        )
        found[name] = [band.thresholds, band.history_evaluations.tolist(), run.x.tolist()]
    return found


def criteria(folder):
    images = {"photo": photo(), "deep": deep(), "float": (deep() // 64 / 7).astype(np.float32)}
    return {
        f"{name} {criterion}": summary(maapo.segment(pixels, 2, criterion, evaluations=600))
        for name, pixels in images.items()
        for criterion in CRITERIA
    }


def selections(folder):
    chosen = {
        "auto": {"k": "auto"},
        "luminance": {"band": "luminance", "sort": False, "options": {"pairs": 2}},
        "part": {"band": 1, "region": (10, 5, 90, 70), "mask": photo()[..., 0] > 60},
        "ignoring": {"band": "blue", "ignore": (0, 255), "criterion": "renyi", "alpha": 2},
    }
    results = {n: maapo.segment(photo(), evaluations=900, **each) for n, each in chosen.items()}
    results["applied"] = maapo.apply_thresholds(data.astronaut()[::8, ::8], results["luminance"])
    return {name: summary(result) for name, result in results.items()}


def stacks(folder):
    path = folder / "stack.tif"
    tifffile.imwrite(path, np.stack([deep() // n for n in (1, 2, 3)]), photometric="minisblack")
    return [
        summary(result)
        for pooled in (False, True)
        for result in maapo.segment_stack(path, pooled=pooled, k=2, evaluations=600, seed=2)
    ]


def refinement(folder):
    start = maapo.segment(photo(), 2, optimizer="exact")
    return summary(maapo.refine(start, "ssim", seed=4, evaluations=120))


def batch(folder):
    write_images(folder / "in")
    found = []
    for flags in [], ["--pooled"], ["--refine", "ssim", "--refine-evaluations", "48"]:
        words = ["-k", "3", "--evaluations", "500", "--seed", "5", "--jobs", "1", *flags]
        assert main(["batch", str(folder / "in"), "--out", str(folder / "out"), *words]) == 0
        found.append(table(folder / "out" / "classes.csv", ("file", "band", "low", "pixels")))
    return found


def study(folder):
    write_images(folder / "in")
    words = ["--optimizers", "maapo,pso", "--runs", "3", "--evaluations", "400", "-k", "3,6"]
    words += ["--jobs", "1", "--out", str(folder / "out")]
    assert main(["compare", str(folder / "in" / "0.png"), *words]) == 0
    return sorted(table(folder / "out" / "runs.csv", ("optimizer", "k", "seed", "thresholds")))


GROUPS = (optimizers, criteria, selections, stacks, refinement, batch, study)


def stored():
    return json.loads(Path(__file__).with_name("seeded-runs.json").read_text())
