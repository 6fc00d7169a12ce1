"""A result's objects, its physical sizes, and its accuracy against a truth mask."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from maapo._util.errors import MaapoError
from maapo.core.calibration import PixelSize, pixel_size
from maapo.core.image import Image
from maapo.metrics.accuracy import Accuracy, accuracy
from maapo.pipeline.classification import Classification
from maapo.pipeline.objects import label_objects, measure_objects
from maapo.pipeline.settings import Settings
from maapo.pipeline.staging import stacked


def pixel_size_of(image: Image, settings: Settings) -> PixelSize | None:
    """The user's pixel size, or else the file's."""
    if sizes := settings.pixel_size:
        return PixelSize(sizes[0], sizes[:2][-1], settings.unit)
    return pixel_size(image)


class Objects:
    """The objects of all bands, numbered in one sequence from 1."""

    def __init__(self, classification: Classification, size: PixelSize | None) -> None:
        self._image, self._size = classification.selection.image, size
        self._labels = np.atleast_3d(classification.labels())
        self.planes: list[np.ndarray] = []
        self.counts: list[int] = []  # by band
        for index in range(self._labels.shape[2]):
            plane = classification.split_objects(index)
            plane = label_objects(self._labels[..., index]) if plane is None else plane
            self.planes.append(plane)
            self.counts.append(int(plane.max()))

    def numbers(self) -> np.ndarray:
        """Return a new array shaped like the image, with 0 outside every object."""
        planes = [
            np.where(plane, plane + before, 0) if before else plane.copy()
            for plane, before in zip(self.planes, self._offsets(), strict=True)
        ]
        return stacked(planes, self._image)

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        """Each object's measurements, with its band's name where there are several bands."""
        size, names = self._size, self._image.band_names
        scale: dict[str, Any] = {"spacing": (size.y, size.x), "unit": size.unit} if size else {}
        rows = []
        for index, before in enumerate(self._offsets()):
            values = self._image.band(index)[0]
            found = measure_objects(self.planes[index], self._labels[..., index], values, **scale)
            for row in found if len(names) > 1 else ():
                row.update(object=row["object"] + before, band=names[index])
            rows += found
        return rows

    def accuracy(self, truth: np.ndarray) -> Accuracy:
        check_truth(truth, self._image)
        return accuracy(self._labels[..., 0], truth, objects=self.planes[0])

    def _offsets(self) -> Iterator[int]:
        return (sum(self.counts[:index]) for index in range(len(self.counts)))


def check_truth(truth: np.ndarray, image: Image) -> None:
    if len(image.band_names) > 1:
        raise MaapoError(
            "A truth mask is compared with one band's classes, but each of "
            f"{', '.join(image.band_names):.100} has its own. Choose a band, such as luminance, "
            "or a preset."
        )
    (height, width), (rows, columns) = truth.shape[:2], image.pixels.shape[:2]
    if (height, width) != (rows, columns):
        raise MaapoError(
            f"The truth mask is {width} × {height} pixels but the image is {columns} × {rows}."
        )
