"""Convert a decoded frame to an `Image`, with a note for each conversion."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from maapo._util.errors import MaapoError
from maapo._util.text import counted, one_line
from maapo.core.calibration import Resolution
from maapo.core.image import RGB, Image
from maapo.io.options import ReadOptions
from maapo.io.stored import LAB, Stored

ALPHA_BAND_NOTE = "The alpha channel was read as a band of data."
LOST_SIZE_NOTE = "The pixel size that the file states cannot be used, so the outputs have none."
_STRIP = 1 << 20  # samples

# The limits of float32 and float64, netCDF's fill value, and the usual fill values in maps.
_FLOAT_FILLS = ((3.39e38, 3.41e38), (1.69e308, np.finfo(float).max), (9.969e36, 9.97e36))
_MAP_FILLS = (-9999, -32767, -32768, -99999)

# EXIF orientation: whether to swap rows and columns, each axis's direction, and a description.
_ORIENTATIONS = {
    2: (False, 1, -1, "mirrored left to right"),
    3: (False, -1, -1, "rotated by 180°"),
    4: (False, -1, 1, "mirrored top to bottom"),
    5: (True, 1, 1, "rotated and mirrored"),
    6: (True, 1, -1, "rotated 90° clockwise"),
    7: (True, -1, -1, "rotated and mirrored"),
    8: (True, -1, 1, "rotated 90° anticlockwise"),
}


def to_image(stored: Stored, options: ReadOptions) -> Image:
    """Apply the conversions that all formats share. Unchanged samples are not copied."""
    notes, metadata = list(stored.notes), dict(stored.metadata)
    samples = _real_samples(stored.samples, notes)
    bits = 1 if stored.samples.dtype == bool else stored.bits or 8 * samples.itemsize
    nodata = _nodata_in_type(stored.nodata, samples.dtype)
    alpha = None if options.alpha_band else stored.alpha
    masks = [_alpha_mask(alpha, notes), stored.mask, _data_mask(samples, nodata, notes)]
    if nodata is None or math.isnan(nodata):
        _note_untagged_nodata(samples, "georeferencing" in metadata, notes)
    if "georeferencing" in metadata:
        notes += _hints_for_maps(stored, options)
    if stored.palette is not None:
        metadata["first_colour"] = tuple(stored.palette[0].tolist())
    if options.indices and (stored.palette is not None or "indices" in metadata):
        metadata["indices"] = True
        notes.append("The values are the palette's indices, not its colours.")
    elif stored.palette is not None:
        samples, nodata = _expand_palette(samples, stored.palette, notes), None
        bits = 8 * samples.itemsize
    elif stored.colour != "plain":
        convert, note = _COLOURS[stored.colour]
        samples, nodata = _convert_by_strips(samples, convert, bits), None
        notes.append(note)
        metadata["colour"] = stored.colour
    if bits < 8 * samples.itemsize and samples.dtype.kind == "u":
        notes.append(f"The samples are {bits}-bit, so values run from 0 to {2**bits - 1:,}.")
    names = stored.band_names
    if options.alpha_band and stored.alpha is not None:
        samples, names = _with_alpha_band(samples, stored.alpha, names)
        notes.append(ALPHA_BAND_NOTE)
    valid = _combine_masks(masks, samples)
    resolution = _writable_resolution(stored.resolution)
    if stored.resolution and not resolution and min(stored.resolution[:2]) > 0:
        notes.append(LOST_SIZE_NOTE)
    if names[:3] == LAB:
        metadata["colour_model"] = "lab"
    if stored.orientation in _ORIENTATIONS:
        swap, down, across, words = _ORIENTATIONS[stored.orientation]
        samples = _reorient(samples, swap, down, across)
        valid = None if valid is None else _reorient(valid, swap, down, across)
        if swap and resolution:
            resolution = resolution.transposed()
        notes.append(f"The image was {words}, according to its orientation tag.")
        if metadata.pop("georeferencing", None):
            notes.append("Its georeferencing no longer fits, and was left out.")
    samples = np.require(samples, requirements=["C", "A", "W"])
    if valid is not None and valid.ndim < samples.ndim:
        valid = np.broadcast_to(valid[..., None], samples.shape)
    return Image(
        samples,
        valid,
        notes=tuple(notes),
        band_names=_band_names(names, samples),
        nodata=nodata,
        metadata=metadata | {"bits": bits, "resolution": resolution},
    )


def has_equal_bands(image: Image) -> bool:
    pixels, valid = image.pixels, image.valid
    if pixels.ndim != 3 or pixels.shape[2] != 3:
        return False
    codes = pixels.view(f"u{pixels.itemsize}")  # so that NaN equals NaN
    return same_in_every_band(codes) and (valid is None or same_in_every_band(valid))


def as_grey(image: Image) -> Image:
    return image.derive(
        pixels=image.pixels[..., 0].copy(),
        valid=None if image.valid is None else image.valid[..., 0].copy(),
        band_names=("grey",),
        notes=(*image.notes, "The three bands are equal, so they are read as one grey band."),
    )


def same_in_every_band(array: np.ndarray) -> bool:
    if array.ndim == 2 or not array.strides[2]:
        return True
    others = range(1, array.shape[2])
    return all(
        np.array_equal(array[rows, :, 0], array[rows, :, band])
        for rows in strips(array)
        for band in others
    )


def strips(array: np.ndarray) -> Iterator[slice]:
    """Yield ranges of rows that are small enough to copy."""
    step = max(1, _STRIP * len(array) // array.size)
    return (slice(top, min(top + step, len(array))) for top in range(0, len(array), step))


def count_false(keep: np.ndarray) -> int:
    return keep.size - int(np.count_nonzero(keep))


def inverted(samples: np.ndarray, bits: int) -> np.ndarray:
    """Invert integers within the range of ``bits`` bits. Floats change sign."""
    if samples.dtype.kind == "f":
        return 0 - samples
    return samples ^ (2**bits - 1) if samples.dtype.kind == "u" else ~samples


def rescale(
    samples: np.ndarray, slope: float, intercept: float, reach: float | None = None
) -> np.ndarray:
    """``slope × samples + intercept``, as int16 or int32 where that is exact, otherwise float64.

    ``reach`` is the largest magnitude that the type must hold; by default, that of the result.
    Values beyond an integer type are clipped.
    """
    values = samples * np.float64(slope) + intercept
    if samples.dtype.kind == "f" or slope % 1 or intercept % 1:
        return values
    if reach is None:
        reach = max(values.max(), -1 - values.min())
    for span in (np.iinfo(np.int16), np.iinfo(np.int32)):
        if reach <= span.max:
            return values.clip(span.min, span.max, out=values).astype(span.dtype)
    return values


def rescale_formula(slope: float, intercept: float) -> str:
    return f"{slope:g} × stored {'−' if intercept < 0 else '+'} {abs(intercept):g}"


def _real_samples(samples: np.ndarray, notes: list[str]) -> np.ndarray:
    """Return real numbers in native byte order, as H×W where there is one band."""
    if samples.ndim not in (2, 3) or not samples.size:
        raise MaapoError("It holds no pixels.")
    if samples.ndim == 3 and samples.shape[2] == 1:
        samples = samples[..., 0]
    kind, size = samples.dtype.kind, samples.itemsize
    if kind == "b":
        return (samples.view(np.uint8) != 0).view(np.uint8)  # Pillow's True is 255
    if kind not in "iuf":
        raise MaapoError(f"Its samples are {samples.dtype}; only real numbers can be thresholded.")
    if kind == "f" and size == 2:
        notes.append("The float16 samples were widened to float32.")
        return samples.astype(np.float32)
    return samples.astype(samples.dtype.newbyteorder("="), copy=False)


def _nodata_in_type(nodata: float | None, dtype: np.dtype) -> float | None:
    """Return nodata in the samples' type, or None if that type cannot hold it."""
    if nodata is None:
        return None
    if dtype.kind == "f":
        return float(dtype.type(nodata))
    span = np.iinfo(dtype)
    return int(nodata) if span.min <= nodata <= span.max and nodata == int(nodata) else None


def _alpha_mask(alpha: np.ndarray | None, notes: list[str]) -> np.ndarray | None:
    if alpha is None:
        return None
    visible = alpha > 0
    hidden = count_false(visible)
    if hidden:
        notes.append(f"Left out {counted(hidden, 'transparent pixel')}.")
    else:
        notes.append("The alpha channel was dropped; no pixel is fully transparent.")
    if np.count_nonzero(alpha == alpha.max()) + hidden < alpha.size:
        notes.append("Partly transparent pixels count in full, with their stored values.")
    return visible if hidden else None


def _with_alpha_band(
    samples: np.ndarray, alpha: np.ndarray, names: tuple[str, ...]
) -> tuple[np.ndarray, tuple[str, ...]]:
    if alpha.dtype == bool:
        alpha = alpha * np.uint8(255)
    samples = np.dstack((samples, alpha.astype(samples.dtype)))
    bands = samples.shape[2]
    if bands == 4 and not names:
        names = RGB
    return samples, (*names, f"band {bands}")


def _data_mask(samples: np.ndarray, nodata: float | None, notes: list[str]) -> np.ndarray | None:
    present = None
    if samples.dtype.kind == "f" and not (finite := np.isfinite(samples)).all():
        lost = count_false(finite)
        notes.append(f"Left out {counted(lost, 'NaN or infinite sample')}.")
        present = finite
    if nodata is None or not math.isfinite(nodata):
        return present
    known = samples != nodata
    if samples.dtype == np.float32 and abs(nodata) > 3.4028e38:
        # Some programs write the largest float32 with too few digits to identify it.
        known &= samples != math.copysign(np.finfo(np.float32).max, nodata)
    if not (lost := count_false(known)):
        return present
    notes.append(f"Left out {counted(lost, 'sample')} of the nodata value {nodata:.10g}.")
    return known if present is None else known & present


def _note_untagged_nodata(samples: np.ndarray, mapped: bool, notes: list[str]) -> None:
    """Point out extreme values that programs use for missing data. They are still included."""
    floating = samples.dtype.kind == "f"
    if not (floating or (mapped and samples.dtype.kind == "i")):
        return
    for value in {np.fmin.reduce(samples, axis=None), np.fmax.reduce(samples, axis=None)}:
        size = abs(float(value))
        at_limit = floating and any(low <= size <= high for low, high in _FLOAT_FILLS)
        if at_limit or (mapped and float(value) in _MAP_FILLS):
            count = np.count_nonzero(np.atleast_3d(samples == value).any(axis=2))
            notes.append(
                f"The value {value!s}, in {counted(int(count), 'pixel')}, looks like nodata, but "
                f"the file does not mark it so. It counts as data unless you ignore that value "
                f"(--ignore={value!s})."
            )


def _hints_for_maps(stored: Stored, options: ReadOptions) -> list[str]:
    """In a map, a palette usually holds classes, and GDAL marks any fourth band as alpha."""
    hints, alpha = [], stored.alpha
    if stored.palette is not None and not options.indices:
        hints.append("If this is a class map, read its class numbers with --palette indices.")
    if alpha is not None and not options.alpha_band:
        partial = np.count_nonzero((alpha > 0) & (alpha < alpha.max()))
        if partial > alpha.size / 10:
            hints.append("The alpha channel looks like data, such as infrared. See --alpha-band.")
    return hints


def _combine_masks(masks: list[np.ndarray | None], samples: np.ndarray) -> np.ndarray | None:
    """Combine masks into one that is H×W, or shaped like the samples where bands differ."""
    valid = None
    for keep in masks:
        if keep is not None:
            valid = np.atleast_3d(keep) if valid is None else valid & np.atleast_3d(keep)
    if valid is None or valid.all():
        return None
    return valid if valid.shape == samples.shape else np.asarray(valid.all(axis=2))


def _expand_palette(indices: np.ndarray, palette: np.ndarray, notes: list[str]) -> np.ndarray:
    if indices.max() >= len(palette):
        raise MaapoError("The file is damaged: it uses colours that its palette lacks.")
    grey = (palette == palette[:, :1]).all()
    notes.append(palette_note(bool(grey)))
    table = palette[:, 0] if grey else palette
    return _convert_by_strips(indices, lambda part, _: table.take(part, axis=0), 0)


def index_palette(size: int) -> bytes:
    """A palette of ``size`` bytes in which the red, green and blue of each entry are its index."""
    return bytes(n // 3 for n in range(size))


def palette_note(grey: bool) -> str:
    return f"The palette was expanded to {'grey levels' if grey else 'red, green and blue'}."


def _convert_by_strips(
    samples: np.ndarray, convert: Callable[[np.ndarray, int], np.ndarray], bits: int
) -> np.ndarray:
    corner = convert(samples[:1, :1], bits)
    converted = np.empty(samples.shape[:2] + corner.shape[2:], corner.dtype)
    for rows in strips(samples):
        converted[rows] = convert(samples[rows], bits)
    return converted


def _from_cmyk(inks: np.ndarray, bits: int) -> np.ndarray:
    if inks.dtype.kind == "f":
        return (1 - inks[..., :3]) * (1 - inks[..., 3:])
    full = 2**bits - 1
    light = (full - inks).astype(f"u{min(8, 2 * inks.itemsize)}")
    return ((light[..., :3] * light[..., 3:] + full // 2) // full).astype(inks.dtype)


def _from_ycbcr(samples: np.ndarray, bits: int) -> np.ndarray:
    """Full-range BT.601, as in JPEG."""
    centred = samples - np.array([0.0, 1.0, 1.0]) * 2 ** (bits - 1)
    weights = np.array([[1, 1, 1], [0, -0.344136, 1.772], [1.402, -0.714136, 0]])
    return np.clip(np.rint(centred @ weights), 0, 2**bits - 1).astype(samples.dtype)


_COLOURS: dict[str, tuple[Callable[[np.ndarray, int], np.ndarray], str]] = {
    "white is zero": (inverted, "The file stores white as zero, so its values were inverted."),
    "cmyk": (_from_cmyk, "CMYK was converted to red, green and blue, without a colour profile."),
    "ycbcr": (_from_ycbcr, "YCbCr was converted to red, green and blue."),
}


def _reorient(array: np.ndarray, swap: bool, down: int, across: int) -> np.ndarray:
    return np.ascontiguousarray((array.swapaxes(0, 1) if swap else array)[::down, ::across])


def _writable_resolution(resolution: Resolution | None) -> Resolution | None:
    """Return the resolution if a TIFF fraction can hold it."""
    if resolution and all(1e-9 < value < 4e9 for value in resolution[:2]):
        return resolution
    return None


def _band_names(names: tuple[str, ...], samples: np.ndarray) -> tuple[str, ...]:
    """Make the file's band names short, single-line and distinct."""
    if len(names) != np.atleast_3d(samples).shape[2]:
        return ()
    tidy = [one_line(name.strip())[:60] or f"band {n}" for n, name in enumerate(names, 1)]
    if len({name.casefold() for name in tidy}) < len(tidy):
        tidy = [f"{name} ({n})" for n, name in enumerate(tidy, 1)]
    return tuple(tidy)
