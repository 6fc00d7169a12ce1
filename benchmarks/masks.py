"""Dice against masks drawn by people: fitted recipes and presets beside three other methods.

It needs the folder ``labelled`` in ``MAAPO_REFERENCE_DATA``; docs/masks.md describes its layout.
``python -m benchmarks.masks`` repeats the fit on other choices of the three examples.
"""

import os
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np
from skimage import feature, filters

import maapo
from benchmarks.timing import duration, markdown

EXAMPLES = 3  # anything that is fitted sees this many images, and all are scored on the others
SCORED = {"nuclei": [1], "documents": [1], "alloy": [1, 2], "blood": [1, 2], "brain": [0, 1, 2]}
PRESETS = {"nuclei": "nuclei", "documents": "document"}
SPLITS = 10
FOREST_PIXELS = 20_000  # from each example
Segmenter = Callable[[np.ndarray], np.ndarray]


class Labelled(NamedTuple):
    name: str
    images: list[np.ndarray]
    truths: list[np.ndarray]

    @property
    def ignore(self) -> int | None:
        return 0 if self.name == "brain" else None  # the slices are 0 outside the brain

    @property
    def classes(self) -> int:
        return max(SCORED[self.name]) + 1

    def part(self, indices: np.ndarray) -> "Labelled":
        return Labelled(self.name, *([each[n] for n in indices] for each in self[1:]))

    def dice(self, segment: Segmenter) -> float:
        """The mean over images of the mean over classes. A left-out pixel counts as missed."""
        scores = []
        for image, truth in zip(self.images, self.truths, strict=True):
            found, true = segment(image)[truth != 255], truth[truth != 255]
            for number in SCORED[self.name]:
                a, b = found == number, true == number
                scores.append(2 * (a & b).sum() / total if (total := a.sum() + b.sum()) else 1)
        return fmean(scores)


@dataclass(frozen=True)
class Scores:
    HEADING = ("mean Dice", *SCORED, "mean")

    method: str
    scores: dict[str, float]

    def cells(self) -> tuple[str, ...]:
        each = (f"{self.scores[name]:.3f}" if name in self.scores else "" for name in SCORED)
        whole = self.scores.keys() == SCORED.keys()
        return self.method, *each, f"{fmean(self.scores.values()):.3f}" if whole else ""


@dataclass(frozen=True)
class Times:
    HEADING = ("time", *SCORED)

    method: str
    seconds: dict[str, float]

    def cells(self) -> tuple[str, ...]:
        return self.method, *map(duration, self.seconds.values())


@dataclass(frozen=True)
class Counting:
    HEADING = ("all the nuclei images", "object F1")

    method: str
    f1: float

    def cells(self) -> tuple[str, ...]:
        return self.method, f"{self.f1:.3f}"


def rows() -> Iterator[Scores | Times | Counting]:
    sets = _read_sets()
    if not sets:
        return
    splits = [_split(each, 0) for each in sets]
    times = []
    for label, train in METHODS.items():
        scores, seconds = {}, {}
        for examples, others in splits:
            began = time.perf_counter()
            segment = train(examples)
            seconds[examples.name] = time.perf_counter() - began
            if segment is not None:
                scores[examples.name] = others.dice(segment)
        yield Scores(label, scores)
        if train in (_forest, _fit):
            times.append(Times(f"{label}, on three examples", seconds))
    yield from times
    nuclei, numbered = sets[0], _read("nuclei", "objects")
    for label, options in (
        ("Otsu", {"k": 1, "optimizer": "exact"}),
        ("preset", {"preset": "nuclei"}),
    ):
        f1 = []
        for image, truth, objects in zip(nuclei.images, nuclei.truths, numbered, strict=True):
            result = maapo.segment(image, **options)
            score = maapo.accuracy(
                result.labels, truth, objects=result.objects, truth_objects=objects
            )
            f1.append(score.object_f1)
        yield Counting(label, fmean(f1))


def _otsu(examples: Labelled) -> Segmenter:
    """With the class for each interval that suits the examples best."""

    def in_order(order: tuple[int, ...]) -> Segmenter:
        options = {"band": "luminance", "ignore": examples.ignore, "optimizer": "exact"}
        return lambda image: maapo.segment(image, len(order) - 1, merge=order, **options).labels

    orders = product(range(examples.classes), repeat=examples.classes)
    return max(map(in_order, orders), key=examples.dice)


def _sauvola(examples: Labelled) -> Segmenter | None:
    """It is made for dark ink, so it is run on documents alone."""
    if examples.name != "documents":
        return None
    return lambda image: (image <= filters.threshold_sauvola(image, 51)).astype(np.uint8)


def _forest(examples: Labelled) -> Segmenter:
    from sklearn.ensemble import RandomForestClassifier

    def features(image: np.ndarray) -> np.ndarray:
        axis = -1 if image.ndim == 3 else None
        standard = (image - image.mean()) / image.std()
        found = feature.multiscale_basic_features(standard, channel_axis=axis)
        return found.reshape(-1, found.shape[-1])

    rng, samples, classes = np.random.default_rng(0), [], []
    for image, truth in zip(examples.images, examples.truths, strict=True):
        chosen = rng.permutation(np.flatnonzero(truth != 255))[:FOREST_PIXELS]
        samples.append(features(image)[chosen])
        classes.append(truth.ravel()[chosen])
    forest = RandomForestClassifier(30, random_state=0)
    forest.fit(np.concatenate(samples), np.concatenate(classes))
    return lambda image: forest.predict(features(image)).reshape(image.shape[:2])


def _preset(examples: Labelled) -> Segmenter | None:
    if examples.name not in PRESETS:
        return None
    return lambda image: maapo.segment(image, preset=PRESETS[examples.name]).labels


def _fit(examples: Labelled) -> Segmenter:
    recipe = maapo.fit(examples.images, examples.truths, examples.ignore)
    return lambda image: recipe.apply(image).labels


METHODS: dict[str, Callable[[Labelled], Segmenter | None]] = {
    "Otsu": _otsu,
    "Sauvola": _sauvola,
    "random forest": _forest,
    "preset": _preset,
    "fit": _fit,
}


def _split(whole: Labelled, seed: int) -> tuple[Labelled, Labelled]:
    """The examples and the other images. Seed 0 takes the first images as the examples."""
    order = np.arange(len(whole.images))
    order = np.random.default_rng(seed).permutation(order) if seed else order
    return whole.part(order[:EXAMPLES]), whole.part(order[EXAMPLES:])


def _read(name: str, kind: str) -> list[np.ndarray]:
    folder = Path(os.environ["MAAPO_REFERENCE_DATA"], "labelled", name, kind)
    return [maapo.read_image(path).pixels for path in sorted(folder.glob("*.png"))]


def _read_sets() -> list[Labelled]:
    if "MAAPO_REFERENCE_DATA" not in os.environ or not _read("nuclei", "images"):
        print("Skipped: MAAPO_REFERENCE_DATA names no folder with labelled sets.", file=sys.stderr)
        return []
    return [Labelled(name, _read(name, "images"), _read(name, "truth")) for name in SCORED]


def main() -> None:
    fitted, gains = {}, {}
    for whole in _read_sets():
        splits = [_split(whole, seed) for seed in range(1, SPLITS + 1)]
        fitted[whole.name] = np.array([others.dice(_fit(own)) for own, others in splits])
        gains[whole.name] = fitted[whole.name] - [rest.dice(_otsu(own)) for own, rest in splits]
    table = [
        Scores("fit, mean", {name: each.mean() for name, each in fitted.items()}),
        Scores("fit, worst", {name: each.min() for name, each in fitted.items()}),
        Scores("gain over Otsu, mean", {name: each.mean() for name, each in gains.items()}),
        Scores("gain over Otsu, least", {name: each.min() for name, each in gains.items()}),
    ]
    print(markdown(Scores.HEADING, [row.cells() for row in table]))


if __name__ == "__main__":
    main()
