"""The frames of an image file as a volume: TIFF, ImageJ and OME stacks, and very large images."""

import json
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from maapo._util import limits
from maapo._util.errors import MaapoError
from maapo._util.text import counted
from maapo.core.calibration import metres_in, pixel_size
from maapo.core.image import Image
from maapo.io import sidecars_of
from maapo.io.opening import open_file
from maapo.io.quiet import quietly
from maapo.io.reader import Reader, open_reader
from maapo.io.volumes.frames import FrameArray, Window, cropped, frame_text, general_notes, unequal
from maapo.io.volumes.raw import RawArray
from maapo.io.volumes.registry import Request, head_of
from maapo.io.volumes.volume import LETTERS, Volume

_TIFF = (b"II*\0", b"II+\0", b"MM\0*", b"MM\0+")
_WHOLE_FRAME = 1 << 23  # pixels; larger frames are read a window at a time
_CORNER = slice(0, 1), slice(0, 1)


def recognises(source: Any) -> bool:
    return True


def is_too_large(source: Any) -> bool:
    """Whether a file on disk is a tiled TIFF image with more samples than may be held."""
    if not isinstance(source, (str, os.PathLike)) or head_of(source, 4) not in _TIFF:
        return False
    with suppress(Exception), quietly(), _as_tiff(source) as tiff:  # reading reports any damage
        first = tiff.pages.first
        return bool(first.is_tiled and first.size > limits.SAMPLES.value)
    return False


@contextmanager
def _as_tiff(source: Any) -> Iterator[Any]:
    import tifffile

    with open_file(source) as file:
        yield tifffile.TiffFile(
            file, name="image.tif", _multifile=False, is_mmstack=False, is_ndtiff=False
        )


def open_volume(source: Any, request: Request) -> Volume:
    reader = request.files.enter_context(open_reader(source, request.options))
    header = _tiff_header(source) if head_of(source, 4) in _TIFF else {}
    largest = min(_WHOLE_FRAME, limits.SAMPLES.value // header.get("samples", 1))
    windowed = bool(reader.tile and reader.size and math.prod(reader.size) > largest)
    first = reader.read(0, _CORNER) if windowed else reader.read(0)
    size: Any = reader.size if windowed else first.pixels.shape[:2]
    frame, dtype = (*size, *first.pixels.shape[2:]), first.pixels.dtype

    def read(index: int, window: Window) -> Image:
        image = reader.read(index, window) if windowed else reader.read(index)
        shape = image.pixels.shape
        expected = (*(part.stop - part.start for part in window), *frame[2:]) if windowed else frame
        if shape != expected:
            other = f"frame {index + 1:,} has {frame_text(shape)}"
            raise unequal(f"frame 1 has {frame_text(frame)}", other)
        if image.pixels.dtype != dtype:
            raise unequal(f"frame 1 is {dtype}", f"frame {index + 1:,} is {image.pixels.dtype}")
        image = image if windowed else cropped(image, window)
        return request.convert(image)

    letters, leading = _leading_axes(reader, first, header.get("shape", ()), request.axes)
    bands = request.convert(first).pixels.shape[2:]
    if "C" in letters and bands:
        raise MaapoError("It has channels that are in colour themselves, which is not supported.")
    names = first.band_names
    if "C" in letters:
        step = math.prod(leading[letters.index("C") + 1 :])
        firsts = range(0, step * leading[letters.index("C")], step)
        names = tuple(reader.read(n, _CORNER).metadata.get("channel_name", "") for n in firsts)
    axes = request.axes or f"{letters}YX{'C' if bands else ''}"
    notes = list(general_notes(first))
    if reader.count == 1 and bands and header.get("shape") == frame and header["samples"] == 1:
        axes, notes = request.axes or "ZYX", []  # an image reader takes narrow pages for rows
    if reader.count > 1 and "Z" not in axes.upper():
        notes.append(
            f"The file names its axes {axes}, with no Z. If its frames are slices, give the axes "
            "yourself, as in ZYX."
        )
    array: Any = FrameArray(read, leading, (*size, *bands), request.convert(first).pixels.dtype)
    if not (request.is_mask or notes) and (offset := _plain_offset(source, first, array.shape)):
        array = RawArray(Path(source).absolute(), offset, array.shape, dtype)
    return Volume(
        array,
        axes,
        chunks=(*[1] * len(leading), *((windowed and reader.tile) or size), *bands),
        channel_names=names,
        notes=tuple(notes),
        suffix=".ome.tif" if str(getattr(source, "name", source)).endswith(".ome.tif") else ".tif",
        metadata={**first.metadata, "tiff": header},
        **_spacing(first, header),
    )


def _leading_axes(
    reader: Reader, first: Image, described: tuple[int, ...], given: str | None
) -> tuple[str, tuple[int, ...]]:
    """The letters and the lengths of the axes that run across frames."""
    sizes = first.metadata.get("sizes", {})
    if "series" in sizes:
        raise MaapoError(
            f"It holds {sizes['series']} separate series. Save one of them as a file of its own, "
            "or segment its frames as a stack."
        )
    if sizes and math.prod(sizes.values()) != reader.count:
        raise MaapoError(
            f"Its slices, channels and time points make {math.prod(sizes.values()):,} planes, but "
            f"it holds {counted(reader.count, 'plane')}."
        )
    if sizes:
        return "".join(LETTERS[axis] for axis in sizes), tuple(sizes.values())
    leading = tuple(size for size in described[: -first.pixels.ndim] if size > 1)
    if len(leading) > 1 and math.prod(leading) == reader.count:
        if given is None:
            raise MaapoError(
                f"Its shape is {described}, and it does not name its axes. Name them, as in "
                'axes="CZYX" or --axes CZYX.'
            )
        return "", leading
    return ("Z", (reader.count,)) if reader.count > 1 else ("", ())


def _tiff_header(source: Any) -> dict[str, Any]:
    """What the first page says about the whole file's kind and geometry."""
    with _as_tiff(source) as tiff:
        page = tiff.pages.first
        header = {
            "samples": page.samplesperpixel,
            "tiled": page.is_tiled,
            "compressed": page.compression != 1 or page.is_tiled,  # whether its labels will be
            "resolution": [page.tags.valueof(code) for code in (282, 283, 296)],
        }
        with suppress(KeyError, TypeError, ValueError):
            header["shape"] = tuple(json.loads(page.shaped_description)["shape"])
        if tiff.is_ome:
            with suppress(AttributeError, ElementTree.ParseError):
                pixels: Any = ElementTree.fromstring(tiff.ome_metadata).find("{*}Image/{*}Pixels")
                header["ome"] = dict(pixels.attrib)
        elif tiff.is_imagej:
            stated = tiff.imagej_metadata.items()
            header["imagej"] = {k: v for k, v in stated if isinstance(v, (str, int, float))}
    return header


def _plain_offset(source: Any, first: Image, shape: tuple[int, ...]) -> int | None:
    """Where the samples start, if they lie on disk in one run and need no conversion.

    Blocks are then read straight from the file, which takes a third of the time.
    """
    plain = first.nodata is None and first.pixels.ndim == 2 and first.metadata["format"] == "TIFF"
    if not (plain and isinstance(source, str)) or sidecars_of(source):
        return None
    with _as_tiff(source) as tiff:
        if not (tiff.is_imagej or tiff.is_shaped or tiff.is_ome) or len(tiff.series) != 1:
            return None
        series, page = tiff.series[0], tiff.pages.first
        as_stored = np.dtype(tiff.byteorder + series.dtype.char) == first.pixels.dtype
        grey = page.photometric == 1 and page.tags.valueof("Orientation", 1) == 1
        fits = series.size == math.prod(shape) and page.shape == shape[-2:]
        return series.dataoffset if as_stored and grey and fits else None


def _spacing(first: Image, header: dict[str, Any]) -> dict[str, Any]:
    unit = header.get("imagej", {}).get("unit", "")  # ImageJ does not write a spacing of 1
    step, step_unit = first.metadata.get("slice_spacing") or (1.0, str(unit))
    if pixel := pixel_size(first):
        spacing = {"Y": pixel.y, "X": pixel.x}
        if metres := metres_in(step_unit):
            spacing["Z"] = float(f"{step * metres / (metres_in(pixel.unit) or 1):.13g}")
        return {"spacing": spacing, "unit": pixel.unit}
    # Without a unit, ImageJ's numbers still give the voxel's proportions.
    step = header.get("imagej", {}).get("spacing")
    if isinstance(step, (int, float)) and 0 < step < math.inf:
        across, down = (first.metadata.get("resolution") or (1, 1))[:2]
        return {"spacing": {"Z": float(step), "Y": 1 / down, "X": 1 / across}}
    return {}
