"""A segmented image: its thresholds, and everything that follows from them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from maapo.core.classes import ClassRow
from maapo.core.image import Image
from maapo.pipeline.classification import Classification, classify
from maapo.pipeline.measuring import Objects, pixel_size_of
from maapo.pipeline.notes import metric_notes, result_notes
from maapo.pipeline.quality import METRICS, Quality
from maapo.pipeline.record import json_text, record_of
from maapo.pipeline.selection import Selection
from maapo.pipeline.settings import Settings
from maapo.pipeline.thresholds import Thresholds, check_thresholds
from maapo.thresholding import BandResult, assess

if TYPE_CHECKING:
    from maapo.core.calibration import PixelSize
    from maapo.metrics.accuracy import Accuracy

__all__ = ["METRICS", "Result", "Thresholds"]


@dataclass(frozen=True, eq=False)
class Result:
    """One segmentation. Arrays and metrics are computed when first read.

    Changing the input array, or an array that the result returned, changes nothing else in it.

    Attributes
    ----------
    settings : Settings
        The options that it was made with; ``k`` is a number even where "auto" was asked for.
    bands : tuple of BandResult
    origin : str
        Where the thresholds came from: "search", "applied", "pooled", "edited" or "refined".
    refinement : mapping or None
        For a refined result, the options that repeat the refinement.
    truth : array or None
        The class numbers that `accuracy` compares the labels with.
    """

    selection: Selection = field(repr=False)
    settings: Settings
    bands: tuple[BandResult, ...]
    origin: str = "search"
    refinement: Mapping[str, Any] | None = None
    remarks: tuple[str, ...] = field(default=(), repr=False)
    truth: np.ndarray | None = field(default=None, repr=False)

    @classmethod
    def from_thresholds(
        cls, selection: Selection, settings: Settings, thresholds: Any, origin: str = "applied"
    ) -> "Result":
        """Return the result of thresholds that were not searched for on this image."""
        names, histograms = selection.image.band_names, selection.histograms
        checked = check_thresholds(thresholds, names, histograms[0].dtype)
        settings = settings.changed(k=max(1, *map(len, checked)))
        per_band = zip(histograms, checked, names, strict=True)
        bands = tuple(assess(histogram, settings, band, name) for histogram, band, name in per_band)
        return cls(selection, settings, bands, origin)

    @property
    def image(self) -> Image:
        """The chosen bands before any stage, with ``valid`` marking the included samples."""
        return self.selection.image

    @property
    def thresholds(self) -> Thresholds:
        """One tuple per band. Class ``c`` holds ``t[c-1] <= value < t[c]``."""
        return tuple(band.thresholds for band in self.bands)

    @property
    def edited(self) -> bool:
        return self.origin == "edited"

    @cached_property
    def classification(self) -> Classification:
        return classify(self.selection, self.thresholds, self.settings)

    @cached_property
    def _quality(self) -> Quality:
        return Quality(self.classification)

    @property
    def classes(self) -> tuple[tuple[ClassRow, ...], ...]:
        """Per band, each class's ``low``, ``high``, ``mean``, ``pixels`` and ``share``."""
        return tuple(band.rows for band in self.classification.classes)

    @cached_property
    def labels(self) -> np.ndarray:
        """Each sample's class, as uint8; 255 where it is left out."""
        return self.classification.labels()

    @cached_property
    def segmented(self) -> np.ndarray:
        """Each sample's class mean, in the input's dtype. Left-out samples stay as they were."""
        return self.classification.segmented()

    @property
    def pixel_size(self) -> "PixelSize | None":
        """``x``, ``y`` and ``unit``, where they were given or the file is calibrated."""
        return pixel_size_of(self.image, self.settings)

    @cached_property
    def found_objects(self) -> Objects:
        return Objects(self.classification, self.pixel_size)

    @cached_property
    def objects(self) -> np.ndarray:
        """Each sample's object, numbered from 1; 0 in class 0 and where it is left out."""
        return self.found_objects.numbers()

    @cached_property
    def measurements(self) -> list[dict[str, Any]]:
        """For each object, its number, class, size, shape, position and mean value."""
        return [dict(row) for row in self.found_objects.rows]

    @cached_property
    def accuracy(self) -> "Accuracy | None":
        """Dice, IoU and object F1 against the truth mask, if one was given."""
        return None if self.truth is None else self.found_objects.accuracy(self.truth)

    @property
    def data_range(self) -> float:
        """The metrics' full scale: 255 on 8-bit data, otherwise maximum minus minimum."""
        return self.selection.data_range

    @property
    def psnr(self) -> float | None:
        """In dB; infinite where segmenting changed nothing."""
        return self._quality.psnr.value

    @property
    def ssim(self) -> float | None:
        return self._quality.ssim.value

    @property
    def fsim(self) -> float | None:
        return self._quality.fsim.value

    def why_undefined(self, metric: str) -> str:
        """Why "psnr", "ssim" or "fsim" is None; empty where it has a value."""
        return getattr(self._quality, metric).reason

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """Sentences on all that was converted, left out, prepared, binned or cut short."""
        return result_notes(self)

    @property
    def metric_notes(self) -> tuple[str, ...]:
        """Sentences on each metric that is no finite number."""
        return metric_notes(self)

    def with_thresholds(
        self, thresholds: Any, origin: str = "edited", refinement: Mapping[str, Any] | None = None
    ) -> "Result":
        """The same image and settings with other thresholds, one list per band."""
        changed = self.from_thresholds(self.selection, self.settings, thresholds, origin)
        return replace(changed, refinement=refinement, truth=self.truth)

    def to_dict(self) -> dict[str, Any]:
        """The result file's content."""
        return record_of(self)

    def to_json(self) -> str:
        return json_text(self.to_dict())
