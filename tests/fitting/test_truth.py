import io

import numpy as np
import PIL.Image
import pytest
import tifffile

from maapo import MaapoError
from maapo.fitting.pairing import pair_by_name
from maapo.fitting.truth import (
    accuracy,
    contents_of,
    numbering_of,
    read_truth,
    read_truth_frames,
    read_truths,
)

BLACK, RED, GREEN = (0, 0, 0), (255, 0, 0), (0, 255, 0)


def png(row, palette=None, **options):
    picture = PIL.Image.fromarray(np.array([row], dtype=np.uint8))
    if palette:
        picture.putpalette([value for colour in palette for value in colour])
    file = io.BytesIO()
    picture.save(file, "png", **options)
    return file.getvalue()


@pytest.mark.parametrize(
    ("source", "classes"),
    [
        (png([0, 3, 7, 255]), [0, 3, 7, 255]),
        (png([0, 255]), [0, 1]),
        (png([255, 255]), [1, 1]),
        (png([0, 0]), [0, 0]),
        (png([255, 128, 0]), [2, 1, 0]),
        (png([GREEN, BLACK, RED]), [2, 0, 1]),
        (png([(2, 2, 2), BLACK]), [2, 0]),
        (png([(*RED, 255), (*GREEN, 0)]), [1, 0]),
        (png([0, 1, 2], [GREEN, BLACK, RED]), [0, 1, 2]),
        (png([0, 1, 2], [BLACK, GREEN, RED], transparency=0), [0, 1, 2]),
        (np.array([[True, False]]), [1, 0]),
        (np.array([[65535, 0]], dtype=np.uint16), [1, 0]),
        (np.array([[1, np.nan, 0]]), [1, 255, 0]),
        (np.ma.array([[1, 0, 0]], mask=[[0, 1, 0]]), [1, 255, 0]),
        (np.array([[(0, 0.5, 0), (0.5, 0, 0)]]), [1, 0]),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else None,
)
def test_each_kind_of_mask_gives_class_numbers(source, classes):
    truth = read_truth(source)
    assert (truth.dtype, truth.tolist()) == (np.uint8, [classes])


def test_a_white_is_zero_tiff_means_its_stored_values(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.array([[True, False]]))
    assert read_truth(tmp_path / "a.tif").tolist() == [[1, 0]]


@pytest.mark.parametrize(
    ("sources", "classes"),
    [
        ([png([BLACK, GREEN]), png([RED, GREEN]), png([0, 0])], [[0, 2], [1, 2], [0, 0]]),
        ([png([0, 255]), png([1, 255])], [[0, 255], [1, 255]]),
        ([png([0, 255]), png([128, 255])], [[0, 2], [1, 2]]),
        ([png([0, 1], [BLACK, RED]), png([0, 1], [RED, BLACK])], [[0, 1], [1, 0]]),
    ],
)
def test_a_class_has_one_number_in_every_mask_of_a_set(sources, classes):
    assert [truth[0].tolist() for truth in read_truths(sources)] == classes
    numbering = numbering_of(set().union(*map(contents_of, sources)))
    assert [read_truth_frames(each, numbering)[0][0].tolist() for each in sources] == classes


def test_the_frames_of_a_stack_are_numbered_together(tmp_path):
    planes = np.array([[[0, 255]], [[0, 128]]], np.uint8)
    tifffile.imwrite(tmp_path / "a.tif", planes, photometric="minisblack")
    assert np.array_equal(read_truth_frames(tmp_path / "a.tif"), [[[0, 2]], [[0, 1]]])
    assert accuracy([[[0, 2]], [[0, 1]]], tmp_path / "a.tif").mean_dice == 1
    with pytest.raises(MaapoError, match="2 frames"):
        read_truth(tmp_path / "a.tif")


def test_255_is_white_in_a_file_and_unlabelled_in_an_array():
    assert accuracy([[0, 1]], png([0, 255])).dice == {0: 1, 1: 1}
    with pytest.warns(UserWarning, match="pass truth == 255"):
        assert accuracy([[0, 1]], [[0, 255]]).dice == {0: 1}


@pytest.mark.parametrize(
    ("source", "message"),
    [(png(range(100)), "100 different values"), (b"text", "truth mask cannot be used")],
    ids=["photograph", "text"],
)
def test_what_is_no_mask_is_refused(source, message):
    with pytest.raises(MaapoError, match=message):
        read_truth(source)


def test_files_pair_by_name():
    images = ["in/B.ome.tif", "in/a.jpg", "in/x/c.png", "in/y/c.png"]
    truths = ["gt/b.png", "gt/a_mask.png", "gt/x/c.png", "gt/y/c.png"]
    assert pair_by_name(images, truths[::-1]) == list(zip(images, truths, strict=True))
    assert pair_by_name(["a.png", "b.png"], ["b.tif", "c.tif"], strict=False) == [
        ("b.png", "b.tif")
    ]


@pytest.mark.parametrize(
    ("images", "truths", "message"),
    [
        (["a.png", "b.png"], ["a.png"], "No truth mask for 1 image: b.png"),
        (["a.png"], ["a.png", "c.png"], "No image for 1 mask: c.png"),
        (["a.png", "a.tif"], ["a.png"], "both match"),
        (["a.png"], ["a.png", "a.tif"], "Several truth masks"),
    ],
)
def test_unpaired_and_ambiguous_files_are_named(images, truths, message):
    with pytest.raises(MaapoError, match=message):
        pair_by_name(images, truths)
