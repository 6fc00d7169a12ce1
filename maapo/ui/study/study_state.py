"""A tab's study: its finished runs, and the background job that runs the rest."""

from collections.abc import Iterator

from maapo._util import limits
from maapo._util.text import counted
from maapo.parallel import Executor
from maapo.study.design import Study, Trial
from maapo.study.images import Comparison
from maapo.study.rankings import Rankings
from maapo.study.runner import run_trials
from maapo.ui.common import jobs, session


class StudyState:
    """A study that starts when created. ``request`` holds the controls' values at that time."""

    def __init__(
        self, request: object, study: Study, command: str, comparison: Comparison | None = None
    ) -> None:
        self.request = request
        self.study = study
        self.command = command
        self.comparison = comparison
        self.trials: list[Trial] = []
        self._measured = self._to_measure = 0
        self._rankings = Rankings(study, ())
        self._run()

    @property
    def running(self) -> bool:
        return self.job.running

    @property
    def complete(self) -> bool:
        return len(self.trials) == self.study.size and not (self.job.stopped or self.job.error)

    @property
    def rankings(self) -> Rankings:
        if len(self._rankings.trials) != len(self.trials):
            self._rankings = Rankings(self.study, self.trials[:])
        return self._rankings

    def progress(self) -> tuple[float, str]:
        """Return the current stage's progress, as a fraction and as a sentence."""
        done, size = len(self.trials), self.study.size
        if self.job.waiting:
            return 0.0, "Waiting in the queue: the server is busy."
        if not self.searching and self._to_measure:
            sets = counted(self._to_measure, "distinct result")
            share = min(self._measured / self._to_measure, 1.0)
            return share, f"Measuring PSNR, SSIM and FSIM: {self._measured:,} of {sets}"
        if not done:
            return (
                0.0,
                "Starting. The first use of an optimizer compiles it, which takes a few seconds.",
            )
        return done / size, f"{done:,} of {counted(size, 'run')} finished"

    def resume(self) -> None:
        """Start the runs that have not finished."""
        if not self.running:  # a double click calls this twice
            self._run()

    def _run(self) -> None:
        self.searching = True
        self.job = jobs.start(self._work)

    def stop(self) -> None:
        """Stop searching and measure the finished runs. A second call stops the measuring."""
        unmeasured = self.running and self.searching and self.comparison
        self.job.stop()
        self.searching = False
        if unmeasured and self.trials:
            self.job = jobs.start(self._measure)

    def _work(self, executor: Executor) -> Iterator[None]:
        if self.comparison:
            self.comparison.solve(executor)
        for trial in run_trials(self.study, executor, {trial.identity for trial in self.trials}):
            self.trials.append(trial)
            yield None
        self.searching = False
        yield from self._measure(executor)

    def _measure(self, executor: Executor) -> Iterator[None]:
        if self.comparison:
            missing = self.comparison.unmeasured(self.trials)
            self._measured, self._to_measure = 0, len(missing)
            for _ in self.comparison.measure(missing, executor):
                self._measured += 1
                yield None


def held(page: str) -> StudyState | None:
    return session.state().get(f"{page}-study")


def begin(
    page: str, request: object, study: Study, command: str, comparison: Comparison | None = None
) -> None:
    """Start a study in place of the page's last one, unless it is too large."""
    limits.STUDY_RUNS.check(study.size, f"This would be {study.size:,} runs")
    if last := held(page):
        last.job.stop()
    session.state()[f"{page}-study"] = StudyState(request, study, command, comparison)
