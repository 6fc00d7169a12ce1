"""Run a study to its end, for the command line and for Python."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from maapo._util.text import counted, one_line
from maapo.parallel import Executor
from maapo.study.design import Identity, Study, Trial
from maapo.study.exports import refuse_overwriting
from maapo.study.images import Comparison
from maapo.study.imported import import_into, tables_of
from maapo.study.journal import Journal
from maapo.study.runner import run_trials
from maapo.study.runs_file import RunsFile
from maapo.study.specs import find_spec

if TYPE_CHECKING:
    from maapo.study.tables import Tables

# Wraps the steps of a stage, given its title and their number.
Progress = Callable[[Iterator[Any], str, int], Iterable[Any]]


class Execution:
    """``trials`` and ``failures`` grow as runs end, so an interruption loses none.

    With a ``folder``, runs that its journal holds are reused, and new ones are added to it.
    """

    def __init__(
        self,
        study: Study,
        comparison: Comparison | None,
        folder: Path | None,
        file: RunsFile | None = None,
        against: object = None,
    ) -> None:
        self.study, self.comparison, self.folder = study, comparison, folder
        self._file, self._against = file, against
        self._imported = import_into(study, None, None)
        if not (file and comparison):  # otherwise the optima are needed first
            self._import()
        if folder:
            refuse_overwriting(folder)
        self._journal = Journal(folder, study) if folder else None
        self._stored = dict(self._journal.trials) if self._journal else {}
        self.trials: list[Trial] = [t for t in self._stored.values() if study.includes(t.identity)]
        self.failures: dict[Identity, str] = {}

    def status(self) -> str:
        """What `run` will do."""
        reused, stored = len(self.trials), len(self._stored)
        status = f"{counted(self.study.size - reused, 'run')} to make"
        if stored:
            status += f"; {reused:,} reused from {one_line(str(self.folder))}"
        if stored > reused:
            status += f", which keeps {stored - reused:,} more that are not asked for here"
        keys = {identity.optimizer for identity in self._stored}
        for spec in self.study.specs:
            if spec.key not in keys and any(key.startswith(f"{spec.name}@") for key in keys):
                status += f". The code of {spec.label} has changed, so its runs are made again"
        return f"{status}."

    def run(self, executor: Executor, progress: Progress = lambda steps, *_: steps) -> None:
        comparison, finished = self.comparison, {trial.identity for trial in self.trials}
        if comparison:
            comparison.solve(executor)
            self._import()
        new = run_trials(self.study, executor, finished, self.failures)
        for trial in progress(new, "Running", self.study.size - len(finished)):
            if self._journal:
                self._journal.add(trial)
            self.trials.append(trial)
        if comparison:
            missing = comparison.unmeasured(self.trials)
            for _ in progress(comparison.measure(missing, executor), "Measuring", len(missing)):
                pass

    def tables(self) -> "Tables":
        """Of the runs so far, with the imported ones."""
        tables = tables_of(self._imported, self._against, self.trials, self.comparison)
        return replace(tables, failures=self.failures)

    def _import(self) -> None:
        """This comes before the first run, so that a mistake wastes no time."""
        self._imported = import_into(self.study, self._file, self.comparison)
        find_spec(self._imported.study.specs, self._against)
