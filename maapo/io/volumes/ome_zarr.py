"""OME-Zarr 0.4 and 0.5 and plain Zarr arrays, through the extra ``zarr``."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from maapo._util import limits
from maapo._util.errors import MaapoError, import_extra
from maapo._util.text import one_line
from maapo.core.calibration import metres_in
from maapo.io.volumes.registry import Request
from maapo.io.volumes.volume import AXES, SPACE, Volume
from maapo.io.volumes.writing import Layout, Target

_MARKERS = ("zarr.json", ".zgroup", ".zarray")
_TYPES = {"T": "time", "C": "channel"}
_UNITS = {
    "meter": "m",
    "centimeter": "cm",
    "millimeter": "mm",
    "micrometer": "µm",
    "nanometer": "nm",
    "angstrom": "Å",
}


def recognises(source: Any) -> bool:
    return isinstance(source, (str, os.PathLike)) and any(
        os.path.isfile(os.path.join(source, marker)) for marker in _MARKERS
    )


def is_group(source: object) -> bool:
    return hasattr(source, "attrs") and hasattr(source, "group_keys")


def open_volume(source: str, request: Request) -> Volume:
    zarr = import_extra("zarr", "zarr", "Reading Zarr")
    return from_node(zarr.open(Path(source), mode="r"), request.axes)


def from_node(node: Any, axes: str | None) -> Volume:
    """The volume of an open Zarr array or group."""
    if not is_group(node):
        names = getattr(node.metadata, "dimension_names", None)
        names = names or node.attrs.get("_ARRAY_DIMENSIONS")
        usual = "ZYX"[-node.ndim :] if node.ndim <= 3 else ""
        return _volume(node, axes or _letters(names or usual), {"plain": True})
    described = node.attrs.get("ome", node.attrs)
    if "bioformats2raw.layout" in described and "0" in node and "1" not in node:
        return from_node(node["0"], axes)
    if not described.get("multiscales"):
        raise MaapoError(
            "It is a Zarr group that is not one OME-Zarr image. Give the path of an image or an "
            "array within it."
        )
    pyramid = described["multiscales"][0]
    level = pyramid["datasets"][0]
    array = node[level["path"]]
    # Before version 0.4, the axes were only names, or always these five.
    stated = [{"name": a} if isinstance(a, str) else a for a in pyramid.get("axes", "tczyx")]
    by_type = {kind: letter for letter, kind in _TYPES.items()}
    letters = axes or _letters([by_type.get(a.get("type", ""), a["name"]) for a in stated])
    scales = [1.0] * len(stated)
    for holder in level, pyramid:
        for step in holder.get("coordinateTransformations", ()):
            scales = [a * b for a, b in zip(scales, step.get("scale", [1] * 5), strict=False)]
    sizes = {
        letter: (scale, _UNITS.get(axis.get("unit", ""), axis.get("unit", "")))
        for letter, axis, scale in zip(letters.upper(), stated, scales, strict=False)
        if letter in SPACE and scale > 0
    }
    channels = described.get("omero", {}).get("channels", ())
    return _volume(
        array,
        letters,
        {"axes": stated, "level": level, "pyramid": pyramid},
        channel_names=tuple(one_line(str(channel.get("label", "")))[:60] for channel in channels),
        **_in_one_unit(sizes),
    )


def _letters(names: Any) -> str:
    letters = "".join(str(name).upper() for name in names)
    if len(letters) != len(names) or not set("YX") <= set(letters) <= set(AXES):
        raise MaapoError('It does not name its axes. Name them, as in axes="CZYX" or --axes CZYX.')
    return letters


def _in_one_unit(sizes: dict[str, tuple[float, str]]) -> dict[str, Any]:
    unit = sizes.get("X", (1.0, ""))[1]
    if not unit and all(scale == 1 for scale, _ in sizes.values()):
        return {}
    spacing = {}
    for axis, (scale, own) in sizes.items():
        if own == unit:
            spacing[axis] = scale
        elif (given := metres_in(own)) and (wanted := metres_in(unit)):
            spacing[axis] = scale * given / wanted
    return {"spacing": spacing, "unit": unit}


def _volume(array: Any, axes: str, header: dict[str, Any], **fields: Any) -> Volume:
    chunk = math.prod(array.chunks)
    limits.SAMPLES.check(chunk, f"Each of its chunks holds {chunk:,} samples")
    header = {"zarr": header | {"format": array.metadata.zarr_format}}
    return Volume(array, axes, chunks=array.chunks, suffix=".zarr", metadata=header, **fields)


@contextmanager
def create(path: Path, volume: Volume, layout: Layout) -> Iterator[Target]:
    zarr = import_extra("zarr", "zarr", "Writing Zarr")
    source = volume.metadata.get("zarr", {})
    axes, shape = layout.ordered(volume.axes if source else AXES)
    version = source.get("format", 3)
    options = {
        "shape": shape,
        "dtype": layout.dtype,
        "chunks": tuple(_chunk(volume, layout, axis) for axis in axes),
        "dimension_names": list(axes.lower()) if version == 3 else None,
    }
    if source.get("plain"):
        names = {"_ARRAY_DIMENSIONS": list(axes.lower())} if version == 2 else {}
        yield Target(
            zarr.create_array(path, zarr_format=version, attributes=names, **options), axes
        )
        return
    pyramid = _pyramid(volume, axes)
    if version == 2:
        pyramid["version"] = "0.4"
        options["chunk_key_encoding"] = {"name": "v2", "separator": "/"}
    else:
        options["dimension_names"] = [axis["name"] for axis in pyramid["axes"]]
    described: dict[str, Any] = {"multiscales": [pyramid]}
    if layout.content != "segmented":
        described["image-label"] = {"version": "0.4"} if version == 2 else {}
    attributes = described if version == 2 else {"ome": {"version": "0.5", **described}}
    group = zarr.create_group(path, zarr_format=version, attributes=attributes)
    yield Target(group.create_array("0", **options), axes)


def _chunk(volume: Volume, layout: Layout, axis: str) -> int:
    """The input's own length where blocks are multiples of it: no two blocks may share a chunk."""
    if axis not in SPACE:
        return 1
    block = layout.block[SPACE.index(axis)]
    own = volume.chunks[volume.axes.index(axis)] if volume.suffix == ".zarr" else block
    return own if block % own == 0 or block == layout.sizes[axis] else block


def _pyramid(volume: Volume, axes: str) -> dict[str, Any]:
    """The description of one level that lies where the volume does."""
    source = volume.metadata.get("zarr", {})
    kept = [volume.axes.index(axis) for axis in axes]

    def transformations(holder: dict[str, Any]) -> dict[str, Any]:
        steps = [
            step | {step["type"]: [step[step["type"]][n] for n in kept]}
            for step in holder.get("coordinateTransformations", ())
            if step["type"] in step
        ]
        return {"coordinateTransformations": steps} if steps else {}

    unit = {short: name for name, short in _UNITS.items()}.get(volume.unit)
    described = []
    for axis, index in zip(axes, kept, strict=True):
        entry = {"name": axis.lower(), "type": _TYPES.get(axis, "space")}
        if unit and axis in volume.spacing:
            entry["unit"] = unit
        described.append(entry | source["axes"][index] if source else entry)
    scale = {"type": "scale", "scale": [volume.spacing.get(axis, 1.0) for axis in axes]}
    level = {"path": "0", "coordinateTransformations": [scale]}
    return {
        "axes": described,
        "datasets": [level | transformations(source.get("level", {}))],
        **transformations(source.get("pyramid", {})),
    }
