"""Decode TIFF and TIFF-based formats, and interpret each plane's colours and alpha."""

import io
from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from maapo._util.errors import MaapoError
from maapo._util.text import counted
from maapo.core.image import RGB
from maapo.io.conversion import ALPHA_BAND_NOTE
from maapo.io.formats import tiff_tags
from maapo.io.formats.tiff_calibration import calibrate_values, describe_size
from maapo.io.formats.tiff_checks import check_directories
from maapo.io.formats.tiff_planes import Plane, find_planes, rows_as_pages
from maapo.io.formats.tiff_samples import block_shape, read_page, read_window
from maapo.io.gdal import hide
from maapo.io.options import ReadOptions
from maapo.io.stored import Frames, Stored, Tiling, Window, check_size, mark_as_lab

_COLOUR_BANDS = {
    PHOTOMETRIC.MINISWHITE: 1,
    PHOTOMETRIC.MINISBLACK: 1,
    PHOTOMETRIC.PALETTE: 1,
    PHOTOMETRIC.MASK: 1,
    PHOTOMETRIC.RGB: 3,
    PHOTOMETRIC.YCBCR: 3,
    PHOTOMETRIC.CIELAB: 3,
    PHOTOMETRIC.ICCLAB: 3,
    PHOTOMETRIC.SEPARATED: 4,
}
_ALPHA = (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)
_DECODED_TO_RGB = (COMPRESSION.JPEG, COMPRESSION.JPEG_LOSSY, 33007)
_ORIENTATION = 274


def open_frames(file: BinaryIO, options: ReadOptions) -> Frames:
    check_directories(file)
    # The flags keep tifffile from opening other files that this one names.
    tiff = tifffile.TiffFile(
        file, name="image.tif", _multifile=False, is_mmstack=False, is_ndtiff=False
    )
    planes, notes = find_planes(tiff, in_memory=isinstance(file, io.BytesIO))
    if rows := rows_as_pages(tiff, planes):
        return Frames(len(planes) // rows, lambda n: _from_rows(planes[n * rows : (n + 1) * rows]))
    decoder = _Decoder(planes, notes, options)
    first = planes[0].page.keyframe
    height, width = first.shaped[2:4]
    size = (width, height) if _orientation(first) in (5, 6, 7, 8) else (height, width)
    tiling = Tiling(size, _block_shape(planes[0]), decoder.window)
    positions = tiff_tags.positions(tiff, planes)
    return Frames(len(planes), decoder.frame, positions, tiling)


class _Decoder:
    def __init__(self, planes: list[Plane], notes: list[str], options: ReadOptions) -> None:
        self._planes, self._notes, self._options = planes, notes, options
        self._volume: dict[int, np.ndarray] = {}  # a page with depth is decoded only once

    def frame(self, index: int) -> Stored:
        plane = self._planes[index]
        page, nodata = plane.page, _nodata(plane)
        if page.keyframe.imagedepth == 1:
            samples = read_page(page, plane.offset, nodata)[0]
        else:
            if id(page) not in self._volume:
                self._volume = {id(page): read_page(page, plane.offset, nodata)}
            samples = self._volume[id(page)][plane.depth].copy()
        return self._described(Stored(samples, nodata=nodata), plane, None)

    def window(self, index: int, window: Window) -> Stored | None:
        plane = self._planes[index]
        if not _block_shape(plane):
            return None
        nodata = _nodata(plane)
        samples = read_window(plane.page, window, plane.offset, nodata)
        return self._described(Stored(samples, nodata=nodata), plane, window)

    def _described(self, stored: Stored, plane: Plane, window: Window | None) -> Stored:
        key = plane.page.keyframe
        stored.notes += self._notes
        if 0 in plane.page.databytecounts:
            fill = stored.nodata or 0
            stored.notes.append(f"Blocks that the file omits were filled with {fill:.10g}.")
        _interpret(stored, key, self._options, guess_alpha=window is None)
        if plane.mask is not None:  # GDAL's, for all bands or with a band for each
            mask = read_window(plane.mask, window) if window else read_page(plane.mask)[0]
            hide(stored, mask != 0, "the file's own mask hides")
        tiff_tags.describe(stored, plane)
        describe_size(stored, plane)
        calibrate_values(stored, key.parent)
        return stored


def _from_rows(rows: list[Plane]) -> Stored:
    first = rows[0].page.keyframe
    check_size(first.imagelength, len(rows), first.imagewidth)
    samples = np.stack([read_page(row.page, row.offset)[0, ..., 0] for row in rows])
    return Stored(
        samples,
        band_names=tuple(f"band {n + 1}" for n in range(samples.shape[2])),
        notes=["The file has a page for each row, and was read as height × width × bands."],
    )


def _nodata(plane: Plane) -> float | None:
    key = plane.page.keyframe
    return tiff_tags.nodata(key if tiff_tags.GDAL_NODATA in key.tags else key.parent.pages.first)


def _orientation(key: Any) -> int:
    value = key.tags.valueof(_ORIENTATION)
    return int(value) if isinstance(value, int) else 1


def _block_shape(plane: Plane) -> tuple[int, int] | None:
    key = plane.page.keyframe
    if _orientation(key) != 1 or (plane.mask is not None and not block_shape(plane.mask)):
        return None
    return block_shape(key)


def _interpret(stored: Stored, key: Any, options: ReadOptions, guess_alpha: bool) -> None:
    # Without the tag, tifffile assumes white is zero; only fax files mean that.
    stated = 262 in key.tags or key.bitspersample == 1 or key.photometric
    kind = key.photometric if stated else PHOTOMETRIC.MINISBLACK
    if kind not in _COLOUR_BANDS:
        raise MaapoError(
            f"Its colour model, {getattr(kind, 'name', kind)}, is not supported. If it is a "
            "camera's raw file, develop it to TIFF or PNG first."
        )
    if isinstance(key.bitspersample, tuple):
        stored.notes.append("The 5-bit and 6-bit colours were stretched to 8 bits.")
    elif key.dtype.kind != "f":
        stored.bits = key.bitspersample
    stored.orientation = _orientation(key)
    if key.dtype.kind == "i" and stored.bits < 8 * key.dtype.itemsize:
        spare = 8 * key.dtype.itemsize - stored.bits
        stored.samples = stored.samples << spare >> spare  # sign extension
    if not options.alpha_band or kind not in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB):
        _take_alpha(stored, key, guess_alpha)
    elif any(use in _ALPHA for use in key.extrasamples):  # it keeps its place among the bands
        stored.notes.append(ALPHA_BAND_NOTE)
    bands = stored.samples.shape[2]
    colours = RGB if _COLOUR_BANDS[kind] == 3 and bands >= 3 else ()
    if kind == PHOTOMETRIC.MINISWHITE and key.parent.is_imagej:
        stored.metadata["colour"] = "inverting LUT"
        stored.notes.append(
            "ImageJ's inverting LUT is for display only; the stored values are used."
        )
    elif kind == PHOTOMETRIC.MINISWHITE:
        stored.colour = "white is zero"
    elif kind == PHOTOMETRIC.PALETTE and bands == 1:
        _take_palette(stored, key)
    elif kind == PHOTOMETRIC.SEPARATED and bands >= 4 and key.tags.valueof(332, 1) == 1:
        if bands > 4:
            stored.notes.append(f"Left out {counted(bands - 4, 'band')} beyond the four inks.")
        stored.samples, stored.colour = stored.samples[..., :4], "cmyk"
        return
    elif kind == PHOTOMETRIC.YCBCR and bands == 3 and _is_still_ycbcr(key):
        stored.colour = "ycbcr"
    elif kind in (PHOTOMETRIC.CIELAB, PHOTOMETRIC.ICCLAB) and colours:
        if kind == PHOTOMETRIC.CIELAB and key.dtype.kind == "u":  # a* and b* are signed
            stored.samples[..., 1:3] ^= 1 << (stored.bits - 1)
        mark_as_lab(stored)
        return
    if bands > 1:
        stored.band_names = (*colours, *(f"band {n + 1}" for n in range(len(colours), bands)))


def _is_still_ycbcr(key: Any) -> bool:
    if key.compression == COMPRESSION.OJPEG:
        return False
    if key.compression in _DECODED_TO_RGB:
        return bool(key.planarconfig != 1 or key.extrasamples)
    return key.compression not in (33003, 33004, 33005, COMPRESSION.JPEG2000)


def _take_alpha(stored: Stored, key: Any, guess: bool) -> None:
    samples = stored.samples
    first = samples.shape[2] - len(key.extrasamples)
    marked = [band for band, use in enumerate(key.extrasamples, first) if use in _ALPHA]
    if not key.extrasamples and key.photometric == PHOTOMETRIC.RGB and first == 4:
        if guess and _looks_like_alpha(samples[..., 3], stored.bits):  # OpenCV does not mark it
            marked = [3]
        else:
            stored.notes.append("The file does not say what its fourth band is; it was kept.")
    if marked and marked[0] > 0:
        band = marked[0]
        last = band == samples.shape[2] - 1
        stored.alpha, stored.alpha_index = samples[..., band], band
        stored.samples = samples[..., :-1] if last else np.delete(samples, band, axis=2)


def _looks_like_alpha(band: np.ndarray, bits: int) -> bool:
    """Whether some of the band is opaque, and most of it is opaque or fully transparent."""
    opaque = np.count_nonzero(band == (2**bits - 1 if bits else 1))
    return bool(opaque and opaque + np.count_nonzero(band == 0) > band.size / 2)


def _take_palette(stored: Stored, key: Any) -> None:
    if key.parent.is_imagej or key.parent.is_ome or key.parent.is_lsm or stored.bits > 8:
        stored.notes.append("The colour table is for display only; the stored values are used.")
    elif key.colormap is not None:
        table = key.colormap.reshape(3, -1).T
        # The standard asks for 16-bit entries, but some writers store 8-bit ones.
        stored.palette = (table >> 8 if table.max() > 255 else table).astype(np.uint8)
