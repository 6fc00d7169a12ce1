"""Conversions from red, green and blue to one derived band.

Each takes colours with their three components on the last axis, scaled so that white is 1.
"""

from collections.abc import Sequence

import numpy as np

# The optical densities of hematoxylin, eosin and DAB in red, green and blue (Ruifrok and Johnston
# 2001).
HED = (0.65, 0.70, 0.29, 0.07, 0.99, 0.11, 0.27, 0.57, 0.78)


def hue(rgb: np.ndarray) -> np.ndarray:
    """In degrees from 0 up to 360, with red and grey at 0."""
    red, green, blue = np.moveaxis(rgb, -1, 0)
    value, chroma = _value_and_chroma(rgb)
    chroma[chroma == 0] = 1
    sixths = np.select(
        [red == value, green == value],
        [(green - blue) / chroma, 2 + (blue - red) / chroma],
        4 + (red - green) / chroma,
    )
    return 60 * sixths % 360


def saturation(rgb: np.ndarray) -> np.ndarray:
    """From 0 for grey to 1."""
    value, chroma = _value_and_chroma(rgb)
    return np.divide(chroma, value, out=np.zeros_like(value), where=value > 0)


def _value_and_chroma(rgb: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    red, green, blue = np.moveaxis(rgb, -1, 0)
    value = np.maximum(np.maximum(red, green), blue)
    return value, value - np.minimum(np.minimum(red, green), blue)


def lab(rgb: np.ndarray, component: int) -> np.ndarray:
    """L*, a* or b* of sRGB colours, with D65 as white."""
    from skimage.color import rgb2lab

    return rgb2lab(rgb)[..., component]


def stain(rgb: np.ndarray, weights: np.ndarray, darkest: float) -> np.ndarray:
    """One stain's optical density, in thousandths. ``weights`` is its column of `unmixing`."""
    return _summed(_stain_terms(rgb, weights, darkest))


def stain_of_bytes(rgb: np.ndarray, weights: np.ndarray, white: float) -> np.ndarray:
    """The same for unscaled 8-bit colours, by table, and rounded to fit uint16.

    Whole thousandths are finer than the levels, and are far quicker to count than floats.
    """
    import cv2

    levels = np.arange(256, dtype=np.float32)[None, :, None] / white
    terms = cv2.LUT(rgb, _stain_terms(levels, weights, 1 / 255))
    return np.rint(np.minimum(_summed(terms), 65_535))


def _stain_terms(rgb: np.ndarray, weights: np.ndarray, darkest: float) -> np.ndarray:
    return np.log10(np.maximum(rgb, darkest)) * (-1_000 * weights).astype(rgb.dtype)


def _summed(terms: np.ndarray) -> np.ndarray:
    return np.maximum(terms[..., 0] + terms[..., 1] + terms[..., 2], 0)


def unmixing(vectors: Sequence[float]) -> np.ndarray | None:
    """The matrix from optical densities to stains; None if the stains cannot be told apart.

    One or two stains are completed by directions at right angles to them.
    """
    stains = np.reshape(np.array(vectors, dtype=np.float64), (-1, 3))
    lengths = np.linalg.norm(stains, axis=1, keepdims=True)
    if not lengths.all() or np.linalg.matrix_rank(stains / lengths, tol=1e-3) < len(stains):
        return None
    return np.linalg.pinv(stains / lengths)


def emptiest_hue(hues: np.ndarray) -> int:
    """The whole degree that is farthest from the hues given, by their smoothed density."""
    counts = np.bincount(hues.astype(np.int16).ravel() % 360, minlength=360)
    angles = np.radians(np.subtract.outer(np.arange(360), np.arange(360)))
    return int(np.argmin(np.exp(30 * np.cos(angles)) @ counts))  # σ is about 10°
