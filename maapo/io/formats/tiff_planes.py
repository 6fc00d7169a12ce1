"""Find the frames of a TIFF file, and their positions on its axes."""

import json
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from tifffile import TiffFile, TiffPages

from maapo._util.text import counted
from maapo.io.formats.tiff_checks import check_blocks, check_layout, check_ome, check_page_size
from maapo.io.stored import Position, check_size, check_total, require_whole

_AXES = {
    "S": "series",
    "C": "channel",
    "Z": "slice",
    "T": "time point",
    "R": "region",
    "M": "tile",
    "A": "angle",
}
_KEYS = {"S": "series", "C": "channel", "Z": "slice", "T": "time"}
_WITH_SERIES = ("ome", "lsm", "stk", "fluoview", "sis", "svs", "scn", "qpi", "ndpi", "bif")
_AUXILIARY_IMAGES = ("thumbnail", "label", "macro", "overview", "label image", "macro image")
_MAX_UNNAMED_BANDS = 16  # a longer last axis is taken for a stack's width


class Plane(NamedTuple):
    page: Any  # a TiffPage, or a TiffFrame that shares the tags of its ``keyframe``
    offset: int | None = None  # of the samples, where the planes follow one page without their own
    depth: int = 0  # within a page that holds a volume
    mask: Any = None
    series: int = 0
    position: Position = Position({}, {})


def find_planes(tiff: TiffFile, in_memory: bool) -> tuple[list[Plane], list[str]]:
    """All full-resolution planes in the file's order, and notes on the rest.

    The limit on samples applies to the whole of a file in memory. For a file on disk, it applies
    to each part as that is decoded.
    """
    pages = len(tiff.pages)
    require_whole(pages > 0)
    check_layout(tiff.pages.first)
    if tiff.is_ome:
        check_ome(tiff.ome_metadata or "")
    series = tiff.series if _has_axes(tiff) else []
    if series and series[0].kind not in ("generic", "uniform"):
        planes, notes = _from_series(series, in_memory)
    else:
        planes, notes = _from_pages(tiff, in_memory)
        if tiff.is_ome:
            notes.append(
                "Its OME description does not fit this file alone, so each page is a frame."
            )
        else:
            require_whole((tiff.imagej_metadata or {}).get("images", 1) <= pages)
    require_whole(bool(planes))
    return planes, notes


def rows_as_pages(tiff: TiffFile, planes: list[Plane]) -> int:
    """The height of an image that is stored as a page for each row; 0 for any other.

    That is what tifffile and scikit-image make of an array of height × width × bands.
    """
    first = tiff.pages.first
    try:
        described = json.loads(first.shaped_description or "")
        *_, height, width, bands = shape = described["shape"]
    except (KeyError, TypeError, ValueError):
        return 0
    if first.shape != (width, bands) or math.prod(shape[:-2]) != len(planes) or bands == 1:
        return 0
    if "axes" in described:
        return height if described["axes"].upper().endswith(("YXC", "YXS")) else 0
    return height if bands <= min(_MAX_UNNAMED_BANDS, height / 4, width / 4) else 0


def _has_axes(tiff: TiffFile) -> bool:
    """Whether the file describes its axes. tifffile would reorder any other's pages by shape."""
    first = tiff.pages.first
    imagej = tiff.imagej_metadata or {}
    stacked = any(imagej.get(axis, 1) != 1 for axis in ("images", "channels", "slices", "frames"))
    shaped = any(f'"{word}"' in (first.shaped_description or "") for word in ("axes", "truncated"))
    return stacked or shaped or any(getattr(tiff, f"is_{kind}") for kind in _WITH_SERIES)


def _from_pages(tiff: TiffFile, in_memory: bool) -> tuple[list[Plane], list[str]]:
    tiff.pages.useframes = False
    pages: list[Any] = [page.aspage() for page in tiff.pages]
    if pages[0].is_reduced and pages[0].subifds:  # a preview, with the full image in a SubIFD
        pages[1:1] = TiffPages(pages[0])
    full = [page for page in pages if not page.is_reduced] or pages[:1]
    planes: list[Plane] = []
    samples = 0
    for page in full:
        samples += check_layout(page)
        if in_memory:
            check_page_size(page)
        check_blocks(page)
        if page.is_mask and planes and page.shaped[2:4] == planes[-1].page.shaped[2:4]:
            planes[-1] = planes[-1]._replace(mask=page)
            samples -= page.size
        else:
            check_total(samples if in_memory else 0, len(planes) + page.imagedepth)
            planes += [Plane(page, depth=depth) for depth in range(page.imagedepth)]
    return planes, _overview_note(sum(not page.is_mask for page in pages if page.is_reduced))


def _from_series(everything: list[Any], in_memory: bool) -> tuple[list[Plane], list[str]]:
    chosen = [each for each in everything if not _is_auxiliary(each)] or everything[:1]
    planes: list[Plane] = []
    samples = declared = 0
    for number, series in enumerate(chosen):
        key = series.keyframe
        count = series.size // check_layout(key) * key.imagedepth
        if in_memory:
            samples += check_size(key.imagewidth, key.imagelength, key.samplesperpixel, count)
        declared += count
        check_total(samples, declared)
        outer = [("S", number, len(chosen))] if len(chosen) > 1 else []
        planes += _planes_of(series, count, everything.index(series), outer)
    notes = _overview_note(sum(len(each.levels) for each in everything) - len(chosen))
    if missing := declared - len(planes):
        notes.append(f"The file lacks {missing:,} of the {declared:,} planes that it describes.")
    return planes, notes


def _planes_of(
    series: Any, count: int, number: int, outer: list[tuple[str, int, int]]
) -> Iterator[Plane]:
    key = series.keyframe
    axes = _stacked_axes(series, count)
    start = series.dataoffset if series.is_truncated else None
    if start is not None:
        require_whole(start + series.nbytes <= key.parent.filehandle.size)
    page = key
    for index, position in enumerate(np.ndindex(*(size for _, size in axes))):
        ordinal, depth = divmod(index, key.imagedepth)
        if start is None and not depth and (page := series[ordinal]) is not None:
            check_blocks(page)
        if page is None:
            continue
        along = [(axis, at, size) for (axis, size), at in zip(axes, position, strict=True)]
        yield Plane(
            page,
            offset=None if start is None else start + ordinal * key.nbytes,
            depth=depth,
            series=number,
            position=_position(outer + [each for each in along if each[0] != "S"]),
        )


def _position(along: list[tuple[str, int, int]]) -> Position:
    """Build a position from each axis's letter, index and length."""
    keyed = [(_KEYS[axis], at, size) for axis, at, size in along if axis in _KEYS and size > 1]
    words = [f"{_AXES[axis]} {at + 1} of {size}" for axis, at, size in along if axis in _AXES]
    return Position(
        {key: at for key, at, _ in keyed},
        {key: size for key, _, size in keyed},
        description=", ".join(words),
    )


def _stacked_axes(series: Any, count: int) -> list[tuple[str, int]]:
    """Return the leading axes, which index the planes."""
    for end in range(len(series.shape) + 1):
        if math.prod(series.shape[:end]) == count:
            return list(zip(series.axes[:end], series.shape[:end], strict=True))
    return [("I", count)]


def _is_auxiliary(series: Any) -> bool:
    return series.keyframe.is_reduced or series.name.lower() in _AUXILIARY_IMAGES


def _overview_note(count: int) -> list[str]:
    if not count:
        return []
    return [f"Left out {counted(count, 'overview or thumbnail', 'overviews or thumbnails')}."]
