"""Score options on one example, reusing the steps that they share with earlier options."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, TypeVar

import numpy as np

from maapo.core.classes import measure_classes
from maapo.core.histogram import Histogram
from maapo.fitting.examples import Example
from maapo.metrics.accuracy import confusion
from maapo.pipeline import stages
from maapo.pipeline.selection import select
from maapo.pipeline.settings import Settings
from maapo.pipeline.stages import Band, Labelled
from maapo.pipeline.staging import band_of, label_band
from maapo.thresholding.scorer import Scorer

T = TypeVar("T")

_BINS = 400  # the search solves on this many; the reported scores use the full histogram
_UNSTAGED = Settings()


class _Recent(dict[Hashable, Any]):
    """A cache that keeps the most recently used entries."""

    def __init__(self, size: int) -> None:
        self._size = size

    def made(self, key: Hashable, make: Callable[[], T]) -> T:
        self[key] = self.pop(key) if key in self else make()
        if len(self) > self._size:
            del self[next(iter(self))]
        return self[key]


class ExampleScorer:
    """Runs the pipeline's own stages on one example.

    Its tables count the pixels of each label (row) and true class (column), both in the order of
    ``classes``.
    """

    def __init__(self, example: Example, classes: list[int]) -> None:
        self.example, self.classes = example, classes
        self._bands, self._labelled = _Recent(6), _Recent(16)
        self._tables: dict[Hashable, np.ndarray] = {}

    def table(self, settings: Settings) -> np.ndarray:
        """The table of the final labels."""
        clean = settings.values_in("clean").values()
        key = (settings.selection_key, settings.k, settings.criterion, *clean)
        if key not in self._tables:
            labels = self._label(settings, stages.CLEAN).labels
            self._tables[key] = class_table(labels, self.example.truth, self.classes)
        return self._tables[key]

    def interval_table(self, settings: Settings) -> np.ndarray:
        """The table of the intervals between the shifted thresholds, with a row for each."""
        labels = self._label(settings, [s for s in stages.CLEAN if s.options[0].name == "shift"])
        return confusion(labels.labels, self.example.truth)[: settings.k + 1, self.classes]

    def _label(self, settings: Settings, clean: Any) -> Labelled:
        key: Hashable = (settings.selection_key, settings.k, settings.criterion)
        labelled = self._labelled.made(key, lambda: self._threshold(settings))
        for stage in clean:
            if stage.is_used(settings):
                arguments = stage.arguments(settings)
                key = (key, *arguments.items())
                labelled = self._labelled.made(key, partial(stage.apply, labelled, **arguments))
        return labelled

    def _threshold(self, settings: Settings) -> Labelled:
        band, histogram = self._bands.made(settings.selection_key, lambda: self._prepare(settings))
        thresholds: tuple[float, ...] = ()
        if len(histogram) > 1:
            solver = Scorer.of(histogram, settings.criterion)
            cuts = solver.optimal_cuts(min(settings.k, solver.most_thresholds))
            thresholds = solver.bins.thresholds_at(cuts)
        means = [row.mean for row in measure_classes(histogram, thresholds).rows]
        return label_band(band, band, thresholds, means, _UNSTAGED)

    def _prepare(self, settings: Settings) -> tuple[Band, Histogram]:
        selection = select(self.example.image, settings, may_be_empty=True)
        band = band_of(selection.prepared, 0, selection.image.pixels.dtype)
        return band, selection.histograms[0].binned(_BINS)


def class_table(labels: np.ndarray, truth: np.ndarray, classes: list[int]) -> np.ndarray:
    """Count the pixels of each label and true class. A last row holds all other labels."""
    table = confusion(labels, truth)[:, classes]
    return np.vstack([table[classes], table.sum(axis=0) - table[classes].sum(axis=0)])


def dice(tables: np.ndarray) -> np.ndarray:
    """Each class's Dice from a stack of tables; 1 for a class that is in neither mask."""
    count = tables.shape[-1]
    total = tables.sum(axis=-1)[..., :count] + tables.sum(axis=-2)
    both = np.diagonal(tables, axis1=-2, axis2=-1)
    return np.divide(2 * both, total, out=np.ones(total.shape), where=total > 0)


def best_mapping(tables: np.ndarray, scored: list[int]) -> list[int]:
    """Give each interval (row) the class (column) that makes the mean Dice highest.

    ``tables`` has one interval table for each example. Starting from the class that each interval
    holds the largest share of, one interval is changed at a time while that helps.
    """
    classes = np.eye(tables.shape[2])

    def score(mapping: list[int]) -> float:
        return float(dice(classes[mapping].T @ tables)[:, scored].mean())

    pooled = tables.sum(axis=0)
    mapping = (pooled / np.maximum(pooled.sum(axis=0), 1)).argmax(axis=1).tolist()
    while True:
        changed = [
            [*mapping[:interval], column, *mapping[interval + 1 :]]
            for interval in range(len(mapping))
            for column in range(len(classes))
        ]
        best = max(changed, key=score)
        if score(best) <= score(mapping):
            return mapping
        mapping = best
