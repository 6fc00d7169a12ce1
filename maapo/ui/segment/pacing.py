"""Advancing a search a slice at a time, so that a page can draw it and stop it."""

import threading
from time import monotonic
from typing import Generic, Protocol, TypeVar

from maapo.pipeline.result import Result
from maapo.ui.common import work

ANIMATION_SECONDS = 2.0
FRAME_SECONDS = 0.1


class Steppable(Protocol):
    @property
    def evaluations(self) -> int: ...
    @property
    def budget(self) -> int: ...
    @property
    def finished(self) -> bool: ...
    def advance(self, until: int | None = None) -> None: ...
    def result(self) -> Result: ...


S = TypeVar("S", bound=Steppable)


class Running(Generic[S]):
    """A search under way. Pacing only decides when its steps are taken, never what they are."""

    def __init__(self, search: S, animate: bool) -> None:
        self.search = search
        self.animate = animate
        self.stopped = False
        # A rerun's thread can start before the last one has left the search.
        self.lock = threading.Lock()
        self._chunk = 1
        self._shown, self._last = 0.0, monotonic()  # of the animation, from 0 to 1, and when
        with self.lock:
            search.advance(1)
        self.first = max(1, search.evaluations)

    @property
    def over(self) -> bool:
        return self.stopped or self.search.finished

    def stop(self) -> None:
        self.stopped = True

    def step(self, seconds: float) -> None:
        """Search for up to ``seconds``, but no further than the animation has come."""
        search, deadline = self.search, monotonic() + seconds
        with work.turn(), self.lock:
            goal = self._goal()
            while search.evaluations < goal and not self.over:
                began, until = monotonic(), search.evaluations + max(self._chunk, self.first)
                search.advance(min(until, goal))
                if until <= goal and monotonic() - began < seconds / 8:
                    self._chunk = 2 * max(self._chunk, self.first)
                if monotonic() > deadline:
                    break

    def _goal(self) -> int:
        """Most of the progress comes early, so evaluations grow geometrically with time."""
        budget = self.search.budget
        before, self._last = self._last, monotonic()
        # A slow frame makes the animation longer, rather than skipping most of it.
        self._shown += min(self._last - before, 2 * FRAME_SECONDS) / ANIMATION_SECONDS
        if not self.animate or self._shown >= 1:
            return budget
        return round(self.first * (budget / self.first) ** self._shown)
