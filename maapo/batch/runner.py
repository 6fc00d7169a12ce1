"""Running a batch on any executor."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from statistics import fmean
from typing import NamedTuple, TypeVar

from maapo._util.errors import MaapoError
from maapo._util.text import counted
from maapo.batch import tables
from maapo.batch.entries import Entry, Status, reading_order
from maapo.batch.job import BatchJob
from maapo.batch.layout import output_folders
from maapo.batch.store import Record, Store
from maapo.batch.tasks import Task, count, frames_in, make
from maapo.fitting.truth import Contents, contents_of, numbering_of
from maapo.io.registry import HEAD, identify
from maapo.parallel import Executor
from maapo.pipeline.bands import has_free_hue, with_fixed_hue
from maapo.pipeline.pooling import Sum, search_sums
from maapo.pipeline.settings import Settings

T = TypeVar("T")
# Reading these has been corrected since the first release, so its outputs for them are made again.
_CORRECTED = ("TIFF", "DICOM", "JPEG 2000")


class Step(NamedTuple):
    """How far one stage of a batch has come."""

    stage: str
    done: int
    total: int


class Batch:
    """Files, what to do to them, and where the outputs go. Its entries follow the run."""

    def __init__(self, entries: Iterable[Entry], job: BatchJob, store: Store) -> None:
        self.entries = sorted(entries, key=reading_order)
        self.job = job
        self.store = store
        self.tables: list[str] = []  # the names of those written
        self.replaced = 0  # earlier results that other settings or another input had made
        self.images = [entry for entry in self.entries if entry.status is not Status.SKIPPED]
        folders = output_folders([entry.name for entry in self.images])
        for entry, folder in zip(self.images, folders, strict=True):
            entry.outputs = folder

    def run(self, executor: Executor) -> Iterator[Step]:
        """Make whatever is missing, then the tables."""
        self.store.check((entry.path for entry in self.images), self.job.lists_objects)
        with self.store.claimed():
            if self.job.plan.pooled and not self.job.plan.shared:
                yield from self._pool(executor)
            yield from self._number_truths()
            yield from self._reuse()
            yield from self._make(executor)
            for entry in self.having(Status.FAILED):
                self.store.discard(entry.outputs)
            self.write_tables()

    def write_tables(self) -> list[str]:
        self.tables = tables.write(self.entries, self.store, self.job)
        return self.tables

    def having(self, status: Status) -> list[Entry]:
        return [entry for entry in self.entries if entry.status is status]

    def outcome(self) -> str:
        """One sentence: "Segmented 12 images; 1 failed; 2 skipped."."""
        counts = Counter(entry.status for entry in self.entries)
        sentence = f"Segmented {counted(counts[Status.OK], 'image')}"
        if reused := sum(entry.reused for entry in self.entries):
            sentence += f" ({reused:,} kept from an earlier run)"
        others = (Status.FAILED, Status.SKIPPED, Status.WAITING)
        return sentence + "".join(f"; {counts[s]:,} {s}" for s in others if counts[s]) + "."

    def totals(self) -> str:
        """Sentences on the objects and on the accuracy, where they were measured."""
        scored = any(entry.truth for entry in self.images)
        if not (scored or self.job.plan.settings.measures_objects):
            return ""
        rows = [row for e in self.having(Status.OK) for row in tables.summary_rows(e, self.store)]
        sentences = []
        if counts := [row["objects"] for row in rows if "objects" in row]:
            sentences.append(f"Found {counted(sum(counts), 'object')}.")
        if compared := [row for row in rows if "dice" in row]:
            dice, f1 = (fmean(row[name] for row in compared) for name in ("dice", "object_f1"))
            sentences.append(
                f"Against {counted(len(compared), 'truth mask')}, the mean Dice is {dice:.3f} and "
                f"the mean object F1 is {f1:.3f}."
            )
        if scored and (unpaired := [entry for entry in self.images if not entry.truth]):
            sentences.append(
                f"No truth mask was found for {counted(len(unpaired), 'image')}, such as "
                f"{unpaired[0].name}."
            )
        return " ".join(sentences)

    def partly_read(self) -> list[Entry]:
        """The files with several frames, of which only the first was segmented by default."""
        asked = self.job.stack or self.job.frame is not None
        return [] if asked else [entry for entry in self.entries if entry.frames > 1]

    def _pool(self, executor: Executor) -> Iterator[Step]:
        self._fix_hue(executor)
        waiting = self.having(Status.WAITING)
        counting = partial(count, self.job)
        groups: dict[str, _Group] = {}
        # Sums of floats depend on their order, so a few are counted at a time and added in order.
        size = 8 * executor.workers
        for start in range(0, len(waiting), size):
            yield Step("Pooling", start, len(waiting))
            some, found = waiting[start : start + size], {}
            for number, value in _each(executor, counting, some):
                found[number] = value
                yield Step("Pooling", start + len(found), len(waiting))
            for number, value in sorted(found.items()):
                if value is not None:
                    _add(groups, value, some[number])
        if not groups:
            return
        kind = max(groups, key=lambda kind: len(groups[kind].entries))
        for other in groups.keys() - {kind}:
            for entry in groups[other].entries:
                _fail(entry, f"It has {other}, but the pooled images have {kind}.")
        searching = partial(search_sums, settings=self.job.plan.settings, noun="image")
        [outcome] = executor.map(searching, [groups[kind].sums])
        if outcome.error:
            raise MaapoError(outcome.error)
        self.job = replace(self.job, plan=replace(self.job.plan, shared=outcome.value))

    def _fix_hue(self, executor: Executor) -> None:
        """Cut the hue circle of all the images where the first usable one needs it."""
        for entry in self.having(Status.WAITING):
            if not has_free_hue(self.job.plan.settings):
                return
            [(_, settings)] = _each(executor, partial(_settings_with_hue, self.job), [entry])
            if settings is not None:
                self.job = replace(self.job, plan=replace(self.job.plan, settings=settings))

    def _number_truths(self) -> Iterator[Step]:
        """Give each colour one class in all the truth masks, even in those that lack a class."""
        paths = [entry.truth for entry in self.images if entry.truth]
        contents: set[Contents] = set()
        for done, path in enumerate(paths):
            yield Step("Reading truth masks", done, len(paths))
            with suppress(MaapoError):  # it is reported when its image is segmented
                contents |= contents_of(path)
        if contents:
            self.job = replace(self.job, numbering=numbering_of(contents))

    def _is_current(self, record: Record, entry: Entry) -> bool:
        """Whether a record was made by this job from the file as it is now."""
        same_job = record["recipe"] == self.job.fingerprint or (
            record["recipe"] == self.job.first_fingerprint
            and _format_of(entry.path) not in _CORRECTED
        )
        same_file = record["name"] == entry.name
        return same_job and same_file and record["input"] == Task(0, entry).digest()

    def _reuse(self) -> Iterator[Step]:
        waiting = self.having(Status.WAITING)
        for done, entry in enumerate(waiting):
            if not (record := self.store.record(entry.outputs)):
                continue
            yield Step("Checking", done, len(waiting))
            if not self._is_current(record, entry):
                self.replaced += 1
            elif self.store.is_whole(record):
                entry.frames, entry.size = frames_in(record), record["size"]
                entry.status, entry.reused = Status.OK, True

    def _make(self, executor: Executor) -> Iterator[Step]:
        waiting, total = self.having(Status.WAITING), len(self.images)
        done = total - len(waiting)
        yield Step("Segmenting", done, total)
        making = partial(make, self.job, self.store if executor.sees_files else None)
        for finished, (number, made) in enumerate(_each(executor, making, waiting), 1):
            entry = waiting[number]
            if made is not None:
                if made.unsaved:
                    self.store.keep(entry.outputs, *made.unsaved)
                entry.frames, entry.size, entry.status = made.frames, made.size, Status.OK
            yield Step("Segmenting", done + finished, total)


def _each(
    executor: Executor, function: Callable[[Task], T], entries: list[Entry]
) -> Iterator[tuple[int, T | None]]:
    """Each entry's place and value, as they finish. An entry that fails is marked, and has None."""
    unread: list[int] = []

    def tasks() -> Iterator[Task]:
        for number, entry in enumerate(entries):
            try:
                yield (Task if executor.sees_files else Task.with_contents)(number, entry)
            except MaapoError as error:
                _fail(entry, str(error))
                unread.append(number)

    with closing(executor.map(function, tasks())) as outcomes:
        for outcome in outcomes:
            if outcome.error:
                _fail(entries[outcome.item.number], outcome.error)
            yield outcome.item.number, outcome.value
    for number in unread:
        yield number, None


def _settings_with_hue(job: BatchJob, task: Task) -> Settings:
    return with_fixed_hue(job.plan.settings, next(task.selections(job)).image)


class _Group(NamedTuple):
    """Files that are alike in bands and depth, and the sums of their histograms by channel."""

    entries: list[Entry]
    sums: dict[int, Sum]


def _add(groups: dict[str, _Group], sums: dict[int, Sum], entry: Entry) -> None:
    group = groups.setdefault(next(iter(sums.values())).kind, _Group([], {}))
    try:
        added = {n: group.sums[n] + part for n, part in sums.items() if n in group.sums}
    except MaapoError as error:
        _fail(entry, str(error))
    else:
        group.sums.update(sums | added)
        group.entries.append(entry)


def _fail(entry: Entry, reason: str) -> None:
    entry.status, entry.reason = Status.FAILED, reason


def _format_of(path: str) -> str | None:
    with suppress(OSError), open(path, "rb") as file:
        known = identify(file.read(HEAD))
        return known.name if known else None
    return None
