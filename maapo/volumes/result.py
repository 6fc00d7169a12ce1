"""A segmented volume."""

import os
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from maapo._util.errors import MaapoError, choice
from maapo.io.volumes import Volume
from maapo.io.volumes.writing import Target
from maapo.pipeline.record import FORMAT
from maapo.pipeline.result import Result
from maapo.volumes.classification import VolumeClassification
from maapo.volumes.objects import VolumeObjects, voxel_size
from maapo.volumes.quality import VolumeQuality
from maapo.volumes.selection import VolumeSelection


@dataclass(frozen=True, eq=False)
class VolumeResult(Result):
    """A `Result` with one band for each time point of each channel, unless they were pooled.

    ``labels``, ``segmented`` and ``objects`` have the input's axes. They are NumPy arrays, or lazy
    Dask arrays if the input was one. ``image`` describes the volume but holds no samples.
    """

    selection: VolumeSelection

    @classmethod
    def of(cls, result: Result) -> "VolumeResult":
        return cls(**{each.name: getattr(result, each.name) for each in fields(result)})

    @property
    def volume(self) -> Volume:
        """The input, with its ``axes``, ``spacing``, ``unit`` and ``affine``."""
        return self.selection.volume

    @cached_property
    def classification(self) -> VolumeClassification:
        return VolumeClassification(self.selection, self.thresholds)

    @cached_property
    def _quality(self) -> Any:
        return VolumeQuality(self.classification)

    @cached_property
    def found_objects(self) -> Any:
        return VolumeObjects(self.classification)

    @property
    def pixel_size(self) -> Any:
        """``x``, ``y``, ``z`` and ``unit``, where they were given or the file is calibrated."""
        return voxel_size(self.volume)

    @property
    def data_range(self) -> float:
        return self.classification.data_range

    @property
    def metric_notes(self) -> tuple[str, ...]:
        notes, used, total = super().metric_notes, self._quality.slices, self.selection.slices
        if len(total) == 1 or (self.ssim is None and self.fsim is None):
            return notes
        which = f"{len(used)} of the" if len(used) < len(total) else "all"
        return (*notes, f"SSIM and FSIM are means over {which} {len(total):,} slices.")

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"format": FORMAT}

    def save(self, path: str | os.PathLike[str], part: str = "labels") -> None:
        """Write one array block by block, as a file that lines up with the input.

        Parameters
        ----------
        path
            Ends in .tif, .ome.tif, .nii, .nii.gz or .zarr. The file appears only when complete.
        part : {"labels", "segmented", "objects"}
        """
        writers = {
            "labels": self.classification.save_labels,
            "segmented": self.classification.save_segmented,
            "objects": self._save_objects,
        }
        write = choice("part", part, writers)
        check_is_no_input(Path(path), self)
        write(Path(path))

    def _save_objects(self, path: Path) -> None:
        numbers = self.found_objects.canonical()
        dtype = np.dtype(np.uint16 if len(self.found_objects.rows) < 2**16 else np.uint32)
        target: Target
        with self.classification.creating(path, dtype, "objects") as target:
            for time, box in self.selection.blocks():
                target.write(time, box, numbers[time][box].astype(dtype))


def check_is_no_input(path: Path, result: VolumeResult) -> None:
    """Refuse to replace the volume or its mask, or a folder that holds either."""
    for each in result.volume, result.selection.reader.mask:
        if each and each.path and Path(each.path).resolve().is_relative_to(path.resolve()):
            raise MaapoError(f"Writing {path} would overwrite an input. Choose another name.")
