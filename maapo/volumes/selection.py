"""The first pass over a volume: the histogram of each of its bands."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from maapo._util import limits
from maapo._util.errors import MaapoError
from maapo._util.text import counted
from maapo.core.histogram import Histogram
from maapo.core.image import Image
from maapo.io.volumes import Box, Volume
from maapo.pipeline import stages
from maapo.pipeline.bands import DERIVED
from maapo.pipeline.selection import Selection
from maapo.pipeline.settings import Settings
from maapo.pipeline.staging import prepare_band, rounding_step
from maapo.volumes import counting
from maapo.volumes.memory import SPLIT_BYTES, STAGE_BYTES, check_memory, check_objects_fit
from maapo.volumes.reading import BandReader, cut
from maapo.volumes.running import Runner
from maapo.volumes.tiling import Block, Shape, block_shape, boxes, overlap, padded, padded_size

PLAIN_BLOCK = 1 << 23  # samples
STAGED_BLOCK = 1 << 24  # samples, with the margins
_CONVERTED = DERIVED.keys() - {"luminance", "value"}


class Header(NamedTuple):
    """Stands in an `Image` for the pixels of a volume, which are not held."""

    shape: tuple[int, ...]
    dtype: np.dtype


@dataclass(frozen=True, eq=False, kw_only=True)
class VolumeSelection(Selection):
    """A volume's histograms, and how to read its blocks again.

    ``image`` has the volume's name, notes, band names and type, but no samples.

    Attributes
    ----------
    band_of : T×C integer array
        The band to which each time point of each chosen channel belongs.
    shape, margin
        Those of the blocks. The margin is what all stages together need.
    whole
        Whether a stage needs the whole volume, which is then one block.
    slices
        The time point and the Z index of each slice that has included voxels.
    """

    reader: BandReader
    runner: Runner
    band_of: np.ndarray
    channel_names: tuple[str, ...]
    pooled: str
    shape: Shape
    margin: Shape
    whole: bool
    slices: tuple[tuple[int, int], ...]

    @property
    def volume(self) -> Volume:
        return self.reader.volume

    def blocks(self) -> list[Block]:
        return blocks_of(self.volume, self.shape)


def blocks_of(volume: Volume, shape: Shape) -> list[Block]:
    grid = list(boxes(volume.whole, shape))
    return [Block(time, box) for time in range(volume.size("T")) for box in grid]


def select_volume(
    volume: Volume, settings: Settings, mask: Volume | None, pooled: str, runner: Runner
) -> VolumeSelection:
    """``pooled`` has the letters of the axes, T or C, along which the histograms are added up."""
    _check_region(volume, settings)
    reader = BandReader(volume, settings, mask, always_masked=bool(mask or settings.region))
    sample = _sample_image(reader)
    band_of, names = _bands(volume.size("T"), sample.band_names, pooled)
    shape, margin, whole = _layout(reader, (*stages.PREPARE, *stages.CLEAN))
    too_large = _why_no_objects(volume, settings)
    counts = _count_all(reader, runner, band_of)
    if counts.some_masked and settings.used_stages:
        reader = replace(reader, always_masked=True)
        if not counts.all_masked and reader.used(stages.PREPARE):
            counts = _count_all(reader, runner, band_of)
    included = sum(int(histogram.counts.sum()) for histogram in counts.histograms)
    if not included:
        raise MaapoError(
            "No voxel is left to threshold: all are transparent, missing, ignored or masked out."
        )
    left_out = band_of.size * math.prod(volume.grid) - included
    notes = [*volume.notes, *sample.notes, *_selection_notes(reader, left_out, included)]
    if len(band_of) > 1:
        notes.append(
            f"The {len(band_of):,} time points share their thresholds."
            if "T" in pooled
            else f"Each of the {len(band_of):,} time points has thresholds of its own."
        )
    if whole:
        notes.append(f"{_whole_subject(reader)}, so it was held in memory.")
    if too_large:
        notes.append(f"No objects were measured. {too_large}")
    image = sample.derive(
        pixels=Header(volume.grid[1:], sample.pixels.dtype),
        valid=None,
        name=volume.name,
        band_names=names,
        notes=tuple(notes),
        metadata={
            "too_large": bool(too_large),
            "rescaled": volume.metadata.get("rescaled"),
            "volume": {"axes": volume.axes, "shape": list(volume.array.shape), "pooled": pooled},
        },
    )
    return VolumeSelection(
        image,
        image,
        counts.histograms,
        None if mask is None else mask.name,
        reader=reader,
        runner=runner,
        band_of=band_of,
        channel_names=sample.band_names,
        pooled=pooled,
        shape=shape,
        margin=margin,
        whole=whole,
        slices=counts.slices,
    )


def _check_region(volume: Volume, settings: Settings) -> None:
    if settings.region:
        left, top, width, height = settings.region
        _, rows, columns = volume.grid
        if left + width > columns or top + height > rows:
            raise MaapoError(
                f"The {width} × {height} rectangle at ({left}, {top}) reaches beyond the "
                f"{columns} × {rows} slices."
            )


def _why_no_objects(volume: Volume, settings: Settings) -> str:
    """Objects that were asked for must fit. Those that only come with a stage are left out."""
    try:
        if settings.measures_objects:
            check_objects_fit(volume)
    except MaapoError as error:
        if settings.objects:
            raise
        return str(error)
    return ""


def _sample_image(reader: BandReader) -> Image:
    """One made-up voxel, which shows the chosen bands' names and type without reading any."""
    volume, voxel = reader.volume, (slice(0, 1),) * 3
    plain = BandReader(volume, reader.settings.changed(ignore=(), region=None))
    samples = np.zeros((1, 1, 1, len(volume.band_names)), volume.array.dtype)
    image = plain.image(Block(0, voxel), samples)
    # On other types, the conversion takes white from the values, which differ between blocks.
    has_white = samples.dtype.kind == "u" and samples.itemsize <= 2
    if not has_white and image.band_names[0] in _CONVERTED - set(volume.band_names):
        raise MaapoError(
            f"On a volume, the band {image.band_names[0]} needs 8-bit or 16-bit unsigned samples, "
            f"not {samples.dtype}."
        )
    return image


def _bands(
    times: int, channels: tuple[str, ...], pooled: str
) -> tuple[np.ndarray, tuple[str, ...]]:
    names = ("all channels",) if "C" in pooled and len(channels) > 1 else channels
    band_of = np.tile(np.arange(len(channels)) % len(names), (times, 1))
    if times == 1 or "T" in pooled:
        return band_of, names
    band_of += len(names) * np.arange(times)[:, None]
    ends = [""] if len(names) == 1 else [f", {name}" for name in names]
    return band_of, tuple(f"time {time + 1}{end}" for time in range(times) for end in ends)


def _layout(reader: BandReader, candidates: tuple[Any, ...]) -> tuple[Shape, Shape, bool]:
    """The blocks' shape and margin for these stages, and whether one needs the whole volume."""
    volume, margin = reader.volume, reader.margin(candidates)
    channels = len(volume.band_names)
    if margin is None:
        remedy = "Or leave that out, or crop the volume."
        each = SPLIT_BYTES if reader.settings.split else STAGE_BYTES
        check_memory(channels * math.prod(volume.grid), each, _whole_subject(reader), remedy)
        return volume.grid, (0, 0, 0), True
    budget = min(STAGED_BLOCK if any(margin) else PLAIN_BLOCK, limits.SAMPLES.value)
    shape = block_shape(volume, margin, budget)
    if any(margin):
        subject = "The neighbourhoods of the chosen steps need blocks"
        size = channels * padded_size(shape, margin, volume.grid)
        check_memory(size, STAGE_BYTES, subject, "Choose smaller radii.")
    return shape, margin, False


def _whole_subject(reader: BandReader) -> str:
    used = reader.settings.used_stages
    first, *others = [each.options[0].name for each in used if reader.margin([each]) is None]
    if others:
        return f"The options {', '.join(others)} and {first} need the whole volume"
    return f"The option {first} needs the whole volume"


class _Counts(NamedTuple):
    histograms: tuple[Histogram, ...]
    slices: tuple[tuple[int, int], ...]
    some_masked: bool  # whether any block has left-out samples
    all_masked: bool


def _count_all(reader: BandReader, runner: Runner, band_of: np.ndarray) -> _Counts:
    volume = reader.volume
    shape, margin, whole = _layout(reader, stages.PREPARE)
    blocks = [each for each in blocks_of(volume, shape) if overlap(each.box, reader.region)]
    most = counting.most_distinct(band_of.max() + 1)
    needed = partial(padded, margin=margin, grid=volume.grid)
    work = partial(_count_block, reader, needed, most)
    totals: dict[int, Histogram] = {}
    slices: set[tuple[int, int]] = set()
    masked = []
    for block, part in zip(
        blocks, runner.map("Counting", work, blocks, volume, needed, whole), strict=True
    ):
        for band, histogram in zip(band_of[block.time].tolist(), part.histograms, strict=True):
            totals[band] = counting.added(totals.get(band), histogram, most)
        slices.update(part.slices)
        masked.append((part.some_masked, part.all_masked))
    histograms = tuple(totals[band] for band in sorted(totals))
    some, every = zip(*masked, strict=True)
    return _Counts(histograms, tuple(sorted(slices)), any(some), all(every))


def _count_block(reader: BandReader, needed: Any, most: int, block: Block, samples: Any) -> _Counts:
    outer: Box = needed(block.box)
    depths = np.arange(block.box[0].start, block.box[0].stop)
    histograms, occupied, masked = [], np.zeros(len(depths), bool), []
    for band in reader.bands(Block(block.time, outer), samples):
        values = cut(prepare_band(band, reader.settings).values, block.box, outer)
        valid = None if band.valid is None else cut(band.valid, block.box, outer)
        histograms.append(counting.count(values, valid, most, rounding_step(band.source)))
        occupied |= True if valid is None else valid.any(axis=(1, 2))
        masked.append(valid is not None)
    slices = tuple((block.time, z) for z in depths[occupied].tolist())
    return _Counts(tuple(histograms), slices, any(masked), all(masked))


def _selection_notes(reader: BandReader, left_out: int, included: int) -> list[str]:
    settings, causes = reader.settings, ["missing"]
    notes: list[str] = []
    if settings.ignore:
        causes.append(f"of value {' or '.join(map(str, settings.ignore))}")
    if settings.region:
        left, top, width, height = settings.region
        causes.append(f"outside the {width} × {height} rectangle at ({left}, {top})")
    if reader.mask is not None:
        causes.append("outside the mask")
        notes += reader.mask.notes
        if reader.mask.size("Z") < reader.volume.size("Z"):
            notes.append("The mask has one slice, which is used for every slice.")
    if left_out:
        notes.append(
            f"Left out {counted(left_out, 'sample')} ({left_out / (left_out + included):.1%}) "
            f"that are {', or '.join(causes)}."
        )
    return notes
