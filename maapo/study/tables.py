"""The tables of a study."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from statistics import fmean
from typing import TYPE_CHECKING, Any

from maapo._util.text import counted
from maapo.study.design import Identity, Problem, RunResult, Study, Trial
from maapo.study.paper import (
    CREDIT,
    PaperComparison,
    compare_with_paper,
    has_paper_settings,
    published_cell,
)
from maapo.study.rankings import Rankings, deviation, expected_evaluations, gaps, hit_rate, scores
from maapo.study.specs import EXACT_LABEL, OptimizerSpec
from maapo.study.statistics import FEWEST_PAIRS
from maapo.study.table import Column, Table, finite, scientific

if TYPE_CHECKING:
    from maapo.study.images import Comparison

ACROSS = 4  # optimizers on a printed page, each with its mean and deviation
# Signs are words in CSV, since a spreadsheet would take them for formulas.
WORDS = {"+": "better", "=": "same", "−": "worse"}
SIGNS = {word: sign for sign, word in WORDS.items()}

Cells = list[tuple[Column, Any]]


def _share(value: float) -> str:
    """A percentage that is 0% or 100% only when that is exact."""
    return f"{value:.0%}" if value in (0, 1) else f"{min(max(value, 0.01), 0.99):.0%}"


def _duration(seconds: float) -> str:
    if seconds >= 0.9995:
        return f"{seconds:,.2f} s"
    return f"{seconds * 1000:.{2 if seconds < 0.01 else 1 if seconds < 0.1 else 0}f} ms"


def _p(value: float) -> str:
    return f"{value:.3f}" if value >= 0.001 else f"{value:.1e}"


def _tally(counts: Sequence[int]) -> str:
    return "/".join(map(str, counts))


def _spread(cell: Sequence[Any]) -> str:
    mean, spread, *word = cell
    text = scientific(mean) + ("" if spread is None else f" ± {scientific(spread)}")
    return f"{text} {SIGNS[word[0]]}" if word and word[0] else text


OPTIMIZER = Column("optimizer", "Optimizer", numeric=False)
RUNS = Column("runs", "Runs")
RANK = Column("average_rank", "Rank", finite(".2f"), help="Friedman's average rank; 1 is best")
HITS = Column("hit_rate", "Hit rate", _share, help="The share of runs that reached the optimum")
EXPECTED = Column(
    "expected_evaluations",
    "To optimum",
    finite(",.0f"),
    help="Expected evaluations to the optimum, restarting after each run that fails",
)
TIME = Column("seconds", "Time", _duration, help="The mean CPU time of one run")
PUBLISHED = Column("paper_mean_error", "The paper's", scientific, help="The mean error in Table 6")
METRICS = (
    Column("psnr", "PSNR", finite(".3f"), help="In dB; the mean over the runs"),
    Column("ssim", "SSIM", finite(".4f"), help="The mean over the runs"),
    Column("fsim", "FSIM", finite(".4f"), help="The mean over the runs"),
)


@dataclass(frozen=True)
class Tables:
    """``against`` is whom the others are tested against. ``comparison`` adds image metrics."""

    rankings: Rankings
    against: OptimizerSpec
    comparison: "Comparison | None" = None
    import_notes: Sequence[str] = ()
    failures: Mapping[Identity, str] = field(default_factory=dict)

    def all(self) -> list[Table]:
        several = [self.results(), self.means()] if len(self.rankings.problems) > 1 else []
        tables = [self.leaderboard(), *several, self.friedman(), self.wilcoxon()]
        tables += [self.pairwise(), self.agreement(), self.paper(), self.failed_runs()]
        return [table for table in tables if table.rows]

    def notes(self) -> tuple[str, ...]:
        return (*self.import_notes, *self.failure_notes())

    def failure_notes(self) -> list[str]:
        study, notes = self.rankings.study, []
        for spec in study.specs:
            if causes := [m for i, m in sorted(self.failures.items()) if i.optimizer == spec.key]:
                runs = counted(len(study.problems) * study.runs, "run")
                notes.append(
                    f"{len(causes):,} of {runs} of {spec.label} failed, and the statistics leave "
                    f"them out. {causes[0]}"
                )
        return notes

    def failed_runs(self) -> Table:
        study = self.rankings.study
        labels = {each.key: each.label for each in study.problems} | {
            s.key: s.label for s in study.specs
        }
        rows: list[Cells] = [
            [
                (self._problem, labels[identity.problem]),
                (OPTIMIZER, labels[identity.optimizer]),
                (Column("run", "Run"), identity.run),
                (Column("seed", "Seed"), study.seed_of(identity)),
                (Column("message", "Message", numeric=False), message),
            ]
            for identity, message in sorted(self.failures.items())
        ]
        return _table("failures", "Failed runs", rows, "")

    def only(self, problem: Problem) -> "Tables":
        return replace(self, rankings=self.rankings.only(problem))

    def leaderboard(self) -> Table:
        problems = self.rankings.problems
        rows = self._rows(self.rankings, problems[0] if len(problems) == 1 else None)
        over = counted(len(problems), self._noun)
        if len(problems) == 1:
            over = self.rankings.study.captions[problems[0].label]
        return _table("leaderboard", f"Leaderboard: {over}", rows, self._legend())

    def results(self) -> Table:
        """The leaderboard of each problem in turn."""
        rows = [
            [(self._problem, problem.label), *row]
            for problem in self.rankings.problems
            for row in self._rows(self.rankings, problem)
        ]
        return _table("results", f"Results by {self._noun}", rows, self._legend())

    def means(self) -> Table:
        """A row per problem and a column per optimizer, as papers print it."""
        rankings, gap = self.rankings, self.rankings.study.kind.gap
        columns = [self._problem]
        for c in rankings.specs:
            names = tuple(f"{c.label} {part}" for part in ("mean", "deviation", "test"))
            columns.append(Column(names, c.label, _spread))

        def cell(spec: OptimizerSpec, problem: Problem) -> tuple[Any, ...] | None:
            runs = rankings.runs(spec, problem)
            values = gaps(runs) if rankings.study.kind.has_optimum else scores(runs)
            word = self._word(spec, problem)
            return (float(values.mean()), deviation(values), word) if len(values) else None

        rows = [[p.label, *(cell(c, p) for c in rankings.specs)] for p in rankings.problems]
        title = f"Mean {gap} ± standard deviation"
        return Table("means", title, columns, rows, self._legend(), ACROSS)

    def friedman(self) -> Table:
        rankings, test = self.rankings, self.rankings.friedman
        if test is None or len(rankings.specs) < 2:
            return Table("friedman", "Friedman ranks", [], [])
        single = len(rankings.problems) == 1
        basis = f"{'' if single else 'mean '}{rankings.study.kind.gap}"
        note = f"Ranked by {basis} over {counted(test.blocks, 'run' if single else self._noun)}. "
        if test.p is None:
            note += "Friedman's test needs three optimizers, two rankings and some difference."
        else:
            note += f"Friedman's test of all ranks being equal gives p = {_p(test.p)}."
        rows = []
        for spec in rankings.order:
            rows.append([(OPTIMIZER, spec.label), (RANK, rankings.rank(spec))])
            if not single:
                rows[-1] += [self._tallied(spec), self._tallied(spec, corrected=True)]
        if not single:
            note += f" {self._legend()}"
        return _table("friedman", "Friedman ranks", rows, note)

    def wilcoxon(self) -> Table:
        first = self.against.label
        rows: list[Cells] = [
            [
                (self._problem, problem.label),
                (OPTIMIZER, spec.label),
                (Column("pairs", "Pairs"), test.result.pairs),
                (Column("ties", "Ties"), test.result.ties),
                (Column("usable", "Usable"), test.result.usable),
                (Column("p", "p", _p), test.result.p),
                (self._sign, WORDS[test.sign]),
                (Column("holm_p", "Holm p", _p), test.holm_p),
                (
                    Column(f"{first} is (Holm)", "After Holm", SIGNS.__getitem__),
                    WORDS[test.holm_sign],
                ),
                (
                    Column("note", "Note", numeric=False),
                    "" if test.result.can_decide else "Cannot reach significance",
                ),
            ]
            for problem in self.rankings.problems
            for spec, test in self.rankings.tests(self.against, problem).items()
        ]
        note = (
            f"{self._legend()} Tied pairs are left out, and fewer than {FEWEST_PAIRS} usable pairs "
            f"cannot reach 5%. Holm's correction covers the tests on one {self._noun}."
        )
        return _table("wilcoxon", f"Wilcoxon signed-rank tests against {first}", rows, note)

    def pairwise(self) -> Table:
        """The tests behind the critical-difference diagram."""
        rows: list[Cells] = [
            [
                (OPTIMIZER, first.label),
                (Column("against", "Against", numeric=False), second.label),
                (Column("usable", "Usable"), test.result.usable),
                (Column("p", "p", _p), test.result.p),
                (Column("holm_p", "Holm p", _p), test.holm_p),
                (Column("optimizer is", "After Holm", SIGNS.__getitem__), WORDS[test.holm_sign]),
            ]
            for (first, second), test in self.rankings.pairwise.items()
        ]
        over = "runs" if len(self.rankings.problems) == 1 else f"means on each {self._noun}"
        note = (
            f"Wilcoxon signed-rank tests over the {over}, at 5%. Holm's correction covers all "
            "pairs. + means that the first of the pair is significantly better."
        )
        return _table("pairwise", "Tests of every pair", rows, note)

    def agreement(self) -> Table:
        """`paper`, in a row per optimizer."""
        rows: list[Cells] = []
        for spec in self.rankings.specs:
            cells = [cell for cell in self._paper_cells if cell.spec == spec]
            off = [cell for cell in cells if not cell.agrees]
            lower = [c.function.label for c in off if c.ours.mean < c.published.mean]
            higher = [c.function.label for c in off if c.ours.mean > c.published.mean]
            if cells:
                rows.append(
                    [
                        (OPTIMIZER, spec.label),
                        (Column("functions", "Functions"), len(cells)),
                        (Column("agree", "Agree"), len(cells) - len(off)),
                        (Column("lower", "Our error is lower on", numeric=False), " ".join(lower)),
                        (Column("higher", "Higher on", numeric=False), " ".join(higher)),
                    ]
                )
        return _table("agreement", "Agreement with the paper", rows, self._agreement_note)

    def paper(self) -> Table:
        """Empty unless the study has the paper's settings."""
        rows: list[Cells] = [
            [
                (self._problem, cell.function.label),
                (OPTIMIZER, cell.spec.label),
                (RUNS, cell.ours.runs),
                (
                    Column(("mean_error", "deviation"), "Our error", _spread),
                    (cell.ours.mean, cell.ours.deviation),
                ),
                (
                    Column(("paper_mean_error", "paper_deviation"), "The paper's", _spread),
                    (cell.published.mean, cell.published.deviation),
                ),
                (Column("agrees", "Agrees"), "yes" if cell.agrees else "no"),
            ]
            for cell in self._paper_cells
        ]
        return _table("table6", "Beside the paper", rows, self._agreement_note)

    def runs(self) -> Table:
        """Every run, with all that is needed to repeat it alone."""
        rankings = self.rankings
        rows = [
            self._run_row(problem, spec, trial)
            for problem in rankings.problems
            for spec in rankings.specs
            for trial in rankings.runs(spec, problem)
        ]
        names = list(dict.fromkeys(name for row in rows for name in row))
        columns = [Column(name, name) for name in names]
        return Table("runs", "Every run", columns, [list(map(row.get, names)) for row in rows])

    def _run_row(self, problem: Problem, spec: OptimizerSpec, trial: Trial) -> dict[str, Any]:
        study, run = self.rankings.study, trial.identity.run
        if not study.kind.has_optimum:
            return {"optimizer": spec.name, **problem.columns, "run": run, "value": trial.score}
        row = problem.columns | {
            "optimizer": spec.name,
            "label": spec.label,
            "options": " ".join(spec.assignments),
            "run": run,
            "seed": trial.seed,
            "population": study.population,
            "budget": study.evaluations,
            "evaluations": trial.evaluations,
            "score": trial.score,
            study.kind.gap: trial.gap,
            "hit": int(trial.gap == 0),
            "hit_at": trial.hit_at,
            "seconds": trial.seconds,
        }
        if trial.imported:
            row |= dict.fromkeys(("seed", "population", "budget", "evaluations", "seconds"))
        if self.comparison:
            row["thresholds"] = " | ".join(" ".join(map(str, band)) for band in trial.solution)
            row |= self.comparison.mean_quality([(problem, trial)])._asdict()
        return row

    def _rows(self, rankings: Rankings, problem: Problem | None) -> list[Cells]:
        """Best first, for one problem or for all, under the exact solver where there is one."""
        scope = rankings.only(problem) if problem else rankings
        entries: list[tuple[OptimizerSpec | None, list[tuple[Problem, RunResult]]]] = []
        if self.comparison and scope.problems:
            entries.append((None, [(p, self.comparison.exact(p)) for p in scope.problems]))
        entries += [
            (c, [(p, t) for p in scope.problems for t in scope.runs(c, p)]) for c in scope.order
        ]
        rows = []
        for spec, pairs in entries:
            runs = [run for _, run in pairs]
            row: Cells = [
                (OPTIMIZER, spec.label if spec else EXACT_LABEL),
                (RANK, spec and scope.rank(spec)),
                (RUNS, spec and len(runs)),
                *self._scores(runs, on_one_problem=problem is not None),
            ]
            if scope.study.kind.has_optimum:
                known = not runs[0].imported
                row.insert(3, (HITS, hit_rate(runs)))
                row.append((EXPECTED, expected_evaluations(runs) if spec and known else None))
                row.append((TIME, fmean(run.seconds for run in runs) if known else None))
            if problem and spec and has_paper_settings(scope.study):
                cell = published_cell(scope.study, problem, spec)
                row.insert(5, (PUBLISHED, cell and cell.mean))  # after our mean
            if self.comparison:
                row += zip(METRICS, self.comparison.mean_quality(pairs), strict=True)
            if len(rankings.specs) > 1:
                row.append(
                    (self._sign, self._word(spec, problem)) if problem else self._tallied(spec)
                )
            rows.append(row)
        return rows

    def _scores(self, runs: Sequence[RunResult], on_one_problem: bool) -> Cells:
        """Scores and errors have a scale of their own on each problem; a relative gap has none."""
        kind, gap = self.rankings.study.kind, []
        if not kind.has_optimum:
            noun, values, show = "value", scores(runs), finite(".7g")
        elif kind.maximise:
            hint = "The mean shortfall from the optimum, as a share of it"
            gap = [(Column("mean_gap", "Gap", scientific, help=hint), float(gaps(runs).mean()))]
            noun, values, show = "score", scores(runs), finite("#.7g")
        else:
            noun, values, show = "error", gaps(runs), scientific
        if not on_one_problem:
            return gap
        order = gaps(runs).argsort()
        return [
            (Column(f"mean_{noun}", f"Mean {noun}", show), float(values.mean())),
            (Column("deviation", "Deviation", scientific), deviation(values)),
            (Column(f"best_{noun}", "Best", show), float(values[order[0]])),
            (Column(f"worst_{noun}", "Worst", show), float(values[order[-1]])),
            *gap,
        ]

    def _word(self, spec: OptimizerSpec | None, problem: Problem) -> str | None:
        test = spec and self.rankings.tests(self.against, problem).get(spec)
        return WORDS[test.sign] if test else None

    def _tallied(self, spec: OptimizerSpec | None, corrected: bool = False) -> tuple[Column, Any]:
        holm = " (Holm)" if corrected else ""
        names = tuple(f"{self.against.label} is {word}{holm}" for word in SIGNS)
        counts = None
        if spec and spec != self.against:
            counts = self.rankings.tally(self.against, spec, corrected)
        title = "After Holm" if corrected else f"{self.against.label} +/=/−"
        return Column(names, title, _tally, help=self._legend(), missing=""), counts

    def _legend(self) -> str:
        if len(self.rankings.specs) < 2:
            return ""
        return (
            f"+ means that {self.against.label} is significantly better, − that it is worse, and "
            "= that no difference is shown (Wilcoxon signed-rank test at 5%)."
        )

    @cached_property
    def _paper_cells(self) -> list[PaperComparison]:
        return list(compare_with_paper(self.rankings))

    @property
    def _agreement_note(self) -> str:
        cells = self._paper_cells
        return (
            f"{sum(cell.agrees for cell in cells)} of {len(cells)} means agree: they "
            "lie within two standard errors of the paper's, plus its rounding. One in twenty "
            "would miss by chance, and more with few runs. The paper's figures, from 51 runs each, "
            f"are {CREDIT}."
        )

    @property
    def _sign(self) -> Column:
        name = f"{self.against.label} is"  # a dash for "missing" would read as a minus here
        return Column(name, "+/=/−", SIGNS.__getitem__, help=self._legend(), missing="")

    @property
    def _noun(self) -> str:
        return self.rankings.study.kind.problem

    @property
    def _problem(self) -> Column:
        captions = self.rankings.study.captions
        return Column(self._noun, self._noun.capitalize(), captions.__getitem__, numeric=False)


def published(study: Study) -> Table:
    """The part of Table 6 that a benchmark would be set beside."""
    shown = [c for c in study.specs if published_cell(study, study.problems[0], c)]
    columns = [Column("function", "Function", numeric=False)]
    columns += [
        Column((f"{c.label} mean", f"{c.label} deviation"), c.label, _spread) for c in shown
    ]
    rows = []
    for problem in study.problems if shown else ():
        cells = (published_cell(study, problem, spec) for spec in shown)
        rows.append([problem.label, *(cell and (cell.mean, cell.deviation) for cell in cells)])
    note = f"Mean error ± standard deviation over 51 runs, from {CREDIT}."
    return Table("published", "What the paper reports", columns, rows, note, ACROSS)


def _table(name: str, title: str, rows: Sequence[Cells], note: str) -> Table:
    columns = [column for column, _ in rows[0]] if rows else []
    return Table(name, title, columns, [[value for _, value in row] for row in rows], note)
