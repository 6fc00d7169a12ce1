"""Writing files so that a reader sees the whole file or none of it."""

import contextlib
import os
import secrets
from pathlib import Path

from maapo._util.errors import MaapoError

PARTIAL = ".maapo-part"  # the suffix of a file that is still being written


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except FileExistsError as error:
        raise MaapoError(f"Cannot write to {folder}: it is a file, not a folder.") from error
    except OSError as error:
        raise MaapoError(f"Cannot write to {folder}: {error.strerror}.") from error


def write_file(path: Path, content: bytes | str) -> None:
    """Write atomically, making the folder if need be. Text is written as UTF-8."""
    make_folder(path.parent)
    partial = path.with_name(f".{secrets.token_hex(8)}{PARTIAL}")
    try:
        partial.write_bytes(content.encode() if isinstance(content, str) else content)
        os.replace(partial, path)
    except OSError as error:
        raise MaapoError(f"Cannot write {path}: {error.strerror}.") from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def same_file(first: str | os.PathLike[str], second: str | os.PathLike[str]) -> bool:
    with contextlib.suppress(OSError):
        return os.path.samefile(first, second)
    return False
