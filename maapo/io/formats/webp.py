"""Decode still and animated WebP."""

import io
import struct
from collections.abc import Iterator
from typing import BinaryIO

import imagecodecs

from maapo.io.formats import exif
from maapo.io.options import ReadOptions
from maapo.io.stored import Frames, Stored, check_size, require_whole, split_alpha


def open_frames(file: BinaryIO, options: ReadOptions) -> Frames:
    data = file.read()
    require_whole(len(data) >= 26)
    width, height = _canvas(data)
    check_size(width, height, 3)
    chunks = list(_chunks(data))
    count = sum(kind == b"ANMF" for kind, _ in chunks)
    check_size(width, height, 4 if count else 3, count or 1)
    tags = exif.tags_of(bytes(dict(chunks).get(b"EXIF", b"")))

    def decode_still(index: int) -> Stored:
        # Pillow would copy it twice, and refuses the largest sizes.
        stored = Stored(*split_alpha(imagecodecs.webp_decode(data)))
        exif.describe(stored, tags)
        return stored

    if not count:
        return Frames(1, decode_still)

    from PIL.WebPImagePlugin import WebPImageFile

    from maapo.io.formats.pillow import stored_of

    picture = WebPImageFile(io.BytesIO(data))

    def decode(index: int) -> Stored:
        picture.seek(index)
        stored = stored_of(picture)
        exif.describe(stored, tags)
        return stored

    return Frames(count, decode)


def _canvas(data: bytes) -> tuple[int, int]:
    if data[12:16] == b"VP8X":
        return int.from_bytes(data[24:27], "little") + 1, int.from_bytes(data[27:30], "little") + 1
    if data[12:16] == b"VP8L":
        packed = int.from_bytes(data[21:25], "little")
        return (packed & 0x3FFF) + 1, (packed >> 14 & 0x3FFF) + 1
    width, height = struct.unpack_from("<HH", data, 26)
    return width & 0x3FFF, height & 0x3FFF


def _chunks(data: bytes) -> Iterator[tuple[bytes, memoryview]]:
    start, end = 12, 8 + int.from_bytes(data[4:8], "little")
    require_whole(end <= len(data))
    while start + 8 <= end:
        kind, length = struct.unpack_from("<4sI", data, start)
        require_whole(start + 8 + length <= end)
        yield kind, memoryview(data)[start + 8 : start + 8 + length]
        start += 8 + length + length % 2
