"""What the Segment page holds for one session, and every way that it changes."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import streamlit as st

from maapo._util.errors import MaapoError
from maapo.api import make_plan
from maapo.pipeline.refinement import Refinement
from maapo.pipeline.result import Result
from maapo.pipeline.run import Plan, Segmentation, run
from maapo.pipeline.saved import Saved
from maapo.pipeline.selection import Selection, select
from maapo.pipeline.settings import Settings
from maapo.ui.common import work
from maapo.ui.common.source import Loaded
from maapo.ui.segment.pacing import Running


@dataclass(frozen=True, eq=False)
class Request:
    """What the controls ask for."""

    loaded: Loaded
    settings: Settings
    mask: Loaded | None

    @property
    def mask_image(self) -> Any:
        return self.mask and self.mask.image

    @property
    def pixels(self) -> tuple[object, ...]:
        """Equal for requests that threshold the same samples."""
        settings, mask = self.settings, self.mask and self.mask.digest
        return self.loaded.digest, mask, settings.band, settings.ignore, settings.region

    def same_as(self, other: "Request") -> bool:
        return self.pixels == other.pixels and self.settings == other.settings


@dataclass(frozen=True, eq=False)
class DisplayedResult:
    """A result, the request that it answers, and the result that edits started from."""

    request: Request
    base: Result
    result: Result
    refining: tuple[np.ndarray, np.ndarray] | None = None  # a refinement's evaluations and history


@dataclass
class SegmentState:
    shown: DisplayedResult | None = None
    running: Running[Any] | None = None
    failure: str | None = None  # of the last action that a callback took
    _started: Request | None = field(default=None, repr=False)

    @staticmethod
    def current() -> "SegmentState":
        return st.session_state.setdefault("desk", SegmentState())

    def search(self, request: Request, animate: bool) -> None:
        with work.busy():
            search = Segmentation(self._selection(request), Plan(request.settings))
            self.running, self._started = Running(search, animate), request

    def refine(self, metric: str, animate: bool, **options: Any) -> None:
        assert self.shown
        with work.busy():
            self.running = Running(Refinement(self.shown.result, metric, **options), animate)

    def finish(self) -> None:
        """Take the running search's best as the result."""
        if (running := self.running) is None:
            return
        search = running.search
        with running.lock:
            result = search.result()
        if isinstance(search, Refinement):
            assert self.shown
            history = search.history_evaluations, search.history
            self._show(DisplayedResult(self.shown.request, self.shown.base, result, history))
        else:
            assert self._started
            self.put(self._started, result)
        self.running = None

    def put(self, request: Request, result: Result) -> None:
        self._show(DisplayedResult(request, result, result))

    def apply(self, request: Request, saved: Saved) -> None:
        """Saved thresholds bring their band and ignored values, unless the controls set any."""
        settings = request.settings
        chosen = {name: getattr(settings, name) for name in ("band", "ignore", "region")}
        changes = {name: value for name, value in chosen.items() if value}
        with work.turn():
            plan = make_plan(changes, saved, mask=request.mask_image)
            self.put(request, run(request.loaded.image, plan))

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

    def _show(self, shown: DisplayedResult) -> None:
        self.shown = shown
        st.session_state["result"] = shown.result  # the Batch page offers its thresholds

    def _selection(self, request: Request) -> Selection:
        """The last one serves again if it can, with its histograms and its metrics' groundwork."""
        shown = self.shown
        if shown and shown.base.origin == "search" and shown.request.pixels == request.pixels:
            return shown.base.selection
        return select(request.loaded.image, request.settings, request.mask_image)
