"""Read orientation and resolution from EXIF. Damaged tags are common, and are skipped."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from maapo.core.calibration import Resolution
from maapo.io.stored import Stored

MAKE = 271
_ORIENTATION, _X_RESOLUTION, _Y_RESOLUTION, _UNIT, _DETAILS = 274, 282, 283, 296, 34665
_UNITS = {2: "inch", 3: "centimeter"}
_EXPOSURE = {33434, 33437, 37386}  # exposure time, f-number and focal length
_HIGHEST_CAMERA_DPI = 500  # a microscope's camera may state a true, much higher resolution


def tags_of(block: bytes | None) -> dict[int, Any]:
    """The first directory of an EXIF block, or of any other block laid out like a TIFF file."""
    if not block:
        return {}
    from PIL.Image import Exif

    exif = Exif()
    try:
        exif.load(block)
    except Exception:
        return {}
    return readable_tags(exif)


def readable_tags(exif: Any) -> dict[int, Any]:
    """The undamaged tags of Pillow's ``Exif`` object."""
    tags = {}
    for code in list(exif):
        with suppress(Exception):
            tags[code] = exif.get_ifd(code) if code == _DETAILS else exif[code]
    return tags


def describe(stored: Stored, tags: Mapping[int, Any]) -> None:
    """Set the orientation, and the resolution unless the file's own header has a true one."""
    if isinstance(orientation := tags.get(_ORIENTATION), int):
        stored.orientation = orientation
    own, stated = stored.resolution, _resolution(tags)
    if stated and (not own or (own.is_nominal() and not stated.is_nominal())):
        stored.resolution = stated
    if _EXPOSURE.intersection(tags.get(_DETAILS, ())):
        mark_as_photo(stored)


def mark_as_photo(stored: Stored) -> None:
    """A camera's resolution is a printing size, since it cannot know how far its subject is."""
    resolution = stored.resolution
    density = resolution.per_metre() if resolution and not resolution.measured_in else None
    if resolution and density and density[0] * 0.0254 <= _HIGHEST_CAMERA_DPI:
        stored.resolution = resolution._replace(nominal=True)


def _resolution(tags: Mapping[int, Any]) -> Resolution | None:
    try:
        unit = _UNITS[tags.get(_UNIT, 2)]
        return Resolution(float(tags[_X_RESOLUTION]), float(tags[_Y_RESOLUTION]), unit)
    except (KeyError, TypeError, ValueError):
        return None
