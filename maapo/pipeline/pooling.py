"""Segmenting every frame of a stack or animation, one frame in memory at a time."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from maapo._util.errors import MaapoError
from maapo._util.text import counted
from maapo.core.histogram import Histogram, pool
from maapo.io import read_frames
from maapo.io.sources import Source
from maapo.pipeline.result import Result, Thresholds, given
from maapo.pipeline.run import resolve_k, run
from maapo.pipeline.selection import Selection, read_mask, select
from maapo.pipeline.settings import Settings
from maapo.thresholding import solve


class Pooled(NamedTuple):
    """One set of thresholds for many images."""

    settings: Settings
    thresholds: Thresholds
    notes: tuple[str, ...]

    def put_on(self, selection: Selection) -> Result:
        result = given(selection, self.settings, self.thresholds, "pooled")
        return replace(result, remarks=self.notes)


def pooled_thresholds(
    images: Iterable[Sequence[Histogram]], settings: Settings, noun: str = "frame"
) -> Pooled:
    """Search the sum of many images' histograms, band by band."""
    totals: Sequence[Histogram] = ()
    count = 0
    for histograms in images:
        if totals and len(histograms) != len(totals):
            raise MaapoError(
                f"Cannot pool {noun}s of {counted(len(totals), 'band')} with those of "
                f"{len(histograms)}."
            )
        totals = list(map(pool, zip(totals, histograms, strict=True))) if totals else histograms
        count += 1
    settings, notes = resolve_k(totals, settings)
    bands = [solve(histogram, settings) for histogram in totals]
    gap = max(band.gap for band in bands)
    verdict = f"their largest gap is {gap:.2g}" if gap else "they are optimal"
    note = (
        f"The thresholds were found on {counted(count, noun)} together, where {verdict}. Each "
        f"band's own gap compares them with the best for this {noun} alone."
    )
    return Pooled(settings, tuple(band.thresholds for band in bands), (*notes, note))


def stack_results(
    source: Any, settings: Settings, mask: Source | None = None, pooled: bool = False
) -> Iterator[Result]:
    mask = None if mask is None else read_mask(mask)
    if pooled and hasattr(source, "read"):
        source = source.read()  # it is needed twice

    def selections() -> Iterator[Selection]:
        # A frame with nothing left in it, such as a blank slice, must not stop the stack.
        return (select(frame, settings, mask, may_be_empty=True) for frame in read_frames(source))

    if pooled:
        shared = pooled_thresholds((each.histograms for each in selections()), settings)
        return map(shared.put_on, selections())
    return (run(selection, settings) for selection in selections())
