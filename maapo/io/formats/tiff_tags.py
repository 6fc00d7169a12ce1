"""What GeoTIFF, ImageJ and OME say about a plane: nodata, names, pixel size, georeferencing."""

import io
import re
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
import tifffile

from maapo._util.text import one_line
from maapo.core.calibration import Resolution
from maapo.io.formats.tiff_planes import Plane
from maapo.io.stored import Position, Stored

GDAL_METADATA, GDAL_NODATA = 42112, 42113
# Pixel scale, tie points, transformation, the keys with their numbers and text, and RPCs.
_GEOREFERENCING = {
    33550: "d",
    33922: "d",
    34264: "d",
    34735: "H",
    34736: "d",
    34737: "s",
    50844: "d",
}
_PER_CENTIMETRE = {
    "m": 0.01,
    "cm": 1,
    "mm": 10,
    "µm": 1e4,
    "μm": 1e4,
    "um": 1e4,
    "nm": 1e7,
    "Å": 1e8,
}


class _OmeImage(NamedTuple):
    channels: list[str]
    resolution: Resolution | None


def nodata(key: Any) -> float | None:
    try:
        return float(str(key.tags.valueof(GDAL_NODATA)).replace(",", "."))
    except ValueError:
        return None


def positions(tiff: Any, planes: list[Plane]) -> list[Position]:
    """Each plane's position, with the name of its channel."""
    labels = _imagej_channel_names(tiff, planes)
    names = (
        _ome_channel_name(tiff, plane) or labels.get(plane.position.indices.get("channel"), "")
        for plane in planes
    )
    return [
        plane.position._replace(channel_name=one_line(name.strip())[:60])
        for plane, name in zip(planes, names, strict=True)
    ]


def georeferencing_in(geotiff: bytes) -> tuple[tuple[int, str, Any], ...]:
    with tifffile.TiffFile(io.BytesIO(geotiff)) as tiff:
        return _georeferencing(tiff.pages.first)


def _ome_channel_name(tiff: Any, plane: Plane) -> str:
    if not tiff.is_ome or plane.page.keyframe.samplesperpixel > 2:
        return ""
    try:
        image = _ome_images(tiff.pages.first.description)[plane.series]
        return image.channels[plane.position.indices.get("channel", 0)]
    except IndexError:
        return ""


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
    ome = _ome_images(tiff.pages.first.description)[plane.series :] if tiff.is_ome else ()
    stored.resolution = (ome and ome[0].resolution) or _resolution(key)
    if stored.samples.shape[2] == 1 and (name := _ome_channel_name(tiff, plane)):
        stored.band_names = (name,)
    # Later pages of the same size lie where the first does.
    placed = tiff.pages.first if key.shape == tiff.pages.first.shape else key
    if georeferencing := _georeferencing(key) or _georeferencing(placed):
        stored.metadata["georeferencing"] = georeferencing
    with suppress(ElementTree.ParseError, TypeError, ValueError):
        _describe_bands(stored, ElementTree.fromstring(key.tags.valueof(GDAL_METADATA)))


def _resolution(key: Any) -> Resolution | None:
    try:
        (x, per_x), (y, per_y) = key.tags.valueof(282), key.tags.valueof(283)
        unit = {2: "inch", 3: "centimeter"}.get(key.tags.valueof(296, 2), "")
        if not unit and key.parent.is_imagej:
            found = re.search(
                r"^unit=(.+)", key.parent.pages.first.imagej_description, re.MULTILINE
            )
            unit = found[1].strip() if found else ""
        resolution = Resolution(x / per_x, y / per_y, unit)
    except (TypeError, ValueError, ZeroDivisionError):
        return None
    return None if resolution[:3] == (1, 1, "") else resolution


def _georeferencing(key: Any) -> tuple[tuple[int, str, Any], ...]:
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
    if stored.palette is not None or stored.colour != "plain":
        return
    stated = {(item.get("role"), item.get("sample")): item.text or "" for item in items}
    usual = stored.band_names or ("grey",) * stored.samples.shape[2]
    stored.band_names = tuple(
        stated.get(("description", str(band))) or name for band, name in enumerate(usual)
    )
    scales = {
        name: (float(stated.get(("scale", str(b)), 1)), float(stated.get(("offset", str(b)), 0)))
        for b, name in enumerate(stored.band_names)
    }
    if set(scales.values()) != {(1, 0)}:
        stored.metadata["scales"] = scales
        stored.notes.append("The file's scale and offset were not applied; values are as stored.")


@lru_cache(maxsize=1)  # every plane of a stack asks
def _ome_images(xml: str) -> list[_OmeImage]:
    try:
        found = ElementTree.fromstring(xml).iterfind("{*}Image/{*}Pixels")
    except ElementTree.ParseError:
        return []
    return [
        _OmeImage([c.get("Name", "") for c in each.iterfind("{*}Channel")], _physical(each.attrib))
        for each in found
    ]


def _physical(attributes: dict[str, str]) -> Resolution | None:
    try:
        x, y = (
            _PER_CENTIMETRE[attributes.get(f"PhysicalSize{axis}Unit", "µm")]
            / float(attributes[f"PhysicalSize{axis}"])
            for axis in "XY"
        )
    except (KeyError, ValueError, ZeroDivisionError):
        return None
    return Resolution(x, y, "centimeter")
