"""JPEG 2000: JP2 files and bare codestreams."""

import struct
from typing import BinaryIO

import imagecodecs
import numpy as np

from maapo.io.formats import boxes
from maapo.io.options import ReadOptions
from maapo.io.stored import Frames, Stored, check_size, mark_as_lab, require_whole

_START = b"\xff\x4f\xff\x51"
_OPACITY = (1, 2)  # plain and premultiplied
_CMYK, _LAB = b"\0\0\0\x0c", b"\0\0\0\x0e"


def open_frames(file: BinaryIO, options: ReadOptions) -> Frames:
    data = file.read()
    width, height, bands = declared_size(data)
    stream = _codestream(data)
    require_whole(b"\xff\xd9" in bytes(stream[-1024:]))
    boxed = not data.startswith(_START)
    header = {
        kind: bytes(content)
        for kind in (b"cdef", b"colr", b"pclr")
        for content in (boxes.find(data, b"jp2h", kind) if boxed else ())
    }
    if b"pclr" in header:
        check_size(width, height, bands * header[b"pclr"][2])

    def decode(index: int) -> Stored:
        indexed = options.indices and b"pclr" in header  # the codestream alone has no palette
        coded = bytes(stream) if indexed else data
        samples = np.atleast_3d(imagecodecs.jpeg2k_decode(coded, planar=False))
        stored = Stored(samples, bits=(stream[42] & 0x7F) + 1)
        if indexed:
            stored.metadata["indices"] = True
        elif b"pclr" in header:
            stored.bits = 0
            stored.notes.append("The palette was expanded.")
        channels = struct.iter_unpack(">3H", header.get(b"cdef", b"")[2:])
        if samples.shape[2] > 1 and any(kind in _OPACITY for _, kind, _ in channels):
            # The decoder puts the colours first.
            stored.samples, stored.alpha = samples[..., :-1], samples[..., -1]
        if header.get(b"colr", b"")[3:] == _CMYK and stored.samples.shape[2] == 4:
            stored.colour = "cmyk"
        elif header.get(b"colr", b"")[3:7] == _LAB and stored.samples.shape[2] == 3:
            mark_as_lab(stored)
        if boxed and any(box[:4] == b"\xb1\x4b\xf8\xbd" for box in boxes.find(data, b"uuid")):
            stored.notes.append("Georeferencing is kept only from GeoTIFF, so it was left out.")
        return stored

    return Frames(1, decode)


def declared_size(data: bytes) -> tuple[int, int, int]:
    """The width, height and bands that the decoder will allocate."""
    stream = _codestream(data)
    require_whole(len(stream) > 42)
    right, bottom, left, top, bands = struct.unpack_from(">4I16xH", stream, 8)
    check_size(right - left, bottom - top, bands)
    return right - left, bottom - top, bands


def _codestream(data: bytes) -> memoryview:
    if data.startswith(_START):
        return memoryview(data)
    return next(boxes.find(data, b"jp2c"), memoryview(b""))
