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
from maapo.io.channels import frames_of_channel
from maapo.io.conversion import as_grey, has_equal_bands, to_image
from maapo.io.opening import Source, check_file_size, is_pil_image, open_file, path_of, size_of
from maapo.io.options import ReadOptions
from maapo.io.quiet import quietly
from maapo.io.registry import FORMATS, HEAD, Format, identify
from maapo.io.stored import Frames, Position


class Reader:
    """The frames of one file, or those of one of its channels."""

    def __init__(
        self, frames: Frames, kind: str, path: str, options: ReadOptions, channel: str | int | None
    ) -> None:
        self._frames, self._format, self._path, self._options = frames, kind, path, options
        self._channel = channel
        with _explained(path):
            self._chosen = frames_of_channel(frames, channel)
        self.count = len(self._chosen)

    def read(self, index: int) -> Image:
        total, positions = self._frames.number, self._frames.positions
        with _explained(self._path, self._format):
            if index >= self.count:
                raise MaapoError(
                    f"{'It' if self._channel is None else 'That channel'} has "
                    f"{counted(self.count, 'frame')}, so there is no frame {index + 1:,} "
                    f"(index {index:,})."
                )
            index = self._chosen[index]
            image = self._decode(index)
            if has_equal_bands(image) and (total == 1 or self._is_grey_throughout):
                image = as_grey(image)
        position = positions[index] if positions else Position({}, {})
        notes = image.notes
        if total > 1:
            place = f" ({position.description})" if position.description else ""
            notes = (f"This is frame {index + 1} of {total}{place}.", *notes)
        added = {"format": self._format, **position.metadata(), **self._options.metadata()}
        return replace(
            image,
            frames=total,
            frame=index,
            notes=notes,
            name=re.split(r"[/\\]", self._path)[-1],
            metadata={**added, **image.metadata},
        )

    def _decode(self, index: int) -> Image:
        return to_image(self._frames.decode(index), self._options)

    @cached_property
    def _is_grey_throughout(self) -> bool:
        """A black frame of a colour film keeps three bands, so that the frames can be pooled."""
        for index in range(self._frames.number):
            with suppress(Exception):  # a damaged frame is reported when it is asked for
                image = self._decode(index)
                if image.pixels.ndim == 3 and not has_equal_bands(image):
                    return False
        return True


@contextmanager
def open_reader(
    source: Source, options: ReadOptions, channel: str | int | None = None
) -> Iterator[Reader]:
    path = path_of(source)
    if is_pil_image(source):
        from maapo.io.formats.pillow import frames_of

        yield Reader(*frames_of(source), path, options, channel)  # type: ignore[arg-type]
        return
    with _explained(path):
        file = open_file(source)
    with file:
        known = _format_of(file, path)
        decoder = import_module(f"maapo.io.formats.{known.module}")
        with _explained(path, known.name):
            file.seek(0)
            frames = decoder.open_frames(file, options)
        yield Reader(frames, known.name, path, options, channel)


def _format_of(file: BinaryIO, path: str) -> Format:
    with _explained(path):
        check_file_size(size_of(file))
        known = identify(file.read(HEAD))
        if known is None:
            names = ", ".join(sorted(each.name for each in FORMATS))
            raise MaapoError(f"It is not an image in a known format ({names}).")
        return known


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
