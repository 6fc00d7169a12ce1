"""Decode HEIC and other HEIF files, with the extra ``heic``."""

from typing import Any, BinaryIO

import numpy as np

from maapo._util.errors import import_extra
from maapo._util.text import counted
from maapo.io.formats import boxes, exif
from maapo.io.options import ReadOptions
from maapo.io.stored import Frames, Stored, check_size, check_total, split_alpha


def open_frames(file: BinaryIO, options: ReadOptions) -> Frames:
    pillow_heif = import_extra("pillow_heif", "heic", "Reading HEIC")
    data = file.read()
    boxes.check_extents(data)

    def undecoded() -> list[Any]:
        container = pillow_heif.open_heif(data, convert_hdr_to_8bit=False, hdr_to_16bit=False)
        return sorted(container, key=lambda picture: not picture.info["primary"])

    pictures = undecoded()
    samples = sum(map(_checked_samples, pictures))
    check_total(samples, len(pictures))
    turned = any(turn[0] & 3 for turn in boxes.properties(data, b"irot")) or bool(
        boxes.properties(data, b"imir")
    )

    def decode(index: int) -> Stored:
        if pictures[index] is None:
            pictures[:] = undecoded()
        picture, pictures[index] = pictures[index], None  # so that its pixels are freed
        pixels = np.array(picture)[:, : picture.size[0]]
        stored = Stored(*split_alpha(pixels), bits=picture.info["bit_depth"])
        exif.describe(stored, exif.tags_of(picture.info.get("exif")))
        stored.orientation = 1  # the decoder has rotated it, and the EXIF tag only repeats that
        if turned:
            stored.notes.append("The image was rotated upright, according to the file.")
        if others := len(picture.info["depth_images"]) + len(picture.info.get("aux", ())):
            stored.notes.append(
                f"Left out {counted(others, 'auxiliary picture')}, such as a depth or gain map."
            )
        return stored

    return Frames(len(pictures), decode)


def _checked_samples(picture: Any) -> int:
    width, height = picture.size
    return check_size(width, height, len(picture.mode.partition(";")[0]))
