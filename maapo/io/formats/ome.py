"""The channel names and physical sizes in an OME-TIFF file's description."""

from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple
from xml.etree import ElementTree

from maapo.io.formats.tiff_planes import Plane


class OmeImage(NamedTuple):
    channels: list[str]
    sizes: dict[str, tuple[float, str]]  # a voxel's length and its unit, along "X", "Y" and "Z"


def image_of(plane: Plane) -> OmeImage:
    """The description of the image that a plane belongs to; empty where there is none."""
    tiff = plane.page.parent
    images = _parse(tiff.pages.first.description) if tiff.is_ome else []
    return images[plane.series] if plane.series < len(images) else OmeImage([], {})


def channel_name(plane: Plane) -> str:
    names, channel = image_of(plane).channels, plane.position.indices.get("channel", 0)
    return names[channel] if channel < len(names) else ""


@lru_cache(maxsize=1)  # every plane of a stack asks
def _parse(xml: str) -> list[OmeImage]:
    try:
        found = ElementTree.fromstring(xml).iterfind("{*}Image/{*}Pixels")
    except ElementTree.ParseError:
        return []
    return [
        OmeImage([c.get("Name", "") for c in each.iterfind("{*}Channel")], _sizes(each.attrib))
        for each in found
    ]


def _sizes(attributes: dict[str, str]) -> dict[str, tuple[float, str]]:
    sizes = {}
    for axis in "XYZ":
        with suppress(KeyError, ValueError):
            unit = attributes.get(f"PhysicalSize{axis}Unit", "µm")
            sizes[axis] = float(attributes[f"PhysicalSize{axis}"]), unit
    return sizes
