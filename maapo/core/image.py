"""An image in memory: stored values, which of them count, and where they came from."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from maapo._util import limits
from maapo._util.errors import MaapoError

RGB = ("red", "green", "blue")


@dataclass(frozen=True, eq=False)
class Image:
    """One frame of an image at its native depth.

    The array is checked as `segment` checks one: NaN, infinite and masked samples are left out.

    Attributes
    ----------
    pixels : H×W or H×W×B array
        Stored values, upright, without alpha.
    valid : boolean array shaped like ``pixels``, or None
        False where a sample is transparent, NaN, infinite or nodata. None when all count.
    frames, frame : int
        How many frames the file holds, and which one this is, counted from 0.
    notes : tuple of str
        Sentences on what was converted or left out.
    name : str
        The file's name, where there is one.
    band_names : tuple of str
        One distinct name per band.
    nodata : float or None
        The value that the file uses for missing samples.
    metadata : mapping
        What outputs carry over from the file, such as pixel size and georeferencing.
    """

    pixels: np.ndarray
    valid: np.ndarray | None = None
    frames: int = 1
    frame: int = 0
    notes: tuple[str, ...] = ()
    name: str = ""
    band_names: tuple[str, ...] = ()
    nodata: float | None = None
    metadata: Mapping[str, Any] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        given, notes = self.pixels, list(self.notes)
        pixels = _checked_pixels(given, notes)
        if not (self.band_names or self.metadata):
            _refuse_bands_first(pixels.shape)
        valid = _checked_valid(self.valid, pixels.shape)
        if np.ma.is_masked(given):
            valid = _both(valid, ~np.ma.getmaskarray(given))
        if pixels.dtype.kind == "f" and not (finite := np.isfinite(pixels)).all():
            if valid is None or (valid & ~finite).any():
                notes.append("NaN and infinite samples were left out.")
            valid = _both(valid, finite)
        names = _checked_names(self.band_names, np.atleast_3d(pixels).shape[2])
        self.__dict__.update(pixels=pixels, valid=valid, notes=tuple(notes), band_names=names)

    def derive(self, **changes: Any) -> "Image":
        """Return a copy with these attributes changed, which are not checked again."""
        derived = copy.copy(self)
        derived.__dict__.update(changes)
        return derived

    def band(self, index: int) -> tuple[np.ndarray, np.ndarray | None]:
        """Views of one band's H×W samples and of its validity."""
        if self.pixels.ndim == 2:
            return self.pixels, self.valid
        return self.pixels[..., index], None if self.valid is None else self.valid[..., index]


def _checked_pixels(given: Any, notes: list[str]) -> np.ndarray:
    try:
        pixels = np.asarray(given)
    except ValueError as error:
        raise MaapoError("The image's rows are not all the same length.") from error
    if pixels.dtype.kind not in "biuf" or pixels.itemsize > 8:
        raise MaapoError(f"An image must hold real numbers of up to 64 bits, not {pixels.dtype}.")
    if pixels.ndim not in (2, 3) or not pixels.size:
        raise MaapoError(
            f"An image must be height × width or height × width × bands, not {pixels.shape}."
        )
    limits.SAMPLES.check(pixels.size, f"The image has {pixels.size:,} samples")
    wide = pixels.dtype.kind in "iu" and pixels.itemsize == 8
    if wide and max(-int(pixels.min()), int(pixels.max())) >= 2**53:
        raise MaapoError("Integers of 2^53 and beyond cannot be thresholded exactly.")
    if pixels.dtype == bool:
        pixels = pixels.astype(np.uint8)
    elif pixels.dtype.kind == "f" and pixels.itemsize == 2:
        pixels = pixels.astype(np.float32)
        notes.append("The float16 samples were widened to float32.")
    return np.ascontiguousarray(pixels, dtype=pixels.dtype.newbyteorder("="))


def _refuse_bands_first(shape: tuple[int, ...]) -> None:
    if len(shape) == 3 and 1 < shape[0] <= 4 and min(shape[1:]) > 16:
        raise MaapoError(
            f"An array of shape {shape} seems to have its bands first. Put them last, with "
            'numpy.moveaxis(array, 0, -1), or name the axes of a volume: axes="ZYX".'
        )


def _checked_valid(given: Any, shape: tuple[int, ...]) -> np.ndarray | None:
    if given is None:
        return None
    valid = np.asarray(given)
    if valid.dtype.kind not in "biu" or valid.shape not in (shape, shape[:2]):
        raise MaapoError(
            f"valid must be a boolean array of the image's shape, {shape}, not {valid.dtype} of "
            f"shape {valid.shape}."
        )
    valid = valid.astype(bool, copy=False)
    return valid if valid.shape == shape else np.broadcast_to(valid[..., None], shape)


def _both(valid: np.ndarray | None, other: np.ndarray) -> np.ndarray:
    return other if valid is None else valid & other


def _checked_names(given: Any, count: int) -> tuple[str, ...]:
    if not given:
        return {1: ("grey",), 3: RGB}.get(count, tuple(f"band {n + 1}" for n in range(count)))
    names = (given,) if isinstance(given, str) else tuple(map(str, given))
    if len(names) != count or len(set(names)) != count:
        raise MaapoError(f"band_names must be {count} distinct names, not {given!r:.200}.")
    return names
