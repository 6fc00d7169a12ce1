"""A refinement that can be advanced in steps and read at any point."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from maapo._util.errors import MaapoError, choice, whole_number
from maapo.optimizers import Search, find_optimizer
from maapo.pipeline.refinement.levels import CandidateLevels
from maapo.pipeline.refinement.scorers import SCORERS, Candidate, StagedScorer, thresholds_of
from maapo.pipeline.result import Result
from maapo.thresholding.objective import LOWER, UPPER

POPULATION = 12  # small, since evaluations are expensive; every optimizer accepts it
EVALUATIONS = 600
_SPREAD = (0.05, 0.5)  # of the first members around the current thresholds, in class widths
_NOISE = 1e-6  # a smaller gain could be rounding alone


class Refinement:
    """One optimizer's search of all bands' thresholds. The parameters are those of `refine`.

    Attributes
    ----------
    metric : str
    start_value : float
        The metric before refining.
    """

    def __init__(
        self,
        result: Result,
        metric: str = "ssim",
        *,
        optimizer: Any = "maapo",
        seed: int = 0,
        population: int = POPULATION,
        evaluations: int = EVALUATIONS,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        if not isinstance(result, Result):
            raise MaapoError(f"Only a Result can be refined, not {type(result).__name__}.")
        self.metric = choice("metric to refine for", metric, {name: name for name in SCORERS})
        if str(optimizer).strip().lower() == "exact":
            raise MaapoError(
                f"{self.metric.upper()} depends on where pixels lie, so there is no exact solver "
                "for it. Choose an optimizer."
            )
        find_optimizer(optimizer).resolve(options, population)
        seed = whole_number("The seed", seed, 0)
        self.start_value: float = getattr(result, self.metric)
        if self.start_value is None:
            raise MaapoError(
                f"There is no {self.metric.upper()} to refine. {result.why_undefined(self.metric)}"
            )
        self._start = result
        histograms = result.selection.histograms
        self._band_levels = list(map(CandidateLevels, histograms, result.thresholds))
        ends = list(accumulate((levels.k for levels in self._band_levels), initial=0))
        self._parts = [slice(*pair) for pair in pairwise(ends)]
        if not ends[-1]:
            raise MaapoError("There is nothing to refine: no band has a threshold that can move.")
        self._search = Search(
            self._objective,
            np.full(ends[-1], LOWER),
            np.full(ends[-1], UPPER),
            optimizer=optimizer,
            seed=seed,
            population=population,
            evaluations=evaluations,
            options=options,
            start=self._first_members(seed, int(population)),
        )
        self._scorer = (
            StagedScorer(result, self.metric, self._band_levels)
            if result.settings.used_stages
            else SCORERS[self.metric](result.selection.reference, self._band_levels)
        )
        self._best: Candidate | None = None
        self._best_estimate = -np.inf
        self._improvements = [(0, self.start_value)]

    @property
    def evaluations(self) -> int:
        return self._search.evaluations

    @property
    def budget(self) -> int:
        return self._search.budget

    @property
    def finished(self) -> bool:
        return self._search.finished

    @property
    def history(self) -> np.ndarray:
        """The best metric so far: at the start, at each improvement, and now."""
        return np.array([value for _, value in self._points()])

    @property
    def history_evaluations(self) -> np.ndarray:
        """The evaluations spent at each entry of `history`, from 0."""
        return np.array([spent for spent, _ in self._points()])

    def advance(self, until: int | None = None) -> None:
        """Search until at least ``until`` evaluations are spent, or to the end."""
        with np.errstate(all="ignore"):
            self._search.advance(until)

    def result(self) -> Result:
        """The best so far."""
        start, search, name = self._start, self._search, self.metric.upper()
        thresholds = start.thresholds
        if self._best is None:
            note = f"Refining found no better {name} in {self.evaluations:,} evaluations."
        else:
            thresholds = thresholds_of(self._best, self._band_levels, start)
            note = (
                f"Refined for {name} from {self.start_value:.5f}, in {self.evaluations:,} "
                "evaluations. Better thresholds may exist."
            )
        record = {
            "metric": self.metric,
            "optimizer": search.optimizer.reference,
            "seed": search.seed,
            "population": search.population,
            "evaluations": search.budget,
            "options": dict(search.options),
            "spent": self.evaluations,
            "start_thresholds": [list(band) for band in start.thresholds],
            "start_value": self.start_value,
        }
        return replace(start.with_thresholds(thresholds, "refined", record), remarks=(note,))

    def _points(self) -> list[tuple[int, float]]:
        spent, value = self._improvements[-1]
        if spent < self.evaluations:
            return [*self._improvements, (self.evaluations, value)]
        return self._improvements

    def _first_members(self, seed: int, population: int) -> np.ndarray:
        """The current thresholds, then others ever further from them."""
        rng = np.random.default_rng(seed)
        reach = np.geomspace(*_SPREAD, population)[:, None]
        reach[0] = 0
        members = []
        for levels in self._band_levels:
            moves = rng.standard_normal((population, levels.k))
            width = (UPPER - LOWER) / (levels.k + 1)
            members.append(levels.coordinates(levels.start) + moves * reach * width)
        return np.hstack(members).clip(LOWER, UPPER)

    def _objective(self, points: np.ndarray) -> np.ndarray:
        """The negated metric. Each band's coordinates are sorted in place, as in any search."""
        for part in self._parts:
            points[:, part].sort(axis=1)
        bands = zip(self._band_levels, self._parts, strict=True)
        cuts = [levels.cuts(points[:, part]) for levels, part in bands]
        candidates = list(zip(*cuts, strict=True))
        estimates = np.fmax([self._scorer.estimate(each) for each in candidates], -np.inf)
        leader = int(estimates.argmax())
        if estimates[leader] > self._best_estimate:
            self._best_estimate = estimates[leader]
            value = self._scorer.value(candidates[leader])
            if value > max(self._improvements[-1][1], self.start_value + _NOISE):
                self._best = candidates[leader]
                self._improvements.append((self.evaluations + leader + 1, value))
        return -estimates


def refine(
    result: Result,
    metric: str = "ssim",
    *,
    optimizer: Any = "maapo",
    seed: int = 0,
    population: int = POPULATION,
    evaluations: int = EVALUATIONS,
    options: Mapping[str, Any] | None = None,
    callback: Callable[[Result], object] | None = None,
) -> Result:
    """Search around a result for thresholds with a higher SSIM or FSIM.

    The metric never ends below where it began, but the outcome is not known to be the best. Other
    metrics and the criterion's score usually fall.

    Parameters
    ----------
    result : Result
        Where to start. Its image, mask and number of thresholds are kept.
    metric : "ssim" or "fsim"
    optimizer : str or function
        Any that `minimize` takes.
    seed, population, evaluations : int
        For the one search that covers all bands. The same seed gives the same result. The budget
        is rounded down to a multiple of the population.
    options : mapping, optional
        The optimizer's own parameters.
    callback : callable, optional
        Given the best result so far, up to a hundred times. Return true to stop there.

    Returns
    -------
    Result
        Its ``origin`` is "refined", and its ``refinement`` holds the start and the options.

    Raises
    ------
    MaapoError
        If the metric is undefined for this image, no threshold can move, or an option makes no
        sense.
    """
    if callback is not None and not callable(callback):
        raise MaapoError(f"callback must be a function, not {callback!r:.60}.")
    refinement = Refinement(
        result,
        metric,
        optimizer=optimizer,
        seed=seed,
        population=population,
        evaluations=evaluations,
        options=options,
    )
    if callback is None:
        refinement.advance()
        return refinement.result()
    step = max(int(population), -(-refinement.budget // 100))
    while True:
        refinement.advance(refinement.evaluations + step)
        best = refinement.result()
        if callback(best) or refinement.finished:
            return best
