"""Decode JPEG at 8 to 16 bits, with the pictures that cameras append (MPO)."""

import re
import struct
from collections.abc import Iterator
from typing import Any, BinaryIO, NamedTuple

import imagecodecs
import numpy as np

from maapo._util.text import counted
from maapo.core.calibration import Resolution
from maapo.io.formats import exif
from maapo.io.options import ReadOptions
from maapo.io.stored import Frames, Stored, check_size, check_total, require_whole

# Within coded data, 0xFF is followed only by 0, by a restart marker or by another 0xFF.
_MARKER = re.compile(rb"\xff[\xc0-\xcf\xd8-\xfe]")
_STARTS_FRAME = {*range(0xC0, 0xD0), 0xF7} - {0xC4, 0xC8, 0xCC}  # 0xF7 is JPEG-LS
_START, _END, _JFIF, _EXIF, _INDEX, _APP3 = 0xD8, 0xD9, 0xE0, 0xE1, 0xE2, 0xE3
_ENTRIES = 0xB002
_UNDEFINED, _VIEW = 0, 2  # classes of appended picture; the rest are previews and gain maps


class _Picture(NamedTuple):
    start: int
    end: int
    size: tuple[int, int, int]  # width, height, bands
    bits: int
    segments: list[tuple[int, int, bytes]]  # marker, where its content starts, the content

    def segment(self, marker: int, prefix: bytes) -> tuple[int, bytes]:
        for each, start, content in self.segments:
            if each == marker and content.startswith(prefix):
                return start + len(prefix), content[len(prefix) :]
        return 0, b""


def open_frames(file: BinaryIO, options: ReadOptions) -> Frames:
    data = file.read()
    first = _picture(data, 0)
    pictures, left_out = _with_appended(data, first)
    check_total(sum(check_size(*each.size) for each in pictures), len(pictures))

    def decode(index: int) -> Stored:
        picture = pictures[index]
        stored = Stored(_decode(data[picture.start : picture.end]), bits=picture.bits)
        if picture.size[2] == 4:  # Adobe stores the inks inverted, and so do other programs
            stored.samples ^= 2**picture.bits - 1
            stored.colour = "cmyk"
        stored.resolution = _resolution(picture.segment(_JFIF, b"JFIF\0")[1])
        tags = exif.tags_of(picture.segment(_EXIF, b"Exif\0\0")[1])
        exif.describe(stored, tags)
        if _is_radiometric(picture, tags):
            stored.notes.append(
                "This is a radiometric JPEG from a thermal camera. Its display colours were read, "
                "not its temperatures; export those as TIFF with the maker's software."
            )
        if left_out:
            stored.notes.append(
                f"Left out {counted(left_out, 'appended picture')}, such as a preview or gain map."
            )
        return stored

    return Frames(len(pictures), decode)


def declared_size(data: bytes) -> tuple[int, int, int]:
    """The width, height and bands of a JPEG or JPEG-LS stream inside another file."""
    return _picture(data, 0).size


def _segments(data: bytes, start: int) -> Iterator[tuple[int, int, bytes]]:
    while found := _MARKER.search(data, start):
        marker, start = found[0][1], found.end()
        length = 0 if marker in (_START, _END) else int.from_bytes(data[start : start + 2])
        yield marker, start + 2, data[start + 2 : start + length]
        start += length


def _picture(data: bytes, start: int) -> _Picture:
    size, bits, end, segments = (0, 0, 0), 0, 0, []
    for marker, position, content in _segments(data, start):
        if marker == _END:
            end = position - 2
            break
        if marker in _STARTS_FRAME and not bits and len(content) >= 6:
            bits, height, width, bands = struct.unpack_from(">BHHB", content)
            size = (width, height, bands)
            check_size(*size)
        elif marker in (_JFIF, _EXIF, _INDEX, _APP3):
            segments.append((marker, position, content))
    require_whole(bool(end and bits))  # the decoder would fill the rest with grey
    return _Picture(start, end, size, bits, segments)


def _with_appended(data: bytes, first: _Picture) -> tuple[list[_Picture], int]:
    """The pictures that are frames, and how many others there are."""
    origin, index = first.segment(_INDEX, b"MPF\0")
    entries = exif.tags_of(index).get(_ENTRIES)
    if not isinstance(entries, bytes) or len(entries) % 16:
        return [first], 0
    pictures, left_out = [first], 0
    layout = ">I4xI4x" if index.startswith(b"MM") else "<I4xI4x"
    for attributes, offset in struct.iter_unpack(layout, entries[16:]):
        kind, start = attributes >> 16 & 0xFF, origin + offset
        # An editor that drops the previews often leaves their index behind.
        present = start >= pictures[-1].end and data.startswith(b"\xff\xd8", start)
        require_whole(present or kind != _VIEW)
        picture = _picture(data, start) if present and kind in (_UNDEFINED, _VIEW) else None
        if picture and (kind == _VIEW or _is_another_frame(picture, first)):
            pictures.append(picture)
        else:
            left_out += 1
    return pictures, left_out


def _is_another_frame(picture: _Picture, first: _Picture) -> bool:
    described = b"".join(content for *_, content in picture.segments).lower()
    return picture.size == first.size and not re.search(rb"gain-?map|21496", described)


def _decode(data: bytes) -> np.ndarray:
    samples = imagecodecs.jpeg8_decode(data)
    # Where coded data stops early at an end marker, the decoder paints the rest mid-grey. More
    # data before that marker changes such a picture, but not a complete one.
    if samples.dtype == np.uint8 and np.all(samples[-1, -1] == 128):
        longer = imagecodecs.jpeg8_decode(b"".join((data[:-2], b"\x5a\xa7" * 32, data[-2:])))
        require_whole(np.array_equal(samples, longer))
    return samples


def _resolution(jfif: bytes) -> Resolution | None:
    if len(jfif) < 7 or jfif[2] not in (1, 2):
        return None
    x, y = struct.unpack_from(">HH", jfif, 3)
    return Resolution(x, y, "inch" if jfif[2] == 1 else "centimeter")


def _is_radiometric(picture: _Picture, tags: dict[int, Any]) -> bool:
    """FLIR and InfiRay label their raw thermal data. DJI puts 16-bit samples in APP3 segments."""
    width, height, _ = picture.size
    raw = sum(len(content) for marker, _, content in picture.segments if marker == _APP3)
    if str(tags.get(exif.MAKE)).startswith("DJI") and raw >= width * height / 2:
        return True
    return any(
        (marker == _EXIF and content.startswith(b"FLIR\0"))
        or (marker == _INDEX and content[4:10] == b"IJPEG\0")
        for marker, _, content in picture.segments
    )
