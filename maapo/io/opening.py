"""Open a path, bytes or a file object as a seekable file, and check its size."""

import io
import math
import os
import sys
from typing import IO, TYPE_CHECKING, Any, BinaryIO, Union

from maapo._util import limits
from maapo._util.errors import MaapoError

if TYPE_CHECKING:
    import PIL.Image

Source = Union[str, os.PathLike[str], bytes, IO[bytes], "PIL.Image.Image"]
MEGABYTE = 1_000_000


def is_pil_image(source: object) -> bool:
    # A caller with a PIL image has imported Pillow. Another thread may be halfway through that.
    return isinstance(source, getattr(sys.modules.get("PIL.Image"), "Image", ()))


def path_of(source: Source) -> str:
    """Return a source's path or name, or an empty string."""
    attribute = "filename" if is_pil_image(source) else "name"
    path = source if isinstance(source, (str, os.PathLike)) else getattr(source, attribute, "")
    return os.fsdecode(path) if isinstance(path, (str, bytes, os.PathLike)) else ""


def open_file(source: Source) -> BinaryIO:
    """Return a new file object, which the caller must close."""
    try:
        return _open(source)
    except FileNotFoundError as error:
        raise MaapoError("There is no such file.") from error
    except (OSError, ValueError) as error:  # a closed file and a null in a path are ValueErrors
        reason = str(getattr(error, "strerror", None) or error).rstrip(".")
        raise MaapoError(f"{reason[:1].upper()}{reason[1:]}.") from error


def size_of(file: BinaryIO) -> int:
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    return size


def check_file_size(size: int) -> None:
    if not size:
        raise MaapoError("The file is empty.")
    megabytes = math.ceil(size / MEGABYTE)
    limits.FILE_MB.check(megabytes, f"The file's size is {megabytes:,} MB")


def _open(source: Any) -> BinaryIO:
    if isinstance(source, (bytes, bytearray, memoryview)):
        return io.BytesIO(source)
    if isinstance(source, io.BytesIO):
        return io.BytesIO(source.getvalue())  # shares the bytes, but not the position
    if isinstance(source, (str, os.PathLike)):
        if os.path.isdir(source):
            raise MaapoError(
                "It is a folder, not a file. To read a DICOM series or a Zarr store as one volume, "
                "use volume=True or --volume."
            )
        if os.path.isfile(source):
            return open(source, "rb")
        with open(source, "rb") as pipe:
            return _copy_stream(pipe)
    if isinstance(source, io.TextIOBase):
        raise MaapoError('It is open as text. Open it with mode "rb".')
    if not hasattr(source, "read"):
        raise MaapoError(f"Expected a path, bytes or a binary file, not {type(source).__name__}.")
    return _copy_stream(source)


def _copy_stream(stream: Any) -> BinaryIO:
    """Copy a stream of unknown size into memory, stopping at the size limit."""
    if hasattr(stream, "seekable") and stream.seekable():
        stream.seek(0)
    copy, most = io.BytesIO(), limits.FILE_MB.value
    while part := stream.read(MEGABYTE):
        copy.write(part)
        if copy.tell() > most * MEGABYTE:
            limits.FILE_MB.check(math.inf, f"The file's size is more than {most:,} MB")
    return copy
