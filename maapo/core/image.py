"""An image in memory: stored values, which of them count, and where they came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

RGB = ("red", "green", "blue")


@dataclass(frozen=True, eq=False)
class Image:
    """One frame of an image at its native depth.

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
        if not self.band_names:
            count = 1 if self.pixels.ndim == 2 else self.pixels.shape[2]
            numbered = tuple(f"band {number}" for number in range(1, count + 1))
            object.__setattr__(self, "band_names", {1: ("grey",), 3: RGB}.get(count, numbered))

    def band(self, index: int) -> tuple[np.ndarray, np.ndarray | None]:
        """Views of one band's H×W samples and of its validity."""
        if self.pixels.ndim == 2:
            return self.pixels, self.valid
        return self.pixels[..., index], None if self.valid is None else self.valid[..., index]
