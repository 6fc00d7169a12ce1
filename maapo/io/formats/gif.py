"""Decode GIF. Each frame of an animation is the whole picture, as a viewer shows it."""

import io
import struct
from typing import BinaryIO

import numpy as np
from PIL.GifImagePlugin import GifImageFile

from maapo.io.conversion import index_palette, palette_note
from maapo.io.formats.pillow import stored_of
from maapo.io.options import ReadOptions
from maapo.io.stored import Frames, Stored, check_size, require_whole


class _Gif(GifImageFile):
    def _is_palette_needed(self, p: bytes) -> bool:
        """Keep a grey first palette, without which Pillow would not expand later frames."""
        return True


def open_frames(file: BinaryIO, options: ReadOptions) -> Frames:
    data = file.read()
    count, palettes = _checked_blocks(data)
    # The indices of frames with different palettes have no common meaning.
    indexed = options.indices and count > 1 and len({data[each] for each in palettes}) == 1
    if indexed:  # Pillow gives the later frames only as colours
        colours = np.frombuffer(data[palettes[0]], np.uint8).reshape(-1, 3)
        changed = bytearray(data)
        for palette in palettes:
            changed[palette] = index_palette(colours.size)
        data = bytes(changed)
    picture = _Gif(io.BytesIO(data))

    def decode(index: int) -> Stored:
        picture.seek(index)
        if count == 1:
            return stored_of(picture)
        # Like the later frames, the first has three bands even if its own palette is grey.
        stored = stored_of(picture.convert("RGBA" if picture.has_transparency_data else "RGB"))
        if indexed:
            stored.samples, stored.palette = stored.samples[..., 0], colours
            return stored
        if options.indices:
            stored.notes.append("The frames' palettes differ, so their indices were not used.")
        stored.notes.append(palette_note(grey=False))
        return stored

    return Frames(count, decode)


def _checked_blocks(data: bytes) -> tuple[int, list[slice]]:
    """The number of frames, and where the palettes lie.

    Pillow would take the end of a truncated file for the end of the animation.
    """
    require_whole(len(data) > 13)
    width, height, flags = struct.unpack_from("<HHB", data, 6)
    check_size(width or 1, height or 1, 3)
    position, count = 13 + _palette_size(flags), 0
    palettes = [slice(13, position)]
    while (kind := data[position : position + 1]) != b";":
        require_whole(position + 3 < len(data))
        position += 1
        if kind == b",":
            left, top, across, down, flags = struct.unpack_from("<4HB", data, position)
            width, height = max(width, left + across), max(height, top + down)
            palettes.append(slice(position + 9, position + 9 + _palette_size(flags)))
            position = palettes[-1].stop
            count += 1
        if kind in b",!":
            position += 1
            while position < len(data) and data[position]:
                position += data[position] + 1
            position += 1
    check_size(width, height, 3, count)
    return count, [each for each in palettes if each.stop > each.start]


def _palette_size(flags: int) -> int:
    return 6 << (flags & 7) if flags & 128 else 0
