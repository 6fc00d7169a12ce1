"""The second pass over a volume: what is done to each block once the thresholds are known."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from maapo.core import pixels
from maapo.core.classes import measure_classes
from maapo.core.histogram import Histogram
from maapo.io.volumes import Box
from maapo.io.volumes.writing import Target
from maapo.pipeline.stages import Labelled
from maapo.pipeline.staging import label_band, prepare_band
from maapo.volumes import counting
from maapo.volumes.reading import cut
from maapo.volumes.selection import STAGED_BLOCK, VolumeSelection
from maapo.volumes.tiling import Block, overlap, padded, shape_of


class Tally(NamedTuple):
    """The classes of one channel in one block. The last four fields are those of `Labelled`."""

    histograms: list[Histogram]  # of the original values in each class
    classes: int
    thresholds: tuple[float, ...]
    mapping: tuple[int, ...]
    notes: tuple[str, ...]


class Labeller:
    """Each public method that takes a block is work for a `Runner`, and gives Z×Y×X×C arrays."""

    def __init__(self, selection: VolumeSelection, thresholds: Sequence[Sequence[float]]) -> None:
        self._reader, self._band_of = selection.reader, selection.band_of
        self._shape, self._margin = selection.shape, selection.margin
        self._thresholds = thresholds
        self._means: list[list[float | None]] = [[] for _ in thresholds]
        # Stages are slow, so the blocks of a small volume are kept, or the last whole one.
        self._kept: dict[tuple[int, ...], list[Labelled]] = {}
        self._capacity = 0
        if self._reader.settings.used_stages:
            intervals = map(measure_classes, selection.histograms, thresholds)
            self._means = [[row.mean for row in band.rows] for band in intervals]
            small = self._band_of.size * math.prod(selection.volume.grid) <= STAGED_BLOCK
            self._capacity = len(selection.blocks()) if small else int(selection.whole)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_kept": {}}

    def needed(self, box: Box) -> Box:
        """What must be read to label a box that lies within one block."""
        grid = self._reader.volume.grid
        if self._capacity:
            starts = [p.start - p.start % step for p, step in zip(box, self._shape, strict=True)]
            box = tuple(slice(at, at + step) for at, step in zip(starts, self._shape, strict=True))
        return padded(box, self._margin, grid)

    def labelled(self, block: Block, samples: Any) -> list[Labelled]:
        """Each channel after all stages, over the box that `needed` gives."""
        outer, settings = self.needed(block.box), self._reader.settings
        key = (block.time, *(end for part in outer for end in (part.start, part.stop)))
        if (found := self._kept.get(key)) is not None:
            return found
        if len(self._kept) >= self._capacity:
            self._kept.clear()
        bands = self._reader.bands(Block(block.time, outer), samples)
        found = [
            label_band(
                prepare_band(band, settings), band, self._thresholds[n], self._means[n], settings
            )
            for band, n in zip(bands, self._band_of[block.time], strict=True)
        ]
        if self._capacity:
            self._kept[key] = found
        return found

    def labels(self, block: Block, samples: Any) -> np.ndarray:
        if not overlap(block.box, self._reader.region):
            return np.full(
                (*shape_of(block.box), self._band_of.shape[1]), pixels.LEFT_OUT, np.uint8
            )
        return self._joined([band.labels for band in self.labelled(block, samples)], block)

    def values_and_labels(self, block: Block, samples: Any) -> tuple[np.ndarray, np.ndarray]:
        """The chosen bands before any stage, also outside the rectangle, and their labels."""
        reader = self._reader
        if not reader.settings.region:
            bands = self.labelled(block, samples)
            values = self._joined([band.original.values for band in bands], block)
            return values, self._joined([band.labels for band in bands], block)
        if samples is None:
            samples = reader.volume.read(block.time, self.needed(block.box))
        read = reader.bands(Block(block.time, self.needed(block.box)), samples)
        return self._joined([band.values for band in read], block), self.labels(block, samples)

    def segmented(self, paints: Sequence[np.ndarray], block: Block, samples: Any) -> np.ndarray:
        values, labels = self.values_and_labels(block, samples)
        return painted(values, labels, [paints[band] for band in self._band_of[block.time]])

    def tallies(self, block: Block, samples: Any) -> list[Tally]:
        """One for each channel; none outside the rectangle."""
        if not overlap(block.box, self._reader.region):
            return []
        return self._tallies(self.labelled(block, samples), block)

    def store_and_tally(self, target: Target, block: Block, samples: Any) -> list[Tally]:
        """Write the labels and measure the classes, with one reading of the block."""
        if not overlap(block.box, self._reader.region):
            target.write(*block, self.labels(block, samples))
            return []
        bands = self.labelled(block, samples)
        target.write(*block, self._joined([band.labels for band in bands], block))
        return self._tallies(bands, block)

    def most_distinct(self, classes: int) -> int:
        return counting.most_distinct(len(self._thresholds) * classes)

    def _tallies(self, bands: list[Labelled], block: Block) -> list[Tally]:
        tallies, outer = [], self.needed(block.box)
        for band in bands:
            labels = cut(band.labels, block.box, outer)
            values = np.ascontiguousarray(cut(band.original.values, block.box, outer))
            most = self.most_distinct(band.classes)
            histograms = [counting.count(values, labels == n, most) for n in range(band.classes)]
            tallies.append(
                Tally(histograms, band.classes, band.thresholds, band.mapping, band.notes)
            )
        return tallies

    def _joined(self, arrays: list[np.ndarray], block: Block) -> np.ndarray:
        parts = [cut(array, block.box, self.needed(block.box)) for array in arrays]
        return parts[0][..., None] if len(parts) == 1 else np.stack(parts, axis=-1)


def painted(values: np.ndarray, labels: np.ndarray, paints: Sequence[np.ndarray]) -> np.ndarray:
    """Give each sample its class's mean; the last axis holds the channels."""
    result = values.copy()
    for channel, means in enumerate(paints):
        numbers = labels[..., channel]
        where = numbers != pixels.LEFT_OUT
        np.copyto(result[..., channel], means.take(numbers, mode="clip"), where=where)
    return result
