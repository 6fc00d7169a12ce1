"""A batch's output folder, which can be resumed after a kill at any moment.

Each input has a record of what it was made from and of every file made, with its digest. An
input's files are written aside and then moved into place, after their record. So no output is
ever partial or unlisted, and a record counts only while all of its files are as it says.
"""

import contextlib
import hashlib
import json
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import filelock

from maapo._util.errors import MaapoError
from maapo._util.limits import Limit
from maapo._util.storage import make_folder, write_file
from maapo.batch.layout import CLASSES, OBJECTS, OUTPUTS, OWN_NAMES, STATE, SUMMARY, digest
from maapo.export.folder import Content, write_content

FORMAT = 1  # of the records
Record = dict[str, Any]


@dataclass(frozen=True)
class Store:
    root: Path
    room: Limit | None = None  # on one input's outputs, in megabytes

    def check(self, inputs: Iterable[str | os.PathLike[str]], objects: bool = False) -> None:
        """Refuse a folder in which the batch would overwrite an input, or anyone's own file."""
        foreign = [] if os.path.isdir(self.root / STATE) else list(OWN_NAMES)
        if objects and not self._objects_mark.exists():
            foreign.append(OBJECTS)
        for name in foreign:
            if os.path.lexists(self.root / name):
                raise MaapoError(
                    f"{self.root / name} exists, and no batch made it. Move it, or choose "
                    "another output folder."
                )
        # Files are told by identity, since links and letter case give one file many paths.
        own = {_identity(self.root / name) for name in OWN_NAMES} - {None}
        for given in inputs if own else ():
            path = Path(os.path.realpath(given))
            if any(_identity(each) in own for each in (path, *path.parents)):
                raise MaapoError(
                    f"{os.fspath(given)} is an input, but lies among the outputs in {self.root} "
                    "and could be overwritten. Copy it elsewhere, or choose another output folder."
                )

    @contextlib.contextmanager
    def claimed(self) -> Iterator[None]:
        """Hold the folder for one run. The system releases the lock of a process that dies."""
        make_folder(self.root)
        make_folder(self.root / STATE)
        lock = filelock.FileLock(self.root / STATE / "lock", blocking=False)
        try:
            lock.acquire()
        except filelock.Timeout as error:
            raise MaapoError(f"Another batch is writing to {self.root}.") from error
        except OSError as error:
            raise self._unwritable(error) from error
        try:
            shutil.rmtree(self._aside, ignore_errors=True)
            with self._writing():
                for table in (SUMMARY, CLASSES):  # they would soon describe what is gone
                    (self.root / table).unlink(missing_ok=True)
                if self._objects_mark.exists():
                    (self.root / OBJECTS).unlink(missing_ok=True)
                    self._objects_mark.unlink()
            yield
        finally:
            shutil.rmtree(self._aside, ignore_errors=True)
            lock.release()

    def record(self, outputs: str) -> Record | None:
        try:
            record = json.loads(self._record_path(outputs).read_bytes())
        except (OSError, ValueError):
            return None
        return record if isinstance(record, dict) and record.get("format") == FORMAT else None

    def files_of(self, outputs: str) -> list[str]:
        return _files_of(self._record_path(outputs))

    def is_whole(self, record: Record) -> bool:
        return all(file_digest(self.root / name) == made for name, made in record["files"].items())

    def keep(self, outputs: str, files: Iterable[tuple[str, Content]], record: Record) -> int:
        """Replace one input's files, and return their size. ``record`` is read after the last."""
        aside = self._aside / secrets.token_hex(8)
        made: dict[str, str | None] = {}
        written: list[Path] = []
        size = 0
        try:
            with self._writing():
                aside.mkdir(parents=True)
            for number, (name, content) in enumerate(files):
                path = aside / str(number) / Path(name).name
                if not callable(content):
                    self._check_room(size + len(content))
                with self._writing():
                    write_content(path, content)
                del content  # before the next is made
                for file in files_within(path):
                    size += file.stat().st_size
                    made[(name / file.relative_to(path)).as_posix()] = file_digest(file)
                    written.append(file)
                self._check_room(size)
            record = {"format": FORMAT, **record, "size": size, "files": made}
            write_file(aside / "record", json.dumps(record))
            self._remove_files(outputs)
            self._move(aside / "record", self._record_path(outputs))
            for file, name in zip(written, made, strict=True):
                self._move(file, self.root / name)
        finally:
            shutil.rmtree(aside, ignore_errors=True)
        return size

    def discard(self, outputs: str) -> None:
        """Remove what an earlier run made of one input, and nothing that people put beside it."""
        self._remove_files(outputs)
        with contextlib.suppress(OSError):
            self._record_path(outputs).unlink()

    def write_table(self, name: str, lines: Iterable[str]) -> None:
        aside = self._aside / secrets.token_hex(8)
        make_folder(self._aside)
        with self._writing(), aside.open("w", encoding="utf-8", newline="") as file:
            file.writelines(lines)
        if name == OBJECTS:
            write_file(self._objects_mark, b"")
        self._move(aside, self.root / name)

    def strays(self, current: Iterable[str]) -> int:
        """How many inputs of earlier runs have outputs here, and are not among ``current``."""
        paths = set((self.root / STATE / "records").glob("*.json"))
        records = map(_files_of, paths - set(map(self._record_path, current)))
        return sum(any((self.root / name).exists() for name in files) for files in records)

    @property
    def _aside(self) -> Path:
        return self.root / STATE / "unfinished"

    @property
    def _objects_mark(self) -> Path:
        """Exists while the table of objects is a batch's, and not a file of the user's."""
        return self.root / STATE / "wrote-objects"

    def _check_room(self, size: int) -> None:
        if self.room:
            self.room.check(size / 1e6, f"Its outputs reach {megabytes(size):,} MB")

    def _record_path(self, outputs: str) -> Path:
        return self.root / STATE / "records" / f"{digest(outputs)[:32]}.json"

    def _remove_files(self, outputs: str) -> None:
        paths = [self.root / name for name in self.files_of(outputs)]
        with self._writing():
            for path in paths:
                path.unlink(missing_ok=True)
        own = self.root / outputs
        folders = {each for path in paths for each in path.parents if each.is_relative_to(own)}
        for folder in sorted(folders, reverse=True):
            with contextlib.suppress(OSError):  # it holds something else
                folder.rmdir()

    def _move(self, source: Path, target: Path) -> None:
        make_folder(target.parent)
        with self._writing():
            os.replace(source, target)

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise self._unwritable(error) from error

    def _unwritable(self, error: OSError) -> MaapoError:
        return MaapoError(f"Cannot write to {self.root}: {error.strerror}.")


def thumbnail_name(outputs: str) -> str:
    return f"{STATE}/thumbnails/{digest(outputs)[:32]}"


def objects_name(outputs: str) -> str:
    return f"{STATE}/objects/{digest(outputs)[:32]}.json"


def megabytes(size: int) -> int:
    return -(-size // 1_000_000)


def files_within(path: Path) -> list[Path]:
    """A file itself, or all the files of a folder, such as a Zarr store."""
    return sorted(each for each in path.rglob("*") if each.is_file()) if path.is_dir() else [path]


def file_digest(path: str | Path) -> str | None:
    try:
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def _files_of(record: Path) -> list[str]:
    """The files that a record lists, less any that a batch could not have written."""
    try:
        names = list(json.loads(record.read_bytes())["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return []
    own = (f"{OUTPUTS}/", f"{STATE}/")
    return [name for name in names if name.startswith(own) and ".." not in Path(name).parts]


def _identity(path: Path) -> object:
    try:
        status = path.stat()
    except OSError:
        return None
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)
