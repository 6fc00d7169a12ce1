"""Decode PNG and animated PNG at any bit depth."""

import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

import imagecodecs
import numpy as np

from maapo._util.errors import MaapoError
from maapo.core.calibration import Resolution
from maapo.io.conversion import index_palette, palette_note
from maapo.io.formats import exif
from maapo.io.options import ReadOptions
from maapo.io.stored import Frames, Stored, check_size, require_whole, split_alpha

SIGNATURE = b"\x89PNG\r\n\x1a\n"
_GREY, _PALETTE = 0, 3
_BANDS = {_GREY: 1, 2: 3, _PALETTE: 3, 4: 2, 6: 4}
_CLEAR, _RESTORE = 1, 2  # disposal operations, applied before the next patch is drawn


class _Patch(NamedTuple):
    """The rectangle that one frame of an animation draws."""

    width: int
    height: int
    left: int
    top: int
    disposal: int
    blends: int
    parts: list[memoryview]


def chunk(kind: bytes, content: bytes | memoryview = b"") -> bytes:
    body = kind + content
    return struct.pack(">I", len(content)) + body + struct.pack(">I", zlib.crc32(body))


def open_frames(file: BinaryIO, options: ReadOptions) -> Frames:
    data = file.read()
    require_whole(len(data) >= 26)
    width, height, depth, kind = struct.unpack_from(">IIBB", data, 16)
    check_size(width, height, _BANDS[kind])
    chunks = list(_chunks(data))
    named = dict(reversed(chunks))
    patches, notes = _patches(chunks) if b"acTL" in named else ([], [])
    count = len(patches) or 1
    check_size(width, height, _BANDS[kind] + (b"tRNS" in named), count)
    palette = bytes(named[b"PLTE"]) if kind == _PALETTE else b""
    if palette and options.indices:  # each entry's colour becomes its index
        named[b"PLTE"] = memoryview(index_palette(len(palette)))
        data = SIGNATURE + b"".join(chunk(k, named[k] if k == b"PLTE" else c) for k, c in chunks)
    animation = _Animation(named, patches, (height, width))

    def decode(index: int) -> Stored:
        pixels = animation.frame(index) if patches else imagecodecs.png_decode(data)
        stored = Stored(*split_alpha(pixels), notes=list(notes))
        if kind == _GREY and depth < 8:  # the decoder stretched them to 0–255
            stored.samples //= 255 // (2**depth - 1)
            stored.bits = depth
        elif kind == _PALETTE:
            _describe_palette(stored, palette, options)
        if len(density := named.get(b"pHYs", b"")) == 9 and density[8] == 1:
            x, y = struct.unpack_from(">II", density)
            stored.resolution = Resolution(x / 100, y / 100, "centimeter")
        exif.describe(stored, exif.tags_of(bytes(named.get(b"eXIf", b""))))
        return stored

    return Frames(count, decode)


def _describe_palette(stored: Stored, palette: bytes, options: ReadOptions) -> None:
    """The decoder has already looked the colours up."""
    colours = np.frombuffer(palette, np.uint8).reshape(-1, 3)
    grey = bool((colours == colours[:, :1]).all())
    if grey or options.indices:
        stored.samples = stored.samples[..., 0]
    if options.indices:
        stored.palette = colours
    else:
        stored.metadata["first_colour"] = tuple(palette[:3])
        stored.notes.append(palette_note(grey))


def _chunks(data: bytes) -> Iterator[tuple[bytes, memoryview]]:
    view, start, kind = memoryview(data), len(SIGNATURE), b""
    while kind != b"IEND":
        require_whole(start + 12 <= len(data))
        length, kind = struct.unpack_from(">I4s", data, start)
        end = start + 8 + length
        require_whole(end + 4 <= len(data))
        # The decoder would skip these chunks if damaged, or not verify their checksum.
        if kind in (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"acTL", b"fcTL", b"fdAT") and (
            zlib.crc32(view[start + 4 : end]) != int.from_bytes(view[end : end + 4])
        ):
            raise MaapoError("The file is damaged: a checksum does not match.")
        yield kind, view[start + 8 : end]
        start = end + 4


def _patches(chunks: list[tuple[bytes, memoryview]]) -> tuple[list[_Patch], list[str]]:
    patches: list[_Patch] = []
    notes, declared = [], 0
    for kind, content in chunks:
        if kind == b"acTL":
            declared = int.from_bytes(content[:4])
        elif kind == b"fcTL":
            width, height, left, top, disposal, blends = struct.unpack(">4x4I4x2B", content)
            patches.append(_Patch(width, height, left, top, disposal, blends, []))
        elif kind == b"IDAT" and not patches:
            notes = ["The animation's fallback still picture was left out."]
        elif kind in (b"IDAT", b"fdAT"):
            patches[-1].parts.append(content[4:] if kind == b"fdAT" else content)
    require_whole(len(patches) >= declared)
    return patches, notes if patches else []


class _Animation:
    """Composite an animation frame by frame, which no library does at 16 bits."""

    def __init__(
        self, named: dict[bytes, memoryview], patches: list[_Patch], shape: tuple[int, int]
    ) -> None:
        self._named, self._patches, self._shape = named, patches, shape
        self._canvas = np.empty(0)
        self._drawn = 0

    def frame(self, index: int) -> np.ndarray:
        if index < self._drawn:
            self._drawn = 0
        while self._drawn < index:
            self._draw(keep=False)
        return self._draw(keep=True)

    def _draw(self, keep: bool) -> np.ndarray:
        patch = self._patches[self._drawn]
        bottom, right = patch.top + patch.height, patch.left + patch.width
        if bottom > self._shape[0] or right > self._shape[1]:
            raise MaapoError("The file is damaged: a frame lies outside the picture.")
        pixels = np.atleast_3d(imagecodecs.png_decode(self._patch_as_png(patch)))
        if not self._drawn:
            self._canvas = np.zeros(self._shape + pixels.shape[2:], pixels.dtype)
        area = self._canvas[patch.top : bottom, patch.left : right]
        before = area.copy()
        blends = patch.blends and self._drawn and pixels.shape[2] in (2, 4)
        area[...] = _alpha_composite(pixels, before) if blends else pixels
        shown = self._canvas.copy() if keep else self._canvas
        if patch.disposal in (_CLEAR, _RESTORE):
            area[...] = 0 if patch.disposal == _CLEAR else before
        self._drawn += 1
        return shown

    def _patch_as_png(self, patch: _Patch) -> bytes:
        """Wrap one patch as a complete PNG file."""
        header = struct.pack(">II", patch.width, patch.height) + self._named[b"IHDR"][8:]
        tables = [chunk(k, self._named[k]) for k in (b"PLTE", b"tRNS") if k in self._named]
        parts = [chunk(b"IDAT", part) for part in patch.parts]
        return b"".join([SIGNATURE, chunk(b"IHDR", header), *tables, *parts, chunk(b"IEND")])


def _alpha_composite(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    full = np.iinfo(top.dtype).max
    upper = top[..., -1:] / full
    lower = bottom[..., -1:] / full * (1 - upper)
    both = upper + lower
    colour = (top[..., :-1] * upper + bottom[..., :-1] * lower) / np.where(both, both, 1)
    return np.rint(np.concatenate((colour, both * full), axis=2))
