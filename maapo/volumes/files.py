"""The files that a volume's result is exported as."""

from collections.abc import Collection, Iterator
from functools import partial

from maapo._util.errors import MaapoError
from maapo._util.tables import CsvStyle
from maapo.export.files import class_table, object_table
from maapo.export.folder import Content
from maapo.export.parts import PARTS
from maapo.volumes.result import VolumeResult

DEFAULT_PARTS = ("labels", "objects", "classes", "result")
_PARTS = ("segmented", *DEFAULT_PARTS)


def checked_parts(parts: Collection[str] | None) -> Collection[str]:
    """Asking for every part, or for none in particular, gives one label file and the tables."""
    if parts is None or set(parts) == set(PARTS):
        return DEFAULT_PARTS
    for part in parts:
        if part not in _PARTS:
            raise MaapoError(f"A volume has no output {part!r}. Choose from: {', '.join(_PARTS)}.")
    return parts


def volume_files(
    result: VolumeResult,
    stem: str,
    parts: Collection[str] = DEFAULT_PARTS,
    style: CsvStyle = CsvStyle.COMMA,
) -> Iterator[tuple[str, Content]]:
    """The labels come first, because writing them also measures the classes."""
    measured = "objects" in parts and result.settings.measures_objects
    for part in "labels", "segmented", "objects":
        if part in parts and (measured or part != "objects"):
            yield f"{stem}-{part}{result.volume.suffix}", partial(result.save, part=part)
    if measured:
        yield f"{stem}-objects.csv", object_table(result, style)
    if "classes" in parts:
        yield f"{stem}-classes.csv", class_table(result, style)
    if "result" in parts:
        yield f"{stem}-result.json", result.to_json().encode()
