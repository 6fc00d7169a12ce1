"""A segmented image: its thresholds, and everything that follows from them."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from maapo import __version__
from maapo._util import limits
from maapo._util.errors import MaapoError, finite_number
from maapo._util.text import counted
from maapo.core import pixels
from maapo.core.classes import Classes, ClassRow, measure_classes
from maapo.core.image import Image
from maapo.metrics import Measure, psnr_from_mse
from maapo.pipeline.selection import Selection
from maapo.pipeline.settings import Settings
from maapo.thresholding import BandResult, assess

FORMAT = 1  # of the result JSON
METRICS = ("psnr", "ssim", "fsim")
Thresholds = tuple[tuple[float, ...], ...]


@dataclass(frozen=True, eq=False)
class Result:
    """One segmentation. Arrays and metrics are computed when first read.

    Attributes
    ----------
    settings : Settings
        The options that it was made with; ``k`` is a number even where "auto" was asked for.
    bands : tuple of BandResult
    origin : str
        Where the thresholds came from: "search", "applied", "pooled", "edited" or "refined".
    refinement : mapping or None
        For a refined result, the options that repeat the refinement.
    """

    selection: Selection = field(repr=False)
    settings: Settings
    bands: tuple[BandResult, ...]
    origin: str = "search"
    refinement: Mapping[str, Any] | None = None
    remarks: tuple[str, ...] = field(default=(), repr=False)

    @property
    def image(self) -> Image:
        """What was thresholded: the chosen bands, with ``valid`` marking the included samples."""
        return self.selection.image

    @property
    def thresholds(self) -> Thresholds:
        """One tuple per band. Class ``c`` holds ``t[c-1] <= value < t[c]``."""
        return tuple(band.thresholds for band in self.bands)

    @property
    def edited(self) -> bool:
        return self.origin == "edited"

    @cached_property
    def _classes(self) -> tuple[Classes, ...]:
        return tuple(map(measure_classes, self.selection.histograms, self.thresholds))

    @property
    def classes(self) -> tuple[tuple[ClassRow, ...], ...]:
        """Per band, each class's ``low``, ``high``, ``mean``, ``pixels`` and ``share``."""
        return tuple(band.rows for band in self._classes)

    @cached_property
    def labels(self) -> np.ndarray:
        """Each sample's class, as uint8; 255 where it is left out."""
        return self._labels_of(self.image)

    @cached_property
    def segmented(self) -> np.ndarray:
        """Each sample's class mean, in the input's dtype. Left-out samples stay as they were."""
        return self._segmented_of(self.image)

    # These two also serve previews, which paint only the part of the image that is shown.
    def _labels_of(self, part: Image) -> np.ndarray:
        numbers = [np.arange(len(band) + 1, dtype=np.uint8) for band in self.thresholds]
        return pixels.paint(part, self.thresholds, numbers, pixels.LEFT_OUT)

    def _segmented_of(self, part: Image) -> np.ndarray:
        return pixels.paint(part, self.thresholds, [band.paints for band in self._classes], None)

    @property
    def data_range(self) -> float:
        """The metrics' full scale: 255 on 8-bit data, otherwise maximum minus minimum."""
        return self.selection.data_range

    @cached_property
    def _psnr(self) -> Measure:
        samples = sum(row.pixels for band in self.classes for row in band)
        if not samples:
            return Measure(None, "no pixel is included")
        error = sum(band.squared_error for band in self._classes) / samples
        value = psnr_from_mse(error, self.data_range)
        return Measure(value, "the image is flat" if value is None else "")

    @cached_property
    def _ssim(self) -> Measure:
        return self.selection.reference.ssim(self.segmented)

    @cached_property
    def _fsim(self) -> Measure:
        return self.selection.reference.fsim(self.segmented)

    @property
    def psnr(self) -> float | None:
        """In dB; infinite where segmenting changed nothing."""
        return self._psnr.value

    @property
    def ssim(self) -> float | None:
        return self._ssim.value

    @property
    def fsim(self) -> float | None:
        return self._fsim.value

    def why_undefined(self, metric: str) -> str:
        """Why "psnr", "ssim" or "fsim" is None; empty where it has a value."""
        return getattr(self, f"_{metric}").reason

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """Sentences on all that was converted, left out, binned or cut short."""
        by_note: dict[str, list[str]] = {}
        for band, rows in zip(self.bands, self.classes, strict=True):
            empty = [f"Class {n} has no pixels." for n, row in enumerate(rows) if not row.pixels]
            stopped = [f"Stopped after {band.evaluations:,} evaluations."] * band.stopped
            for note in (*band.notes, *empty, *stopped):
                by_note.setdefault(note, []).append(band.name)
        band_notes = [
            note if len(names) == len(self.bands) else f"{', '.join(names)}: {note}"
            for note, names in by_note.items()
        ]
        return (*self.image.notes, *self.remarks, *band_notes)

    @property
    def metric_notes(self) -> tuple[str, ...]:
        """Sentences on each metric that is no finite number."""
        reasons = {m: self.why_undefined(m) for m in METRICS if getattr(self, m) is None}
        undefined = [
            f"{metric.upper()} is n/a: {why[:1].lower()}{why[1:].rstrip('.')}."
            for metric, why in reasons.items()
        ]
        infinite = ["PSNR is infinite: segmenting changed no sample."] * (self.psnr == math.inf)
        return (*infinite, *undefined)

    def with_thresholds(
        self, thresholds: Any, origin: str = "edited", refinement: Mapping[str, Any] | None = None
    ) -> "Result":
        """The same image and settings with other thresholds, one list per band."""
        changed = given(self.selection, self.settings, thresholds, origin)
        return replace(changed, refinement=refinement)

    def to_dict(self) -> dict[str, Any]:
        """The result file's content. It holds no timings, so equal runs give equal files."""
        image = self.image
        metrics = {m: None if (value := getattr(self, m)) == math.inf else value for m in METRICS}
        return {
            "format": FORMAT,
            "version": __version__,
            "image": {
                "name": image.name,
                "height": image.pixels.shape[0],
                "width": image.pixels.shape[1],
                "dtype": image.pixels.dtype.name,
                "frame": image.frame,
                "frames": image.frames,
                "mask": self.selection.mask_name,
            },
            "settings": self.settings.to_dict(),
            "origin": self.origin,
            "edited": self.edited,
            "refinement": self.refinement and dict(self.refinement),
            "bands": list(map(_band_record, self.bands, self.classes)),
            "metrics": metrics | {"data_range": self.data_range},
            "notes": [*self.notes, *self.metric_notes],
        }

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=2, allow_nan=False) + "\n"


def _band_record(band: BandResult, rows: tuple[ClassRow, ...]) -> dict[str, Any]:
    return {
        "name": band.name,
        "thresholds": list(band.thresholds),
        "score": band.score,
        "optimum": band.optimum,
        "gap": band.gap,
        "optimal": band.optimal,
        "optimal_thresholds": list(band.optimal_thresholds),
        "evaluations": band.evaluations,
        "stopped": band.stopped,
        "binned": band.binned,
        "classes": [row._asdict() for row in rows],
    }


def given(
    selection: Selection, settings: Settings, thresholds: Any, origin: str = "applied"
) -> Result:
    """The result of thresholds that were not searched for on this image."""
    image = selection.image
    checked = _checked(thresholds, image)
    if origin == "applied" or settings.k == "auto":
        settings = replace(settings, k=max(1, *map(len, checked)))
    per_band = zip(selection.histograms, checked, image.band_names, strict=True)
    bands = tuple(assess(histogram, settings, band, name) for histogram, band, name in per_band)
    return Result(selection, settings, bands, origin)


def _checked(thresholds: Any, image: Image) -> Thresholds:
    names = image.band_names
    try:
        listed = list(thresholds)
        if len(names) == 1 and listed and np.isscalar(listed[0]):
            listed = [listed]
        bands = [[finite_number("A threshold", t) for t in band] for band in listed]
    except TypeError as error:
        raise MaapoError(
            f"Give one list of thresholds per band; the image has {counted(len(names), 'band')}."
        ) from error
    if len(bands) != len(names):
        raise MaapoError(
            f"The thresholds are for {counted(len(bands), 'band')}, but the image has "
            f"{len(names)} ({', '.join(names)})."
        )
    return tuple(_checked_band(band, image.pixels.dtype) for band in bands)


def _checked_band(band: list[float], dtype: np.dtype) -> tuple[float, ...]:
    limits.THRESHOLDS.check(len(band), f"A band has {len(band):,} thresholds")
    if any(a >= b for a, b in pairwise(band)):
        listed = ", ".join(f"{t:g}" for t in band)
        raise MaapoError(f"A band's thresholds must be distinct and ascending, not {listed}.")
    if dtype.kind == "f":
        return tuple(band)
    span = np.iinfo(dtype)
    for threshold in band:
        if not span.min <= threshold <= span.max:
            raise MaapoError(
                f"The threshold {threshold:g} is beyond the range of {dtype} samples, "
                f"{span.min} to {span.max}."
            )
    levels = tuple(map(math.ceil, band))  # 81.5 divides whole numbers just as 82 does
    if len(set(levels)) < len(levels):
        raise MaapoError(f"Two thresholds fall between the same two levels of the {dtype} samples.")
    return levels
