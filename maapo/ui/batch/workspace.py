"""One tab's batch. Its uploads and outputs are in a private temporary folder, not in memory."""

import hashlib
import shutil
import tempfile
import threading
from collections.abc import Iterator
from itertools import count
from pathlib import Path, PurePosixPath
from typing import NamedTuple
from weakref import WeakSet

from maapo._util.errors import MaapoError
from maapo._util.limits import Limit
from maapo._util.storage import write_file
from maapo.batch.entries import Entry, Status, entry_for, pair_with_truths
from maapo.batch.job import BatchJob
from maapo.batch.layout import OUTPUTS
from maapo.batch.runner import Batch, Step
from maapo.batch.store import Store, megabytes, thumbnail_name
from maapo.export import files as exports
from maapo.parallel import Executor
from maapo.ui.common import jobs, session
from maapo.ui.common.kept import TABS, Tab

FILES = Limit("MAAPO_MAX_BATCH_FILES", 2_000)
TAB_MB = Limit("MAAPO_MAX_BATCH_MB", 1_000)  # uploads and outputs together
SERVER_MB = Limit("MAAPO_MAX_ALL_BATCHES_MB", 8_000)

_KEY = "batch-workspace"
_spaces: WeakSet["BatchWorkspace"] = WeakSet()  # only to add up their sizes
_spaces_lock = threading.Lock()


class Upload(NamedTuple):
    path: Path
    size: int
    digest: bytes


class BatchWorkspace:
    def __init__(self, tab: Tab) -> None:
        try:
            self._folder = tempfile.TemporaryDirectory("", "maapo-", ignore_cleanup_errors=True)
        except OSError as error:
            raise MaapoError(
                f"The server cannot create a folder for the batch: {error.strerror}."
            ) from error
        self.root = Path(self._folder.name)
        self.uploads: dict[str, Upload] = {}
        self.truths: dict[str, Upload] = {}
        self.batch: Batch | None = None
        self.job: jobs.Job[Step] | None = None
        self.closed = False
        self._tab = tab
        self.uploaded = 0  # bytes
        self._numbers = count()
        self._fingerprint = ""  # of the batch's job, before any pooling
        self._truths_used: dict[str, Upload] = {}
        with _spaces_lock:
            _spaces.add(self)
        tab.on_expiry(self.close)

    @property
    def running(self) -> bool:
        return bool(self.job and self.job.running)

    @property
    def size(self) -> int:
        batch = self.batch
        return self.uploaded + sum(entry.size for entry in (batch.images if batch else ()))

    def add(self, name: str, content: bytes) -> None:
        """Store an upload. A different file of the same name is numbered; a repeat is ignored."""
        digest, given = hashlib.sha256(content).digest(), PurePosixPath(name)
        for number in count(2):
            if name not in self.uploads:
                break
            if self.uploads[name].digest == digest:
                return
            name = str(given.parent / f"{given.stem} ({number}){given.suffix}")
        files = len(self.uploads) + 1
        FILES.check(files, f"The batch would have {files:,} files")
        self.uploads[name] = self._store(content, digest)

    def add_truth(self, name: str, content: bytes) -> None:
        """Store a truth mask. It replaces one of the same name."""
        masks = len(self.truths.keys() | {name})
        FILES.check(masks, f"The batch would have {masks:,} truth masks")
        self.truths[name] = self._store(content, hashlib.sha256(content).digest())

    def _store(self, content: bytes, digest: bytes) -> Upload:
        self._check_disk_limits(len(content))
        # A user's text is never a path. Messages that name the path read "The truth mask file".
        path = self.root / "in" / str(next(self._numbers)) / "file"
        write_file(path, content)
        self.uploaded += len(content)
        return Upload(path, len(content), digest)

    def start(self, batch_job: BatchJob) -> None:
        entries = _entries(self.uploads)
        if all(entry.status is Status.SKIPPED for entry in entries):
            raise MaapoError("None of these files is in an image format that MAAPO reads.")
        if self.truths:
            pair_with_truths(entries, _entries(self.truths))
        self._stop()
        if self.batch:
            shutil.rmtree(self.batch.store.root, ignore_errors=True)
        self.batch = Batch(entries, batch_job, Store(self.root / str(next(self._numbers)), TAB_MB))
        self._fingerprint, self._truths_used = batch_job.fingerprint, dict(self.truths)
        self._run()

    def has_run(self, batch_job: BatchJob | None) -> bool:
        """Whether the batch was run with these settings, on the current files."""
        names = {entry.name for entry in self.batch.entries} if self.batch else None
        same_files = names == set(self.uploads) and self._truths_used == self.truths
        return bool(batch_job and batch_job.fingerprint == self._fingerprint and same_files)

    def resume(self) -> None:
        if self.batch and not self.running:  # a double click calls this twice
            self._run()

    def _run(self) -> None:
        batch = self.batch
        assert batch

        def work(executor: Executor) -> Iterator[Step]:
            for step in batch.run(executor):
                yield step
                if step.done < step.total:
                    self._check_disk_limits()

        self.job = jobs.start(work)

    def close(self) -> None:
        if self.closed:
            return
        self.closed = True
        self._tab.cancel_on_expiry(self.close)
        self._stop()
        self.uploads, self.uploaded, self.batch, self.job = {}, 0, None, None
        self.truths = {}
        self._folder.cleanup()

    def _stop(self) -> None:
        if self.job:
            self.job.stop()
            self.job.ended.wait(5)

    def _check_disk_limits(self, more: int = 0) -> None:
        own = megabytes(self.size + more)
        TAB_MB.check(own, f"This batch's uploads and outputs come to {own:,} MB")
        for tab in TABS.abandoned():
            if _total_megabytes(more) <= SERVER_MB.value:
                break
            if tab is not self._tab and _KEY in tab.state:
                TABS.delete(tab)
        if _total_megabytes(more) > SERVER_MB.value:
            raise MaapoError(
                "The server's disk space for batches is full. Try again later, or set "
                f"{SERVER_MB.variable} to raise it."
            )


def _entries(uploads: dict[str, Upload]) -> list[Entry]:
    return [entry_for(name, str(upload.path)) for name, upload in uploads.items()]


def _total_megabytes(more: int) -> int:
    with _spaces_lock:
        return megabytes(sum(space.size for space in _spaces) + more)


def held() -> BatchWorkspace | None:
    """This tab's workspace, if it has one."""
    space = session.state().get(_KEY)
    return None if space is None or space.closed else space


def opened() -> BatchWorkspace:
    """This tab's workspace, created if necessary."""
    space = session.state()[_KEY] = held() or BatchWorkspace(session.tab())
    return space


def thumbnail(batch: Batch, entry: Entry) -> bytes:
    return (batch.store.root / thumbnail_name(entry.outputs)).read_bytes()


def zipped(batch: Batch) -> bytes:
    """Return a ZIP of the files that ``maapo batch`` writes, for the finished images."""
    store = batch.store
    names = list(batch.write_tables())
    for entry in batch.having(Status.OK):
        names += [name for name in store.files_of(entry.outputs) if name.startswith(OUTPUTS)]
    return exports.archive((name, (store.root / name).read_bytes()) for name in names)
