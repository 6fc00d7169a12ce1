"""PSNR over a whole volume, and SSIM and FSIM as means over some of its slices."""

import math
from functools import cached_property
from statistics import fmean

import numpy as np

from maapo._util import limits
from maapo.core.pixels import LEFT_OUT
from maapo.metrics import Measure, Reference, psnr_from_mse
from maapo.volumes.classification import VolumeClassification
from maapo.volumes.labelling import painted

SLICES = 8
_LARGEST_SLICE = 1 << 26  # samples


class VolumeQuality:
    """Each metric is computed when it is first read."""

    def __init__(self, classification: VolumeClassification) -> None:
        self._classification = classification
        self._selection = classification.selection

    @cached_property
    def psnr(self) -> Measure:
        bands = self._classification.classes
        error = sum(band.squared_error for band in bands)
        samples = sum(row.pixels for band in bands for row in band.rows)
        value = psnr_from_mse(error / samples, self._classification.data_range)
        return Measure(value, "the volume is flat" if value is None else "")

    @property
    def ssim(self) -> Measure:
        return self._similarities[0]

    @property
    def fsim(self) -> Measure:
        return self._similarities[1]

    @cached_property
    def slices(self) -> list[tuple[int, int]]:
        """The middle one of each of `SLICES` equal runs of the slices that have included voxels."""
        slices = self._selection.slices
        count = min(SLICES, len(slices))
        return [slices[(2 * n + 1) * len(slices) // (2 * count)] for n in range(count)]

    @cached_property
    def _similarities(self) -> tuple[Measure, ...]:
        """Both at once, since reading and labelling the slices is most of the work."""
        _, rows, columns = self._selection.reader.region
        area = math.prod(part.stop - part.start for part in (rows, columns))
        size = area * len(self._selection.volume.band_names)
        if size > min(_LARGEST_SLICE, limits.SAMPLES.value):
            return (Measure(None, f"a slice of {size:,} samples is too large to hold"),) * 2
        found = [self._of_slice(time, (slice(z, z + 1), rows, columns)) for time, z in self.slices]
        return tuple(map(_mean, zip(*found, strict=True)))

    def _of_slice(self, time: int, box: tuple[slice, ...]) -> tuple[Measure, Measure]:
        classification = self._classification
        values, labels = (each[0] for each in classification.section(time, box))
        paints = [classification.classes[band].paints for band in self._selection.band_of[time]]
        valid = labels != LEFT_OUT if np.any(labels == LEFT_OUT) else None
        reference = Reference(values, valid, classification.data_range or None)
        segmented = painted(values, labels, paints)
        return reference.ssim(segmented), reference.fsim(segmented)


def _mean(measures: tuple[Measure, ...]) -> Measure:
    values = [each.value for each in measures if each.value is not None]
    return Measure(fmean(values)) if values else measures[0]
