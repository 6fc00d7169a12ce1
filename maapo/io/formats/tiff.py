"""TIFF and its relatives: what one plane's samples mean. `tiff_planes` finds the planes."""

from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from maapo._util.errors import MaapoError
from maapo._util.text import counted
from maapo.core.image import RGB
from maapo.io.conversion import ALPHA_BAND_NOTE, count_false
from maapo.io.formats import tiff_tags
from maapo.io.formats.tiff_checks import check_codestreams, check_directories
from maapo.io.formats.tiff_planes import Plane, find_planes, rows_as_pages
from maapo.io.options import ReadOptions
from maapo.io.stored import Frames, Stored, mark_as_lab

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
_DECODED_TO_RGB = (COMPRESSION.JPEG, COMPRESSION.OJPEG, COMPRESSION.JPEG_LOSSY, 33007)
_ORIENTATION = 274


def open_frames(file: BinaryIO, options: ReadOptions) -> Frames:
    check_directories(file)
    # The flags keep tifffile from opening other files that this one names.
    tiff = tifffile.TiffFile(
        file, name="image.tif", _multifile=False, is_mmstack=False, is_ndtiff=False
    )
    planes, notes = find_planes(tiff)
    volume: dict[int, np.ndarray] = {}  # a page with depth holds many planes; it is decoded once

    def decode(index: int) -> Stored:
        plane = planes[index]
        key = plane.page.keyframe
        nodata = tiff_tags.nodata(key) if 42113 in key.tags else tiff_tags.nodata(tiff.pages.first)
        if key.imagedepth == 1:
            samples = _samples(plane.page, plane.offset, nodata)[0]
        else:
            if id(plane.page) not in volume:
                volume.clear()
                volume[id(plane.page)] = _samples(plane.page, plane.offset, nodata)
            samples = volume[id(plane.page)][plane.depth].copy()
        stored = Stored(samples, nodata=nodata, notes=list(notes))
        if 0 in plane.page.databytecounts:
            stored.notes.append(f"Blocks that the file omits were filled with {nodata or 0:.10g}.")
        _interpret(stored, key, options)
        _apply_mask(stored, plane)
        tiff_tags.describe(stored, plane)
        return stored

    rows = rows_as_pages(tiff, planes)

    def decode_rows(index: int) -> Stored:
        run = planes[index * rows : (index + 1) * rows]
        samples = np.stack([_samples(plane.page, plane.offset)[0, ..., 0] for plane in run])
        return Stored(
            samples,
            band_names=tuple(f"band {n + 1}" for n in range(samples.shape[2])),
            notes=["The file has a page for each row, and was read as height × width × bands."],
        )

    if rows:
        return Frames(len(planes) // rows, decode_rows)
    return Frames(len(planes), decode, tiff_tags.positions(tiff, planes))


def _samples(page: Any, offset: int | None = None, nodata: float | None = None) -> np.ndarray:
    """Depth × height × width × bands."""
    key, tiff = page.keyframe, page.parent
    if offset is not None:
        tiff.filehandle.seek(offset)
        array = tiff.filehandle.read_array(tiff.byteorder + key.dtype.char, key.size)
    else:
        check_codestreams(page)
        if nodata is not None:  # it fills omitted blocks, and tifffile drops the largest floats
            key.nodata = np.array(nodata).astype(key.dtype)
        array = page.asarray(squeeze=False)
    planar = array.reshape(key.shaped)
    return planar[0] if len(planar) == 1 else np.moveaxis(planar[..., 0], 0, -1)


def _interpret(stored: Stored, key: Any, options: ReadOptions) -> None:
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
    if isinstance(orientation := key.tags.valueof(_ORIENTATION), int):
        stored.orientation = int(orientation)
    if key.dtype.kind == "i" and stored.bits < 8 * key.dtype.itemsize:
        spare = 8 * key.dtype.itemsize - stored.bits
        stored.samples = stored.samples << spare >> spare  # spreads the sign bit
    if not options.alpha_band or kind not in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB):
        _take_alpha(stored, key)
    elif any(use in _ALPHA for use in key.extrasamples):  # it keeps its place among the bands
        stored.notes.append(ALPHA_BAND_NOTE)
    bands = stored.samples.shape[2]
    colours = RGB if _COLOUR_BANDS[kind] == 3 and bands >= 3 else ()
    if kind == PHOTOMETRIC.MINISWHITE:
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
    if key.compression in _DECODED_TO_RGB:
        return bool(key.planarconfig != 1 or key.extrasamples)
    return key.compression not in (33003, 33004, 33005, COMPRESSION.JPEG2000)


def _take_alpha(stored: Stored, key: Any) -> None:
    samples = stored.samples
    first = samples.shape[2] - len(key.extrasamples)
    marked = [band for band, use in enumerate(key.extrasamples, first) if use in _ALPHA]
    if not key.extrasamples and key.photometric == PHOTOMETRIC.RGB and first == 4:
        marked = [3] * _looks_like_alpha(samples[..., 3], stored.bits)  # OpenCV does not mark it
        if not marked:
            stored.notes.append("The file does not say what its fourth band is; it was kept.")
    if marked and marked[0] > 0:
        band = marked[0]
        last = band == samples.shape[2] - 1
        stored.alpha = samples[..., band]
        stored.samples = samples[..., :-1] if last else np.delete(samples, band, axis=2)


def _looks_like_alpha(band: np.ndarray, bits: int) -> bool:
    """Whether some of it is opaque, and most of it either opaque or clear."""
    opaque = np.count_nonzero(band == (2**bits - 1 if bits else 1))
    return bool(opaque and opaque + np.count_nonzero(band == 0) > band.size / 2)


def _take_palette(stored: Stored, key: Any) -> None:
    if key.parent.is_imagej or key.parent.is_ome or key.parent.is_lsm or stored.bits > 8:
        stored.notes.append("The colour table is for display only; the stored values are used.")
    elif key.colormap is not None:
        table = key.colormap.reshape(3, -1).T
        # The standard asks for 16-bit entries, but some writers store 8-bit ones.
        stored.palette = (table >> 8 if table.max() > 255 else table).astype(np.uint8)


def _apply_mask(stored: Stored, plane: Plane) -> None:
    """GDAL keeps a mask as a page of its own, for all bands or with a band for each."""
    if plane.mask is None:
        return
    stored.mask = _samples(plane.mask)[0] != 0
    if hidden := count_false(stored.mask):
        noun = "pixel" if stored.mask.shape[2] == 1 else "sample"
        stored.notes.append(f"Left out {counted(hidden, noun)} that the file's own mask hides.")
