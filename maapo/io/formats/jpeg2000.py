"""Decode JPEG 2000: JP2 files and raw codestreams."""

import struct
from contextlib import suppress
from typing import BinaryIO

import imagecodecs
import numpy as np

from maapo.core.calibration import Resolution
from maapo.io.formats import boxes
from maapo.io.options import ReadOptions
from maapo.io.stored import Frames, Stored, check_size, mark_as_lab, require_whole

_START = b"\xff\x4f\xff\x51"
_GEOJP2 = b"\xb1\x4b\xf8\xbd"  # the start of its UUID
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
        stored.resolution = _resolution(data) if boxed else None
        return stored

    return Frames(1, decode, geo_boxes=data if boxed and _is_georeferenced(data) else b"")


def _is_georeferenced(data: bytes) -> bool:
    """Whether the file has a GeoJP2 or a GMLJP2 box."""
    return any(box[:4] == _GEOJP2 for box in boxes.find(data, b"uuid")) or any(
        label[:8] == b"gml.data" for label in boxes.find(data, b"asoc", b"lbl ")
    )


def _resolution(data: bytes) -> Resolution | None:
    """The capture resolution, or else the display resolution. Both are per metre."""
    for kind in (b"resc", b"resd"):
        for box in boxes.find(data, b"jp2h", b"res ", kind):
            with suppress(struct.error, ZeroDivisionError):
                y, per_y, x, per_x, y_power, x_power = struct.unpack(">4H2b", box)
                x, y = x / per_x * 10 ** (x_power - 2), y / per_y * 10 ** (y_power - 2)
                return Resolution(x, y, "centimeter")
    return None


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
