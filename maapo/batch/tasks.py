"""The work on one file, wherever it runs."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

from maapo._util.errors import MaapoError
from maapo._util.text import one_line
from maapo.batch.entries import Entry
from maapo.batch.job import BatchJob
from maapo.batch.store import Record, Store, file_digest, thumbnail_name
from maapo.core.image import Image
from maapo.export import files as exports
from maapo.export import preview
from maapo.export.repeat import result_stem
from maapo.io import read_frames, read_image
from maapo.io.opening import check_file_size, open_file, path_of, size_of
from maapo.pipeline.result import Result

THUMBNAIL_SIDE = 360


@dataclass(frozen=True)
class Task:
    number: int  # the entry's place in the batch
    entry: Entry
    content: bytes | None = None  # for a worker that cannot see the file

    @classmethod
    def with_content(cls, number: int, entry: Entry) -> "Task":
        with open_file(entry.path) as file:
            check_file_size(size_of(file))
            try:
                return cls(number, entry, file.read())
            except OSError as error:
                raise MaapoError(f"It cannot be read: {error.strerror}.") from error

    def digest(self) -> str | None:
        if self.content is None:
            return file_digest(self.entry.path)
        return hashlib.sha256(self.content).hexdigest()

    def frames(self, recipe: BatchJob) -> Iterator[Image]:
        """The chosen frames. Neither they nor an error tell where the file was read from."""
        source = self.entry.path if self.content is None else self.content
        name = self.entry.name.rpartition("/")[2]
        try:
            for image in (
                read_frames(source) if recipe.stack else [read_image(source, recipe.frame)]
            ):
                yield replace(image, name=name)
        except MaapoError as error:
            lead = f"Cannot read {one_line(path_of(source)) or 'the file'}. "
            raise MaapoError(str(error).removeprefix(lead)) from error


class TaskOutput(NamedTuple):
    frames: int
    size: int  # of the outputs, in bytes
    unsaved: tuple[list[tuple[str, bytes]], Record] | None  # from a worker without the store


def make(recipe: BatchJob, store: Store | None, task: Task) -> TaskOutput:
    """Segment one file. A worker that sees the store writes there, one output at a time."""
    record: Record = {
        "name": task.entry.name,
        "input": task.digest(),  # first, so that a change during the work is seen by the next run
        "recipe": recipe.fingerprint,
        "results": [],
    }
    files = _files(recipe, task, record)
    if store:
        size, unsaved = store.keep(task.entry.outputs, files, record), None
    else:
        unsaved = list(files), record
        size = sum(len(content) for _, content in unsaved[0])
    return TaskOutput(frames_in(record), size, unsaved)


def frames_in(record: Record) -> int:
    return record["results"][0]["image"]["frames"]


def _files(recipe: BatchJob, task: Task, record: Record) -> Iterator[tuple[str, bytes]]:
    def noted(result: Result) -> Result:
        record["results"].append(result.to_dict())
        return result

    outputs = task.entry.outputs
    results = map(noted, recipe.results(task.frames(recipe)))
    first = next(results)
    if recipe.thumbnails:
        yield thumbnail_name(outputs), preview.png(preview.segmented(first, THUMBNAIL_SIDE))
    if recipe.stack and first.image.frames > 1:
        stem = exports.stem_of(first.image.name)
        files = exports.stack_files(chain(iter([first]), results), stem, recipe.parts)
        del first  # one frame in memory at a time
    else:
        files = exports.files(first, result_stem(first), recipe.parts)
    for name, content in files:
        yield f"{outputs}/{name}", content
