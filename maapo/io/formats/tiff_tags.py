"""Read a plane's nodata, names and georeferencing from GeoTIFF, ImageJ and OME tags."""

import io
from contextlib import suppress
from typing import Any
from xml.etree import ElementTree

import numpy as np
import tifffile

from maapo._util.text import one_line
from maapo.core import georeferencing as geotiff
from maapo.io.formats import ome
from maapo.io.formats.tiff_planes import Plane
from maapo.io.gdal import BandInfo, name_bands
from maapo.io.stored import Position, Stored

GDAL_METADATA, GDAL_NODATA = 42112, 42113
_GEOREFERENCING = {
    geotiff.PIXEL_SCALE: "d",
    geotiff.TIE_POINTS: "d",
    geotiff.TRANSFORMATION: "d",
    geotiff.KEYS: "H",
    geotiff.KEY_NUMBERS: "d",
    geotiff.KEY_TEXT: "s",
    geotiff.RPC: "d",
}


def nodata(key: Any) -> float | None:
    try:
        return float(str(key.tags.valueof(GDAL_NODATA)).replace(",", "."))
    except ValueError:
        return None


def positions(tiff: Any, planes: list[Plane]) -> list[Position]:
    """Each plane's position, with the name of its channel."""
    labels = _imagej_channel_names(tiff, planes)
    names = (
        ome.channel_name(plane) or labels.get(plane.position.indices.get("channel"), "")
        for plane in planes
    )
    return [
        plane.position._replace(channel_name=one_line(name.strip())[:60])
        for plane, name in zip(planes, names, strict=True)
    ]


def georeferencing_in(data: bytes) -> geotiff.Tags:
    with tifffile.TiffFile(io.BytesIO(data)) as tiff:
        return _georeferencing(tiff.pages.first)


def _imagej_channel_names(tiff: Any, planes: list[Plane]) -> dict[int | None, str]:
    """ImageJ labels planes. A label names a channel if just that channel's planes have it."""
    labels = (tiff.imagej_metadata or {}).get("Labels")
    if not isinstance(labels, list) or len(labels) != len(planes):
        return {}
    pairs = {
        (plane.position.indices.get("channel"), str(label).partition("\n")[0])
        for plane, label in zip(planes, labels, strict=True)
    }
    names = dict(pairs)
    return names if len(pairs) == len(set(names.values())) and None not in names else {}


def describe(stored: Stored, plane: Plane) -> None:
    key, tiff = plane.page.keyframe, plane.page.parent
    if stored.samples.shape[2] == 1 and (name := ome.channel_name(plane)):
        stored.band_names = (name,)
    # Later pages of the same size share the first page's georeferencing.
    placed = tiff.pages.first if key.shape == tiff.pages.first.shape else key
    if georeferencing := _georeferencing(key) or _georeferencing(placed):
        stored.metadata["georeferencing"] = georeferencing
    with suppress(ElementTree.ParseError, TypeError, ValueError):
        _describe_bands(stored, ElementTree.fromstring(key.tags.valueof(GDAL_METADATA)))


def _georeferencing(key: Any) -> geotiff.Tags:
    """Each tag's code, type and value, ready to be written again."""
    tags = []
    for code, kind in _GEOREFERENCING.items():
        if (tag := key.tags.get(code)) is None:
            continue
        if kind == "s":  # as stored, since the keys point into it
            key.parent.filehandle.seek(tag.valueoffset)
            tags.append((code, kind, key.parent.filehandle.read(tag.count)))
        else:
            values = np.asarray(tag.value, dtype=kind).ravel()
            tags.append((code, kind, tuple(values.tolist())))
    return tuple(tags)


def _describe_bands(stored: Stored, items: ElementTree.Element) -> None:
    stated = {(item.get("role"), item.get("sample")): item.text or "" for item in items}
    bands = [
        BandInfo(
            stated.get(("description", band), ""),
            stated.get(("colorinterp", band), ""),
            float(stated.get(("scale", band), 1)),
            float(stated.get(("offset", band), 0)),
        )
        for band in map(str, range(stored.samples.shape[2] + (stored.alpha is not None)))
    ]
    name_bands(stored, bands)
