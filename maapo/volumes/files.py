"""The files that a volume's result is exported as."""

from collections.abc import Collection, Iterator
from functools import partial

from maapo._util.errors import MaapoError
from maapo._util.tables import CsvStyle
from maapo.export.files import archive, class_table, object_table
from maapo.export.folder import Content, as_bytes
from maapo.export.parts import PARTS
from maapo.pipeline.record import lists_objects
from maapo.volumes.result import VolumeResult

DEFAULT_PARTS = ("labels", "objects", "classes", "result")
_PARTS = ("segmented", *DEFAULT_PARTS)


def parts_among(parts: Collection[str]) -> Collection[str]:
    """The parts that a volume has. The default of all parts gives one label file and the tables."""
    if set(parts) == set(PARTS):
        return DEFAULT_PARTS
    if not (known := [part for part in parts if part in _PARTS]):
        raise MaapoError(f"A volume has none of these outputs. Choose from: {', '.join(_PARTS)}.")
    return known


def volume_files(
    result: VolumeResult,
    stem: str,
    parts: Collection[str] = DEFAULT_PARTS,
    style: CsvStyle = CsvStyle.COMMA,
) -> Iterator[tuple[str, Content]]:
    """The labels come first, because writing them also measures the classes."""
    measured = "objects" in parts and lists_objects(result)
    for part in "labels", "segmented", "objects":
        if part in parts and (measured or part != "objects"):
            yield f"{stem}-{part}{result.volume.suffix}", partial(result.save, part=part)
    if measured:
        yield f"{stem}-objects.csv", object_table(result, style)
    if "classes" in parts:
        yield f"{stem}-classes.csv", class_table(result, style)
    if "result" in parts:
        yield f"{stem}-result.json", result.to_json().encode()


def volume_archive(result: VolumeResult, stem: str) -> bytes:
    """A ZIP file of the usual outputs."""
    return archive((name, as_bytes(name, content)) for name, content in volume_files(result, stem))
