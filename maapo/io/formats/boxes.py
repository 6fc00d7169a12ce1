"""Parse the nested boxes of AVIF, HEIF and JPEG 2000 files."""

import struct
from collections.abc import Iterator

from maapo.io.stored import check_size, require_whole

_NEEDED = (b"meta", b"moov", b"mdat", b"jp2h", b"jp2c")


def find(data: bytes | memoryview, *path: bytes) -> Iterator[memoryview]:
    """The content of every box at the end of a path of box types."""
    view, start = memoryview(data), 0
    while start + 8 <= len(view):
        length, kind = struct.unpack_from(">I4s", view, start)
        header = 16 if length == 1 else 8
        if length == 1:
            length = int.from_bytes(view[start + 8 : start + 16])
        end = start + length if length else len(view)
        if not start + header <= end <= len(view):
            require_whole(kind not in _NEEDED)
            return  # phones append data of their own, which is not a box
        if kind == path[0]:
            if kind == b"meta":
                header += 4  # its version and flags
            content = view[start + header : end]
            yield from find(content, *path[1:]) if path[1:] else [content]
        start = end


def properties(data: bytes, kind: bytes) -> list[memoryview]:
    """The properties of one type, for all the images of an AVIF or HEIF file."""
    return list(find(data, b"meta", b"iprp", b"ipco", kind))


def check_extents(data: bytes) -> None:
    """Check the declared sizes. The libraries refuse very large images without giving a reason."""
    for extent in properties(data, b"ispe"):
        width, height = struct.unpack_from(">II", extent, 4)
        check_size(width, height, 1)
