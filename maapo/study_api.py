"""The public functions that compare optimizers, and the study that they return."""

import os
import warnings
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from maapo._util.errors import MaapoError, choice
from maapo._util.storage import write_file
from maapo._util.tables import CsvStyle
from maapo._util.text import one_line
from maapo.io.sources import Source
from maapo.parallel import open_executor
from maapo.pipeline.reading import read
from maapo.pipeline.selection import read_mask, select
from maapo.pipeline.settings import Settings
from maapo.study import defaults, exports
from maapo.study.cec import benchmark_study
from maapo.study.execution import Execution
from maapo.study.images import Comparison
from maapo.study.imported import import_alone, tables_of
from maapo.study.journal import Journal
from maapo.study.runs_file import read_runs_file
from maapo.study.specs import parse_specs
from maapo.study.table import Table
from maapo.study.tables import Tables
from maapo.study.verdict import verdict

FilePath = str | os.PathLike[str]


class StudyResult:
    """The runs of a study, with its statistics. A notebook shows its leaderboard.

    Attributes
    ----------
    runs : list of dict
        One for each finished run, with the columns of ``runs.csv``.
    failures : list of dict
        One for each failed run of your own optimizer, with its ``message``.
    tables : dict of Table
        Such as ``"leaderboard"``, ``"friedman"`` and ``"wilcoxon"``. Each has ``records()``.
    figures : dict of plotly.graph_objects.Figure
    verdict : str
        The result of the statistics, in one sentence.
    notes : tuple of str
        Which runs failed or are missing, and how an imported file was read.
    """

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self.notes = tables.notes()

    @cached_property
    def runs(self) -> list[dict[str, Any]]:
        return self._tables.runs().records()

    @cached_property
    def failures(self) -> list[dict[str, Any]]:
        return self._tables.failed_runs().records()

    @cached_property
    def tables(self) -> dict[str, Table]:
        return {table.name: table for table in self._tables.all()}

    @cached_property
    def figures(self) -> dict[str, Any]:
        from maapo.plots.study import figures  # Plotly is imported only to draw

        return figures(self._tables.rankings)

    @property
    def verdict(self) -> str:
        return verdict(self._tables.rankings)

    def save(
        self, folder: FilePath, *, figures: str | Iterable[str] = (), csv: str = "comma"
    ) -> list[Path]:
        """Write the files of ``maapo compare --out``, and return the tables' and figures' paths.

        Parameters
        ----------
        figures : "svg", "pdf" or both
            Also write every figure, into the subfolder ``figures``. This needs the extra of that
            name.
        csv : "comma" or "semicolon"
            The latter also gives decimal commas.
        """
        from maapo.plots import study_report, study_vector

        folder, tables, rankings = Path(folder), self._tables, self._tables.rankings
        style = choice("CSV style", csv, {each.value: each for each in CsvStyle})
        files = dict(exports.table_files(tables, style))
        files[exports.REPORT] = study_report.report(tables).encode()
        for name, content in study_vector.figure_files(rankings, _listed(figures)):
            files[f"{exports.FIGURES}/{name}"] = content
        exports.refuse_overwriting(folder)
        journal = Journal(folder, rankings.study)
        for trial in rankings.trials:
            if not (trial.imported or trial.identity in journal.trials):
                journal.add(trial)
        for name, content in files.items():
            write_file(folder / name, content)
        exports.remove_stale_tables(folder, files)
        return [folder / name for name in files]

    def __repr__(self) -> str:
        shown = [repr(table) for table in [self._tables.leaderboard()] if table.rows]
        return "\n".join([*shown, *map(one_line, [*self.notes, self.verdict])])

    def _repr_html_(self) -> str:
        from maapo.plots import study_report

        return study_report.summary(self._tables)


def compare(
    images: Source | Iterable[Source] = (),
    optimizers: Iterable[Any] = defaults.OPTIMIZERS,
    k: int | Iterable[int] = defaults.K,
    criteria: str | Iterable[str] = "otsu",
    runs: int = defaults.RUNS,
    evaluations: int = defaults.EVALUATIONS,
    seed: int = 0,
    *,
    population: int = 100,
    alpha: float | None = None,
    sort: bool = True,
    mask: Source | None = None,
    maximize: bool = False,
    from_csv: FilePath | None = None,
    against: Any = None,
    out: FilePath | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    **selection: Any,
) -> StudyResult:
    """Run each optimizer many times on each image, criterion and k, beside the exact optimum.

    Parameters
    ----------
    images : one image as for `segment`, or a list of them
    optimizers : list
        Names, names with options (``"maapo:epsilon=0.1"``), functions of a `Problem`, or
        ``"file.py:function"``. If your function fails, only that run is lost, with a warning.
    k, criteria : one value or a list
        The criteria are those of `segment`, and ``"kapur-2d"``.
    runs, evaluations, seed, population : int
        All optimizers get the same budget and the same seeds.
    alpha, sort, mask, **selection
        As for `segment`. ``selection`` may hold ``band``, ``ignore``, ``region``, ``channel``,
        ``palette`` and ``alpha_band``.
    from_csv : path, optional
        Runs made elsewhere, with the columns optimizer, problem, run and value. They are added to
        the study, or analysed alone if there are no images.
    maximize : bool
        Whether higher values are better, in runs that are analysed alone.
    against : name or function, optional
        The optimizer that the others are tested against; by default, the first.
    out : path, optional
        A folder in which to record each run as it ends, and to save the study. Runs that it
        already holds are reused.
    jobs, scheduler
        The number of worker processes (None for one per core), or a Dask scheduler's address.

    Examples
    --------
    >>> study = compare(np.arange(400).reshape(20, 20), ["maapo", "de"], k=2, runs=3)
    >>> len(study.runs)
    6
    """
    if unknown := selection.keys() - set(defaults.SELECTION_OPTIONS):
        raise TypeError(f"compare() got an unexpected keyword argument {min(unknown)!r}")
    sources = _listed(images)
    if sources and isinstance(sources[0], (list, tuple)) and np.ndim(sources[0][:1]) == 1:
        sources = [sources]  # one image as nested lists
    file = None if from_csv is None else read_runs_file(from_csv, out)
    if file and not sources:
        result = StudyResult(tables_of(import_alone(file, maximize), against))
        if out is not None:
            result.save(out)
        return result
    if not sources:
        raise MaapoError("Give at least one image, or a file of runs as from_csv.")
    settings, included = Settings(**selection), None if mask is None else read_mask(mask)
    comparison = Comparison(
        [select(read(source, settings), settings, included) for source in sources],
        parse_specs(_listed(optimizers), allow_files=True),
        criteria=_listed(criteria),
        counts=_listed(k),
        alpha=alpha,
        sort=sort,
        runs=runs,
        population=population,
        evaluations=evaluations,
        seed=seed,
    )
    folder = None if out is None else Path(out)
    return _finish(Execution(comparison.study, comparison, folder, file, against), jobs, scheduler)


def benchmark(
    functions: int | Iterable[int] | None = None,
    optimizers: Iterable[Any] = defaults.PAPER_OPTIMIZERS,
    runs: int = 51,
    evaluations: int = 100_000,
    seed: int = 0,
    *,
    suite: str = "cec2017",
    dimensions: int = 10,
    population: int = 100,
    from_csv: FilePath | None = None,
    against: Any = None,
    out: FilePath | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
) -> StudyResult:
    """Run each optimizer many times on CEC test functions. This needs the extra ``cec``.

    The defaults are the settings of the MAAPO paper, and take about an hour of CPU time.

    Parameters
    ----------
    functions : numbers, optional
        By default, all of the suite's.
    suite : "cec2017" or "cec2022"
    dimensions : int
        10, 30, 50 or 100 for CEC2017; 10 or 20 for CEC2022.
    optimizers, runs, evaluations, seed, population, from_csv, against, out, jobs, scheduler
        As for `compare`.
    """
    study = benchmark_study(
        None if functions is None else _listed(functions),
        parse_specs(_listed(optimizers), allow_files=True),
        suite=suite,
        dimensions=dimensions,
        runs=runs,
        population=population,
        evaluations=evaluations,
        seed=seed,
    )
    file = None if from_csv is None else read_runs_file(from_csv, out)
    folder = None if out is None else Path(out)
    return _finish(Execution(study, None, folder, file, against), jobs, scheduler)


def _finish(execution: Execution, jobs: int | None, scheduler: str | None) -> StudyResult:
    with open_executor(None if scheduler and jobs == 1 else jobs, scheduler) as executor:
        execution.run(executor)
    tables = execution.tables()
    for note in tables.failure_notes():
        warnings.warn(note, stacklevel=3)
    result = StudyResult(tables)
    if execution.folder:
        result.save(execution.folder)
    return result


def _listed(value: Any) -> list[Any]:
    """A list of one for a single value. An image array or an open file is a single value."""
    single = isinstance(value, (str, bytes, Mapping)) or hasattr(value, "read")
    if single or getattr(value, "ndim", 1) != 1 or not isinstance(value, Iterable):
        return [value]
    return list(value)
