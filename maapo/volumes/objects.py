"""The objects of a volume. Finding them needs the whole of each time point in memory."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from maapo.core.calibration import PixelSize
from maapo.io.volumes import Volume
from maapo.pipeline.objects import label_objects, measure_objects
from maapo.volumes.classification import VolumeClassification
from maapo.volumes.memory import check_objects_fit
from maapo.volumes.tiling import Block


class VoxelSize(NamedTuple):
    x: float
    y: float
    z: float
    unit: str


def voxel_size(volume: Volume) -> VoxelSize | PixelSize | None:
    """A single slice has a pixel size. None unless every side and the unit are known."""
    sides = [volume.spacing.get(axis) for axis in ("XYZ" if volume.size("Z") > 1 else "XY")]
    if None in sides or not volume.unit:
        return None
    kind: Any = VoxelSize if len(sides) == 3 else PixelSize
    return kind(*sides, volume.unit)


class VolumeObjects:
    """The objects of all time points and channels, numbered in one sequence from 1."""

    def __init__(self, classification: VolumeClassification) -> None:
        self._classification = classification
        self._selection = classification.selection
        check_objects_fit(self._selection.volume)

    def numbers(self) -> Any:
        """An array with the labels' shape, with 0 outside every object."""
        if not self._selection.volume.is_dask:
            return self._classification.like_input(self.canonical().copy())
        import dask.array

        task = dask.delayed(self.canonical, pure=False)()
        return self._classification.like_input(dask.array.from_delayed(task, self._shape, np.int32))

    def canonical(self) -> np.ndarray:
        """The same as T×Z×Y×X×C. The caller must not change it."""
        return self._found[0]

    @property
    def rows(self) -> list[dict[str, Any]]:
        return self._found[1]

    @property
    def counts(self) -> list[int]:
        """By band."""
        return self._found[2]

    @property
    def _shape(self) -> tuple[int, ...]:
        times, channels = self._selection.band_of.shape
        return times, *self._selection.volume.grid, channels

    @cached_property
    def _found(self) -> tuple[np.ndarray, list[dict[str, Any]], list[int]]:
        selection = self._selection
        size, times = voxel_size(selection.volume), len(selection.band_of)
        scale: dict[str, Any] = {"unit": "voxel" if selection.volume.size("Z") > 1 else "pixel"}
        if size:
            scale = {"spacing": size[-2::-1], "unit": size.unit}
        numbers = np.zeros(self._shape, np.int32)
        rows: list[dict[str, Any]] = []
        counts = [0] * len(selection.histograms)
        for time in range(times):
            for channel, (values, labels, objects) in enumerate(self._channels(time)):
                place: dict[str, Any] = {"time": time + 1} if times > 1 else {}
                if len(selection.channel_names) > 1:
                    place["band"] = selection.channel_names[channel]
                before = len(rows)
                found = measure_objects(objects, labels, values, **scale)
                rows += [row | {"object": row["object"] + before} | place for row in found]
                counts[selection.band_of[time, channel]] += len(found)
                objects = objects.reshape(selection.volume.grid)
                np.add(objects, before, out=numbers[time, ..., channel], where=objects > 0)
        return numbers, rows, counts

    def _channels(self, time: int) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Each channel's values, labels and objects; 2-D if the volume has one slice."""
        selection, volume = self._selection, self._selection.volume
        if selection.whole:  # a stage may have numbered the objects
            labeller, block = self._classification.labeller, Block(time, volume.whole)
            work = labeller.labelled
            (bands,) = selection.runner.map("", work, [block], volume, labeller.needed, True)
            for band in bands:
                objects = label_objects(band.labels) if band.objects is None else band.objects
                yield band.original.values, band.labels, objects
            return
        shape = volume.grid[-len(selection.reader.spacing) :]
        values, labels = self._classification.section(time, volume.whole)
        for channel in range(labels.shape[-1]):
            own = np.ascontiguousarray(labels[..., channel]).reshape(shape)
            yield values[..., channel].reshape(shape), own, label_objects(own)
