"""Apply what GDAL states about a raster, whether in a GeoTIFF's tags or in sidecar files."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from maapo._util.text import counted
from maapo.core.image import RGB
from maapo.io.conversion import count_false
from maapo.io.stored import Stored

_UNSCALED = "The file's scale and offset were not applied; values are as stored."


class BandInfo(NamedTuple):
    description: str = ""
    colour: str = ""  # GDAL's colour interpretation, such as "blue" or "alpha"
    scale: float = 1
    offset: float = 0


def name_bands(stored: Stored, bands: Sequence[BandInfo]) -> None:
    """Name the bands by their descriptions or colours, and record their scales."""
    count = np.atleast_3d(stored.samples).shape[2]
    if stored.alpha is not None and len(bands) == count + 1:
        bands = [band for n, band in enumerate(bands) if n != stored.alpha_index % len(bands)]
    if stored.palette is not None or stored.colour != "plain" or len(bands) != count:
        return
    numbered = tuple(f"band {n + 1}" for n in range(count))
    usual = stored.band_names or {1: ("grey",), 3: RGB}.get(count, numbered)
    colours = [band.colour.lower() if band.colour.lower() in RGB else "" for band in bands]
    if len(set(colours) - {""}) < len(RGB):
        colours = [""] * count
    elif colours[:3] != list(RGB):
        usual = numbered
    stored.band_names = tuple(
        band.description or colour or name
        for band, colour, name in zip(bands, colours, usual, strict=True)
    )
    scales = {name: band[2:] for name, band in zip(stored.band_names, bands, strict=True)}
    if set(scales.values()) != {(1, 0)}:
        stored.metadata["scales"] = scales
        if _UNSCALED not in stored.notes:
            stored.notes.append(_UNSCALED)


def hide(stored: Stored, keep: np.ndarray, reason: str) -> None:
    """Leave out the samples where ``keep``, which is H×W or H×W×B, is False."""
    keep = np.atleast_3d(keep)
    if hidden := count_false(keep):
        noun = "pixel" if keep.shape[2] == 1 else "sample"
        stored.notes.append(f"Left out {counted(hidden, noun)} that {reason}.")
        stored.mask = keep if stored.mask is None else keep & np.atleast_3d(stored.mask)
