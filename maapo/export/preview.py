"""Pictures for the screen: 8-bit, of bounded size, and never blended.

Shrinking keeps every n-th pixel, so a segmented picture shows only its true classes. Only here is
deep data stretched. Left-out pixels are transparent.
"""

from typing import NamedTuple

import cv2
import numpy as np

from maapo.core.histogram import Histogram
from maapo.core.image import RGB, Image
from maapo.core.pixels import LEFT_OUT
from maapo.metrics.accuracy import error_picture
from maapo.pipeline.classification import Part, part_of
from maapo.pipeline.result import Result

SIDE = 1024
HIGHLIGHT = (255, 176, 0)
BARS = 256
_TAIL = 0.001  # the share of samples at each end that a stretch may saturate
_FAINT = 110  # opacity, of 255
_FEW_BITS = 16  # 8-bit data that stays below this would look black

Crop = tuple[int, int, int, int]  # left, top, width, height
Window = tuple[float, float]  # the values shown as black and as white


def shrunk(image: Image, side: int = SIDE, crop: Crop | None = None) -> Image:
    """Every n-th pixel of the image, or of a part of it, to fit within ``side``."""
    return part_of(image, _part(image, side, crop))


def _part(image: Image, side: int, crop: Crop | None) -> Part:
    left, top, width, height = crop or (0, 0, *image.pixels.shape[1::-1])
    step = -(-max(width, height) // side)
    return slice(top, top + height, step), slice(left, left + width, step)


def original(
    image: Image,
    side: int = SIDE,
    band: int | None = None,
    crop: Crop | None = None,
    as_read: Image | None = None,
) -> np.ndarray:
    """Three bands are shown in colour; otherwise the first, or ``band``, in grey.

    Given the image ``as_read``, what the user left out of it stays faintly visible.
    """
    part, shown = shrunk(image, side, crop), windows(image, band)
    picture = _picture(part, shown)
    if as_read is not None and picture.shape[2:] == (4,):
        faint = picture[..., 3] == 0
        if (present := shrunk(as_read, side, crop).valid) is not None:
            faint &= np.atleast_3d(present).all(axis=2)
        picture[faint, :3] = np.atleast_3d(_picture(part.derive(valid=None), shown))[faint]
        picture[faint, 3] = _FAINT
    return picture


def segmented(
    result: Result, side: int = SIDE, band: int | None = None, crop: Crop | None = None
) -> np.ndarray:
    """Class means, on the same scale as `original`."""
    part = shrunk(result.image, side, crop)
    means = result.classification.segmented(_part(result.image, side, crop))
    return _picture(part.derive(pixels=means), windows(result.image, band))


def false_colours(
    result: Result, band: int, side: int = SIDE, crop: Crop | None = None
) -> np.ndarray:
    labels = _labels(result, band, side, crop)
    palette = np.zeros((LEFT_OUT + 1, 4), dtype=np.uint8)
    classes = len(result.classes[band])
    palette[:classes] = np.insert(class_colours(classes), 3, 255, axis=1)
    return palette[labels]


def class_colours(classes: int) -> np.ndarray:
    """From viridis, whose lightness rises evenly, so that the order reads without colour vision."""
    steps = np.linspace(0, 255, classes).round().astype(np.uint8)
    return cv2.applyColorMap(steps[:, None], cv2.COLORMAP_VIRIDIS)[:, 0, ::-1]


def one_class(
    result: Result, band: int, number: int, side: int = SIDE, crop: Crop | None = None
) -> np.ndarray:
    """One class highlighted over the original, which is dimmed and grey."""
    labels = _labels(result, band, side, crop)
    colour = len(result.bands) == 3
    shown = np.atleast_3d(original(result.image, side, None if colour else band, crop))
    grey = shown[..., :3].mean(axis=2, keepdims=True)
    tinted = np.where(
        (labels == number)[..., None], 0.3 * grey + 0.7 * np.array(HIGHLIGHT), 0.7 * grey
    )
    return _with_alpha(tinted.astype(np.uint8), labels != LEFT_OUT)


def outlines(result: Result, band: int, side: int = SIDE, crop: Crop | None = None) -> np.ndarray:
    """The objects' outlines over the original."""
    objects = result.found_objects.planes[band][_part(result.image, side, crop)]
    grey = None if len(result.bands) == 3 else band
    picture = np.atleast_3d(original(result.image, side, grey, crop))
    picture = np.repeat(picture, 3, axis=2) if picture.shape[2] == 1 else picture.copy()
    padded = np.pad(objects, 1, mode="edge")
    neighbours = padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]
    edge = (objects > 0) & np.any([objects != each for each in neighbours], axis=0)
    picture[edge, :3] = HIGHLIGHT
    return picture


def errors(result: Result, side: int = SIDE, crop: Crop | None = None) -> np.ndarray:
    """Where the labels differ from the result's truth mask."""
    assert result.truth is not None
    truth = result.truth[_part(result.image, side, crop)]
    return error_picture(_labels(result, 0, side, crop), truth)


def levels(image: Image, band: int, window: Window, side: int = SIDE) -> np.ndarray:
    """One band, with each sample as the bar of `profile` that it falls in."""
    low, high = window
    step = (high - low) / BARS
    return _picture(shrunk(image, side), {band: (low + step / 2, high - step / 2)})


def png(picture: np.ndarray) -> bytes:
    if picture.ndim == 3:
        code = cv2.COLOR_RGB2BGR if picture.shape[2] == 3 else cv2.COLOR_RGBA2BGRA
        picture = cv2.cvtColor(picture, code)
    return cv2.imencode(".png", picture)[1].tobytes()


class Profile(NamedTuple):
    """A histogram to draw: equal bars from ``low`` up to ``high``."""

    low: float
    high: float
    counts: np.ndarray

    @property
    def heights(self) -> np.ndarray:
        """From 0 to 1. A lone spike is cut off, so that it does not flatten the rest."""
        used = self.counts[self.counts > 0]
        top = min(used.max(), 1.5 * np.quantile(used, 0.97)) if len(used) else 1
        return np.minimum(self.counts / top, 1.0)


def profile(histogram: Histogram) -> Profile:
    """The whole range, unless far outliers would squeeze the rest into a few bars."""
    if histogram.dtype == np.uint8 or not len(histogram):
        low, high = 0.0, 256.0
    else:
        ends = np.array([0, _TAIL, 1 - _TAIL, 1]) * histogram.counts.sum()
        at = np.minimum(histogram.counts.cumsum().searchsorted(ends), len(histogram) - 1)
        low, inner_low, inner_high, high = histogram.values[at].astype(np.float64).tolist()
        if reach := inner_high - inner_low:
            low, high = max(low, inner_low - reach / 2), min(high, inner_high + reach / 2)
        high += 1 if histogram.integer or low == high else 0
    bars = BARS
    if histogram.integer:  # whole levels to a bar, or some bars would stand twice as high
        width = -(-(high - low) // BARS)
        bars = int(-(-(high - low) // width))
        high = low + bars * width
    places = np.floor((histogram.values.astype(np.float64) - low) / (high - low or 1.0) * bars)
    return Profile(
        low, high, np.bincount(places.clip(0, bars - 1).astype(int), histogram.counts, bars)
    )


def is_stretched(image: Image) -> bool:
    return any(window != (0, 255) for window in windows(image, None).values())


def _labels(result: Result, band: int, side: int, crop: Crop | None) -> np.ndarray:
    return np.atleast_3d(result.classification.labels(_part(result.image, side, crop)))[..., band]


def windows(image: Image, band: int | None) -> dict[int, Window]:
    """The bands to show, each with its stretch. Red, green and blue share one, to keep hues."""
    bands = [0, 1, 2] if band is None and len(image.band_names) == 3 else [band or 0]
    small = shrunk(image, 256)
    included = {}
    for index in range(3) if image.band_names == RGB else bands:
        samples, valid = small.band(index)
        included[index] = samples.ravel() if valid is None else samples[valid]
    if image.band_names == RGB:
        return dict.fromkeys(bands, _window(np.concatenate(list(included.values()))))
    return {index: _window(samples) for index, samples in included.items()}


def _window(samples: np.ndarray) -> Window:
    if not len(samples):
        return 0, 255
    if samples.dtype == np.uint8:
        return 0, top if 0 < (top := int(samples.max())) < _FEW_BITS else 255
    least, low, high, most = np.quantile(
        samples, [0, _TAIL, 1 - _TAIL, 1], method="nearest"
    ).tolist()
    if low < high:
        return low, high
    return (least, most) if least < most else (least - 1, most + 1)


def _picture(part: Image, windows: dict[int, Window]) -> np.ndarray:
    planes, included = [], np.zeros(part.pixels.shape[:2], dtype=bool)
    for index, (low, high) in windows.items():
        samples, valid = part.band(index)
        if samples.dtype != np.uint8 or (low, high) != (0, 255):
            with np.errstate(all="ignore"):  # left-out samples may be anything
                scaled = (samples.astype(np.float64) - low) / (high - low) * 255
            samples = np.nan_to_num(scaled).clip(0, 255).round().astype(np.uint8)
        planes.append(samples if valid is None else samples * valid)
        included |= True if valid is None else valid
    return _with_alpha(np.dstack(planes) if len(planes) > 1 else planes[0], included)


def _with_alpha(picture: np.ndarray, included: np.ndarray) -> np.ndarray:
    if included.all():
        return picture
    colour = picture if picture.ndim == 3 else np.dstack([picture] * 3)
    return np.dstack((colour, included.astype(np.uint8) * 255))
