"""What a decoder hands over, and the checks that every decoder makes before it allocates."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from maapo._util import limits
from maapo._util.errors import MaapoError
from maapo._util.text import counted

Colour = Literal["plain", "white is zero", "cmyk", "ycbcr"]


class Resolution(NamedTuple):
    """Pixels per unit, across and down."""

    x: float
    y: float
    unit: str  # "inch", "centimeter", "" for none, or ImageJ's own name for it


@dataclass
class Stored:
    """One frame as its file holds it. `conversion.to_image` does the rest.

    ``metadata`` may hold ``georeferencing`` (TIFF tags), ``scales`` (a scale and an offset by band
    name) and ``channel`` (the index of the channel that this frame belongs to).
    """

    samples: np.ndarray  # H×W or H×W×B
    alpha: np.ndarray | None = None  # H×W
    mask: np.ndarray | None = None  # H×W or H×W×B; False where the decoder has noted a gap
    bits: int = 0  # per sample; 0 for all that the dtype has
    colour: Colour = "plain"
    palette: np.ndarray | None = None  # a row of red, green and blue per index
    nodata: float | None = None
    orientation: int = 1  # as in EXIF
    resolution: Resolution | None = None
    band_names: tuple[str, ...] = ()
    place: str = ""  # on the file's own axes: "channel 2 of 3, slice 1 of 20"
    notes: list[str] = field(default_factory=list)
    metadata: dict[str, Any] = field(default_factory=dict)


class Frames(NamedTuple):
    """An open file. Decoding its frames in ascending order costs one pass over it."""

    number: int
    decode: Callable[[int], Stored]


def split_alpha(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    """For formats in which the last of two or four bands is always alpha."""
    if samples.ndim == 3 and samples.shape[2] in (2, 4):
        return samples[..., :-1], samples[..., -1]
    return samples, None


def check_size(width: int, height: int, bands: int, frames: int = 1) -> int:
    """Refuse what a header declares if it is empty or above a limit. Returns the samples."""
    if min(width, height, bands, frames) < 1:
        raise MaapoError("It holds no pixels.")
    limits.FRAMES.check(frames, f"It declares {frames:,} frames")
    samples = width * height * bands * frames
    shape = f"{width:,} × {height:,} pixels in {counted(bands, 'band')}"
    if frames > 1:
        shape += f" and {frames:,} frames"
    limits.SAMPLES.check(samples, f"It declares {shape}: {samples:,} samples")
    return samples


def check_total(samples: int, frames: int) -> None:
    """The same for frames that differ in size."""
    limits.FRAMES.check(frames, f"It declares {frames:,} frames")
    limits.SAMPLES.check(samples, f"Its {frames:,} frames declare {samples:,} samples")


def require_whole(whole: bool) -> None:
    if not whole:
        raise MaapoError("The file is truncated or damaged: it ends before its image does.")
