"""Creating a volume file of the kind that its name asks for."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

from maapo._util.errors import MaapoError
from maapo.io.volumes import ome_zarr
from maapo.io.volumes.registry import WRITERS
from maapo.io.volumes.volume import Volume
from maapo.io.volumes.writing import Layout, Target, check_space, replacing

_COMPRESSED = 0.4  # of their size; even labels that are all noise shrink to about this


def check_room(path: Path, like: Volume, size: int) -> None:
    """Refuse to start on a file of ``size`` uncompressed bytes that the disk has no room for."""
    name, tiff = path.name.lower(), like.metadata.get("tiff", {})
    if name.endswith(".zarr"):
        size = int(size * _COMPRESSED)
    elif name.endswith(".gz") or (tiff.get("compressed") and not name.endswith(".nii")):
        size += int(size * _COMPRESSED)  # it is compressed from an uncompressed copy
    folder = next(each for each in path.absolute().parents if each.exists())
    check_space(folder, size, f"Writing {path.name}")


@contextmanager
def create_volume(path: Path, like: Volume, layout: Layout) -> Iterator[Target]:
    """A file with the geometry of ``like``. It appears at ``path`` only once it is complete."""
    suffix = next(filter(path.name.lower().endswith, WRITERS), None)
    if suffix is None:
        suffixes = ", ".join(WRITERS)
        raise MaapoError(f"Cannot write {path}: a volume's name must end in one of {suffixes}.")
    if path.is_dir() and not ome_zarr.recognises(path):
        raise MaapoError(f"Cannot write {path}: a folder of that name is in the way.")
    check_room(path, like, layout.nbytes)
    with replacing(path) as new:
        writer = import_module(f"maapo.io.volumes.{WRITERS[suffix]}")
        with writer.create(new, like, layout) as target:
            yield target
