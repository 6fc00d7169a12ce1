"""Convert a PIL image to a decoded frame.

Decoders instantiate Pillow's file classes directly. ``PIL.Image.open`` would apply Pillow's own
size limit, which can only be lifted for the whole process.
"""

import re

import numpy as np
import PIL.Image

from maapo.core.calibration import Resolution
from maapo.io.conversion import strips
from maapo.io.formats import exif
from maapo.io.stored import Colour, Frames, Stored, check_size, mark_as_lab, split_alpha

_COLOURS: dict[str, Colour] = {"CMYK": "cmyk", "YCbCr": "ycbcr"}
_PHOTOMETRIC, _DESCRIPTION, _GEOTIFF = 262, 270, (33922, 34264, 42113)
_PLAIN_MODES = {"La": "LA", "RGBa": "RGBA", "RGBX": "RGB", "HSV": "RGB"}


def stored_of(picture: PIL.Image.Image) -> Stored:
    picture.load()
    width, height = picture.size
    corner = np.asarray(picture.crop((0, 0, 1, 1)))
    samples = np.empty((height, width, *corner.shape[2:]), corner.dtype)
    for rows in strips(samples):  # all at once, Pillow would make two more copies
        samples[rows] = np.asarray(picture.crop((0, rows.start, width, rows.stop)))
    if picture.mode in _COLOURS:
        return Stored(samples, colour=_COLOURS[picture.mode])
    stored = Stored(*split_alpha(samples))
    clear = picture.info.get("transparency")
    if picture.mode in ("P", "PA"):
        _take_palette(stored, picture, clear)
    elif isinstance(clear, (int, tuple)) and stored.alpha is None:
        clear = bool(clear) if picture.mode == "1" else clear
        stored.alpha = np.asarray((np.atleast_3d(samples) != clear).any(axis=2))
    return stored


def frames_of(picture: PIL.Image.Image) -> tuple[Frames, str]:
    """The current frame of a caller's own PIL image, and the name of its format."""

    def decode(index: int) -> Stored:
        check_size(*picture.size, len(picture.getbands()))
        picture.load()  # which turns a TIFF image upright, and removes its orientation tag
        plain = _PLAIN_MODES.get(picture.mode)
        stored = stored_of(picture.convert(plain) if plain else picture)
        if picture.mode == "LAB":
            stored.samples[..., 1:] ^= 128  # Pillow's a* and b* are signed
            mark_as_lab(stored)
        if len(dpi := picture.info.get("dpi", ())) == 2 and tuple(dpi) != (1, 1):
            stored.resolution = Resolution(float(dpi[0]), float(dpi[1]), "inch")
        exif.describe(stored, exif.readable_tags(picture.getexif()))
        _describe_tiff(stored, picture)
        if getattr(picture, "is_animated", False):
            stored.notes.append(
                f"Only frame {picture.tell() + 1}, the PIL image's current one, was read. "
                "Pass the file's path to read the others."
            )
        return stored

    return Frames(1, decode), picture.format or "PIL"


def _describe_tiff(stored: Stored, picture: PIL.Image.Image) -> None:
    tags = getattr(picture, "tag_v2", {})
    if tags.get(_PHOTOMETRIC) == 0 and picture.mode in ("1", "L"):  # Pillow has inverted it
        stored.metadata["colour"] = "white is zero"
    described = re.search(r"^ImageJ=|^Aperio|<OME", str(tags.get(_DESCRIPTION)))
    if described or any(tag in tags for tag in _GEOTIFF):
        stored.notes.append(
            "A PIL image lacks its file's calibration, georeferencing and nodata value. Pass the "
            "file's path to keep them."
        )


def _take_palette(stored: Stored, picture: PIL.Image.Image, clear: object) -> None:
    colours = np.array(picture.getpalette("RGBA") or [], np.uint8).reshape(-1, 4)
    stored.palette = np.pad(colours[:, :3], ((0, 256 - len(colours)), (0, 0)))
    opacity = np.full(256, 255, np.uint8)
    if isinstance(clear, bytes):
        opacity[: len(clear)] = list(clear)
    elif isinstance(clear, int):
        opacity[clear % 256] = 0
    elif picture.palette and picture.palette.mode == "RGBA":
        opacity[: len(colours)] = colours[:, 3]
    else:
        return
    if stored.alpha is None:
        stored.alpha = opacity[stored.samples]
