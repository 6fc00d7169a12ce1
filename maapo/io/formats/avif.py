"""Decode still and animated AVIF at 8 to 12 bits."""

import io
from functools import cache
from typing import BinaryIO

import imagecodecs
import numpy as np
from PIL.AvifImagePlugin import AvifImageFile

from maapo.io.formats import boxes, exif
from maapo.io.formats.pillow import stored_of
from maapo.io.options import ReadOptions
from maapo.io.stored import Frames, Stored, check_size, split_alpha


def open_frames(file: BinaryIO, options: ReadOptions) -> Frames:
    data = file.read()
    boxes.check_extents(data)
    picture = AvifImageFile(io.BytesIO(data))
    count = picture.n_frames
    check_size(*picture.size, len(picture.getbands()), count)
    tags = exif.tags_of(picture.info.get("exif"))  # Pillow puts irot and imir there
    bits = _depth(data)

    @cache
    def deep_frames() -> np.ndarray:
        # All at once: asked for one frame of several, imagecodecs writes beyond its buffer.
        return imagecodecs.avif_decode(data)

    def decode(index: int) -> Stored:
        if count > 1 and bits == 8:
            picture.seek(index)
            stored = stored_of(picture)
        else:  # Pillow would reduce deeper samples to 8 bits
            pixels = deep_frames()[index].copy() if count > 1 else imagecodecs.avif_decode(data)
            stored = Stored(*split_alpha(pixels), bits=bits if pixels.itemsize > 1 else 8)
        exif.describe(stored, tags)
        return stored

    return Frames(count, decode)


def _depth(data: bytes) -> int:
    """Return the greatest bit depth stated. An animation may state it only in a track."""
    flags = [each[2] for each in boxes.properties(data, b"av1C")] or [data[data.index(b"av1C") + 6]]
    return max(8 if not each & 0x40 else 12 if each & 0x20 else 10 for each in flags)
