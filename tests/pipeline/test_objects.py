import numpy as np
import pytest
from skimage.measure import label, regionprops

from maapo.pipeline.objects import label_objects, measure_objects


@pytest.mark.parametrize("shape", [(40, 51), (1, 30), (9, 12, 14)])
@pytest.mark.parametrize("classes", [[0], [0, 0, 3, 255], [0, 0, 0, 1, 2, 255]])
def test_objects_and_measurements_agree_with_scikit_image(shape, classes):
    rng = np.random.default_rng(0)
    labels, values = rng.choice(classes, shape).astype(np.uint8), rng.random(shape)
    objects = label_objects(labels)
    assert np.array_equal(objects, label(np.where(labels == 255, 0, labels)))
    spacing = (2.0, 0.5, 0.25)[-len(shape) :]
    rows = measure_objects(np.asfortranarray(objects), labels, values, spacing, "mm")
    for row, region in zip(rows, regionprops(objects, values, spacing=spacing), strict=True):
        assert (row["object"], row["pixels"]) == (region.label, region.num_pixels)
        assert row["class"] == labels[tuple(region.coords[0])]
        assert row["area" if len(shape) == 2 else "volume"] == pytest.approx(region.area)
        assert row["diameter"] == pytest.approx(region.equivalent_diameter_area)
        assert row["mean"] == pytest.approx(region.intensity_mean)
        centroid = [row[f"centroid_{axis}"] for axis in "zyx"[-len(shape) :]]
        assert centroid == pytest.approx(region.centroid)


def test_the_perimeter_is_croftons():
    labels = (np.random.default_rng(1).random((30, 30)) < 0.4).astype(np.uint8)
    objects = label_objects(labels)
    perimeters = [row["perimeter"] for row in measure_objects(objects, labels, labels)]
    assert perimeters == pytest.approx([r.perimeter_crofton for r in regionprops(objects)])


@pytest.mark.parametrize("spacing", [(0.5, 0.5), (0.25, 1.0), (1.0, 1.0, 1.0), (2.0, 0.4, 0.4)])
def test_discs_and_balls_have_their_known_sizes(spacing):
    axes = np.meshgrid(*(np.arange(-22.1, 23, step) for step in spacing), indexing="ij")
    labels = (sum(axis**2 for axis in axes) < 20**2).astype(np.uint8)
    (row,) = measure_objects(label_objects(labels), labels, labels, spacing, "µm")
    name, size = ("perimeter", 40 * np.pi) if len(spacing) == 2 else ("surface", 1600 * np.pi)
    assert row[name] == pytest.approx(size, rel=0.01)
    assert row["diameter"] == pytest.approx(40, rel=0.005)
    assert (row["unit"], row["touches_border"]) == ("µm", False)


def test_the_border_is_the_edge_of_the_image_or_of_what_is_included():
    labels = np.zeros((5, 11), dtype=np.uint8)
    labels[0, 1] = labels[2, 3] = labels[2, 6] = labels[2, 10] = labels[4, 1] = 1
    labels[2, 7] = 255
    rows = measure_objects(label_objects(labels), labels, labels)
    assert [row["touches_border"] for row in rows] == [True, False, True, True, True]
