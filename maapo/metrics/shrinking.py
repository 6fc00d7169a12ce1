"""Shrinking to about 256 pixels on the shorter side, the first step of SSIM and FSIM.

A shrunk pixel, or *cell*, is the mean of F × F pixels. Images are read a strip at a time, so that
no full-size copy is ever made.
"""

import copy

import numpy as np

from maapo.core.pixels import Painter, dense
from maapo.metrics.samples import Scale, strips


class Grid:
    """The cells of one image, and which of their samples count.

    Attributes
    ----------
    rows, columns : h×F and w×F arrays
        The pixel rows and columns of each cell. Beyond the border they are mirrored, or else -1.
    coverage : h×w array
        The share of each cell that lies inside the image; 1 throughout when mirroring.
    counts : B×h×w array or None
        How many samples of each cell count. None without a mask.
    """

    def __init__(
        self, shape: tuple[int, ...], valid: np.ndarray | None, scale: Scale, *, mirror: bool
    ) -> None:
        self.factor = factor(shape)
        self.valid, self.scale, self.bands = valid, scale, shape[2]
        self.rows, self.columns = (_windows(length, self.factor, mirror) for length in shape[:2])
        self.shape = (len(self.rows), len(self.columns))
        tall, wide = ((at >= 0).sum(axis=1, dtype=np.float32) for at in (self.rows, self.columns))
        self._inside = np.outer(tall, wide)
        self.coverage = self._inside / self.factor**2
        self.counts = None if valid is None else self._sums(valid)

    @property
    def weights(self) -> np.ndarray | None:
        """The included share of each cell, B×h×w. None without a mask."""
        return None if self.counts is None else self.counts / self._inside

    def band(self, index: int) -> "Grid":
        """The same cells, for one band alone."""
        grid, only = copy.copy(self), slice(index, index + 1)
        grid.bands = 1
        if self.valid is not None and self.counts is not None:
            grid.valid, grid.counts = self.valid[..., only], self.counts[only]
        return grid

    def shrink(self, pixels: np.ndarray, paint: Painter = np.asarray) -> np.ndarray:
        """The mean included sample of each cell on the unit scale, B×h×w; 0 in an empty cell.

        The samples are those of ``paint(pixels)``, which is computed a few rows at a time.
        """
        rescale = not self._summed_as_stored(paint(pixels[:1, :1]).dtype)
        with np.errstate(over="ignore", invalid="ignore"):  # left-out samples can be anything
            return self._means(self._sums(pixels, self.valid, rescale, paint), rescale)

    def mix(self, values: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """`shrink` for one band whose cells hold ``counts[i]`` samples of ``values[i]``, h×w."""
        rescale = not self._summed_as_stored(values.dtype)
        amounts = self._rescaled(values) if rescale else values.astype(self.scale.precision)
        sums = np.zeros((1, *self.shape), amounts.dtype)
        for amount, count in zip(amounts, counts, strict=True):
            sums += amount * count.astype(amounts.dtype)
        return self._means(sums.astype(self.scale.precision, copy=False), rescale)[0]

    def _summed_as_stored(self, dtype: np.dtype) -> bool:
        return dtype.kind in "bu" and dtype.itemsize == 1 and self.scale.origin == 0

    def _rescaled(self, samples: np.ndarray) -> np.ndarray:
        shifted = np.subtract(samples, self.scale.origin, dtype=np.float64)
        shifted /= self.scale.range
        return shifted

    def _means(self, sums: np.ndarray, rescaled: bool) -> np.ndarray:
        sums /= self._inside if self.counts is None else np.maximum(self.counts, 1)
        if not rescaled:
            sums /= self.scale.range
        return sums

    def _sums(
        self,
        pixels: np.ndarray,
        valid: np.ndarray | None = None,
        rescale: bool = False,
        paint: Painter = np.asarray,
    ) -> np.ndarray:
        sums = np.empty((self.bands, *self.shape), self.scale.precision)
        if self.factor == 1 and not rescale:
            pixels = paint(pixels)
            sums[:] = (pixels if valid is None else pixels * valid).transpose(2, 0, 1)
            return sums
        exact = np.float64 if rescale else np.min_scalar_type(255 * self.factor**2)
        # The cells' columns, end to end, are the image's own with a rim on either side.
        columns, left = self.columns.ravel(), (self.factor - 1) // 2
        width = min(pixels.shape[1], len(columns) - left)
        rim = np.r_[:left, left + width : len(columns)]
        mirrored = rim[columns[rim] >= 0]
        for cells in strips(len(self.rows), pixels[0].size):
            lines = np.zeros((len(self.rows[cells]), len(columns), pixels.shape[2]), exact)
            for rows in self.rows[cells].T:
                block = paint(_rows(pixels, rows))
                block = self._rescaled(block) if rescale else block
                if valid is not None:
                    np.copyto(block, False, where=~_rows(valid, rows))
                block[rows < 0] = 0
                lines[:, left : left + width] += block[:, :width]
            lines[:, mirrored] = lines[:, left + columns[mirrored]]
            for band, plane in enumerate(sums):
                first, *others = (lines[:, i :: self.factor, band] for i in range(self.factor))
                plane[cells] = sum(others, first)
        return sums


def _rows(array: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """A copy of these rows."""
    if array.strides[2] or array.dtype != bool:
        return array[rows]
    return dense(np.broadcast_to(array[rows, :, :1], (len(rows), *array.shape[1:])))


def factor(shape: tuple[int, ...]) -> int:
    """F: the shorter side over 256, rounded half up."""
    return max(1, (min(shape[:2]) + 128) // 256)


def _windows(length: int, width: int, mirror: bool) -> np.ndarray:
    at = np.arange(0, length, width)[:, None] + np.arange(width) - (width - 1) // 2
    at = np.where(at < 0, -1 - at if mirror else -1, at)
    return np.where(at >= length, 2 * length - 1 - at if mirror else -1, at)
