"""The work on one file, wherever it runs."""

import hashlib
import json
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from maapo._util.errors import MaapoError
from maapo._util.text import one_line
from maapo.batch.entries import Entry
from maapo.batch.job import BatchJob
from maapo.batch.layout import digest
from maapo.batch.store import Record, Store, file_digest, files_within, objects_name, thumbnail_name
from maapo.export import preview, tables
from maapo.export.files import files, stack_files
from maapo.export.folder import Content, as_bytes
from maapo.export.names import frame_stem, stem_of
from maapo.fitting.truth import read_truth_frames
from maapo.io import sidecars_of
from maapo.io.opening import check_file_size, open_file, path_of, size_of
from maapo.io.volumes import is_volume
from maapo.io.volumes.dicom import is_slice
from maapo.pipeline.pooling import Sum, sums_by_channel
from maapo.pipeline.reading import read
from maapo.pipeline.record import lists_objects
from maapo.pipeline.result import Result
from maapo.pipeline.run import run
from maapo.pipeline.selection import Selection
from maapo.volumes.files import parts_among, volume_files
from maapo.volumes.frames import frame_reader
from maapo.volumes.opening import read_volume
from maapo.volumes.preview import middle_slice
from maapo.volumes.result import VolumeResult
from maapo.volumes.segmenting import segment_selection, select_for
from maapo.volumes.selection import VolumeSelection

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
        """Of the image, with its sidecar files, its truth mask and how it is read."""
        if self.contents is None:
            digests = list(map(_input_digest, _input_paths(self.entry)))
        else:
            digests = [hashlib.sha256(content).hexdigest() for content in self.contents.values()]
        if self.entry.volume or self.entry.axes:
            digests.append(f"{self.entry.volume} {self.entry.axes}")
        return digests[0] if len(digests) == 1 else digest(repr(digests))

    def selections(self, job: BatchJob) -> Iterator[Selection]:
        """A blank frame does not stop a stack."""
        entry, settings = self.entry, job.plan.settings
        name = entry.name.rpartition("/")[2]  # nothing tells where the file was read from
        with self._source() as source, _without_path(source):
            if not job.stack and (entry.volume or is_volume(source)):
                yield self._volume(job, source, name)
                return
            if job.stack:
                frames = frame_reader(source, settings, entry.axes)()
            else:
                frames = iter([read(source, settings, job.frame)])
            for image in frames:
                blank = job.stack and image.frames > 1
                yield job.plan.select(image.derive(name=name), may_be_empty=blank)

    def _volume(self, job: BatchJob, source: str | bytes, name: str) -> Selection:
        entry, plan = self.entry, job.plan
        if job.frame is not None or entry.truth:
            raise MaapoError("It is a volume, which takes neither a frame nor a truth mask.")
        volume = replace(read_volume(source, plan.settings, entry.axes), name=name)
        return select_for(volume, plan, plan.mask, pooled=plan.pooled)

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
        unsaved = [(name, as_bytes(name, content)) for name, content in made], record
        size = sum(len(content) for _, content in unsaved[0])
    return TaskOutput(frames_in(record), size, unsaved)


def frames_in(record: Record) -> int:
    return record["results"][0]["image"]["frames"]


def _files(job: BatchJob, task: Task, record: Record) -> Iterator[tuple[str, Content]]:
    plan, outputs, objects = job.plan, task.entry.outputs, []
    if truth := task.entry.truth:
        source = task.contents[truth] if task.contents else truth
        plan = replace(plan, truths=read_truth_frames(source, job.numbering))

    def recorded(result: Result) -> Result:
        record["results"].append(result.to_dict())
        for row in (
            tables.object_rows(result) if job.lists_objects and lists_objects(result) else ()
        ):
            objects.append({"frame": result.image.frame + 1, **row})
        return result

    def segmented(selection: Selection) -> Result:
        if isinstance(selection, VolumeSelection):
            return recorded(segment_selection(selection, plan))
        return recorded(run(selection, plan))

    results = map(segmented, task.selections(job))
    first = next(results)
    made: Iterator[tuple[str, Content]]
    stem = stem_of(first.image.name)
    if job.thumbnails:
        yield thumbnail_name(outputs), preview.png(_thumbnail(first))
    if isinstance(first, VolumeResult):
        made = volume_files(first, stem, parts_among(job.parts), job.style)
    elif job.stack and first.image.frames > 1:
        made = stack_files(chain(iter([first]), results), stem, job.parts, job.style)
        del first  # one frame in memory at a time
    else:
        made = files(first, frame_stem(first.image), job.parts, job.style)
    for name, content in made:
        yield f"{outputs}/{name}", content
    if job.lists_objects:
        yield objects_name(outputs), json.dumps(objects).encode()


def _thumbnail(result: Result) -> np.ndarray:
    if isinstance(result, VolumeResult):
        return middle_slice(result, THUMBNAIL_SIDE)
    if result.settings.measures_objects:
        return preview.outlines(result, 0, THUMBNAIL_SIDE)
    return preview.segmented(result, THUMBNAIL_SIDE)


@contextmanager
def _without_path(source: str | bytes) -> Iterator[None]:
    try:
        yield
    except MaapoError as error:
        lead = f"Cannot read {one_line(path_of(source)) or 'the file'}. "
        raise MaapoError(str(error).removeprefix(lead)) from error


def _input_paths(entry: Entry) -> list[str]:
    return [entry.path, *map(str, sidecars_of(entry.path)), *filter(None, [entry.truth])]


def _input_digest(path: str) -> str | None:
    """A Zarr store counts with all its files; a DICOM series with those directly in its folder."""
    if not os.path.isdir(path):
        return file_digest(path)
    slices = (each for each in Path(path).iterdir() if each.is_file() and is_slice(str(each)))
    files = files_within(Path(path)) if is_volume(path) else sorted(slices)
    return digest(repr([(each.relative_to(path).as_posix(), file_digest(each)) for each in files]))


def _content(path: str) -> bytes:
    if os.path.isdir(path):
        raise MaapoError(
            "It is a folder, which cannot be sent to a cluster. Use maapo segment with --scheduler."
        )
    with open_file(path) as file:
        check_file_size(size_of(file) or 1)  # an empty file is reported when it is decoded
        try:
            return file.read()
        except OSError as error:
            raise MaapoError(f"It cannot be read: {error.strerror}.") from error
