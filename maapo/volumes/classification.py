"""The classes of a volume, as figures, as arrays and as files."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from maapo.core.classes import Classes, measure_classes
from maapo.core.histogram import Histogram, pool
from maapo.io.volumes import Box
from maapo.io.volumes.saving import create_volume
from maapo.io.volumes.volume import SPACE, rearranged
from maapo.io.volumes.writing import Layout, Target
from maapo.pipeline.classification import Classification, class_ranges
from maapo.volumes import counting
from maapo.volumes.labelling import Labeller, Tally
from maapo.volumes.memory import check_memory
from maapo.volumes.running import Work, tasks
from maapo.volumes.selection import VolumeSelection
from maapo.volumes.tiling import Block, boxes, relative, shape_of


class VolumeClassification(Classification):
    """The histograms give the figures, unless stages or binning make another pass necessary."""

    selection: VolumeSelection

    def __init__(self, selection: VolumeSelection, thresholds: Sequence[Sequence[float]]) -> None:
        super().__init__(selection, thresholds)
        self.labeller = Labeller(selection, thresholds)
        self._staged = bool(selection.reader.settings.used_stages)
        self._needs_tallies = self._staged or any(each.width for each in selection.histograms)

    @cached_property
    def classes(self) -> tuple[Classes, ...]:
        if not self._needs_tallies:
            return self._intervals
        return tuple(map(self._measured, self._tallies, self.selection.histograms))

    @property
    def data_range(self) -> float:
        if self.selection.image.pixels.dtype.itemsize == 1:
            return 255.0
        histograms = map(self.original_histogram, range(len(self.thresholds)))
        ends = [float(end) for h in histograms if len(h) for end in (h.low[0], h.high[-1])]
        return max(ends) - min(ends)

    def original_histogram(self, index: int) -> Histogram:
        """A band's histogram before any stage."""
        if self._staged:
            return pool(self._tallies[index].histograms)
        return self.selection.histograms[index]

    def mapping(self, index: int) -> list[int]:
        """The class of each interval between a band's thresholds."""
        if self._staged:
            return list(self._tallies[index].mapping)
        return list(range(len(self.thresholds[index]) + 1))

    def notes(self, index: int) -> tuple[str, ...]:
        return self._tallies[index].notes if self._staged else ()

    @property
    def sizes(self) -> dict[str, int]:
        """The output's lengths by axis: the volume's, without C if one of several was chosen."""
        volume, channels = self.selection.volume, len(self.selection.channel_names)
        sizes = {axis: volume.size(axis) for axis in volume.axes}
        if channels < volume.size("C"):
            del sizes["C"]
        return sizes

    def labels(self, part: Any = None) -> Any:
        return self._array(self.labeller.labels, np.dtype(np.uint8), "labels")

    def segmented(self, part: Any = None) -> Any:
        return self._array(self._painting(), self.selection.image.pixels.dtype, "class means")

    def section(self, time: int, box: Box) -> tuple[np.ndarray, np.ndarray]:
        """The values and the labels within a box, as Z×Y×X×C arrays."""
        shape = (*shape_of(box), len(self.selection.channel_names))
        values, labels = (
            np.empty(shape, self.selection.image.pixels.dtype),
            np.empty(shape, np.uint8),
        )
        blocks = [Block(time, part) for part in boxes(box, self.selection.shape)]
        found = self._map("", self.labeller.values_and_labels, blocks)
        for block, part in zip(blocks, found, strict=True):
            values[relative(block.box, box)], labels[relative(block.box, box)] = part
        return values, labels

    def save_labels(self, path: Path) -> None:
        if self._needs_tallies and "_tallies" not in self.__dict__:
            with self.creating(path, np.dtype(np.uint8), "labels") as target:
                work = partial(self.labeller.store_and_tally, target)
                self._tallies = self._added(self._map("Writing", work))
        else:
            self._save(path, self.labeller.labels, np.dtype(np.uint8), "labels")

    def save_segmented(self, path: Path) -> None:
        self._save(path, self._painting(), self.selection.image.pixels.dtype, "segmented")

    def creating(self, path: Path, dtype: np.dtype, content: str) -> Any:
        selection = self.selection
        layout = Layout(self.sizes, dtype, selection.shape, selection.channel_names, content)
        return create_volume(path, selection.volume, layout)

    def _save(self, path: Path, work: Work[np.ndarray], dtype: np.dtype, content: str) -> None:
        with self.creating(path, dtype, content) as target:
            for _ in self._map("Writing", partial(_store, work, target)):
                pass

    def _painting(self) -> Work[np.ndarray]:
        return partial(self.labeller.segmented, [band.paints for band in self.classes])

    def _map(self, activity: str, work: Work[Any], blocks: list[Block] | None = None) -> Any:
        selection, needed = self.selection, self.labeller.needed
        blocks = selection.blocks() if blocks is None else blocks
        return selection.runner.map(
            activity, work, blocks, selection.volume, needed, selection.whole
        )

    def _array(self, work: Work[np.ndarray], dtype: np.dtype, content: str) -> Any:
        if self.selection.volume.is_dask:
            return self._lazy(work, dtype)
        sizes, blocks = self.sizes, self.selection.blocks()
        subject, remedy = f"The array of {content} would be", "Or write a file with save()."
        check_memory(math.prod(sizes.values()), dtype.itemsize, subject, remedy)
        order: Any = "F" if "nifti" in self.selection.volume.metadata else "C"
        target = Target(np.empty(tuple(sizes.values()), dtype, order), "".join(sizes))
        for block, part in zip(blocks, self._map("Labelling", work), strict=True):
            target.write(*block, part)
        return target.array

    def _lazy(self, work: Work[np.ndarray], dtype: np.dtype) -> Any:
        import dask.array

        selection, blocks = self.selection, self.selection.blocks()
        volume, channels = selection.volume, len(selection.channel_names)
        parts = np.empty(len(blocks), object)
        for n, task in enumerate(tasks(work, blocks, volume, self.labeller.needed)):
            shape = (*shape_of(blocks[n].box), channels)
            parts[n] = dask.array.from_delayed(task, shape, dtype)[None]
        counts = [
            math.ceil(size / step) for size, step in zip(volume.grid, selection.shape, strict=True)
        ]
        joined = dask.array.block(parts.reshape(-1, *counts, 1).tolist())
        return self.like_input(joined)

    def like_input(self, array: Any) -> Any:
        """A T×Z×Y×X×C array with the output's axes, and the input's chunks if it is Dask's."""
        volume, axes = self.selection.volume, "".join(self.sizes)
        array = rearranged(array, f"T{SPACE}C", axes)
        if not volume.is_dask:
            return array
        return array.rechunk([volume.array.chunks[volume.axes.index(axis)] for axis in axes])

    @cached_property
    def _tallies(self) -> list[Tally]:
        return self._added(self._map("Measuring", self.labeller.tallies))

    def _added(self, found: Iterable[list[Tally]]) -> list[Tally]:
        """Each band's sum over the blocks. A note is kept if it holds for every block."""
        totals: dict[int, Tally] = {}
        for block, tallies in zip(self.selection.blocks(), found, strict=True):
            for band, part in zip(
                self.selection.band_of[block.time].tolist(), tallies, strict=False
            ):
                if total := totals.get(band):
                    add = partial(counting.added, most=self.labeller.most_distinct(part.classes))
                    part = part._replace(
                        histograms=list(map(add, total.histograms, part.histograms)),
                        notes=tuple(note for note in total.notes if note in part.notes),
                    )
                totals[band] = part
        return [totals[band] for band in sorted(totals)]

    def _measured(self, tally: Tally, histogram: Histogram) -> Classes:
        ranges = class_ranges(tally, histogram)  # type: ignore[arg-type]
        each = [measure_classes(own, ()) for own in tally.histograms]
        total = max(sum(one.rows[0].pixels for one in each), 1)
        rows = []
        for one, own, (low, high) in zip(each, tally.histograms, ranges, strict=True):
            if len(own) and not (self._staged or own.integer):  # more exact than the band's bins
                low, high = own.low.item(0), own.high.item(-1)
            rows.append(one.rows[0]._replace(low=low, high=high, share=one.rows[0].pixels / total))
        paints = np.concatenate([one.paints for one in each])
        return Classes(tuple(rows), paints, sum(one.squared_error for one in each))


def _store(work: Work[np.ndarray], target: Target, block: Block, samples: Any) -> None:
    target.write(*block, work(block, samples))
