"""Check a TIFF file's structure. tifffile would only log these faults, and return less data."""

import math
import re
import struct
from typing import Any, BinaryIO

from tifffile import COMPRESSION, TIFF

from maapo._util import limits
from maapo._util.errors import MaapoError
from maapo.io.formats import jpeg, jpeg2000
from maapo.io.opening import size_of
from maapo.io.stored import check_size, require_whole

_DECLARED_SIZE = {COMPRESSION.JPEG: jpeg.declared_size} | dict.fromkeys(
    (33003, 33004, 33005, COMPRESSION.JPEG2000), jpeg2000.declared_size
)


def check_directories(file: BinaryIO) -> None:
    """Check that the chain of pages ends within the file."""
    head, size = file.read(16), size_of(file)
    if head[8:11] == b"CR\2":
        raise MaapoError("It is a camera's raw file. Develop it to TIFF or PNG first.")
    order = "<" if head.startswith(b"II") else ">"
    big = b"+" in head[2:4]
    count, link, entry = (order + "Q", order + "Q", 20) if big else (order + "H", order + "I", 12)

    def number(layout: str, position: int) -> int:
        require_whole(position + struct.calcsize(layout) <= size)
        file.seek(position)
        return struct.unpack(layout, file.read(struct.calcsize(layout)))[0]

    seen: set[int] = set()
    most = limits.FRAMES.value
    offset = number(link, 8 if big else 4)
    require_whole(offset > 0)  # writers fill this in last
    while offset:
        if offset in seen:
            raise MaapoError("The file is damaged: its pages form a loop.")
        seen.add(offset)
        if len(seen) > most:
            limits.FRAMES.check(len(seen), f"It has more than {most:,} frames")
        offset = number(link, offset + struct.calcsize(count) + entry * number(count, offset))
    file.seek(0)


def check_ome(xml: str) -> None:
    """Limit the declared planes, since tifffile lists them all, whether present or not."""
    for element in re.findall(r"<(?:\w+:)?(?:Pixels|TiffData)\s[^<>]*", xml):
        counts = re.findall(r"\b(?:Size[ZCT]|PlaneCount|NumPlanes)\s*=\s*[\"'](\d+)", element)
        planes = math.prod(map(int, counts))
        limits.FRAMES.check(planes, f"It declares {planes:,} frames")


def check_page_size(key: Any) -> None:
    bands = 3 if key.colormap is not None and key.samplesperpixel == 1 else key.samplesperpixel
    check_size(key.imagewidth, key.imagelength, bands, key.imagedepth)


def check_layout(key: Any) -> int:
    """Return the number of samples in a page that is laid out like this one."""
    if not key.size:
        raise MaapoError("It holds no pixels.")
    if key.is_tiled:
        check_size(key.tilewidth, key.tilelength, key.shaped[-1], key.tiledepth)
    if key.dtype is None:
        raise MaapoError(f"Its kind of {key.bitspersample}-bit sample is not supported.")
    if key.compression not in TIFF.DECOMPRESSORS:
        name = getattr(key.compression, "name", key.compression)
        raise MaapoError(f"Its compression, {name}, is not supported.")
    return key.size


def check_blocks(page: Any) -> None:
    """Check that every strip or tile is listed, and lies within the file."""
    if not _has_all_blocks(page):
        check_page_size(page.keyframe)  # an excessive size is the more helpful message
        require_whole(False)


def _has_all_blocks(page: Any) -> bool:
    key, size = page.keyframe, page.parent.filehandle.size
    offsets, lengths = page.dataoffsets, page.databytecounts
    if not len(offsets) == len(lengths) > 0:
        return False
    if key.is_contiguous:  # old writers state wrong lengths for these
        return 0 < offsets[0] <= size - key.nbytes
    # GDAL omits blank blocks on purpose; elsewhere they mean that writing stopped.
    sparse = key.is_tiled or key.is_geotiff or 42113 in key.tags
    return (
        len(offsets) >= math.prod(key.chunked)
        and all(start + length <= size for start, length in zip(offsets, lengths, strict=True))
        and (sparse or all(lengths))
    )


def check_codestream(page: Any, block: int) -> None:
    """Check a JPEG block's declared size and completeness, which its decoder does not."""
    key, file = page.keyframe, page.parent.filehandle
    start, length = page.dataoffsets[block], page.databytecounts[block]
    if key.compression in _DECLARED_SIZE and key.jpegheader is None and start and length:
        file.seek(start)
        _DECLARED_SIZE[key.compression](file.read(length))
