"""An open image file: its decoder, and the one place where a failure becomes a `MaapoError`."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from importlib import import_module
from typing import BinaryIO

from maapo._util.errors import MaapoError
from maapo._util.text import counted, one_line
from maapo.core.image import Image
from maapo.io.conversion import as_grey, has_equal_bands, to_image
from maapo.io.opening import Source, check_file_size, open_file, path_of, size_of
from maapo.io.quiet import quietly
from maapo.io.registry import FORMATS, HEAD, identify
from maapo.io.stored import Frames


class Reader:
    def __init__(self, file: BinaryIO, path: str) -> None:
        self._path = path
        with _explained(path):
            check_file_size(size_of(file))
            known = identify(file.read(HEAD))
            if known is None:
                names = ", ".join(sorted(each.name for each in FORMATS))
                raise MaapoError(f"It is not an image in a known format ({names}).")
        self._format = known.name
        decoder = import_module(f"maapo.io.formats.{known.module}")
        with _explained(path, known.name):
            file.seek(0)
            self._frames: Frames = decoder.open_frames(file)
        self.count = self._frames.number

    def read(self, index: int) -> Image:
        with _explained(self._path, self._format):
            if index >= self.count:
                raise MaapoError(
                    f"It has {counted(self.count, 'frame')}, so there is no frame {index + 1:,} "
                    f"(index {index:,})."
                )
            stored = self._frames.decode(index)
            image = to_image(stored)
            if has_equal_bands(image) and (self.count == 1 or self._is_grey_throughout):
                image = as_grey(image)
        place = f" ({stored.place})" if stored.place else ""
        position = [f"This is frame {index + 1} of {self.count}{place}."] * (self.count > 1)
        return replace(
            image,
            frames=self.count,
            frame=index,
            notes=(*position, *image.notes),
            name=re.split(r"[/\\]", self._path)[-1],
            metadata={**image.metadata, "format": self._format},
        )

    @cached_property
    def _is_grey_throughout(self) -> bool:
        """A black frame of a colour film keeps three bands, so that the frames can be pooled."""
        for index in range(self.count):
            with suppress(Exception):  # a damaged frame is reported when it is asked for
                image = to_image(self._frames.decode(index))
                if image.pixels.ndim == 3 and not has_equal_bands(image):
                    return False
        return True


@contextmanager
def open_reader(source: Source) -> Iterator[Reader]:
    path = path_of(source)
    with _explained(path):
        file = open_file(source)
    with file:
        yield Reader(file, path)


@contextmanager
def _explained(path: str, kind: str = "image") -> Iterator[None]:
    """Decoders fail on damaged files with exceptions of every type."""
    lead = f"Cannot read {one_line(path) or 'the file'}."
    try:
        with quietly():
            yield
    except MaapoError as error:
        raise MaapoError(f"{lead} {error}") from error.__cause__
    except MemoryError as error:
        raise MaapoError(f"{lead} There is not enough memory to decode it.") from error
    except Exception as error:
        detail = one_line(" ".join(str(error).split()))[:160].rstrip(".")
        # A failed lookup or unpacking says nothing that a person could act on.
        telling = isinstance(error, (OSError, RuntimeError, SyntaxError, ValueError)) and detail
        raise MaapoError(
            f"{lead} Its {kind} data is damaged, truncated or of a kind that is not supported"
            f"{f' ({detail})' if telling else ''}."
        ) from error
