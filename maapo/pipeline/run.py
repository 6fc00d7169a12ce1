"""From an image to a result."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from maapo.core.histogram import Histogram
from maapo.pipeline.result import Result
from maapo.pipeline.selection import Selection
from maapo.pipeline.settings import Settings
from maapo.thresholding import BandSearch
from maapo.thresholding.auto_k import suggest_k

_WATCHED_STEPS = 100


def resolve_k(
    histograms: Sequence[Histogram], settings: Settings
) -> tuple[Settings, tuple[str, ...]]:
    """Settings with a number in place of k = "auto", and a note that says why that number."""
    if settings.k != "auto":
        return settings, ()
    suggestion = suggest_k(histograms)
    note = f"k = {suggestion.k} was chosen because {suggestion.reason}."
    return replace(settings, k=suggestion.k), (note,)


class Segmentation:
    """The searches of all bands, advanced side by side so that they can be watched and stopped."""

    def __init__(self, selection: Selection, settings: Settings) -> None:
        self.selection = selection
        self.settings, self._remarks = resolve_k(selection.histograms, settings)
        named = zip(selection.histograms, selection.image.band_names, strict=True)
        self._searches = [BandSearch(histogram, self.settings, name) for histogram, name in named]

    @property
    def evaluations(self) -> int:
        """Spent on each band."""
        return max(search.evaluations for search in self._searches)

    @property
    def budget(self) -> int:
        return max(search.budget for search in self._searches)

    @property
    def finished(self) -> bool:
        return all(search.finished for search in self._searches)

    def advance(self, until: int | None = None) -> None:
        for search in self._searches:
            search.advance(until)

    def result(self) -> Result:
        """The best so far."""
        bands = tuple(search.result() for search in self._searches)
        return Result(self.selection, self.settings, bands, remarks=self._remarks)


def run(
    selection: Selection, settings: Settings, callback: Callable[[Result], object] | None = None
) -> Result:
    segmentation = Segmentation(selection, settings)
    if callback is None:
        segmentation.advance()
        return segmentation.result()
    step = max(1, segmentation.budget // _WATCHED_STEPS)
    while True:
        segmentation.advance(segmentation.evaluations + step)
        result = segmentation.result()
        if callback(result) or segmentation.finished:
            return result
