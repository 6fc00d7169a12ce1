"""The class of every sample, and each class's size and mean."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from maapo.core import pixels
from maapo.core.classes import Classes, measure_classes, measure_labels
from maapo.core.histogram import Histogram
from maapo.core.image import Image
from maapo.pipeline.selection import Selection
from maapo.pipeline.settings import Settings
from maapo.pipeline.stages import Labelled
from maapo.pipeline.staging import band_of, label_band, stacked

Part = tuple[slice, slice]
WHOLE = slice(None), slice(None)


class Classification:
    """Classes that follow from thresholds alone, so that histograms give their figures.

    Every array that a method returns is new, and the caller may change it.
    """

    def __init__(self, selection: Selection, thresholds: Sequence[Sequence[float]]) -> None:
        self.selection = selection
        self.thresholds = thresholds

    @cached_property
    def classes(self) -> tuple[Classes, ...]:
        return self._intervals

    @cached_property
    def _intervals(self) -> tuple[Classes, ...]:
        return tuple(map(measure_classes, self.selection.histograms, self.thresholds))

    @cached_property
    def painting(self) -> tuple[np.ndarray, pixels.Painter]:
        """An array, and a function that turns any part of it into class means."""
        source = self.selection.image.pixels
        paints = [band.paints for band in self.classes]
        return source, pixels.painter(source, self.thresholds, paints)

    def labels(self, part: Part = WHOLE) -> np.ndarray:
        return pixels.label(part_of(self.selection.image, part), self.thresholds)

    def segmented(self, part: Part = WHOLE) -> np.ndarray:
        source, paint = self.painting
        image = part_of(self.selection.image, part)
        painted = paint(np.ascontiguousarray(source[part]))
        pixels.fill_left_out(painted, image.valid, image.pixels)
        return painted

    def split_objects(self, index: int) -> np.ndarray | None:
        """One band's object numbers, if a stage has assigned them."""
        return None

    def notes(self, index: int) -> tuple[str, ...]:
        return ()

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in self.__dict__.items() if name != "painting"}


class StagedClassification(Classification):
    """Classes that depend on stages too, so that their figures are measured from the labels."""

    def __init__(
        self, selection: Selection, thresholds: Sequence[Sequence[float]], settings: Settings
    ) -> None:
        super().__init__(selection, thresholds)
        image = selection.image
        self.bands: list[Labelled] = [
            label_band(
                band_of(selection.prepared, index, image.pixels.dtype),
                band_of(image, index),
                thresholds[index],
                [row.mean for row in intervals.rows],
                settings,
            )
            for index, intervals in enumerate(self._intervals)
        ]
        self._labels = stacked([band.labels for band in self.bands], image)

    @cached_property
    def classes(self) -> tuple[Classes, ...]:
        return tuple(
            measure_labels(band.labels, band.original.values, class_ranges(band, histogram))
            for band, histogram in zip(self.bands, self.selection.histograms, strict=True)
        )

    @cached_property
    def painting(self) -> tuple[np.ndarray, pixels.Painter]:
        paints = [band.paints for band in self.classes]
        numbers = [range(1, len(each)) for each in paints]
        return self._labels, pixels.painter(self._labels, numbers, paints)

    def labels(self, part: Part = WHOLE) -> np.ndarray:
        return self._labels[part].copy()

    def split_objects(self, index: int) -> np.ndarray | None:
        return self.bands[index].objects

    def notes(self, index: int) -> tuple[str, ...]:
        return self.bands[index].notes


def classify(
    selection: Selection, thresholds: Sequence[Sequence[float]], settings: Settings
) -> Classification:
    if settings.used_stages:
        return StagedClassification(selection, thresholds, settings)
    return Classification(selection, thresholds)


def class_ranges(band: Labelled, histogram: Histogram) -> list[tuple[float, float]]:
    """Return the least and greatest prepared value of the intervals that make up each class.

    A class that has no interval of its own, such as one of small objects, takes the range of all
    the intervals outside class 0.
    """
    rows = list(zip(measure_classes(histogram, band.thresholds).rows, band.mapping, strict=True))
    foreground = [row for row, number in rows if number] or [row for row, _ in rows]
    ranges = []
    for wanted in range(band.classes):
        own = [row for row, number in rows if number == wanted] or foreground
        ranges.append((own[0].low, own[-1].high))
    return ranges


def part_of(image: Image, part: Part) -> Image:
    if part == WHOLE:
        return image
    valid = None if image.valid is None else np.ascontiguousarray(image.valid[part])
    return image.derive(pixels=np.ascontiguousarray(image.pixels[part]), valid=valid)
