"""Decode Netpbm files. Pillow would rescale the samples, and reduce 16-bit colour to 8 bits."""

import re
from typing import BinaryIO, NamedTuple

import numpy as np

from maapo._util.errors import MaapoError
from maapo.io.options import ReadOptions
from maapo.io.stored import Frames, Stored, check_size, check_total, require_whole

_FIELD = rb"(?:\s|#[^\r\n]*+)++([-+.\deE]++)"
_BITMAP = re.compile(rb"\s*+P([14])" + _FIELD * 2 + rb"()(?:#[^\r\n]*+)?\s")
_MAP = re.compile(rb"\s*+P([2356Ff])" + _FIELD * 3 + rb"(?:#[^\r\n]*+)?\s")
_ARBITRARY = re.compile(rb"\s*+P7\n(.*?)ENDHDR\n", re.DOTALL)
_ANOTHER = re.compile(rb"\s*+P[1-7Ff]\s")
_TEXT, _FLOAT = "123", "Ff"


class _Header(NamedTuple):
    kind: str
    shape: tuple[int, int, int]
    top: float  # the maximum value; for floats, a scale whose sign is the byte order
    alpha: bool
    start: int

    @property
    def dtype(self) -> np.dtype:
        if self.kind in _FLOAT:
            return np.dtype("<f4" if self.top < 0 else ">f4")
        return np.dtype(">u2" if self.top > 255 else "u1")

    @property
    def length(self) -> int:
        height, width, bands = self.shape
        row = (width + 7) // 8 if self.kind == "4" else width * bands * self.dtype.itemsize
        return height * row


def open_frames(file: BinaryIO, options: ReadOptions) -> Frames:
    data = file.read()
    headers: list[_Header] = []
    position = samples = 0
    while not headers or _ANOTHER.match(data, position):
        header = _header(data, position)
        height, width, bands = header.shape
        samples += check_size(width, height, bands)
        headers.append(header)
        check_total(samples, len(headers))
        position = len(data) if header.kind in _TEXT else header.start + header.length
        require_whole(position <= len(data))
    last = headers[-1]
    if last.kind not in _TEXT and position + 1 == len(data) and data[last.start - 1] == ord("\r"):
        headers[-1] = last._replace(start=last.start + 1)  # the header ends in CR LF
    return Frames(len(headers), lambda index: _decode(data, headers[index]))


def _header(data: bytes, start: int) -> _Header:
    alpha = False
    if found := _BITMAP.match(data, start) or _MAP.match(data, start):
        kind, width, height, top = (field.decode() for field in found.groups())
        bands = "3" if kind in "36F" else "1"
    elif found := _ARBITRARY.match(data, start):
        fields = dict(re.findall(r"^(\w+)[ \t]+(\S+)", found[1].decode("latin-1"), re.MULTILINE))
        width, height, bands, top = (fields[key] for key in ("WIDTH", "HEIGHT", "DEPTH", "MAXVAL"))
        kind, alpha = "7", fields.get("TUPLTYPE", "").endswith("_ALPHA")
    else:
        raise MaapoError("The file is truncated or damaged: its header is incomplete.")
    header = _Header(
        kind, (int(height), int(width), int(bands)), float(top or 1), alpha, found.end()
    )
    if kind not in _FLOAT and not 1 <= header.top <= 65_535:
        raise MaapoError(f"The file is damaged: its maximum value, {top}, is not 1 to 65,535.")
    return header


def _decode(data: bytes, header: _Header) -> Stored:
    height, width, bands = header.shape
    if header.kind in _TEXT:
        values = _parse_text(data[header.start :], header.kind)
        require_whole(len(values) >= height * width * bands)
        samples = values[: height * width * bands].reshape(header.shape)
    else:
        raw = np.frombuffer(data, np.uint8, header.length, header.start)
        if header.kind == "4":
            raw = np.unpackbits(raw.reshape(height, -1), axis=1, count=width)
        samples = raw.view(header.dtype).reshape(header.shape)
    if header.kind in _FLOAT:
        return Stored(samples[::-1])  # the bottom row comes first
    if samples.max() > header.top or samples.min() < 0:
        raise MaapoError("The file is damaged: it has samples beyond its stated maximum value.")
    samples = samples.astype(header.dtype.newbyteorder("="))
    stored = Stored(samples, bits=int(header.top).bit_length())
    if header.alpha:
        stored.samples, stored.alpha = samples[..., :-1], samples[..., -1]
    if header.kind in "14":
        stored.colour = "white is zero"
    return stored


def _parse_text(text: bytes, kind: str) -> np.ndarray:
    text = re.sub(rb"#[^\r\n]*", b"", text)
    if kind == "1":  # its digits need no space between them
        return np.frombuffer(text.translate(None, b" \t\r\n\v\f"), np.uint8) - ord("0")
    require_whole(bool(text.strip()))
    return np.fromstring(text, np.int64, sep=" ")
