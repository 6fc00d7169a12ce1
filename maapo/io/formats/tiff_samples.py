"""Decode a TIFF page, or only the strips and tiles that a window of it touches."""

import math
from itertools import product
from typing import Any

import imagecodecs
import numpy as np
from tifffile import COMPRESSION

from maapo._util import limits
from maapo.io.formats.tiff_checks import check_codestream, check_page_size
from maapo.io.opening import MEGABYTE
from maapo.io.stored import Window, check_size, require_whole


def read_page(page: Any, offset: int | None = None, nodata: float | None = None) -> np.ndarray:
    """Depth × height × width × bands. ``offset`` locates a plane that has no page of its own."""
    key, tiff = page.keyframe, page.parent
    check_page_size(key)
    _check_bytes(key.nbytes if key.is_contiguous else sum(page.databytecounts))
    if offset is not None:
        tiff.filehandle.seek(offset)
        array = tiff.filehandle.read_array(tiff.byteorder + key.dtype.char, key.size)
    elif key.compression == COMPRESSION.OJPEG:
        return _old_style_jpeg(page)[None]
    else:
        for number in range(0 if key.is_contiguous else len(page.dataoffsets)):
            check_codestream(page, number)
        if nodata is not None:  # it fills omitted blocks, and tifffile drops the largest floats
            key.nodata = np.array(nodata).astype(key.dtype)
        array = page.asarray(squeeze=False)
    return _bands_last(array.reshape(key.shaped))


def block_shape(key: Any) -> tuple[int, int] | None:
    """The height and width of the smallest part that can be decoded; None for the whole page."""
    if key.imagedepth > 1 or key.compression == COMPRESSION.OJPEG:
        return None
    if key.is_final:
        return 1, key.imagewidth
    if key.is_contiguous:  # the lengths of such strips are often wrong
        return None
    if key.is_tiled:
        return key.tilelength, key.tilewidth
    return min(key.rowsperstrip, key.imagelength), key.imagewidth


def read_window(
    page: Any, window: Window, offset: int | None = None, nodata: float | None = None
) -> np.ndarray:
    """Height × width × bands, of a page that has a `block_shape`."""
    key = page.keyframe
    planes, _, height, width, bands = key.shaped
    rows, columns = range(height)[window[0]], range(width)[window[1]]
    check_size(len(columns), len(rows), planes * bands)
    out = np.empty((planes, 1, len(rows), len(columns), bands), key.dtype)
    if key.is_final:
        _read_rows(page, page.dataoffsets[0] if offset is None else offset, rows, columns, out)
    else:
        _read_blocks(page, rows, columns, nodata or 0, out)
    return _bands_last(out)[0]


def _read_rows(page: Any, offset: int, rows: range, columns: range, out: np.ndarray) -> None:
    key, file = page.keyframe, page.parent.filehandle
    _, _, height, width, bands = key.shaped
    dtype = page.parent.byteorder + key.dtype.char
    for plane, target in enumerate(out[:, 0]):
        # Whole rows follow each other in the file, and are read at once.
        for row, part in zip(rows, [target] if len(columns) == width else target, strict=False):
            pixel = (plane * height + row) * width + columns.start
            file.seek(offset + pixel * bands * out.itemsize)
            part[...] = file.read_array(dtype, part.size).reshape(part.shape)


def _read_blocks(page: Any, rows: range, columns: range, fill: float, out: np.ndarray) -> None:
    key, file = page.keyframe, page.parent.filehandle
    height, width = block_shape(key) or key.shaped[2:4]
    check_size(width, height, key.shaped[-1])
    down, across = math.ceil(key.imagelength / height), math.ceil(key.imagewidth / width)
    tables = {"jpegtables": page.jpegtables, "jpegheader": key.jpegheader}
    for plane, row, column in product(
        range(len(out)),
        range(rows.start // height, rows[-1] // height + 1),
        range(columns.start // width, columns[-1] // width + 1),
    ):
        number = (plane * down + row) * across + column
        (y, block_y), (x, block_x) = _overlap(rows, row, height), _overlap(columns, column, width)
        start, length = page.dataoffsets[number], page.databytecounts[number]
        if not (start and length):
            out[plane, 0, y, x] = np.array(fill).astype(out.dtype)
            continue
        _check_bytes(length)
        check_codestream(page, number)
        file.seek(start)
        data = file.read(length)  # before tifffile, which may move the file's position
        block = key.decode(data, number, **tables)[0]
        out[plane, 0, y, x] = block[0, block_y, block_x]


def _overlap(span: range, block: int, size: int) -> tuple[slice, slice]:
    """What a window and a block share along one axis, in the coordinates of each."""
    origin = block * size
    start, stop = max(span.start, origin), min(span.stop, origin + size)
    return slice(start - span.start, stop - span.start), slice(start - origin, stop - origin)


def _bands_last(planar: np.ndarray) -> np.ndarray:
    return planar[0] if len(planar) == 1 else np.moveaxis(planar[..., 0], 0, -1)


def _check_bytes(size: int) -> None:
    megabytes = math.ceil(size / MEGABYTE)
    limits.FILE_MB.check(megabytes, f"One of its frames takes {megabytes:,} MB")


def _old_style_jpeg(page: Any) -> np.ndarray:
    """The strips of compression 6 usually lack their headers, which only libtiff rebuilds."""
    key, file = page.keyframe, page.parent.filehandle
    _check_bytes(file.size)
    file.seek(0)
    rgba = imagecodecs.tiff_decode(file.read(), index=page.index, asrgb=True)
    require_whole(rgba.shape[:2] == (key.imagelength, key.imagewidth))
    # libtiff mirrors the image by its orientation tag, but never transposes it. Undo that.
    mirrored = {1: (), 2: (1,), 3: (0, 1), 0: (0,)}[key.tags.valueof("Orientation", 1) % 4]
    return np.flip(rgba, mirrored)[..., : 1 if key.samplesperpixel == 1 else 3]
