"""The examples of a fit: reading and checking them, and cropping large ones."""

from typing import Any, NamedTuple

import numpy as np

from maapo._util.errors import MaapoError
from maapo._util.text import counted
from maapo.core.image import Image
from maapo.core.regions import LEFT_OUT
from maapo.fitting.truth import read_truths
from maapo.io.sources import as_image
from maapo.metrics.accuracy import size_text
from maapo.pipeline.selection import included
from maapo.pipeline.settings import Settings

_WINDOWS_TRIED = 20


class Example(NamedTuple):
    image: Image
    truth: np.ndarray  # 255 also where the image is left out


def read_examples(images: Any, truths: Any, ignore: tuple[float, ...]) -> list[Example]:
    images, truths = _as_list(images, truths)
    if len(images) != len(truths) or not images:
        raise MaapoError(
            f"Fitting needs one truth mask for each of one or more images, but got "
            f"{counted(len(images), 'image')} and {counted(len(truths), 'mask')}."
        )
    examples = []
    for number, (source, truth) in enumerate(zip(images, read_truths(truths), strict=True), 1):
        image = included(as_image(source), Settings(ignore=ignore))
        name = image.name or f"image {number}"
        if truth.shape != image.pixels.shape[:2]:
            raise MaapoError(
                f"The truth mask of {name} is {size_text(truth.shape)} pixels, but the image is "
                f"{size_text(image.pixels.shape[:2])}."
            )
        if image.valid is not None:
            truth[~np.atleast_3d(image.valid).any(axis=2)] = LEFT_OUT
        if truth.min() == LEFT_OUT:
            raise MaapoError(f"No pixel of {name} is both included and labelled in its truth mask.")
        examples.append(Example(image, truth))
    if len(classes := classes_in(examples)) < 2:
        raise MaapoError(
            f"The truth masks hold a single class, {classes[0]}. Fitting needs at least two, such "
            "as background and objects."
        )
    return examples


def _as_list(images: Any, truths: Any) -> tuple[list[Any], list[Any]]:
    """One image with one mask is a list of one."""
    several = isinstance(truths, np.ndarray) and truths.ndim > 2 and truths.shape[-1] > 4
    if not several and isinstance(truths, (np.ndarray, str, bytes)):
        return images if isinstance(images, list) else [images], [truths]
    if hasattr(truths, "read") or not hasattr(truths, "__iter__"):
        return images if isinstance(images, list) else [images], [truths]
    if isinstance(images, (str, bytes)) or not hasattr(images, "__iter__"):
        return [images], list(truths)
    return list(images), list(truths)


def class_counts(truth: np.ndarray) -> np.ndarray:
    return np.bincount(truth.ravel(), minlength=256)[:LEFT_OUT]


def classes_in(examples: list[Example]) -> list[int]:
    return np.flatnonzero(sum(class_counts(each.truth) for each in examples)).tolist()


def scored_classes(examples: list[Example]) -> list[int]:
    """All classes but the background, 0. If 0 is the rarest class, it is no background."""
    counts = np.sum([class_counts(each.truth) for each in examples], axis=0)
    classes = np.flatnonzero(counts).tolist()
    return classes if counts[0] < counts[classes[1:]].min() else [c for c in classes if c]


def cropped(example: Example, most_pixels: int, rng: np.random.Generator) -> Example:
    """The window, among some random ones, that keeps most of the class that it keeps least of."""
    image, truth = example
    if truth.size <= most_pixels:
        return example
    rows, columns = truth.shape
    height = min(rows, max(int(most_pixels**0.5), most_pixels // columns))
    width = min(columns, most_pixels // height)
    counts = class_counts(truth)
    # Each window is around a pixel of the rarest class, so that none misses all the objects.
    rarest = np.flatnonzero(truth == np.where(counts, counts, truth.size + 1).argmin())
    windows = []
    for centre in rng.choice(rarest, _WINDOWS_TRIED):
        top = np.clip(centre // columns - height // 2, 0, rows - height)
        left = np.clip(centre % columns - width // 2, 0, columns - width)
        windows.append((slice(top, top + height), slice(left, left + width)))
    present = counts > 0
    window = max(windows, key=lambda w: (class_counts(truth[w])[present] / counts[present]).min())
    valid = None if image.valid is None else image.valid[window].copy()
    return Example(
        image.derive(pixels=image.pixels[window].copy(), valid=valid), truth[window].copy()
    )
