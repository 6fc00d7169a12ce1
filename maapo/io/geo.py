"""Convert between coordinate systems and GeoTIFF tags, with the extra ``geo``."""

import io
from typing import Any

import numpy as np

from maapo._util.errors import MaapoError, import_extra
from maapo.core.georeferencing import Tags, affine
from maapo.io.quiet import quietly


def crs_of(rasterio: Any, tags: Tags) -> Any:
    """The coordinate system that GeoTIFF tags state, as a rasterio object or None."""
    import tifffile

    extra = [(code, kind, len(value), value, True) for code, kind, value in tags]
    tifffile.imwrite(file := io.BytesIO(), np.zeros((1, 1), np.uint8), extratags=extra)
    with rasterio.MemoryFile(file.getvalue()) as memory, memory.open(driver="GTiff") as dataset:
        return dataset.crs


def tags_of(rasterio: Any, **place: Any) -> Tags:
    """The GeoTIFF tags that GDAL writes for a ``crs`` with a ``transform`` or ``gcps``."""
    from maapo.io.formats.tiff_tags import georeferencing_in

    with rasterio.MemoryFile() as memory:
        memory.open(driver="GTiff", width=1, height=1, count=1, dtype="uint8", **place).close()
        return georeferencing_in(memory.read())


def reproject(
    keep: np.ndarray, source: Tags, target: Tags, shape: tuple[int, ...]
) -> tuple[np.ndarray, int]:
    """A mask in another coordinate system, and how many of the target's pixels lie within it."""
    purpose = "The mask's and the image's grids differ in their coordinate system. Aligning them"
    rasterio = import_extra("rasterio", "geo", purpose)
    warp = import_extra("rasterio.warp", "geo", purpose)
    warped = np.zeros(shape, np.uint8)  # 0 outside the mask, 1 left out, 2 included
    try:
        with quietly():
            grids = {}
            for side, tags in (("src", source), ("dst", target)):
                grids[f"{side}_crs"] = crs_of(rasterio, tags)
                grids[f"{side}_transform"] = rasterio.Affine(*np.ravel(affine(tags))[:6])  # type: ignore[arg-type]
            warp.reproject(keep + np.uint8(1), warped, **grids)
    except Exception as error:  # GDAL's errors have no public base class
        raise MaapoError(
            "The mask's and the image's grids differ, and their coordinate systems cannot be "
            "converted into each other."
        ) from error
    return warped == 2, int(np.count_nonzero(warped))
