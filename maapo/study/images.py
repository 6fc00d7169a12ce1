"""Thresholding as a study's problems, and the image metrics of its runs."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from maapo._util.errors import MaapoError, choice, whole_number
from maapo.core.histogram import Histogram
from maapo.optimizers import Search
from maapo.parallel import Executor
from maapo.pipeline.result import Result, Thresholds
from maapo.pipeline.selection import Selection
from maapo.pipeline.settings import EXACT, Settings
from maapo.study import defaults
from maapo.study.design import Problem, RunResult, Study, StudyKind, Trial, best_at, cpu_seconds
from maapo.study.specs import OptimizerSpec, parse_specs
from maapo.thresholding import BandResult, BandSearch, kapur_2d, solve
from maapo.thresholding.criteria import CRITERIA
from maapo.thresholding.objective import LOWER, UPPER
from maapo.thresholding.scorer import HIT

THRESHOLDING = StudyKind("Optimizer comparison", "gap", "problem", maximise=True, resolution=1e-13)


CRITERION_LABELS = {name: each.label for name, each in CRITERIA.items()} | {
    kapur_2d.NAME: kapur_2d.LABEL
}


@dataclass
class ProblemSettings:
    """With the same values, `maapo.segment` repeats a run."""

    k: Any
    criterion: str
    alpha: float | None
    sort: bool
    optimizer: Any = EXACT
    seed: int = 0
    population: int = 1
    evaluations: int = 1
    options: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Thresholding:
    """One image, criterion and k. A run searches every band, and hits only if all of them do."""

    image: str
    digest: str
    settings: ProblemSettings
    histograms: tuple[Any, ...] = field(repr=False)

    @property
    def key(self) -> str:
        s = self.settings
        return f"{self.digest} {s.criterion} alpha={s.alpha} k={s.k} sort={s.sort}"

    @property
    def label(self) -> str:
        s = self.settings
        return f"{self.image} · {CRITERION_LABELS[s.criterion]} · k = {s.k}"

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

    def run(self, study: Study, spec: OptimizerSpec, seed: int) -> RunResult:
        settings = replace(
            self.settings,
            optimizer=spec.optimizer,
            options=dict(spec.options),
            seed=seed,
            population=study.population,
            evaluations=study.evaluations,
        )
        return self._search(study, settings)

    def _search(self, study: Study, settings: ProblemSettings) -> RunResult:
        searches = [BandSearch(histogram, settings) for histogram in self.histograms]
        seconds = sum(cpu_seconds(search.advance) for search in searches)
        return _combined(study, [search.result() for search in searches], seconds)

    def solve(self, study: Study) -> tuple[RunResult, list[float]]:
        """Return the exact solution and each band's optimum.

        It is timed as a search is: with kernels loaded, and with nothing cached.
        """
        self._load_kernels()
        bands: list[BandResult] = []
        seconds = cpu_seconds(lambda: bands.extend(map(self._solve_band, self.histograms)))
        return _combined(study, bands, seconds), [band.optimum for band in bands]

    def _load_kernels(self) -> None:
        solve(Histogram.of_counts([1, 1, 1]), self.settings)

    def _solve_band(self, histogram: Any) -> BandResult:
        return solve(replace(histogram), self.settings)

    def thresholds(self, run: RunResult) -> Thresholds:
        """Those that segment the image."""
        return run.solution


@dataclass(frozen=True, eq=False)
class Thresholding2D(Thresholding):
    """A band's solution is its k grey thresholds, followed by its k thresholds on the means."""

    optima: list[float] = field(default_factory=list)  # too slow to find again in every worker

    def _search(self, study: Study, settings: ProblemSettings) -> RunResult:
        bands, seconds, upper = [], 0.0, np.full(2 * settings.k, UPPER)
        names = "optimizer", "seed", "population", "evaluations", "options"
        for joint, optimum in zip(self.histograms, self.optima, strict=True):
            objective = partial(joint.objective, sort=settings.sort)
            objective(upper[None].copy())  # loads the kernel outside the search's time
            search = Search(objective, LOWER, upper, **{n: getattr(settings, n) for n in names})
            seconds += cpu_seconds(search.advance)
            run = search.snapshot()
            scores = np.where(optimum + run.history <= HIT * max(optimum, 1), optimum, -run.history)
            band = _band_2d(joint, np.sort(run.x.reshape(2, -1) + 0.5), float(scores[-1]), optimum)
            progress = {"history": scores, "history_evaluations": run.history_evaluations}
            bands.append(replace(band, evaluations=run.evaluations, **progress))  # type: ignore[arg-type]
        return _combined(study, bands, seconds)

    def _load_kernels(self) -> None:
        self._solve_band(kapur_2d.JointHistogram(np.ones((2, 2), int), np.arange(2)))

    def _solve_band(self, histogram: Any) -> BandResult:
        cuts = histogram.optimal_cuts(self.settings.k)
        optimum = histogram.scores(cuts[None]).item()
        return _band_2d(histogram, cuts, optimum, optimum)

    def thresholds(self, run: RunResult) -> Thresholds:
        return tuple(tuple(dict.fromkeys(band[: self.settings.k])) for band in run.solution)


def _band_2d(
    joint: kapur_2d.JointHistogram, cuts: np.ndarray, score: float, optimum: float
) -> BandResult:
    thresholds = tuple(joint.edges[cuts.astype(int)].ravel().tolist())
    gap = (optimum - score) / (optimum or 1.0)
    return BandResult("", thresholds, score, optimum, gap=gap, history=np.array([score]))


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
        optimizers: Iterable[object],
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
        known = {name: name for name in CRITERION_LABELS}
        names = list(dict.fromkeys(choice("criterion", name, known) for name in criteria))
        with_alpha = [name for name, each in CRITERIA.items() if each.parameter]
        if alpha is not None and not set(with_alpha) & set(names):
            raise MaapoError(f"alpha belongs to {', '.join(with_alpha)}, none of which is chosen.")
        ks = sorted({whole_number("The number of thresholds (k)", k, 1) for k in counts})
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
                two_d = name == kapur_2d.NAME
                histograms = _joint_histograms(selection) if two_d else _copies(selection)
                for k in ks:
                    order = alpha if name in with_alpha else None
                    checked = Settings(k, "kapur" if two_d else name, EXACT, sort=sort, alpha=order)
                    settings = ProblemSettings(k, name, checked.alpha, checked.sort)
                    kind = Thresholding2D if two_d else Thresholding
                    problem = kind(image, digest, settings, histograms)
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
            problem = self.problems[outcome.item]
            self._exact[problem.key], optima = outcome.value
            if isinstance(problem, Thresholding2D):
                problem.optima[:] = optima

    def exact(self, problem: Problem) -> RunResult:
        return self._exact[problem.key]

    def unmeasured(self, trials: Iterable[Trial]) -> list[tuple[str, Thresholds]]:
        """The distinct images and thresholds, exact ones included, that lack their metrics."""
        found = [*self._exact.items(), *((trial.identity.problem, trial) for trial in trials)]
        distinct = dict.fromkeys(self._segmentation(key, run) for key, run in found)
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
        keys = (self._segmentation(problem.key, run) for problem, run in runs)
        columns = zip(*(self._qualities.get(key, Quality()) for key in keys), strict=True)
        return Quality(*(None if None in values else fmean(values) for values in columns))

    def result(self, problem: Problem, run: RunResult) -> Result:
        """A run's thresholds on their image, for painting."""
        image, thresholds = self._segmentation(problem.key, run)
        return _applied(self.selections[image], thresholds)

    def _segmentation(self, key: str, run: RunResult) -> tuple[str, Thresholds]:
        return self.problems[key].image, self.problems[key].thresholds(run)


def _copies(selection: Selection) -> tuple[Any, ...]:
    """A histogram caches the optimum of one criterion, so each criterion gets its own copies."""
    return tuple(map(replace, selection.histograms))


def _joint_histograms(selection: Selection) -> tuple[Any, ...]:
    bands = map(selection.prepared.band, range(len(selection.histograms)))
    return tuple(kapur_2d.JointHistogram.of_band(*band) for band in bands)


def _solve_exactly(study: Study, key: str) -> tuple[RunResult, list[float]]:
    problem = next(p for p in study.problems if p.key == key)
    assert isinstance(problem, Thresholding)
    return problem.solve(study)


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
