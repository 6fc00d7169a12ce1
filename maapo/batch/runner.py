"""Running a batch on any executor."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

from maapo._util.errors import MaapoError
from maapo._util.text import counted
from maapo.batch import pooling, tables
from maapo.batch.entries import Entry, Status, reading_order
from maapo.batch.job import BatchJob
from maapo.batch.layout import output_folders
from maapo.batch.store import Store, file_digest
from maapo.batch.tasks import Task, frames_in, make
from maapo.parallel import Executor

T = TypeVar("T")


class Step(NamedTuple):
    """How far one stage of a batch has come."""

    stage: str
    done: int
    total: int


class Batch:
    """Files, what to do to them, and where the outputs go. Its entries follow the run."""

    def __init__(self, entries: Iterable[Entry], recipe: BatchJob, store: Store) -> None:
        self.entries = sorted(entries, key=reading_order)
        self.recipe = recipe
        self.store = store
        self.replaced = 0  # earlier results that other settings or another input had made
        self.images = [entry for entry in self.entries if entry.status is not Status.SKIPPED]
        folders = output_folders([entry.name for entry in self.images])
        for entry, folder in zip(self.images, folders, strict=True):
            entry.outputs = folder

    def run(self, executor: Executor) -> Iterator[Step]:
        """Make whatever is missing, then the tables."""
        self.store.check(entry.path for entry in self.images)
        with self.store.claimed():
            if self.recipe.pooled and not self.recipe.shared:
                yield from self._pool(executor)
            yield from self._reuse()
            yield from self._make(executor)
            for entry in self.having(Status.FAILED):
                self.store.discard(entry.outputs)
            tables.write(self.entries, self.store)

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

    def partly_read(self) -> list[Entry]:
        """The files with several frames, of which only the first was segmented by default."""
        asked = self.recipe.stack or self.recipe.frame is not None
        return [] if asked else [entry for entry in self.entries if entry.frames > 1]

    def _pool(self, executor: Executor) -> Iterator[Step]:
        waiting = self.having(Status.WAITING)
        counting = partial(pooling.count, self.recipe)
        sums: dict[str, pooling.Sum] = {}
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
                    _add(sums, value, some[number])
        if not sums:
            return
        most = max(sums.values(), key=lambda total: len(total.entries))
        for total in sums.values():
            for entry in total.entries if total is not most else ():
                _fail(entry, f"It has {total.kind}, but the pooled images have {most.kind}.")
        searching = partial(pooling.search, self.recipe.settings)
        [outcome] = executor.map(searching, [(most.histograms, most.images)])
        if outcome.error:
            raise MaapoError(outcome.error)
        self.recipe = replace(self.recipe, shared=outcome.value)

    def _reuse(self) -> Iterator[Step]:
        waiting = self.having(Status.WAITING)
        for done, entry in enumerate(waiting):
            if not (record := self.store.record(entry.outputs)):
                continue
            yield Step("Checking", done, len(waiting))
            same = (record["name"], record["recipe"]) == (entry.name, self.recipe.fingerprint)
            if not (same and record["input"] == file_digest(entry.path)):
                self.replaced += 1
            elif self.store.is_whole(record):
                entry.frames, entry.size = frames_in(record), record["size"]
                entry.status, entry.reused = Status.OK, True

    def _make(self, executor: Executor) -> Iterator[Step]:
        waiting, total = self.having(Status.WAITING), len(self.images)
        done = total - len(waiting)
        yield Step("Segmenting", done, total)
        making = partial(make, self.recipe, self.store if executor.sees_files else None)
        for count, (number, made) in enumerate(_each(executor, making, waiting), 1):
            entry = waiting[number]
            if made is not None:
                if made.unsaved:
                    self.store.keep(entry.outputs, *made.unsaved)
                entry.frames, entry.size, entry.status = made.frames, made.size, Status.OK
            yield Step("Segmenting", done + count, total)


def _each(
    executor: Executor, function: Callable[[Task], T], entries: list[Entry]
) -> Iterator[tuple[int, T | None]]:
    """Each entry's place and value, as they finish. An entry that fails is marked, and has None."""
    unread: list[int] = []

    def tasks() -> Iterator[Task]:
        for number, entry in enumerate(entries):
            try:
                yield (Task if executor.sees_files else Task.with_content)(number, entry)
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


def _add(sums: dict[str, pooling.Sum], value: pooling.Sum, entry: Entry) -> None:
    total = sums.setdefault(value.kind, value)
    try:
        if total is not value:
            total.add(value)
        total.entries.append(entry)
    except MaapoError as error:
        _fail(entry, str(error))


def _fail(entry: Entry, reason: str) -> None:
    entry.status, entry.reason = Status.FAILED, reason
