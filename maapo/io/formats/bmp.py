"""Decode Windows bitmaps."""

import struct
from typing import BinaryIO

from PIL.BmpImagePlugin import BmpImageFile

from maapo.core.calibration import Resolution
from maapo.io.formats.pillow import stored_of
from maapo.io.opening import size_of
from maapo.io.options import ReadOptions
from maapo.io.stored import Frames, Stored, check_size, require_whole

_RUN_LENGTH = (1, 2)


def open_frames(file: BinaryIO, options: ReadOptions) -> Frames:
    head, size = file.read(38), size_of(file)
    picture = BmpImageFile(file)
    width, height = picture.size
    check_size(width, height, 3 if picture.mode == "P" else len(picture.getbands()))
    bits = struct.unpack_from("<H", head, 24 if head[14] == 12 else 28)[0]
    if picture.info.get("compression") in _RUN_LENGTH:
        length = struct.unpack_from("<I", head, 34)[0]
    else:  # some writers leave off the last row's padding
        length = (width * bits + 31) // 32 * 4 * (height - 1) + (width * bits + 7) // 8
    require_whole(picture.tile[0].offset + length <= size)

    def decode(index: int) -> Stored:
        stored = stored_of(picture)
        if stored.alpha is not None and not options.alpha_band and not stored.alpha.any():
            stored.alpha = None
            stored.notes.append("The alpha channel is zero everywhere, so it was taken as unused.")
        if bits == 16:
            stored.notes.append("The 5-bit and 6-bit colours were stretched to 8 bits.")
        if "dpi" in picture.info:
            x, y = picture.info["dpi"]
            stored.resolution = Resolution(x, y, "inch")
        return stored

    return Frames(1, decode)
