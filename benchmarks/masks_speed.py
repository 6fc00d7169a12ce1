"""Each preset beside the same steps written plainly in scikit-image, and how it scales."""

from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from multiprocessing import get_context

import numpy as np
import psutil
from scipy import ndimage
from skimage import color, data, filters, measure, morphology, segmentation

import maapo
from benchmarks.memory import peak_memory
from benchmarks.timing import Row, best_of, duration, in_turns
from maapo.pipeline.presets import PRESETS

SIZES = {2: (1_250, 1_600), 20: (4_000, 5_000)}  # by megapixels


@dataclass(frozen=True)
class Scaling:
    HEADING = (
        "preset",
        *(f"time per megapixel at {size}" for size in SIZES),
        *(f"bytes per pixel at {size}" for size in SIZES),
    )

    preset: str
    seconds: tuple[float, ...]
    memory: tuple[float, ...]

    def cells(self) -> tuple[str, ...]:
        return self.preset, *map(duration, self.seconds), *(f"{n:.0f}" for n in self.memory)


def rows() -> Iterator[Row | Scaling]:
    for preset, plain in PLAIN.items():
        image = _picture(preset, SIZES[2])
        ours, theirs = _objects(preset, image) > 0, plain(image) > 0
        if (ours != theirs).sum() > 0.03 * ours.sum():
            raise RuntimeError(f"The plain steps of {preset} give another mask.")
        times = in_turns(partial(_objects, preset, image), partial(plain, image), rounds=2)
        yield Row(f"preset {preset}, 2 megapixels to objects", "scikit-image", *times)
    for preset in PLAIN:
        measured = []
        for megapixels in SIZES:
            with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
                measured.append(fresh.submit(_footprint, preset, megapixels).result())
        yield Scaling(preset, *zip(*measured, strict=True))


def _footprint(preset: str, megapixels: int) -> tuple[float, float]:
    _objects(preset, _picture(preset, (200, 200)))  # start-up: imports and kernels
    image = _picture(preset, SIZES[megapixels])
    before = psutil.Process().memory_info().rss
    seconds = best_of(3, partial(_objects, preset, image), warm_up=False)
    return seconds / megapixels, (peak_memory() - before) / megapixels / 1e6


def _objects(preset: str, image: np.ndarray) -> np.ndarray:
    return maapo.segment(image, preset=preset).objects


def _picture(preset: str, size: tuple[int, int]) -> np.ndarray:
    """An image that ships with scikit-image, mirrored until it has this size."""
    sources = {"nuclei": data.coins, "document": data.page, "stain": data.immunohistochemistry}
    tile = sources[preset]() if preset in sources else 255 - data.coins()
    tile = tile[: size[0], : size[1]]
    padding = [(0, size[0] - tile.shape[0]), (0, size[1] - tile.shape[1]), (0, 0)]
    return np.pad(tile, padding[: tile.ndim], "symmetric")


def _flattened(image: np.ndarray, preset: str) -> np.ndarray:
    options = PRESETS[preset].options
    smooth = filters.gaussian(image, options["smooth"], mode="reflect")
    square = morphology.footprint_rectangle((2 * options["flatten_radius"] + 1,) * 2)
    if options["flatten"] == "opening":
        return smooth - morphology.opening(smooth, square)
    return smooth / morphology.closing(smooth, square)


def _adapted(values: np.ndarray, preset: str, sign: int) -> np.ndarray:
    """Otsu's threshold, shifted, adapted and with hysteresis. ``sign`` is -1 for dark objects."""
    options = PRESETS[preset].options
    threshold = filters.threshold_otsu(values)
    contrast = values[values > threshold].mean() - values[values <= threshold].mean()
    values, shift = (values - threshold) / (sign * contrast), sign * options["shift"][0]
    weights = (filters.sobel_h(values) ** 2 + filters.sobel_v(values) ** 2) / 4

    def mean(array: np.ndarray) -> np.ndarray:
        size = 2 * options["adapt"] + 1
        return ndimage.uniform_filter(ndimage.uniform_filter(array, size), size)

    regions = measure.label(values > mean(weights * values) / (mean(weights) + 0.01) + shift)
    strong = np.unique(regions[values > shift + options["hysteresis"]])
    return np.isin(regions, strong[strong > 0])


def _split(mask: np.ndarray, preset: str) -> np.ndarray:
    """The usual watershed from the distance's local maxima, which is the cheapest in use."""
    options = PRESETS[preset].options
    mask = morphology.remove_small_holes(mask, max_size=options["fill_holes"])
    distance = filters.gaussian(ndimage.distance_transform_edt(mask), 1.5)
    markers = measure.label(morphology.local_maxima(distance))
    objects = segmentation.watershed(-distance, markers, mask=mask)
    return morphology.remove_small_objects(objects, max_size=options["min_size"] - 1)


def _nuclei(image: np.ndarray) -> np.ndarray:
    return _split(_adapted(_flattened(image, "nuclei"), "nuclei", sign=1), "nuclei")


def _particles(image: np.ndarray) -> np.ndarray:
    values = _flattened(image, "particles")
    return _split(values < filters.threshold_otsu(values), "particles")


def _document(image: np.ndarray) -> np.ndarray:
    return measure.label(_adapted(_flattened(image, "document"), "document", sign=-1))


def _stain(image: np.ndarray) -> np.ndarray:
    options = PRESETS["stain"].options
    values = filters.gaussian(color.rgb2hed(image)[..., 2], options["smooth"], mode="reflect")
    objects = measure.label(values > filters.threshold_otsu(values))
    return morphology.remove_small_objects(objects, max_size=options["min_size"] - 1)


PLAIN: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "nuclei": _nuclei,
    "document": _document,
    "particles": _particles,
    "stain": _stain,
}
