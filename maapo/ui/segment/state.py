"""What the Segment page holds for one tab, and every way that it changes."""

import secrets
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from maapo._util.errors import MaapoError
from maapo.io.masks import Mask
from maapo.pipeline.reading import read
from maapo.pipeline.refinement import Refinement
from maapo.pipeline.result import Result
from maapo.pipeline.run import Plan, Segmentation, run
from maapo.pipeline.saved import Saved
from maapo.pipeline.selection import Selection
from maapo.pipeline.settings import Settings
from maapo.ui.common import session, work
from maapo.ui.common.source import Loaded
from maapo.ui.segment.pacing import Frame, Running


@dataclass(frozen=True, eq=False)
class Request:
    """What the controls ask for."""

    loaded: Loaded
    settings: Settings
    mask: Mask | None

    @property
    def plan(self) -> Plan:
        return Plan(self.settings, self.mask)

    @property
    def selection_key(self) -> tuple[object, ...]:
        """Equal for requests that threshold the same values."""
        mask = self.mask and (self.mask.name, self.mask.digest)
        return self.loaded.digest, mask, self.settings.selection_key

    def same_as(self, other: "Request") -> bool:
        return self.selection_key == other.selection_key and self.settings == other.settings

    def select(self, plan: Plan) -> Selection:
        image, settings = self.loaded.image, plan.settings
        if settings.values_in("reading") != Settings().values_in("reading"):
            image = read(self.loaded.file(), settings, image.frame)
        return plan.select(image)


@dataclass(frozen=True, eq=False)
class DisplayedResult:
    """A result, the request that it answers, and the result that edits started from."""

    request: Request
    base: Result
    result: Result
    frames: tuple[Frame, ...] = ()  # of the search that gave it, to replay
    replay: bool = False  # whether the replay starts by itself
    refining: tuple[np.ndarray, np.ndarray] | None = None  # a refinement's evaluations and history
    token: str = field(default_factory=lambda: secrets.token_hex(8))


@dataclass
class SegmentState:
    shown: DisplayedResult | None = None
    running: Running | None = None
    failure: str | None = None  # of the last action that a callback took
    tried: str | None = None  # the digest of the last image that was segmented, or failed to be

    @staticmethod
    def current() -> "SegmentState":
        return session.state().setdefault("segment", SegmentState())

    def search(self, request: Request, animate: bool) -> None:
        with work.busy():
            running = Running(Segmentation(self._selection(request), request.plan), animate)
        self.put(request, running.result())
        self.running = running

    def refine(self, metric: str, animate: bool, **options: Any) -> None:
        assert self.shown
        with work.busy():
            self.running = Running(Refinement(self.shown.result, metric, **options), animate)

    def step(self, seconds: float) -> None:
        """Advance the running search, and show its best so far."""
        running, shown = self.running, self.shown
        if running is None or shown is None:
            return
        try:
            running.step(seconds)
        except MaapoError:
            self.running = None
            raise
        search, result, frames = running.search, running.result(), tuple(running.frames)
        replay = running.over and not running.watched
        if isinstance(search, Refinement):
            history = search.history_evaluations, search.history
            self._show(DisplayedResult(shown.request, shown.base, result, frames, replay, history))
        else:
            self._show(DisplayedResult(shown.request, result, result, frames, replay))
        running.watched = True
        self.running = None if running.over else running

    def put(self, request: Request, result: Result) -> None:
        self._show(DisplayedResult(request, result, result))

    def apply(self, request: Request, saved: Saved) -> None:
        """Saved thresholds bring their options, unless the controls choose bands or pixels."""
        chosen = request.settings.non_default()
        own = chosen.keys() & request.settings.values_in("reading", "selection", "measure").keys()
        plan = Plan(saved.carried(**{name: chosen[name] for name in own}), request.mask, saved)
        with work.turn():
            self.put(request, run(request.select(plan), plan))

    def set_band(self, index: int, thresholds: Any) -> None:
        """Edit one band. Thresholds that make no sense change nothing."""
        assert self.shown
        shown = self.shown
        bands = list(shown.result.thresholds)
        bands[index] = thresholds
        try:
            with work.turn():
                result = shown.result.with_thresholds(bands)
        except MaapoError as error:
            self.failure = str(error)
            return
        same = result.thresholds == shown.base.thresholds
        self._show(DisplayedResult(shown.request, shown.base, shown.base if same else result))

    def reset(self) -> None:
        assert self.shown
        self.put(self.shown.request, self.shown.base)

    def set_truth(self, truth: np.ndarray | None) -> None:
        """Compare this image's results with a truth mask, or stop doing so."""
        session.state()["truth"] = self.shown and (self.shown.request.loaded.digest, truth)
        if self.shown:
            self._show(replace(self.shown, replay=False, token=secrets.token_hex(8)))

    def clear(self) -> None:
        self.shown = self.running = session.state()["result"] = None

    def _show(self, shown: DisplayedResult) -> None:
        digest, truth = session.state().get("truth") or (None, None)
        if digest != shown.request.loaded.digest or len(shown.result.bands) > 1:
            truth = None
        if shown.result.truth is not truth:
            result = replace(shown.result, truth=truth)
            base = result if shown.base is shown.result else shown.base
            shown = replace(shown, base=base, result=result)
        self.shown = shown
        session.state()["result"] = shown.result  # the Batch page offers its thresholds

    def _selection(self, request: Request) -> Selection:
        """Reuse the last one if possible, with its histograms and its metrics' reference."""
        shown = self.shown
        searched = shown and shown.base.origin == "search"
        if shown and searched and shown.request.selection_key == request.selection_key:
            return shown.base.selection
        return request.select(request.plan)
