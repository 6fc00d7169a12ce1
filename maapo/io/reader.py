"""Read frames from an open image file, and report every failure as a `MaapoError`."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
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
from maapo.io.sidecars import Sidecars
from maapo.io.stored import Frames, Position, Window


class Reader:
    """The frames of one file, or those of one of its channels.

    Attributes
    ----------
    count : int
        How many frames can be read.
    size, tile : (height, width) or None
        Those of the first frame, and of its tiles or strips, where they are known without decoding.
    """

    def __init__(
        self,
        frames: Frames,
        kind: str,
        path: str,
        options: ReadOptions,
        channel: str | int | None,
        sidecars: Sidecars | None = None,
    ) -> None:
        self._frames, self._format, self._path, self._options = frames, kind, path, options
        self._channel, self._sidecars = channel, sidecars
        with explained(path):
            self._chosen = frames_of_channel(frames, channel)
        self.count = len(self._chosen)
        self.size = frames.tiling.size if frames.tiling else None
        self.tile = frames.tiling.tile if frames.tiling else None

    def read(self, index: int, window: Window | None = None) -> Image:
        """Decode a frame, or the rows and columns of it that ``window`` selects.

        A window has the whole frame's metadata. It keeps three equal bands, so that all windows
        of a file agree.
        """
        total, positions = self._frames.number, self._frames.positions
        with explained(self._path, self._format):
            if index >= self.count:
                raise MaapoError(
                    f"{'It' if self._channel is None else 'That channel'} has "
                    f"{counted(self.count, 'frame')}, so there is no frame {index + 1:,} "
                    f"(index {index:,})."
                )
            index = self._chosen[index]
            image = self._decode(index, window)
            if not window and has_equal_bands(image) and (total == 1 or self._is_grey_throughout):
                image = as_grey(image)
        position = positions[index] if positions else Position({}, {})
        notes = image.notes
        if total > 1:
            place = f" ({position.description})" if position.description else ""
            notes = (f"This is frame {index + 1} of {total}{place}.", *notes)
        added = {"format": self._format, **position.metadata(), **self._options.metadata()}
        return image.derive(
            frames=total,
            frame=index,
            notes=notes,
            name=re.split(r"[/\\]", self._path)[-1],
            metadata={**added, **image.metadata},
        )

    def _decode(self, index: int, window: Window | None = None) -> Image:
        tiling = self._frames.tiling
        part = tiling.decode(index, window) if window and tiling else None
        stored = part or self._frames.decode(index)
        if self._sidecars:
            self._sidecars.apply(stored, index, window if part else None)
        image = to_image(stored, self._options)
        if window and not part:
            valid = None if image.valid is None else image.valid[window]
            return image.derive(pixels=image.pixels[window].copy(), valid=valid)
        return image

    @cached_property
    def _is_grey_throughout(self) -> bool:
        """Whether every frame is grey. If not, all keep three bands, so that they can be pooled."""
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
    with explained(path):
        file = open_file(source)
    with file:
        known = _format_of(file, path)
        decoder = import_module(f"maapo.io.formats.{known.module}")
        with explained(path, known.name):
            file.seek(0)
            frames = decoder.open_frames(file, options)
            on_disk = not isinstance(file, io.BytesIO)
            sidecars = Sidecars(path if on_disk else "", known.name, frames.geo_boxes)
        yield Reader(frames, known.name, path, options, channel, sidecars)


def _format_of(file: BinaryIO, path: str) -> Format:
    with explained(path):
        size, head = size_of(file), file.read(HEAD)
        known = identify(head)
        if not (known and known.partial) or isinstance(file, io.BytesIO):
            check_file_size(size)
        if known is None and path.lower().endswith((".nii", ".nii.gz")):
            raise MaapoError(
                "It is named as a NIfTI volume, which maapo.segment(path) and --volume read."
            )
        if known is None:
            names = ", ".join(sorted(each.name for each in FORMATS))
            raise MaapoError(f"It is not an image in a known format ({names}).")
        return known


@contextmanager
def explained(path: str, kind: str = "image") -> Iterator[None]:
    """Turn whatever a decoder raises into a `MaapoError` that names the file."""
    lead = f"Cannot read {one_line(path) or 'the file'}."
    try:
        with quietly():
            yield
    except MaapoError as error:
        if str(error).startswith(lead):
            raise
        raise MaapoError(f"{lead} {error}") from error.__cause__
    except MemoryError as error:
        raise MaapoError(f"{lead} There is not enough memory to decode it.") from error
    except Exception as error:
        detail = one_line(" ".join(str(error).split()))[:160].rstrip(".")
        # The text of a KeyError or struct.error would not help the user.
        informative = isinstance(error, (OSError, RuntimeError, SyntaxError, ValueError)) and detail
        raise MaapoError(
            f"{lead} Its {kind} data is damaged, truncated or of a kind that is not supported"
            f"{f' ({detail})' if informative else ''}."
        ) from error
