"""Thresholding as a study's problems, and the image metrics of its runs."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from statistics import fmean
from typing import NamedTuple

import numpy as np

from maapo._util.errors import MaapoError, choice
from maapo.core.histogram import Histogram
from maapo.parallel import Executor
from maapo.pipeline.result import Result, Thresholds
from maapo.pipeline.selection import Selection
from maapo.pipeline.settings import EXACT, Settings
from maapo.study import defaults
from maapo.study.design import Problem, RunResult, Study, StudyKind, Trial, best_at, cpu_seconds
from maapo.study.specs import OptimizerSpec, parse_specs
from maapo.thresholding import BandResult, BandSearch, solve
from maapo.thresholding.criteria import CRITERIA

THRESHOLDING = StudyKind("Optimizer comparison", "gap", "problem", maximise=True, resolution=1e-13)


@dataclass(frozen=True, eq=False)
class Thresholding:
    """One image, criterion and k. A run searches every band, and hits only if all of them do."""

    image: str
    digest: str
    settings: Settings
    histograms: tuple[Histogram, ...] = field(repr=False)

    @property
    def key(self) -> str:
        s = self.settings
        return f"{self.digest} {s.criterion} alpha={s.alpha} k={s.k} sort={s.sort}"

    @property
    def label(self) -> str:
        s = self.settings
        return f"{self.image} · {CRITERIA[s.criterion].label} · k = {s.k}"

    @property
    def caption(self) -> str:
        name = self.image
        short = name if len(name) <= 32 else f"{name[:12]}…{name[-19:]}"
        return short + self.label.removeprefix(name)

    @property
    def columns(self) -> dict[str, object]:
        s = self.settings
        return {
            "image": self.image,
            "criterion": s.criterion,
            "alpha": s.alpha,
            "k": s.k,
            "sort": int(s.sort),
        }

    @property
    def searches(self) -> int:
        return len(self.histograms)

    def settings_of(self, study: Study, spec: OptimizerSpec, seed: int) -> Settings:
        """With these, `maapo.segment` repeats the run."""
        return replace(
            self.settings,
            optimizer=spec.optimizer,
            options=dict(spec.options),
            seed=seed,
            population=study.population,
            evaluations=study.evaluations,
        )

    def run(self, study: Study, spec: OptimizerSpec, seed: int) -> RunResult:
        settings = self.settings_of(study, spec, seed)
        searches = [BandSearch(histogram, settings) for histogram in self.histograms]
        seconds = sum(cpu_seconds(search.advance) for search in searches)
        return _combined(study, [search.result() for search in searches], seconds)


def _combined(study: Study, bands: Sequence[BandResult], seconds: float) -> RunResult:
    """The bands' searches side by side: scores add up, and evaluations are those of one band."""
    scale = sum(abs(band.optimum) for band in bands) or 1.0
    curve, gap, hit_times = np.zeros(len(study.checkpoints)), 0.0, []
    for band in bands:
        # Counted back from the final gap, so that a hit is exactly 0.
        shortfall = band.gap * (abs(band.optimum) or 1.0)
        scores = best_at(study.checkpoints, band.history_evaluations, band.history)
        curve += shortfall + (band.score - scores)
        gap += shortfall
        hit_times.append(int(band.history_evaluations[np.argmax(band.history == band.score)]))
    return RunResult(
        score=sum(band.score for band in bands),
        gap=gap / scale,
        hit_at=None if gap else max(hit_times),
        evaluations=max(band.evaluations for band in bands),
        seconds=seconds,
        curve=tuple((curve / scale).tolist()),
        solution=tuple(band.thresholds for band in bands),
    )


class Quality(NamedTuple):
    psnr: float | None = None
    ssim: float | None = None
    fsim: float | None = None


class Comparison:
    """A study on images, with the exact solutions and the metrics that belong to it.

    The pixels stay here: only `measure` sends them to workers.
    """

    def __init__(
        self,
        selections: Sequence[Selection],
        optimizers: Iterable[str],
        *,
        criteria: Iterable[str] = ("otsu",),
        counts: Iterable[int] = (defaults.K,),
        alpha: float | None = None,
        sort: bool = True,
        runs: int = defaults.RUNS,
        population: int = 100,
        evaluations: int = defaults.EVALUATIONS,
        seed: int = 0,
    ) -> None:
        self.selections = dict(zip(_distinct_names(selections), selections, strict=True))
        names = list(dict.fromkeys(choice("criterion", name, CRITERIA).name for name in criteria))
        if alpha is not None and "renyi" not in names:
            raise MaapoError(
                "alpha belongs to the renyi criterion, which is not among those chosen."
            )
        ks = sorted(set(counts))
        for chosen, noun in ((names, "criterion"), (ks, "number of thresholds")):
            if not chosen:
                raise MaapoError(f"Choose at least one {noun}.")
        seen: dict[str, str] = {}
        self.problems: dict[str, Thresholding] = {}
        for image, selection in self.selections.items():
            digest = _digest(selection)
            if seen.setdefault(digest, image) != image:
                raise MaapoError(f"{seen[digest]} and {image} are the same image. Leave one out.")
            for name in names:
                # A histogram remembers the optimum of one criterion, so each gets its own copies.
                histograms = tuple(replace(histogram) for histogram in selection.histograms)
                for k in ks:
                    order = alpha if name == "renyi" else None
                    settings = Settings(k, name, EXACT, sort=sort, alpha=order)
                    problem = Thresholding(image, digest, settings, histograms)
                    self.problems[problem.key] = problem
        problems, specs = tuple(self.problems.values()), parse_specs(optimizers)
        self.study = Study(THRESHOLDING, problems, specs, runs, population, evaluations, seed)
        self._exact: dict[str, RunResult] = {}
        self._qualities: dict[tuple[str, Thresholds], Quality] = {}

    def solve(self, executor: Executor) -> None:
        """Find the exact optima. Call this before anything that reads them."""
        missing = [p for p in self.problems.values() if p.key not in self._exact]
        for outcome in executor.map(partial(_solve_exactly, self.study), [p.key for p in missing]):
            if outcome.error:
                raise MaapoError(f"{self.problems[outcome.item].label}: {outcome.error}")
            self._exact[outcome.item] = outcome.value

    def exact(self, problem: Problem) -> RunResult:
        return self._exact[problem.key]

    def unmeasured(self, trials: Iterable[Trial]) -> list[tuple[str, Thresholds]]:
        """The distinct images and thresholds, exact ones included, that lack their metrics."""
        found = [*self._exact.items(), *((trial.identity.problem, trial) for trial in trials)]
        distinct = dict.fromkeys((self.problems[key].image, run.solution) for key, run in found)
        return [each for each in distinct if each not in self._qualities]

    def measure(
        self, wanted: Iterable[tuple[str, Thresholds]], executor: Executor
    ) -> Iterator[None]:
        """Compute the metrics of `unmeasured` thresholds, yielding after each."""
        by_image = defaultdict(list)
        for image, thresholds in wanted:
            by_image[image].append(thresholds)
        for image, sets in by_image.items():
            with closing(executor.map(partial(_quality, self.selections[image]), sets)) as outcomes:
                for outcome in outcomes:
                    if outcome.error:
                        raise MaapoError(f"{image} could not be measured. {outcome.error}")
                    self._qualities[image, outcome.item] = outcome.value
                    yield None

    def mean_quality(self, runs: Iterable[tuple[Problem, RunResult]]) -> Quality:
        """A metric is None unless every one of the runs has it."""
        keys = ((self.problems[problem.key].image, run.solution) for problem, run in runs)
        columns = zip(*(self._qualities.get(key, Quality()) for key in keys), strict=True)
        return Quality(*(None if None in values else fmean(values) for values in columns))

    def result(self, problem: Problem, run: RunResult) -> Result:
        """A run's thresholds on their image, for painting."""
        return _applied(self.selections[self.problems[problem.key].image], run.solution)


def _solve_exactly(study: Study, key: str) -> RunResult:
    problem = next(p for p in study.problems if p.key == key)
    assert isinstance(problem, Thresholding)
    # Time it as a search is timed: with kernels loaded, and with nothing remembered.
    solve(Histogram.of_counts([1, 1, 1]), problem.settings)
    bands: list[BandResult] = []
    solving = (solve(replace(histogram), problem.settings) for histogram in problem.histograms)
    seconds = cpu_seconds(lambda: bands.extend(solving))
    return _combined(study, bands, seconds)


def _applied(selection: Selection, thresholds: Thresholds) -> Result:
    bands = map(BandResult, selection.image.band_names, thresholds)
    return Result(selection, Settings(optimizer=EXACT), tuple(bands), "applied")


def _quality(selection: Selection, thresholds: Thresholds) -> Quality:
    result = _applied(selection, thresholds)
    return Quality(result.psnr, result.ssim, result.fsim)


def _digest(selection: Selection) -> str:
    """Of the samples and which of them count, so that a file's name and place do not matter."""
    pixels = selection.image.pixels
    digest = hashlib.sha256(f"{pixels.dtype} {pixels.shape}".encode())
    digest.update(np.ascontiguousarray(pixels).data)
    for histogram in selection.histograms:
        digest.update(np.array([histogram.values, histogram.counts], dtype=np.float64).data)
    return digest.hexdigest()[:16]


def _distinct_names(selections: Iterable[Selection]) -> list[str]:
    names: list[str] = []
    for selection in selections:
        name = given = selection.image.name or "image"
        copy = 1
        while name in names:
            copy += 1
            name = f"{given} ({copy})"
        names.append(name)
    return names
