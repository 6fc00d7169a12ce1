"""The work on one file, wherever it runs."""

import hashlib
import json
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from maapo._util.errors import MaapoError
from maapo._util.text import one_line
from maapo.batch.entries import Entry
from maapo.batch.job import BatchJob
from maapo.batch.layout import digest
from maapo.batch.store import Record, Store, file_digest, objects_name, thumbnail_name
from maapo.core.image import Image
from maapo.export import preview, tables
from maapo.export.files import files, stack_files
from maapo.export.names import frame_stem, stem_of
from maapo.fitting.truth import read_truths
from maapo.io import sidecars_of
from maapo.io.opening import check_file_size, open_file, path_of, size_of
from maapo.pipeline.pooling import Sum, sums_by_channel
from maapo.pipeline.reading import read, read_all
from maapo.pipeline.result import Result
from maapo.pipeline.run import run
from maapo.pipeline.selection import Selection

THUMBNAIL_SIDE = 360


@dataclass(frozen=True)
class Task:
    number: int  # the entry's place in the batch
    entry: Entry
    contents: dict[str, bytes] | None = None  # by path, for a worker that cannot see the files

    @classmethod
    def with_contents(cls, number: int, entry: Entry) -> "Task":
        return cls(number, entry, {path: _content(path) for path in _input_paths(entry)})

    def digest(self) -> str | None:
        """Of the image, with its sidecar files and its truth mask."""
        if self.contents is None:
            digests = list(map(file_digest, _input_paths(self.entry)))
        else:
            digests = [hashlib.sha256(content).hexdigest() for content in self.contents.values()]
        return digests[0] if len(digests) == 1 else digest(repr(digests))

    def selections(self, job: BatchJob) -> Iterator[Selection]:
        """A blank frame does not stop a stack."""
        for image in self._frames(job):
            yield job.plan.select(image, may_be_empty=job.stack and image.frames > 1)

    def _frames(self, job: BatchJob) -> Iterator[Image]:
        """The chosen frames. Neither they nor an error tell where the file was read from."""
        name, settings = self.entry.name.rpartition("/")[2], job.plan.settings
        with self._source() as source:
            try:
                frames = (
                    read_all(source, settings) if job.stack else [read(source, settings, job.frame)]
                )
                yield from (image.derive(name=name) for image in frames)
            except MaapoError as error:
                lead = f"Cannot read {one_line(path_of(source)) or 'the file'}. "
                raise MaapoError(str(error).removeprefix(lead)) from error

    @contextmanager
    def _source(self) -> Iterator[str | bytes]:
        path = self.entry.path
        if self.contents is None:
            yield path
        elif not self.contents.keys() - {path, self.entry.truth}:
            yield self.contents[path]
        else:  # sidecar files are found only beside a file on disk
            with tempfile.TemporaryDirectory(prefix="maapo-") as folder:
                for each in self.contents.keys() - {self.entry.truth}:
                    Path(folder, Path(each).name).write_bytes(self.contents[each])
                yield str(Path(folder, Path(path).name))


class TaskOutput(NamedTuple):
    frames: int
    size: int  # of the outputs, in bytes
    unsaved: tuple[list[tuple[str, bytes]], Record] | None  # from a worker without the store


def count(job: BatchJob, task: Task) -> dict[int, Sum]:
    """Return one file's histograms, by channel."""
    return sums_by_channel(task.selections(job))


def make(job: BatchJob, store: Store | None, task: Task) -> TaskOutput:
    """Segment one file. A worker that sees the store writes there, one output at a time."""
    record: Record = {
        "name": task.entry.name,
        "input": task.digest(),  # first, so that a change during the work is seen by the next run
        "recipe": job.fingerprint,
        "results": [],
    }
    made = _files(job, task, record)
    if store:
        size, unsaved = store.keep(task.entry.outputs, made, record), None
    else:
        unsaved = list(made), record
        size = sum(len(content) for _, content in unsaved[0])
    return TaskOutput(frames_in(record), size, unsaved)


def frames_in(record: Record) -> int:
    return record["results"][0]["image"]["frames"]


def _files(job: BatchJob, task: Task, record: Record) -> Iterator[tuple[str, bytes]]:
    plan, outputs, objects = job.plan, task.entry.outputs, []
    if truth := task.entry.truth:
        plan = replace(plan, truths=read_truths([task.contents[truth] if task.contents else truth]))

    def segmented(selection: Selection) -> Result:
        result = run(selection, plan)
        record["results"].append(result.to_dict())
        for row in tables.object_rows(result) if job.lists_objects else ():
            objects.append({"frame": result.image.frame + 1, **row})
        return result

    results = map(segmented, task.selections(job))
    first = next(results)
    if job.thumbnails:
        yield thumbnail_name(outputs), preview.png(preview.segmented(first, THUMBNAIL_SIDE))
    if job.stack and first.image.frames > 1:
        stem = stem_of(first.image.name)
        made = stack_files(chain(iter([first]), results), stem, job.parts, job.style)
        del first  # one frame in memory at a time
    else:
        made = files(first, frame_stem(first.image), job.parts, job.style)
    for name, content in made:
        yield f"{outputs}/{name}", content
    if job.lists_objects:
        yield objects_name(outputs), json.dumps(objects).encode()


def _input_paths(entry: Entry) -> list[str]:
    return [entry.path, *map(str, sidecars_of(entry.path)), *filter(None, [entry.truth])]


def _content(path: str) -> bytes:
    with open_file(path) as file:
        check_file_size(size_of(file) or 1)  # an empty file is reported when it is decoded
        try:
            return file.read()
        except OSError as error:
            raise MaapoError(f"It cannot be read: {error.strerror}.") from error
