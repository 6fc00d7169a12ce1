"""Advancing a search a slice at a time, and recording frames for the page to replay."""

import threading
from time import monotonic
from typing import NamedTuple

import numpy as np

from maapo.pipeline.refinement import Refinement
from maapo.pipeline.result import Result, Thresholds
from maapo.pipeline.run import Segmentation
from maapo.ui.common import work

FRAMES = 24
# A search on a histogram takes the GIL every few microseconds, so two at once are slower than two
# in turn.
_one_search = threading.Lock()


class Frame(NamedTuple):
    evaluations: int
    thresholds: Thresholds


class Running:
    """A search under way. Pacing only decides when its steps are taken, never what they are."""

    def __init__(self, search: Segmentation | Refinement, animate: bool) -> None:
        self.search = search
        self.animate = animate
        self.stopped = False
        self.watched = False  # whether the page showed it before it ended
        self.frames: list[Frame] = []
        # A rerun's thread can start before the last one has left the search.
        self._lock = threading.Lock()
        search.advance(1)
        self._chunk = first = max(1, search.evaluations)
        # Most of a search's progress comes early, so its frames are spaced geometrically.
        spacing = np.linspace if isinstance(search, Refinement) else np.geomspace
        last = max(first, search.budget)
        self._goals = spacing(first, last, FRAMES).round().tolist() if animate else [last]

    @property
    def over(self) -> bool:
        return self.stopped or self.search.finished

    def stop(self) -> None:
        self.stopped = True

    def result(self) -> Result:
        with self._lock:
            return self.search.result()

    def step(self, seconds: float) -> None:
        """Search for about ``seconds``, or to the end."""
        search = self.search
        with work.turn() if isinstance(search, Refinement) else _one_search, self._lock:
            deadline = monotonic() + seconds
            while self._goals and not self.stopped and (began := monotonic()) < deadline:
                goal, until = int(self._goals[0]), search.evaluations + self._chunk
                search.advance(min(until, goal))
                if until <= goal and monotonic() - began < seconds / 16:
                    self._chunk *= 4
                if search.evaluations >= goal or search.finished:
                    self._goals.pop(0)
                    if self.animate:
                        self.frames.append(Frame(search.evaluations, search.result().thresholds))
