"""One set of thresholds for many frames or files, from the sum of their histograms.

The channels of a hyperstack are never mixed: each has a sum and thresholds of its own.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from maapo._util.errors import MaapoError
from maapo._util.text import counted
from maapo.core.histogram import MOST_BINS, Histogram, pool
from maapo.core.image import Image
from maapo.pipeline.selection import Selection
from maapo.pipeline.settings import Settings
from maapo.pipeline.thresholds import Thresholds
from maapo.thresholding import solve
from maapo.thresholding.auto_k import suggest_k


class Pooled(NamedTuple):
    settings: Settings
    thresholds: Thresholds
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Sum:
    """The histograms of any number of images that are alike in bands and depth."""

    band_names: tuple[str, ...]
    histograms: tuple[Histogram, ...]
    depth: str
    rescaled: bool
    images: int = 1

    @classmethod
    def of(cls, selection: Selection) -> "Sum":
        image = selection.image
        histograms = tuple(band.binned(MOST_BINS) for band in selection.histograms)
        rescaled = bool(image.metadata.get("rescaled"))
        return cls(image.band_names, histograms, image.pixels.dtype.name, rescaled)

    @property
    def kind(self) -> str:
        """Equal for sums that can be added. Rescaled values compare whatever their type."""
        depth = "rescaled DICOM values" if self.rescaled else self.depth
        return f"{counted(len(self.histograms), 'band')} of {depth}"

    def __add__(self, other: "Sum") -> "Sum":
        if other.kind != self.kind:
            raise MaapoError(f"Cannot pool frames of {self.kind} with those of {other.kind}.")
        ours, theirs = self.band_names, other.band_names
        if ours != theirs and set(ours) == set(theirs):
            raise MaapoError(
                f"Its bands are in the order {', '.join(theirs)}, and cannot be pooled with "
                f"{', '.join(ours)}."
            )
        pairs = zip(self.histograms, other.histograms, strict=True)
        histograms = tuple(pool(_in_common_type(*pair)) for pair in pairs)
        return replace(self, histograms=histograms, images=self.images + other.images)


def channel_of(image: Image) -> int:
    """The index of a frame's channel in its hyperstack; 0 if it has none."""
    return image.metadata.get("position", {}).get("channel", 0)


def sums_by_channel(selections: Iterable[Selection]) -> dict[int, Sum]:
    sums: dict[int, Sum] = {}
    for selection in selections:
        channel, part = channel_of(selection.image), Sum.of(selection)
        sums[channel] = sums[channel] + part if channel in sums else part
    return sums


def search_sums(sums: dict[int, Sum], settings: Settings, noun: str) -> dict[int, Pooled]:
    """Find each channel's thresholds. ``noun`` says what was summed: "frame" or "image"."""
    found = {}
    for channel, total in sums.items():
        resolved, notes = resolve_k(total.histograms, settings)
        bands = [solve(histogram, resolved) for histogram in total.histograms]
        gap = max(band.gap for band in bands)
        verdict = f"their largest gap is {gap:.2g}" if gap else "they are optimal"
        which = f" of channel {channel + 1}" if len(sums) > 1 else ""
        note = (
            f"The thresholds were found on {counted(total.images, noun)}{which} together, where "
            f"{verdict}. Each band's own gap compares them with the best for this {noun} alone."
        )
        found[channel] = Pooled(resolved, tuple(band.thresholds for band in bands), (*notes, note))
    return found


def resolve_k(
    histograms: Sequence[Histogram], settings: Settings
) -> tuple[Settings, tuple[str, ...]]:
    """Settings with a number in place of k = "auto", and a note that says why that number."""
    if settings.k != "auto":
        return settings, ()
    suggestion = suggest_k(histograms)
    note = f"k = {suggestion.k} was chosen because {suggestion.reason}."
    return settings.changed(k=suggestion.k), (note,)


def _in_common_type(*histograms: Histogram) -> list[Histogram]:
    dtype = np.result_type(*(histogram.dtype for histogram in histograms))
    held = dtype if dtype.kind == "f" else np.int64
    return [
        h
        if h.dtype == dtype
        else replace(
            h,
            low=h.low.astype(held),
            high=h.high.astype(held),
            dtype=dtype,
            values=h.values if h.width else h.values.astype(held),
        )
        for h in histograms
    ]
