"""Writing a volume as TIFF: an ImageJ hyperstack, OME-TIFF or plain pages, as the input was."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from maapo.core.calibration import metres_in
from maapo.core.image import RGB
from maapo.core.pixels import LEFT_OUT
from maapo.io.formats.tiff_tags import GDAL_NODATA
from maapo.io.quiet import quietly
from maapo.io.volumes.raw import RawArray
from maapo.io.volumes.volume import Volume
from maapo.io.volumes.writing import Layout, Target

_TILE = 512
_LARGEST_PAGE = 1 << 26  # samples that are compressed as one piece
_LARGEST_CLASSIC_TIFF = 2**32 - 2**26
_IMAGEJ_TYPES = (np.uint8, np.uint16, np.int16, np.float32)
_IMAGEJ_GEOMETRY = ("spacing", "finterval", "fps", "unit", "origin")  # the ends of its keys
_OME_GEOMETRY = ("PhysicalSize", "TimeIncrement")  # the starts of its attributes


@contextmanager
def create(path: Path, volume: Volume, layout: Layout) -> Iterator[Target]:
    """The labels are compressed if the input was; otherwise blocks go straight to their place."""
    header = volume.metadata.get("tiff", {})
    axes, options = _options(path, volume, layout)
    shape = layout.ordered(axes)[1]
    options |= {"shape": shape, "dtype": layout.dtype, "software": "MAAPO"}
    if not header.get("compressed"):
        with quietly():
            offset, _ = tifffile.imwrite(path, returnoffset=True, **options)  # type: ignore[misc]
        yield Target(RawArray(path, offset, shape, layout.dtype), axes)
        return
    plain = path.with_name("uncompressed")
    plain.touch()
    yield Target(RawArray(plain, 0, shape, layout.dtype), axes)
    page = shape[axes.index("Y") :]
    pages = RawArray(plain, 0, (math.prod(shape) // math.prod(page), *page), layout.dtype)
    tiled = header["tiled"] or math.prod(page) > _LARGEST_PAGE
    with quietly():
        tifffile.imwrite(
            path,
            _pieces(pages, (_TILE, _TILE) if tiled else page[:2]),
            tile=(_TILE, _TILE) if tiled else None,
            compression="zlib",
            compressionargs={"level": 1},
            buffersize=1 << 24,
            **options,
        )


def _pieces(pages: RawArray, size: tuple[int, ...]) -> Iterator[np.ndarray]:
    count, height, width = pages.shape[:3]
    rest = [slice(0, length) for length in pages.shape[2:]]
    for page in range(count):
        for top in range(0, height, size[0]):
            rows = pages[slice(page, page + 1), slice(top, top + size[0]), *rest][0]
            yield from (rows[:, left : left + size[1]] for left in range(0, width, size[1]))


def _options(path: Path, volume: Volume, layout: Layout) -> tuple[str, dict[str, Any]]:
    """The file's axes, and the arguments with which tifffile states them and the geometry."""
    header = volume.metadata.get("tiff")
    axes = layout.ordered(volume.axes if header else "TZCYX")[0]
    if not axes.endswith(("YX", "YXC")):
        axes = layout.ordered("TZCYX")[0]
    options = _resolution(volume) | {"photometric": "minisblack"}
    if axes.endswith("C"):
        options["planarconfig"] = "contig"
        if layout.channel_names == RGB:
            options["photometric"] = "rgb"
    metadata: dict[str, Any] = {"axes": axes.replace("YXC", "YXS")}
    header = header or {"imagej": _imagej_geometry(volume)}
    order = "TZYXC" if options["photometric"] == "rgb" and layout.dtype == np.uint8 else "TZCYX"
    fits_imagej = layout.dtype in _IMAGEJ_TYPES and axes == layout.ordered(order)[0]
    if "imagej" in header and fits_imagej and ".ome." not in path.name.lower():
        stated = header["imagej"].items()
        metadata |= {key: value for key, value in stated if key.endswith(_IMAGEJ_GEOMETRY)}
        return axes, options | {"imagej": True, "ome": False, "metadata": metadata}
    ome = "ome" in header or "imagej" in header or ".ome." in path.name.lower()
    if ome:
        stated = (header.get("ome") or _ome_geometry(volume)).items()
        metadata |= {key: value for key, value in stated if key.startswith(_OME_GEOMETRY)}
        if "C" in axes[:-1]:
            metadata["Channel"] = {"Name": list(layout.channel_names)}
    tags = list(volume.metadata.get("georeferencing", ()))
    if tags and layout.content == "labels":
        tags.append((GDAL_NODATA, "s", str(LEFT_OUT)))
    return axes, options | {
        "ome": ome,
        "metadata": metadata,
        "bigtiff": layout.nbytes > _LARGEST_CLASSIC_TIFF,
        "extratags": [(code, kind, len(value), value, True) for code, kind, value in tags],
    }


def _resolution(volume: Volume) -> dict[str, Any]:
    across, down, unit = volume.metadata.get("tiff", {}).get("resolution", (None,) * 3)
    if across and down and all((*across, *down)):
        return {"resolution": (across, down), "resolutionunit": unit or "inch"}
    if not volume.metadata.get("tiff") and volume.spacing.keys() >= {"X", "Y"}:
        across, down = 1 / volume.spacing["X"], 1 / volume.spacing["Y"]
        return {"resolution": (across, down), "resolutionunit": "none"}
    return {}


def _imagej_geometry(volume: Volume) -> dict[str, Any]:
    geometry: dict[str, Any] = {"spacing": volume.spacing["Z"]} if "Z" in volume.spacing else {}
    if unit := volume.unit.replace("µ", "u"):
        geometry["unit"] = "".join(c if " " <= c <= "~" else f"\\u{ord(c):04X}" for c in unit)
    return geometry


def _ome_geometry(volume: Volume) -> dict[str, Any]:
    if not (metres := metres_in(volume.unit)):
        return {}
    # OME's default unit is the micrometre.
    return {
        f"PhysicalSize{a}": float(f"{n * metres * 1e6:.13g}") for a, n in volume.spacing.items()
    }
