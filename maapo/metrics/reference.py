"""An original image, with everything about it that its metrics need worked out once."""

import math
import threading
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from maapo._util import limits
from maapo._util.errors import MaapoError, finite_number
from maapo.core.pixels import Painter
from maapo.metrics import samples, shrinking
from maapo.metrics.features import Features
from maapo.metrics.samples import Undefined
from maapo.metrics.structural import Structure

Model = TypeVar("Model", Structure, Features)


class Measure(NamedTuple):
    """A metric's value, or None and the reason that it has none."""

    value: float | None
    reason: str = ""


class Reference:
    """An original to measure any number of images against. Threads may share one.

    Work on the original alone is done when first needed, and kept; `pixels` is not copied and
    must not change. With a mask, the image is taken to be the box around the included samples.
    """

    def __init__(
        self, pixels: ArrayLike, valid: ArrayLike | None = None, data_range: float | None = None
    ) -> None:
        if data_range is not None:
            data_range = finite_number("The data range", data_range)
            if data_range <= 0:
                raise MaapoError(f"The data range must be above 0, not {data_range:g}.")
        self._given = (pixels, valid, data_range)
        self._pixels = samples.as_bands("The original", pixels)
        self._models: dict[type, Any] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type, tuple]:
        return Reference, self._given

    @property
    def data_range(self) -> float:
        return self._scale.range

    @property
    def pixels(self) -> np.ndarray:
        """The part of the original that the metrics look at, H×W×B."""
        return self.crop(self._pixels)

    def psnr(self, other: ArrayLike) -> Measure:
        return self._measure(other, self._psnr)

    def ssim(self, other: ArrayLike, paint: Painter = np.asarray) -> Measure:
        """Measure ``paint(other)``, without holding all of it in memory."""

        def measure(pixels: np.ndarray) -> float:
            model = self.model(Structure)
            return model.similarity(model.grid.shrink(pixels, paint))

        return self._measure(other, measure)

    def fsim(
        self, other: ArrayLike, chromatic: bool = True, paint: Painter = np.asarray
    ) -> Measure:
        def measure(pixels: np.ndarray) -> float:
            model = self.model(Features)
            return model.similarity(model.grid.shrink(pixels, paint), chromatic)

        return self._measure(other, measure)

    def model(self, kind: type[Model]) -> Model:
        """The original's side of SSIM or FSIM, which judges images that are already shrunk."""
        with self._lock:
            if kind not in self._models:
                pixels = self.pixels
                _check_size(pixels.shape, kind.smallest, cropped=pixels.size < self._pixels.size)
                samples.check_range(self._scale)
                valid = None if self._valid is None else self.crop(self._valid)
                grid = shrinking.Grid(pixels.shape, valid, self._scale, mirror=kind.mirror)
                self._models[kind] = kind(grid, grid.shrink(pixels))
            return cast(Model, self._models[kind])

    def crop(self, pixels: np.ndarray) -> np.ndarray:
        """The part of a full-size array that the metrics look at."""
        return pixels[self._box]

    @cached_property
    def _valid(self) -> np.ndarray | None:
        return samples.included(self._given[0], self._pixels, self._given[1])

    @cached_property
    def _box(self) -> tuple[slice, slice]:
        return (slice(None),) * 2 if self._valid is None else samples.bounding_box(self._valid)

    @cached_property
    def _scale(self) -> samples.Scale:
        return samples.scale_of(self._pixels, self._valid, self._given[2])

    def _measure(self, other: ArrayLike, metric: Callable[[np.ndarray], float]) -> Measure:
        pixels = samples.as_bands("The second image", other)
        if pixels.shape != self._pixels.shape:
            raise MaapoError(
                "The images must have the same shape, "
                f"but they are {samples.size(self._pixels)} and {samples.size(pixels)}."
            )
        if not samples.all_finite(pixels, self._valid):
            raise MaapoError(
                "The second image has NaN or infinite samples where the original has values. "
                "Leave them out with `valid`."
            )
        try:
            with np.errstate(all="ignore"):
                value = metric(self.crop(pixels))
        except Undefined as undefined:
            return Measure(None, str(undefined))
        if math.isnan(value) or value == -math.inf:
            return Measure(None, "The values lie too far outside the data range to be compared.")
        return Measure(value)

    def _psnr(self, other: np.ndarray) -> float:
        pixels, unit = self.pixels, self.data_range
        total, count = 0.0, 0
        for rows in samples.strips(len(pixels), pixels[0].size):
            errors = np.subtract(other[rows], pixels[rows], dtype=np.float64)
            if self._valid is not None:
                errors = errors[self.crop(self._valid)[rows]]
            if errors.any():
                samples.check_range(self._scale)
                errors /= unit
                total += float(np.square(errors, out=errors).sum())
            count += errors.size
        return _decibels(total / count, 1)


def psnr_from_mse(mse: float, data_range: float) -> float | None:
    """PSNR in decibels: infinite with no error, and None with no range to measure by."""
    return _decibels(mse, data_range) if mse == 0 or _usable(mse, data_range) else None


def _usable(*numbers: float) -> bool:
    return all(0 < number < math.inf for number in numbers)


def _decibels(mse: float, data_range: float) -> float:
    return 20 * math.log10(data_range) - 10 * math.log10(mse) if mse else math.inf


def _check_size(shape: tuple[int, ...], smallest: int, cropped: bool) -> None:
    height, width = shape[:2]
    subject = f"The {'included area' if cropped else 'image'} is {width:,} × {height:,} pixels"
    if min(height, width) < smallest:
        raise Undefined(f"{subject}, and this metric needs at least {smallest} × {smallest}.")
    limit = limits.METRIC_PIXELS
    if height * width / shrinking.factor(shape) ** 2 > limit.value:
        raise Undefined(
            f"{subject}: too long and thin to shrink below {limit.value:,} pixels. "
            f"Set {limit.variable} to raise that limit."
        )
