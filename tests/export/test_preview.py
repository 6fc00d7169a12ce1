import io

import numpy as np
import PIL.Image
import pytest
from skimage import data

import maapo
from maapo.export import preview


def colours(picture):
    return len(
        np.unique(np.atleast_3d(picture).reshape(-1, np.atleast_3d(picture).shape[2]), axis=0)
    )


def test_a_shrunk_preview_shows_only_true_classes():
    result = maapo.segment(data.retina()[..., 0], 3, optimizer="exact")
    shown = np.array(PIL.Image.open(io.BytesIO(preview.png(preview.segmented(result, 300)))))
    assert max(shown.shape) <= 300
    assert set(np.unique(shown)) == set(np.unique(result.segmented))
    assert colours(preview.false_colours(result, 0, 300)) == 4


def test_a_crop_is_the_results_own_pixels():
    result = maapo.segment(data.coffee())
    shown = preview.png(preview.segmented(result, crop=(30, 20, 100, 50)))
    assert (np.array(PIL.Image.open(io.BytesIO(shown))) == result.segmented[20:70, 30:130]).all()


def test_deep_data_is_stretched_despite_a_hot_pixel_and_nan_is_transparent():
    pixels = data.coins() / 1e4
    pixels[0, 0], pixels[0, 2] = np.nan, 1e9
    result = maapo.segment(pixels, optimizer="exact")
    shown = preview.original(result.image)
    assert shown[..., 0].std() > data.coins().std()
    assert shown[0, :2, 3].tolist() == [0, 255]
    _, high, counts = preview.profile(result.selection.histograms[0])
    assert high < 1
    assert counts.sum() == pixels.size - 1


def test_what_the_user_left_out_is_faint_and_what_the_file_lacks_is_not_shown():
    valid = np.ones(data.coins().shape, bool)
    valid[0, 0] = False
    image = maapo.Image(data.coins(), valid)
    result = maapo.segment(image, region=(0, 0, 50, 40))
    shown = preview.original(result.image, as_read=image)
    assert (shown[..., 0] == data.coins())[valid].all()
    assert shown[0, 0, 3] == 0 < shown[40, 50, 3] < shown[39, 49, 3] == 255


def test_one_class_is_the_only_colour():
    result = maapo.segment(data.coffee())
    shown = preview.one_class(result, 1, 2)
    assert ((shown[..., 0] != shown[..., 2]) == (result.labels[..., 1] == 2)).all()


@pytest.mark.parametrize("classes", [2, 5, 33])
def test_false_colours_keep_their_order_in_grey(classes):
    assert (np.diff(preview.class_colours(classes) @ [0.299, 0.587, 0.114]) > 0).all()
