"""From an image to a result. Python, the command line, batches and the app all come through here.

    read → select → prepare → histogram → threshold → label → clean → Result

`select` takes an image as far as its histograms, `Segmentation` finds or takes the thresholds, and
the `Result` labels and cleans when its arrays are first read.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from maapo._util.errors import MaapoError
from maapo._util.text import counted
from maapo.core.image import Image
from maapo.io.masks import Mask
from maapo.pipeline.bands import has_free_hue, with_fixed_hue
from maapo.pipeline.measuring import check_truth
from maapo.pipeline.pooling import Pooled, channel_of, resolve_k, search_sums, sums_by_channel
from maapo.pipeline.result import Result
from maapo.pipeline.saved import Saved
from maapo.pipeline.selection import Selection, select
from maapo.pipeline.settings import Settings
from maapo.thresholding import BandSearch

_WATCHED_STEPS = 100


@dataclass(frozen=True, eq=False)
class Plan:
    """What is done to an image. Without ``thresholds`` or ``pooled``, its own are searched for.

    Attributes
    ----------
    thresholds
        A saved result, or a list of thresholds for all bands or for each.
    pooled
        Whether all frames get the same thresholds.
    shared
        Those thresholds by channel, once they are found.
    refinement
        The arguments of `refine`, if each result is to be refined.
    truths
        Class numbers to compare the labels with: one array, or one for each frame.
    """

    settings: Settings = field(default_factory=Settings)
    mask: Mask | None = None
    thresholds: Saved | Any = None
    pooled: bool = False
    shared: Mapping[int, Pooled] | None = None
    refinement: Mapping[str, Any] | None = None
    truths: Sequence[np.ndarray] = ()

    def __post_init__(self) -> None:
        if self.thresholds is not None:
            object.__setattr__(self, "settings", with_fixed_hue(self.settings))

    def select(self, image: Image, may_be_empty: bool = False) -> Selection:
        return select(image, self.settings, self.mask, may_be_empty=may_be_empty)


class Segmentation:
    """Finds all bands' thresholds. Searches advance together, and can be watched and stopped."""

    def __init__(self, selection: Selection, plan: Plan) -> None:
        self.selection = selection
        # Whoever read the image may have chosen how, and the settings must repeat that.
        settings = plan.settings.changed(**selection.image.metadata.get("read_options", {}))
        self._truth = _truth_of(selection.image, plan.truths)
        self._known = _known_result(selection, plan, settings)
        self._searches: list[BandSearch] = []
        if self._known is None:
            self._settings, self._remarks = resolve_k(selection.histograms, settings)
            named = zip(selection.histograms, selection.image.band_names, strict=True)
            self._searches = [BandSearch(each, self._settings, name) for each, name in named]

    @property
    def evaluations(self) -> int:
        """Spent on each band."""
        return max((search.evaluations for search in self._searches), default=0)

    @property
    def budget(self) -> int:
        return max((search.budget for search in self._searches), default=0)

    @property
    def finished(self) -> bool:
        return all(search.finished for search in self._searches)

    def advance(self, until: int | None = None) -> None:
        for search in self._searches:
            search.advance(until)

    def result(self) -> Result:
        """The best so far."""
        if self._known:
            return replace(self._known, truth=self._truth)
        bands = tuple(search.result() for search in self._searches)
        return Result(
            self.selection, self._settings, bands, remarks=self._remarks, truth=self._truth
        )


def run(
    image: Image | Selection, plan: Plan, callback: Callable[[Result], object] | None = None
) -> Result:
    """Segment one image. ``callback`` gets the best result so far, and returns true to stop."""
    selection = image if isinstance(image, Selection) else plan.select(image)
    segmentation = Segmentation(selection, plan)
    step = max(1, segmentation.budget // (_WATCHED_STEPS if callback else 1))
    while True:
        segmentation.advance(segmentation.evaluations + step)
        result = segmentation.result()
        if (callback and callback(result)) or segmentation.finished:
            break
    if plan.refinement is None:
        return result
    from maapo.pipeline.refinement import refine  # most runs need not load it

    return refine(result, **plan.refinement)


def run_frames(frames: Callable[[], Iterable[Image]], plan: Plan) -> Iterator[Result]:
    """Segment frames one at a time. To pool them, ``frames`` is called more than once."""
    if plan.pooled and plan.shared is None:
        if has_free_hue(plan.settings):
            first = next(select_frames(frames(), plan))
            plan = replace(plan, settings=with_fixed_hue(plan.settings, first.image))
        sums = sums_by_channel(select_frames(frames(), plan))
        plan = replace(plan, shared=search_sums(sums, plan.settings, "frame"))
    return (run(selection, plan) for selection in select_frames(frames(), plan))


def select_frames(frames: Iterable[Image], plan: Plan) -> Iterator[Selection]:
    """A frame with nothing left in it, such as a blank slice, does not stop a stack."""
    return (plan.select(frame, may_be_empty=True) for frame in frames)


def _known_result(selection: Selection, plan: Plan, settings: Settings) -> Result | None:
    """The result, if its thresholds need no search on this image."""
    thresholds, origin, notes = plan.thresholds, "applied", []
    if plan.shared is not None:
        pooled = plan.shared[channel_of(selection.image)]
        thresholds, origin, notes = pooled.thresholds, "pooled", list(pooled.notes)
    elif isinstance(thresholds, Saved):
        notes = thresholds.check_fit(selection.image, settings)
        thresholds = thresholds.thresholds
    elif thresholds is None:
        return None
    result = Result.from_thresholds(selection, settings, thresholds, origin)
    return replace(result, remarks=tuple(notes))


def _truth_of(image: Image, truths: Sequence[np.ndarray]) -> np.ndarray | None:
    if not truths:
        return None
    if len(truths) not in (1, image.frames):
        raise MaapoError(
            f"The truth mask has {len(truths):,} frames, but the image has "
            f"{counted(image.frames, 'frame')}."
        )
    truth = truths[image.frame % len(truths)]
    check_truth(truth, image)
    return truth
