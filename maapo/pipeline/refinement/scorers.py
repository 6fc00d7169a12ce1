"""SSIM and FSIM of candidate thresholds, without painting the full-size image for each."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from maapo.core import pixels
from maapo.metrics import Reference
from maapo.metrics.features import Features
from maapo.metrics.samples import Undefined
from maapo.metrics.shrinking import Grid
from maapo.metrics.structural import Structure
from maapo.pipeline.refinement.levels import CandidateLevels, Cuts
from maapo.pipeline.result import Result, Thresholds

TALLY_BYTES = 1 << 28  # what tallies may take for any image; for a larger one, its own size
_REMEMBERED = 1 << 16  # candidates

Candidate = tuple[Cuts, ...]  # one entry per band


class DownsampledImage:
    """Paints one band of the shrunk image.

    A cell's mean follows from how many of its samples lie below each step. Tallied once, that makes
    the cost of a candidate independent of the image's size. Where tallies would take too much
    memory, or a cell is only one pixel, the band is painted and shrunk instead.
    """

    def __init__(
        self, grid: Grid, image: np.ndarray, band_levels: Sequence[CandidateLevels]
    ) -> None:
        self._image, self._band_levels = image, band_levels
        self._grids = [grid.band(index) for index in range(len(band_levels))]
        self._count = np.min_scalar_type(grid.factor**2)
        cells = grid.shape[0] * grid.shape[1]
        needed = sum(levels.size + 1 for levels in band_levels) * cells * self._count.itemsize
        worthwhile = grid.factor > 1 and needed <= max(TALLY_BYTES, image.nbytes)
        self._below = [self._tally(index) for index in range(len(band_levels)) if worthwhile]

    def plane(self, band: int, cuts: Cuts) -> np.ndarray:
        grid, levels = self._grids[band], self._band_levels[band]
        paints = levels.paints(cuts)
        if not self._below:
            paint = pixels.painter(self._image, [levels.thresholds(cuts)], [paints])
            return grid.shrink(self._image[..., band, None], paint)[0]
        inside = np.diff(self._below[band][[0, *cuts, levels.size]], axis=0)
        return grid.mix(paints, inside)

    def _tally(self, band: int) -> np.ndarray:
        """``below[step]``: how many included samples of each cell lie below that step."""
        grid, levels = self._grids[band], self._band_levels[band]
        below = np.zeros((levels.size + 1, *grid.shape), self._count)
        numbers = np.arange(max(levels.size, 1), dtype=np.uint8)
        paint = pixels.painter(self._image, [levels.edges], [numbers])
        width, columns = grid.shape[1], grid.columns.ravel()
        owners = np.repeat(np.arange(width), grid.factor)
        for cell_row, rows in enumerate(grid.rows if levels.size else ()):
            rows = rows[rows >= 0]
            steps = paint(self._image[rows, :, band]).take(columns, axis=1)
            counted = np.broadcast_to(columns >= 0, steps.shape)
            if grid.valid is not None:
                counted = counted & grid.valid[rows, :, 0].take(columns, axis=1)
            places = (steps.astype(np.intp) * width + owners)[counted]
            counts = np.bincount(places, minlength=levels.size * width)
            below[1:, cell_row] = counts.reshape(-1, width)
        for step in range(1, levels.size):
            below[step + 1] += below[step]
        return below


class SsimScorer:
    """A band's part of SSIM is worked out only when that band's thresholds are new."""

    def __init__(self, reference: Reference, band_levels: Sequence[CandidateLevels]) -> None:
        model = reference.model(Structure)
        canvas = DownsampledImage(model.grid, reference.pixels, band_levels)

        @lru_cache(_REMEMBERED)
        def loss(band: int, cuts: Cuts) -> float:
            return model.loss(band, canvas.plane(band, cuts))

        self._loss = loss

    def value(self, candidate: Candidate) -> float:
        return 1 - sum(self._loss(band, cuts) for band, cuts in enumerate(candidate))

    estimate = value


class FsimScorer:
    """Candidates are ranked by `estimate`, which is `value` where the shape suits the FFT."""

    def __init__(self, reference: Reference, band_levels: Sequence[CandidateLevels]) -> None:
        exact = reference.model(Features)
        estimator = exact.estimator()
        canvas = DownsampledImage(exact.grid, reference.pixels, band_levels)

        @lru_cache(_REMEMBERED)
        def similarity(model: Features, candidate: Candidate) -> float:
            planes = [canvas.plane(band, cuts) for band, cuts in enumerate(candidate)]
            try:
                return model.similarity(np.stack(planes))
            except Undefined:
                return -np.inf

        self._similarity, self._exact, self._estimator = similarity, exact, estimator

    def value(self, candidate: Candidate) -> float:
        return self._similarity(self._exact, candidate)

    def estimate(self, candidate: Candidate) -> float:
        return self._similarity(self._estimator, candidate)


class StagedScorer:
    """With stages, labels do not follow from thresholds alone, so each candidate is run in full."""

    def __init__(self, start: Result, metric: str, band_levels: Sequence[CandidateLevels]) -> None:
        @lru_cache(_REMEMBERED)
        def value(candidate: Candidate) -> float:
            result = start.with_thresholds(thresholds_of(candidate, band_levels, start))
            found = getattr(result, metric)
            return -np.inf if found is None else found

        self.value = self.estimate = value


def thresholds_of(
    candidate: Candidate, band_levels: Sequence[CandidateLevels], start: Result
) -> Thresholds:
    bands = zip(band_levels, candidate, start.thresholds, strict=True)
    return tuple(levels.thresholds(cuts) or old for levels, cuts, old in bands)


SCORERS: dict[str, type[SsimScorer | FsimScorer]] = {"ssim": SsimScorer, "fsim": FsimScorer}
