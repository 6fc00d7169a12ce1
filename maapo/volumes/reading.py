"""From a box of a volume to the bands that the pipeline's stages take."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from maapo.core.image import Image
from maapo.io.volumes import Box, Volume
from maapo.pipeline.selection import included
from maapo.pipeline.settings import Settings
from maapo.pipeline.stages import Band, Stage
from maapo.volumes.masks import included_by
from maapo.volumes.tiling import Block, Shape, overlap, relative, shape_of


@dataclass(frozen=True, eq=False)
class BandReader:
    """Reads the chosen bands of a block, with the ignored, outlying and masked voxels left out.

    Attributes
    ----------
    always_masked
        Give every band a validity array. Stages round differently with one than without, so if
        any block needs one, all must have one.
    """

    volume: Volume
    settings: Settings
    mask: Volume | None = None
    always_masked: bool = False

    @property
    def region(self) -> Box:
        """The box that the rectangle includes, through all slices."""
        if not self.settings.region:
            return self.volume.whole
        left, top, width, height = self.settings.region
        return self.volume.whole[0], slice(top, top + height), slice(left, left + width)

    @property
    def spacing(self) -> tuple[float, ...]:
        """The voxel's sides, in units of the shortest. A single slice has those of an image."""
        if self.volume.size("Z") == 1:
            return 1.0, 1.0
        known = self.volume.spacing
        sides = [known.get(axis, known.get("X", 1.0)) for axis in "ZYX"]
        return tuple(side / min(sides) for side in sides)

    def margin(self, stages: Iterable[Stage[Any]]) -> Shape | None:
        """How far these stages look along each axis; None if one needs the whole volume."""
        reaches = [each.reach(**each.arguments(self.settings)) for each in self.used(stages)]
        if None in reaches:
            return None
        sides = (math.inf, *self.spacing)[-3:]
        return tuple(sum(math.ceil((reach or 0) / side) for reach in reaches) for side in sides)

    def used(self, stages: Iterable[Stage[Any]]) -> list[Stage[Any]]:
        return [stage for stage in stages if stage.is_used(self.settings)]

    def image(self, block: Block, samples: Any = None) -> Image:
        """The block as an image, with its slices one below another."""
        depth, height, width = shape = shape_of(block.box)
        inside = overlap(block.box, self.region)
        if samples is None:
            samples = self._read(block, inside)
        keep = None if self.mask is None else included_by(self.mask, block)
        if self.settings.region:
            within = np.zeros((1, height, width, 1), bool)
            if inside:
                within[0][relative(inside, block.box)[1:]] = True
            keep = within if keep is None else keep & within
        names = self.volume.band_names
        flat = (depth * height, width, len(names))[: 3 if len(names) > 1 else 2]
        if keep is not None:
            keep = np.broadcast_to(keep, (*shape, len(names))).reshape(flat)
        scale = {key: self.volume.metadata.get(key) for key in ("colour_model", "bits")}
        image = Image(samples.reshape(flat), keep, band_names=names, metadata=scale)
        return included(image, self._pointwise)

    def bands(self, block: Block, samples: Any = None) -> list[Band]:
        image = self.image(block, samples)
        shape = shape_of(block.box)[-len(self.spacing) :]
        bands = []
        for index in range(len(image.band_names)):
            values, valid = image.band(index)
            if valid is not None:
                valid = np.ascontiguousarray(valid).reshape(shape)
            elif self.always_masked:
                valid = np.ones(shape, bool)
            values = np.ascontiguousarray(values).reshape(shape)
            bands.append(Band(values, valid, self.spacing, values.dtype))
        return bands

    @property
    def _pointwise(self) -> Settings:
        return self.settings.changed(region=None) if self.settings.region else self.settings

    def _read(self, block: Block, inside: Box | None) -> np.ndarray:
        """Nothing outside the rectangle is read."""
        if inside == block.box:
            return self.volume.read(block.time, block.box)
        shape = (*shape_of(block.box), len(self.volume.band_names))
        samples = np.ma.zeros(shape, self.volume.array.dtype)
        if inside:
            samples[relative(inside, block.box)] = self.volume.read(block.time, inside)
        return samples


def cut(array: np.ndarray, box: Box, outer: Box) -> np.ndarray:
    """The Z×Y×X part of a band's array, which covers ``outer``."""
    return array.reshape(shape_of(outer))[relative(box, outer)]
