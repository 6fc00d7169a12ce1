"""Finding one band's thresholds, and comparing them with the proven optimum."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any, Protocol

import numpy as np

from maapo._util.text import counted
from maapo.core.histogram import Histogram
from maapo.optimizers import Search
from maapo.thresholding.auto_k import suggest_k
from maapo.thresholding.objective import LOWER, UPPER, Objective
from maapo.thresholding.scorer import Scorer

EXACT = "exact"  # in an optimizer's place, the exact solver


class SearchSettings(Protocol):
    """The search options of `maapo.segment`, already checked."""

    k: Any  # a number, or "auto"
    criterion: str
    alpha: float | None
    optimizer: Any
    seed: int
    population: int
    evaluations: int
    options: Mapping[str, Any]
    sort: bool


@dataclass(frozen=True, eq=False)
class BandResult:
    """One band's thresholds, beside the best that exist.

    Attributes
    ----------
    thresholds, optimal_thresholds : tuple
        Ascending, in the image's own units. A threshold is the first value of the class above it.
    score, optimum : float
        The criterion's value for each of the two.
    gap : float
        ``(optimum - score) / |optimum|``; 0 exactly when the band is `optimal`.
    evaluations : int
        What the search spent; 0 where there was none.
    history, history_evaluations : arrays
        The best score at each improvement and at the end, and the evaluation that reached it.
    trace : mapping of arrays
        What the optimizer recorded in each iteration; for MAAPO, ``mvol`` and ``membranes``.
    seconds : float
        Time spent searching or solving.
    stopped : bool
        Whether the search ended before its budget did.
    binned : bool
        Whether values were grouped first, so that the optimum is the optimum on those bins.
    """

    name: str
    thresholds: tuple[float, ...] = ()
    score: float = 0.0
    optimum: float = 0.0
    optimal_thresholds: tuple[float, ...] = ()
    gap: float = 0.0
    evaluations: int = 0
    history: np.ndarray = field(default_factory=lambda: np.zeros(1), repr=False)
    history_evaluations: np.ndarray = field(default_factory=lambda: np.zeros(1, int), repr=False)
    trace: Mapping[str, np.ndarray] = field(default_factory=dict, repr=False)
    seconds: float = 0.0
    stopped: bool = False
    binned: bool = False
    notes: tuple[str, ...] = ()

    @property
    def optimal(self) -> bool:
        return self.gap == 0


class _Optimum:
    """The optimum for k thresholds, against which any others are measured."""

    def __init__(self, histogram: Histogram, settings: SearchSettings, k: int) -> None:
        started = perf_counter()
        self.scorer = Scorer.of(histogram, settings.criterion, settings.alpha)
        self.k = min(k, self.scorer.most_thresholds)
        self.cuts = self.scorer.optimal_cuts(self.k)
        self.total = self.scorer.total(self.cuts)
        self.thresholds = self.scorer.bins.thresholds_at(self.cuts)
        self.seconds = perf_counter() - started

    def measure(self, total: float) -> dict[str, Any]:
        """The fields of a BandResult that compare a total of class terms with the best."""
        scorer = self.scorer
        if abs(self.total - total) <= scorer.tolerance(self.total):
            total = self.total
        return {
            "score": float(scorer.score(total)),
            "optimum": float(scorer.score(self.total)),
            "optimal_thresholds": self.thresholds,
            "gap": scorer.gap(total, self.total),
            "binned": scorer.bins.width > 0,
        }


class BandSearch:
    """A search on one histogram that can be advanced in steps and read at any point.

    The optimizer is given only the objective and the box, never the optimum.
    """

    def __init__(self, histogram: Histogram, settings: SearchSettings, name: str = "grey") -> None:
        self.name = name
        self._search: Search | None = None
        self._optimum: _Optimum | None = None
        self._notes: tuple[str, ...] = ("No sample is left to threshold.",)
        if not len(histogram):
            return
        wanted = suggest_k([histogram]).k if settings.k == "auto" else settings.k
        self._optimum = optimum = _Optimum(histogram, settings, wanted)
        self._notes = tuple(optimum.scorer.notes)
        if optimum.k < wanted:
            self._notes += (
                f"With only {counted(len(histogram), 'distinct value')}, there is room for "
                f"{counted(optimum.k, 'threshold')} instead of {wanted}.",
            )
        if optimum.k and settings.optimizer != EXACT:
            self._objective = Objective(optimum.scorer, settings.sort)
            self._search = Search(
                self._objective,
                np.full(optimum.k, LOWER),
                np.full(optimum.k, UPPER),
                optimizer=settings.optimizer,
                seed=settings.seed,
                population=settings.population,
                evaluations=settings.evaluations,
                options=settings.options,
            )

    @property
    def evaluations(self) -> int:
        return self._search.evaluations if self._search else 0

    @property
    def budget(self) -> int:
        return self._search.budget if self._search else 0

    @property
    def finished(self) -> bool:
        return self._search is None or self._search.finished

    def advance(self, until: int | None = None) -> None:
        """Search until ``until`` evaluations are spent, or to the end."""
        if self._search:
            self._search.advance(until)

    def result(self) -> BandResult:
        """The best so far."""
        optimum = self._optimum
        if optimum is None:
            return BandResult(self.name, notes=self._notes)
        if self._search is None:
            measured = optimum.measure(optimum.total)
            return BandResult(
                self.name,
                optimum.thresholds,
                history=np.array([measured["score"]]),
                seconds=optimum.seconds,
                notes=self._notes,
                **measured,
            )
        if not self._search.evaluations:
            self._search.advance(1)
        run, scorer = self._search.snapshot(), optimum.scorer
        cuts = self._objective.box.cuts(np.array([run.x]))[0]
        measured = optimum.measure(scorer.total(cuts))
        # The objective adds the same terms in another order: hide the difference in rounding.
        history = np.minimum(scorer.score(-run.history), measured["score"])
        history[run.history == run.value] = measured["score"]
        return BandResult(
            self.name,
            scorer.bins.thresholds_at(cuts),
            evaluations=run.evaluations,
            history=history,
            history_evaluations=run.history_evaluations,
            trace=run.trace,
            seconds=run.seconds,
            stopped=run.stopped,
            notes=self._notes,
            **measured,
        )


def solve(histogram: Histogram, settings: SearchSettings, name: str = "grey") -> BandResult:
    search = BandSearch(histogram, settings, name)
    search.advance()
    return search.result()


def assess(
    histogram: Histogram, settings: SearchSettings, thresholds: Sequence[float], name: str = "grey"
) -> BandResult:
    """Score thresholds that came from elsewhere."""
    if not len(histogram):
        return BandResult(name, tuple(thresholds))
    optimum = _Optimum(histogram, settings, len(thresholds))
    scorer = optimum.scorer
    measured = optimum.measure(scorer.total(scorer.bins.cuts_at(thresholds)))
    history = np.array([measured["score"]])
    return BandResult(
        name, tuple(thresholds), history=history, notes=tuple(scorer.notes), **measured
    )
