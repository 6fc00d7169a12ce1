"""Read a mask, and choose the part of it that applies to an image."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from maapo._util import limits
from maapo._util.errors import MaapoError
from maapo._util.text import counted
from maapo.core.georeferencing import Tags
from maapo.core.image import Image
from maapo.io import read_frames
from maapo.io.alignment import align
from maapo.io.conversion import inverted
from maapo.io.sources import Source, as_image, is_file


class Plane(NamedTuple):
    """One frame of a mask, packed to a bit per sample."""

    bits: bytes
    shape: tuple[int, ...]
    position: Mapping[str, int]
    georeferencing: Tags = ()
    note: str = ""

    @classmethod
    def of(cls, keep: np.ndarray, metadata: Mapping[str, Any], note: str = "") -> "Plane":
        place = metadata.get("position", {}), metadata.get("georeferencing", ())
        return cls(np.packbits(keep).tobytes(), keep.shape, *place, note)

    def unpack(self) -> np.ndarray:
        flat = np.unpackbits(np.frombuffer(self.bits, np.uint8), count=math.prod(self.shape))
        return flat.view(bool).reshape(self.shape)


@dataclass(frozen=True, eq=False)
class Mask:
    """Which pixels to include: one plane for every frame, or a plane for each.

    Attributes
    ----------
    name : str
        The file's name; empty for a mask that came from no file.
    planes : tuple of Plane
        The frames of a file, or the leading axes of an array, in order.
    sizes : mapping
        The lengths of a hyperstack's axes, as in ``image.metadata["sizes"]``.
    array_shape : tuple of int
        The shape of an array of three or more dimensions. Only the image tells whether such an
        array is height × width × bands or planes × height × width.
    """

    name: str
    planes: tuple[Plane, ...] = field(repr=False)
    sizes: Mapping[str, int] = field(default_factory=dict)
    array_shape: tuple[int, ...] = ()

    @cached_property
    def digest(self) -> str:
        """A hash of all that decides which pixels are included."""
        content = hashlib.sha256(repr((self.sizes, self.array_shape)).encode())
        for plane in self.planes:
            content.update(repr(plane[1:]).encode() + plane.bits)
        return content.hexdigest()

    def for_image(self, image: Image) -> tuple[np.ndarray, str]:
        """The samples to keep, H×W or shaped like the pixels, and a note that describes them."""
        if self._has_bands_last(image):
            keep = np.stack([row.unpack() for row in self.planes])
            if keep.shape != image.pixels.shape:
                keep = np.asarray(keep.any(axis=2))
            _check_size(keep, image)
            remarks = ""
        else:
            index, which = self._plane_for(image)
            plane = self.planes[index]
            keep, aligned = align(plane.unpack(), plane.georeferencing, image)
            _check_size(keep, image)
            remarks = "".join(f" {each}" for each in (plane.note, which, aligned) if each)
        if not keep.any() and (image.frames == 1 or self._is_empty):
            raise MaapoError("The mask is empty: it is zero or transparent everywhere.")
        share = np.count_nonzero(keep) / keep.size
        return keep, f"The mask includes {share:.1%} of the image.{remarks}"

    @cached_property
    def _is_empty(self) -> bool:
        return not any(plane.bits.strip(b"\0") for plane in self.planes)

    def _has_bands_last(self, image: Image) -> bool:
        shape, size = self.array_shape, image.pixels.shape[:2]
        if len(shape) != 3:
            return False
        if shape == image.pixels.shape:
            return True
        if shape[1:] == size:
            return shape[:2] == size and image.frames == 1
        return shape[:2] == size or shape[2] <= 4

    def _plane_for(self, image: Image) -> tuple[int, str]:
        """The index of the plane that masks this frame, and a sentence that says so."""
        count = len(self.planes)
        if count == 1:
            return 0, ""
        if image.frames == 1 and not self.array_shape:
            return 0, f"Of its {count} frames, only frame 1 is used."
        index = self._matching_index(image)
        if index is None:
            raise MaapoError(
                f"The mask has {_extent(count, 'plane', self.sizes)} but the image has "
                f"{_extent(image.frames, 'frame', image.metadata.get('sizes', {}))}. Give one "
                "plane for all frames, or one for each."
            )
        return index, f"This is its plane {index + 1} of {count}."

    def _matching_index(self, image: Image) -> int | None:
        position, sizes = image.metadata.get("position", {}), image.metadata.get("sizes", {})
        count = len(self.planes)
        if self.sizes.items() <= sizes.items() and math.prod(self.sizes.values()) == count:
            return self._index_by_position.get(frozenset((a, position[a]) for a in self.sizes))
        if len(self.sizes) > 1 and len(sizes) > 1 and "series" not in sizes:
            return None  # both files name their axes, and they disagree
        if count == image.frames:
            return image.frame
        shared = {axis: size for axis, size in sizes.items() if axis != "channel"}
        if math.prod(sizes.values()) == image.frames and math.prod(shared.values()) == count:
            return int(np.ravel_multi_index([position[a] for a in shared], [*shared.values()]))
        return None

    @cached_property
    def _index_by_position(self) -> dict[frozenset[tuple[str, int]], int]:
        return {frozenset(plane.position.items()): n for n, plane in enumerate(self.planes)}


def read_mask(source: Source | Mask) -> Mask:
    """Read every plane of a mask. A pixel is included where it is neither zero nor transparent."""
    if isinstance(source, Mask):
        return source
    try:
        if is_file(source):
            return _from_file(source)
        if isinstance(source, (np.ndarray, list, tuple)) and _dimensions(source) > 2:
            return _from_planes(np.asanyarray(source))
        return _from_image(as_image(source))
    except MaapoError as error:
        raise MaapoError(f"The mask cannot be used. {error}") from error


def _from_file(source: Any) -> Mask:
    planes, size = [], 0
    for frame in read_frames(source, palette="indices"):
        keep, note = included_pixels(frame)
        planes.append(Plane.of(keep, frame.metadata, note))
        size += len(planes[-1].bits)
        limits.SAMPLES.check(size, f"Its first {len(planes):,} planes take {size:,} bytes")
    return Mask(frame.name, tuple(planes), frame.metadata.get("sizes", {}))


def _from_image(image: Image) -> Mask:
    if image.pixels.ndim == 3 and not image.name and "format" not in image.metadata:
        hidden = False if image.valid is None else ~image.valid
        return _from_planes(np.ma.array(image.pixels, mask=hidden))
    keep, note = included_pixels(image)
    if image.frames > 1:
        note += f" Of its {image.frames} frames, only frame {image.frame + 1} is used."
    return Mask(image.name, (Plane.of(keep, image.metadata, note.strip()),))


def _from_planes(array: np.ndarray) -> Mask:
    if array.dtype.kind not in "biuf" or not array.size:
        raise MaapoError(f"It must hold real numbers, not {array.size:,} of type {array.dtype}.")
    limits.SAMPLES.check(array.size, f"It has {array.size:,} samples")
    planes = []
    for index in np.ndindex(array.shape[:-2]):
        values = np.ma.filled(array[index], 0)
        planes.append(Plane.of((values != 0) & np.isfinite(values), {}))
    return Mask("", tuple(planes), array_shape=array.shape)


def _dimensions(array: Any) -> int:
    try:
        return np.ndim(array)
    except ValueError:  # rows of different lengths, which `as_image` reports
        return 0


def included_pixels(mask: Image) -> tuple[np.ndarray, str]:
    """The H×W pixels that a picture includes, and a note where that differs from how it looks."""
    values, metadata, note = mask.pixels, mask.metadata, ""
    # Fiji and tifffile save masks as white-is-zero TIFF, and mean the values as they are stored.
    colour = metadata.get("colour") if metadata.get("format") == "TIFF" else None
    if colour in ("white is zero", "inverting LUT"):
        note = "Its file stores white as zero, so what it shows as black is included."
    if colour == "white is zero":
        values = inverted(values, metadata["bits"])
    zero = np.array(metadata.get("first_colour", 0))
    if zero.any():
        note = "It has a palette, so every index but 0 is included, whatever its colour."
    if metadata.get("indices"):
        zero = np.array(0)
    keep = np.atleast_3d(values) != zero if zero.any() else values != 0
    if mask.valid is not None:
        keep = np.atleast_3d(keep) & np.atleast_3d(mask.valid)
    return np.asarray(keep.any(axis=2)) if keep.ndim == 3 else keep, note


def _check_size(keep: np.ndarray, image: Image) -> None:
    (height, width), (rows, columns) = keep.shape[:2], image.pixels.shape[:2]
    if (height, width) != (rows, columns):
        raise MaapoError(
            f"The mask is {width} × {height} pixels but the image is {columns} × {rows}."
        )


def _extent(count: int, noun: str, sizes: Mapping[str, int]) -> str:
    axes = " × ".join(f"{axis} {size}" for axis, size in sizes.items())
    return f"{counted(count, noun)} ({axes})" if len(sizes) > 1 else counted(count, noun)
