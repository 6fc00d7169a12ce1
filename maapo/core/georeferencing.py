"""Where an image lies on a map, from the GeoTIFF tags in ``metadata["georeferencing"]``."""

from importlib import import_module
from typing import Any

import numpy as np

Tags = tuple[tuple[int, str, Any], ...]  # each tag's code, type and value

PIXEL_SCALE, TIE_POINTS, TRANSFORMATION, RPC = 33550, 33922, 34264, 50844
KEYS, KEY_NUMBERS, KEY_TEXT = 34735, 34736, 34737

_MODEL, _RASTER_TYPE, _GEOGRAPHIC, _PROJECTED, _UNIT, _UNIT_SIZE = (
    1024,
    1025,
    2048,
    3072,
    3076,
    3077,
)
_PIXEL_IS_POINT, _USER_DEFINED = 2, 32767
_FIRST_VERTICAL_KEY = 4096
_METRES = {9001: 1.0, 9002: 0.3048, 9003: 1200 / 3937, 9036: 1000.0}  # by EPSG code
_WEB_MERCATOR = (3857, 3785)


def affine(tags: Tags) -> np.ndarray | None:
    """The 3×3 matrix from (column, row, 1) to (x, y, 1); the image's top left corner is (0, 0).

    None where the tags define no regular grid, as with ground control points.
    """
    values = {code: value for code, _, value in tags}
    scale, tie = values.get(PIXEL_SCALE, ()), values.get(TIE_POINTS, ())
    if len(scale) >= 2 and len(tie) >= 6:
        across, down = scale[0], -abs(scale[1])  # GDAL takes a negative scale for north up too
        rows = [[across, 0, tie[3] - tie[0] * across], [0, down, tie[4] - tie[1] * down]]
    elif len(full := values.get(TRANSFORMATION, ())) == 16:
        rows = [[full[0], full[1], full[3]], [full[4], full[5], full[7]]]
    else:
        return None
    matrix = np.array([*rows, [0, 0, 1]], float)
    if not np.isfinite(matrix).all() or not np.linalg.det(matrix):
        return None
    if _keys(tags).get(_RASTER_TYPE) == _PIXEL_IS_POINT:
        matrix[:, 2] = matrix @ (-0.5, -0.5, 1)
    return matrix


def coordinate_system(tags: Tags) -> int | dict[int, float] | None:
    """The EPSG code, or else the numbers that define the system. None where none is stated."""
    keys = _keys(tags)
    code = keys.get(_PROJECTED, keys.get(_GEOGRAPHIC))
    if code and code != _USER_DEFINED:
        return int(code)
    return {key: keys[key] for key in keys if _GEOGRAPHIC <= key < _FIRST_VERTICAL_KEY} or None


def is_projected(tags: Tags) -> bool:
    keys = _keys(tags)
    return keys[_MODEL] == 1 if _MODEL in keys else _PROJECTED in keys


def is_true_to_scale(tags: Tags) -> bool:
    """False for degrees, and for Web Mercator, which overstates areas fourfold at latitude 60°."""
    return is_projected(tags) and coordinate_system(tags) not in _WEB_MERCATOR


def metres_per_unit(tags: Tags) -> float | None:
    """The length of the map's unit. None where it is unknown."""
    keys = _keys(tags)
    if _UNIT in keys:
        return _METRES.get(int(keys[_UNIT]), keys.get(_UNIT_SIZE))
    code = int(keys.get(_PROJECTED, 0))
    if 32601 <= code <= 32661 or 32701 <= code <= 32761:  # UTM on WGS 84
        return 1.0
    try:  # GeoTIFF 1.1 leaves the unit to the EPSG database, which the extra ``geo`` has
        rasterio = import_module("rasterio")
        with rasterio.Env():  # which keeps GDAL from printing its errors
            return float(rasterio.CRS.from_epsg(code).linear_units_factor[1])
    except (ImportError, ValueError):
        return None


def _keys(tags: Tags) -> dict[int, float]:
    """The GeoKeys that hold one number."""
    values = {code: value for code, _, value in tags}
    directory, numbers = values.get(KEYS, ()), values.get(KEY_NUMBERS, ())
    keys = {}
    for start in range(4, len(directory) - 3, 4):
        key, location, _, value = directory[start : start + 4]
        if not location:
            keys[key] = value
        elif location == KEY_NUMBERS and value < len(numbers) and np.isfinite(numbers[value]):
            keys[key] = numbers[value]
    return keys
