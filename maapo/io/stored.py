"""The records that decoders return, and the checks that they make before allocating."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from maapo._util import limits
from maapo._util.errors import MaapoError
from maapo._util.text import counted
from maapo.core.calibration import Resolution

LAB = ("L*", "a*", "b*")
Colour = Literal["plain", "white is zero", "cmyk", "ycbcr"]
Window = tuple[slice, slice]  # rows and columns, each with a start and a stop


class Position(NamedTuple):
    """Where a frame lies in a hyperstack. The keys are "series", "time", "slice" and "channel"."""

    indices: dict[str, int]  # from 0, with the slowest axis first
    sizes: dict[str, int]
    channel_name: str = ""
    description: str = ""  # "channel 2 of 3, slice 1 of 20"

    def metadata(self) -> dict[str, Any]:
        known = {"position": self.indices, "sizes": self.sizes, "channel_name": self.channel_name}
        return {key: value for key, value in known.items() if value}


@dataclass
class Stored:
    """One decoded frame, before `conversion.to_image` converts it.

    ``metadata`` may hold ``georeferencing`` (TIFF tags), ``scales`` (a scale and an offset by band
    name), ``slice_spacing``, ``rescaled`` (the type depends on the file's rescaling),
    ``indices`` (the samples are a palette's indices) and ``first_colour`` (that of index 0).
    """

    samples: np.ndarray  # H×W or H×W×B
    alpha: np.ndarray | None = None  # H×W
    alpha_index: int = -1  # where the alpha channel was among the file's bands
    mask: np.ndarray | None = None  # H×W or H×W×B; False for samples to leave out
    bits: int = 0  # per sample; 0 for the dtype's full width
    colour: Colour = "plain"
    palette: np.ndarray | None = None  # a row of red, green and blue per index
    nodata: float | None = None
    orientation: int = 1  # as in EXIF
    resolution: Resolution | None = None
    band_names: tuple[str, ...] = ()
    notes: list[str] = field(default_factory=list)
    metadata: dict[str, Any] = field(default_factory=dict)


class Tiling(NamedTuple):
    """How to decode part of a frame, in a format that allows it."""

    size: tuple[int, int]  # the height and width of the first frame, upright
    tile: tuple[int, int] | None  # those of its tiles or strips; None if it is decoded whole
    decode: Callable[[int, Window], Stored | None]  # None if that frame must be decoded whole


class Frames(NamedTuple):
    """An open file. Decoding its frames in ascending order costs one pass over it."""

    number: int
    decode: Callable[[int], Stored]
    positions: Sequence[Position] = ()  # one for each frame, where the file names its axes
    tiling: Tiling | None = None
    geo_boxes: bytes = b""  # a JPEG 2000 file that holds georeferencing, for GDAL to read


def split_alpha(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    """Split off the last of two or four bands, for formats in which it is always alpha."""
    if samples.ndim == 3 and samples.shape[2] in (2, 4):
        return samples[..., :-1], samples[..., -1]
    return samples, None


def mark_as_lab(stored: Stored) -> None:
    """Name the first three bands L*, a* and b*."""
    others = (f"band {n + 1}" for n in range(3, stored.samples.shape[2]))
    stored.band_names = (*LAB, *others)
    stored.notes.append("The bands are L*a*b* as stored, with neutral a* and b* at mid-scale.")


def check_size(width: int, height: int, bands: int, frames: int = 1) -> int:
    """Refuse a declared size that is empty or above a limit. Return the number of samples."""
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
    """Check the limits on a whole file whose frames differ in size."""
    limits.FRAMES.check(frames, f"It declares {frames:,} frames")
    limits.SAMPLES.check(samples, f"Its {frames:,} frames declare {samples:,} samples")


def require_whole(whole: bool) -> None:
    if not whole:
        raise MaapoError("The file is truncated or damaged: it ends before its image does.")
