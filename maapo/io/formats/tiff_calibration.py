"""Pixel sizes and value calibrations in TIFF tags, and in microscope makers' additions to them."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from maapo.core.calibration import Resolution, metres_in
from maapo.io.conversion import LOST_SIZE_NOTE, rescale, rescale_formula
from maapo.io.formats import exif, ome
from maapo.io.formats.tiff_planes import Plane
from maapo.io.stored import Stored

_X_RESOLUTION, _Y_RESOLUTION, _UNIT, _EXIF = 282, 283, 296, 34665
_MALFORMED = (LookupError, TypeError, ValueError, ZeroDivisionError)

# ImageJ's calibration functions by number, of the stored values and the coefficients.
_LINEAR, _NO_FUNCTION = 0, 20
_FUNCTIONS: dict[int, Callable[[np.ndarray, list[float]], np.ndarray]] = {
    **dict.fromkeys((1, 2, 3), np.polynomial.polynomial.polyval),
    4: lambda x, c: c[0] * np.exp(c[1] * x),
    5: lambda x, c: c[0] * x ** c[1],
    6: lambda x, c: c[0] * np.log(c[1] * x),
    7: lambda x, c: c[3] + (c[0] - c[3]) / (1 + (x / c[2]) ** c[1]),  # Rodbard
}


def describe_size(stored: Stored, plane: Plane) -> None:
    """Set the resolution, and the distance between slices where the file states one."""
    key, tiff = plane.page.keyframe, plane.page.parent
    sizes = ome.image_of(plane).sizes
    stored.resolution = _stated_by_instrument(key, sizes) or _from_tags(key)
    if not stored.resolution and sizes.keys() & {"X", "Y"}:
        stored.notes.append(LOST_SIZE_NOTE)
    details = key.tags.valueof(_EXIF)
    if isinstance(details, dict) and details.keys() & {"ExposureTime", "FNumber", "FocalLength"}:
        exif.mark_as_photo(stored)
    with suppress(*_MALFORMED):
        size, unit = _slice_spacing(tiff, sizes)
        if 0 < abs(size) < np.inf:
            stored.metadata["slice_spacing"] = (abs(size), unit)


def calibrate_values(stored: Stored, tiff: Any) -> None:
    """Apply ImageJ's calibration function, which is also how it stores signed 16-bit images."""
    stated, samples = tiff.imagej_metadata or {}, stored.samples
    function = stated.get("cf", _NO_FUNCTION)
    if function == _NO_FUNCTION or samples.dtype not in ("u1", "u2") or samples.shape[2] > 1:
        return
    try:
        c = [float(stated[f"c{n}"]) for n in range(10) if f"c{n}" in stated]
        levels = np.arange(256**samples.itemsize, dtype=np.float64)
        if function == _LINEAR:
            table = rescale(levels.astype(samples.dtype), c[1], c[0])
            how = f": {rescale_formula(c[1], c[0])}"
        else:
            table, how = _FUNCTIONS[function](levels, c), ""
    except _MALFORMED:
        stored.notes.append(
            "ImageJ's calibration function is not supported, so the stored values are used."
        )
        return
    if stated.get("zeroclip") is True:
        table = table.clip(min=0)
    stored.samples, stored.bits = table[samples], 0
    stored.metadata["rescaled"] = True
    unit = _imagej_text(tiff, "vunit")
    named = f" Their unit is “{unit}”." if unit not in ("", "Gray Value") else ""
    stored.notes.append(f"Values were calibrated as in ImageJ{how}.{named}")


def _stated_by_instrument(key: Any, sizes: dict[str, tuple[float, str]]) -> Resolution | None:
    tiff = key.parent
    with suppress(*_MALFORMED):
        if "X" in sizes:
            (x, unit), (y, y_unit) = sizes["X"], sizes["Y"]
            return Resolution.of_pixel(x, y, unit, y_unit)
        if tiff.is_svs and (found := re.search(r"\bMPP *= *([\d.,]+)", key.description)):
            size = float(found[1].replace(",", "."))
            return Resolution.of_pixel(size, size, "µm")
        if tiff.is_lsm:
            x, y = (1e6 * tiff.lsm_metadata[f"VoxelSize{axis}"] for axis in "XY")
            return Resolution.of_pixel(x, y, "µm")
        if tiff.is_fei:
            x, y = (1e9 * tiff.fei_metadata["Scan"][side] for side in ("PixelWidth", "PixelHeight"))
            return Resolution.of_pixel(x, y, "nm")
        if tiff.is_sem:  # Zeiss
            _, size, unit = tiff.sem_metadata["ap_image_pixel_size"]
            return Resolution.of_pixel(size, size, unit)
    return None


def _from_tags(key: Any) -> Resolution | None:
    try:
        (x, per_x), (y, per_y) = map(key.tags.valueof, (_X_RESOLUTION, _Y_RESOLUTION))
        x, y = x / per_x, y / per_y
    except _MALFORMED:
        return None
    own, y_unit = (_imagej_text(key.parent, name) for name in ("unit", "yunit"))
    unit = {2: "inch", 3: "centimeter"}.get(key.tags.valueof(_UNIT, 1 if own else 2), own)
    if (x, y, unit) == (1, 1, ""):
        return None
    # ImageJ keeps a photo's nominal resolution as a calibration in inches.
    measured = metres_in(own) == metres_in(unit) and metres_in(own) not in (None, 0.0254)
    return Resolution(x, y, unit, "" if y_unit == own else y_unit, own if measured else "")


def _slice_spacing(tiff: Any, sizes: dict[str, tuple[float, str]]) -> tuple[float, str]:
    if tiff.is_lsm:
        return 1e6 * tiff.lsm_metadata["VoxelSizeZ"], "µm"
    if "Z" not in sizes and (unit := _imagej_text(tiff, "zunit") or _imagej_text(tiff, "unit")):
        return float(tiff.imagej_metadata["spacing"]), unit
    return sizes["Z"]


def _imagej_text(tiff: Any, name: str) -> str:
    """A value in ImageJ's description, which writes other characters than ASCII as escapes."""
    found = re.search(rf"^{name}=(.+)", tiff.pages.first.imagej_description or "", re.MULTILINE)
    text = re.sub(r"\\u([\dA-Fa-f]{4})", lambda m: chr(int(m[1], 16)), found[1] if found else "")
    return "".join(filter(str.isprintable, text)).strip()[:60]
