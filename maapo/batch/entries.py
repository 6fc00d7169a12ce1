"""The files of a batch: finding them, and what becomes of each."""

import os
import re
import stat
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from maapo._util.errors import MaapoError
from maapo._util.storage import same_file
from maapo.batch.layout import OBJECTS, OUTPUTS, OWN_NAMES, STATE
from maapo.fitting.pairing import pair_by_name
from maapo.io import EXTENSIONS, is_image, sidecars_of
from maapo.io.volumes import is_volume
from maapo.io.volumes.dicom import is_slice


class Status(StrEnum):
    WAITING = "not reached"
    OK = "ok"
    FAILED = "failed"
    SKIPPED = "skipped"


@dataclass(slots=True)
class Entry:
    """All that a batch keeps in memory of one file."""

    name: str  # within the input folder, with forward slashes
    path: str
    status: Status = Status.WAITING
    reason: str = ""  # why it failed or was skipped
    outputs: str = ""  # its own folder among the outputs
    frames: int = 0  # how many the file holds, once it has been read
    size: int = 0  # of its outputs, in bytes
    reused: bool = False
    truth: str = ""  # the path of its truth mask
    volume: bool = False  # whether all its frames are one volume, as those of NIfTI always are
    axes: str | None = None  # of that volume, in place of its own


def entry_for(name: str, path: str) -> Entry:
    """A file is an image if its content says so. If only its name does, it is left to fail."""
    *folders, last = name.split("/")
    if any(folder.startswith(".") for folder in folders):
        return Entry(name, path, Status.SKIPPED, "It is in a hidden folder.")
    try:
        if not stat.S_ISREG(os.stat(path).st_mode):  # reading a pipe would never end
            return Entry(name, path, Status.SKIPPED, "It is not an ordinary file.")
        # macOS leaves a hidden ._a.png beside a.png on foreign disks.
        if not last.startswith(".") and last.lower().endswith((*EXTENSIONS, ".nii", ".nii.gz")):
            return Entry(name, path)
        with open(path, "rb"):  # a file that cannot be opened might be an image
            pass
    except OSError as error:
        return Entry(name, path, Status.FAILED, f"It cannot be read: {error.strerror}.")
    if is_image(path) or is_volume(path):
        return Entry(name, path)
    return Entry(name, path, Status.SKIPPED, "It is not in an image format that MAAPO reads.")


def find_entries(
    folder: Path, out: Path, mask: str | None = None, volumes: bool = False
) -> list[Entry]:
    """Everything in a folder and its subfolders, less what this batch itself writes to ``out``.

    With ``volumes``, the DICOM files of each folder are one entry.
    """
    if folder.is_file() or is_volume(folder):
        kind = "a file" if folder.is_file() else "one volume"
        raise MaapoError(f"{folder} is {kind}, not a folder. For one image, use maapo segment.")
    entries = list(_walk(folder, out))
    if volumes:
        entries = _with_series_joined(entries, folder)
    _skip_sidecars(entries)
    for entry in entries:
        if mask and same_file(entry.path, mask):
            entry.status, entry.reason = Status.SKIPPED, "It is the mask."
    if all(entry.status is Status.SKIPPED for entry in entries):
        example = f" {entries[0].name} is skipped: {entries[0].reason}" if entries else ""
        raise MaapoError(f"There are no images in {folder} or its subfolders.{example}")
    return entries


def pair_with_truths(entries: Sequence[Entry], truths: Sequence[Entry]) -> None:
    """Give each image the truth mask of its name. One that has none is still segmented."""
    masks = {each.name: each.path for each in truths if each.status is Status.WAITING}
    own = set(map(os.path.realpath, masks.values()))
    for entry in entries:
        if os.path.realpath(entry.path) in own:
            entry.status, entry.reason = Status.SKIPPED, "It is a truth mask."
    images = {each.name: each for each in entries if each.status is Status.WAITING}
    pairs = pair_by_name(list(images), list(masks), strict=False)
    if not pairs:
        raise MaapoError("No truth mask has the name of an image, so none can be compared.")
    for image, truth in pairs:
        images[image].truth = masks[truth]


def _with_series_joined(entries: list[Entry], root: Path) -> list[Entry]:
    """A DICOM file that has many frames, or is alone in its folder, stays an entry."""
    series: dict[str, list[Entry]] = {}
    for entry in entries:
        if entry.status is Status.WAITING and is_slice(entry.path):
            series.setdefault(entry.name.rpartition("/")[0], []).append(entry)
    joined = {folder: slices for folder, slices in series.items() if len(slices) > 1}
    taken = {entry.name for slices in joined.values() for entry in slices}
    folders = [Entry(name or root.resolve().name, str(root / name)) for name in joined]
    return folders + [entry for entry in entries if entry.name not in taken]


def _skip_sidecars(entries: Sequence[Entry]) -> None:
    by_path = {Path(entry.path): entry for entry in entries}
    for entry in [each for each in entries if each.status is Status.WAITING]:
        for sidecar in filter(None, map(by_path.get, sidecars_of(entry.path))):
            sidecar.status, sidecar.reason = Status.SKIPPED, f"It is read with {entry.name}."


def reading_order(entry: Entry) -> list[object]:
    """A sort key that puts a2.png before a10.png, on every system alike."""
    pieces = re.split(r"([0-9]{1,30})", entry.name.casefold())
    return [[int(piece) if n % 2 else piece for n, piece in enumerate(pieces)], entry.name]


def _walk(root: Path, out: Path) -> Iterator[Entry]:
    unvisited = [("", str(root))]
    while unvisited:
        prefix, folder = unvisited.pop()
        try:
            names = os.listdir(folder)
        except OSError as error:
            if not prefix:
                raise MaapoError(f"Cannot read the folder {root}: {error.strerror}.") from error
            yield Entry(prefix, folder, Status.FAILED, f"It cannot be read: {error.strerror}.")
            continue
        holds_batch = STATE in names
        own = (*OWN_NAMES, OBJECTS) if holds_batch and same_file(folder, out) else ()
        for name in names:
            path = os.path.join(folder, name)
            if name in own:
                continue
            if not os.path.isdir(path):
                yield entry_for(prefix + name, path)
            elif reason := _why_not_entered(name, path, holds_batch):
                yield Entry(f"{prefix}{name}/", path, Status.SKIPPED, reason)
            elif is_volume(path):
                yield Entry(prefix + name, path)
            else:
                unvisited.append((f"{prefix}{name}/", path))


def _why_not_entered(name: str, path: str, beside_batch: bool) -> str:
    if beside_batch and name in (OUTPUTS, STATE):
        return "It holds another batch's outputs."
    if name.startswith("."):
        return "It is a hidden folder."
    if os.path.islink(path):
        return "It is a link to a folder; following it could count images twice."
    return ""
