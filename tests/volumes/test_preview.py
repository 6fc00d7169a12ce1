import nibabel
import numpy as np
import pytest

import maapo
from maapo.volumes import preview


@pytest.mark.parametrize("turn", [[[0, 1], [1, 1], [2, 1]], [[2, -1], [0, 1], [1, -1]]])
def test_a_scan_looks_the_same_however_it_is_stored(turn):
    array = np.zeros((8, 12, 4), np.uint8)
    array[4:, 6:, 2:] = 9  # right, anterior and superior
    image = nibabel.Nifti1Image(array, np.diag([1.0, 1, 4, 1])).as_reoriented(np.array(turn))
    result = maapo.segment(image.to_bytes(), 1, optimizer="exact")
    shapes = {"axial": (48, 32), "coronal": (48, 24), "sagittal": (48, 36)}
    for axis in "ZYX":
        ends = (0, result.volume.size(axis) - 1)
        labels = sum(preview.section(result, axis, end, 0, 0, 48).labels for end in ends)
        height, width = shapes.pop(preview.plane_name(result.volume, axis))
        top_left = np.zeros((height, width))
        top_left[: height // 2, : width // 2] = 1
        assert np.array_equal(labels, top_left)
