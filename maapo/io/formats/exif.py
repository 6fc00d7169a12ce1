"""The few EXIF tags that matter. A damaged block is common, and spoils no pixel."""

from typing import Any

_ORIENTATION = 274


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
    tags = {}
    for code in exif:
        try:
            tags[code] = exif[code]
        except Exception:
            continue
    return tags


def orientation_of(block: bytes | None) -> int:
    value = tags_of(block).get(_ORIENTATION)
    return value if isinstance(value, int) else 1
