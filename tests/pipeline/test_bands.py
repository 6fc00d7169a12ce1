import numpy as np
import pytest
from skimage import color

import maapo
from maapo.core.image import Image
from maapo.pipeline.bands import chosen_band, with_fixed_hue
from maapo.pipeline.settings import Settings

PHOTO = np.random.default_rng(0).integers(1, 256, (20, 30, 3), np.uint8)


def derived(image, band, **options):
    image = image if isinstance(image, Image) else Image(image)
    return chosen_band(image, Settings(band=band, **options)).pixels


def of_hues(degrees):
    degrees = np.asarray(degrees, dtype=float)
    return color.hsv2rgb(np.dstack([degrees % 360 / 360, *np.ones((2, *degrees.shape))]))


@pytest.mark.parametrize("pixels", [PHOTO, PHOTO.astype(np.uint16) * 257, PHOTO / 255, PHOTO * 1.0])
def test_derived_bands_agree_with_scikit_image_at_every_depth(pixels):
    hsv, lab, hed = color.rgb2hsv(PHOTO), color.rgb2lab(PHOTO), color.rgb2hed(PHOTO)
    assert np.allclose(derived(pixels, "hue", hue_origin=0), 360 * hsv[..., 0], atol=1e-3)
    assert np.allclose(derived(pixels, "saturation"), hsv[..., 1], atol=1e-6)
    assert np.array_equal(derived(pixels, "value"), pixels.max(axis=2))
    for index, name in enumerate(["lab-l", "lab-a", "lab-b"]):
        assert np.allclose(derived(pixels, name), lab[..., index], atol=1e-3)
    # scikit-image counts density in units of six decades, along vectors that are not normalised.
    densities = 6_000 * hed * np.linalg.norm(color.rgb_from_hed, axis=1)
    for index, name in enumerate(["hematoxylin", "eosin", "dab"]):
        assert np.allclose(derived(pixels, name), densities[..., index], atol=0.51)


def test_own_stains_are_unmixed():
    vectors = np.array([[0.6, 0.8, 0.0], [0.0, 0.6, 0.8]])
    amounts = 1_000 * np.random.default_rng(0).random((5, 6, 2))
    pixels = 10 ** -(amounts @ vectors / 1_000)
    for index, name in enumerate(["stain-1", "stain-2"]):
        assert np.allclose(derived(pixels, name, stain_vectors=3 * vectors), amounts[..., index])


@pytest.mark.parametrize("turn", range(0, 360, 45))
def test_hue_is_circular(turn):
    truth = np.tri(20, dtype=bool)
    noise = np.random.default_rng(0).normal(0, 12, truth.shape)
    labels = maapo.segment(of_hues(turn + 130 * truth + noise), 1, band="hue").labels
    assert np.array_equal(labels == labels[0, 0], truth)


def test_saved_hue_thresholds_mean_the_same_hues_on_another_image():
    first = maapo.segment(of_hues([[350, 10, 100, 120]]), 1, band="hue")
    other = of_hues([[340, 20, 130, 180, 200, 280]])
    assert maapo.apply_thresholds(other, first.to_json().encode()).labels.tolist() == [
        [0, 0, 1, 1, 1, 0]
    ]
    assert with_fixed_hue(Settings(band="hue")).hue_origin == 0
    fixed = with_fixed_hue(Settings(band="hue"), Image(of_hues([[350, 10, 100, 120]])))
    assert fixed.hue_origin == first.settings.hue_origin == 235


@pytest.mark.parametrize(
    ("names", "luminance"),
    [
        (("band 1", "band 2", "band 3"), [299, 587, 114]),
        (("Blue", "Green", "Red"), [114, 587, 299]),
        (("B", "G", "R"), [114, 587, 299]),
        (("blue", "green", "red", "red edge", "near infrared"), [114, 587, 299, 0, 0]),
        (("B02 blue", "B04 red", "B03 green"), [114, 299, 587]),
    ],
)
def test_luminance_goes_by_the_bands_names(names, luminance):
    image = Image(1000 * np.eye(len(names), dtype=np.uint16)[None], band_names=names)
    assert derived(image, "luminance").tolist() == [luminance]


def test_a_lab_files_luminance_is_its_lightness():
    image = Image(PHOTO, band_names=("L*", "a*", "b*"), metadata={"colour_model": "lab"})
    assert np.array_equal(derived(image, "luminance"), PHOTO[..., 0])
    assert np.array_equal(derived(image, "lab-b"), PHOTO[..., 2])


def test_a_files_own_band_name_wins():
    image = Image(PHOTO, band_names=("DAB", "Hue", "other"))
    assert np.array_equal(derived(image, "dab"), PHOTO[..., 0])


@pytest.mark.parametrize("band", ["hue", "saturation", "value", "lab-a", "dab"])
def test_a_pixel_that_lacks_a_colour_is_left_out(band):
    pixels = PHOTO / 255
    pixels[0, 0, 1], pixels[0, 1, 2] = np.nan, np.inf
    labels = maapo.segment(pixels, 1, optimizer="exact", band=band).labels
    assert np.argwhere(labels == 255).tolist() == [[0, 0], [0, 1]]


@pytest.mark.parametrize(
    ("pixels", "options", "message"),
    [
        (PHOTO[..., 0], {"band": "hue"}, "needs red, green and blue"),
        (PHOTO[..., :2], {"band": "luminance"}, "needs red, green and blue"),
        (PHOTO[..., [0, 1, 2, 2]], {"band": "luminance"}, "needs red, green and blue"),
        (PHOTO, {"band": "stain-1"}, "needs stain_vectors"),
        (PHOTO, {"band": "stain-2", "stain_vectors": (1, 2, 3)}, "must be stain-1"),
        (PHOTO, {"band": "stain-1", "stain_vectors": (1, 2)}, "3, 6 or 9"),
        (PHOTO, {"band": "stain-1", "stain_vectors": (1, 2, 3, 2, 4, 6)}, "told apart"),
    ],
)
def test_impossible_bands_are_refused(pixels, options, message):
    with pytest.raises(maapo.MaapoError, match=message):
        maapo.segment(pixels, **options)


@pytest.mark.parametrize("band", ["luminance", "value", "hue", "lab-b", "dab"])
@pytest.mark.parametrize(("dtype", "full"), [("u1", 255), ("u2", 65_535), ("f4", 1)])
def test_an_opaque_alpha_channel_does_not_change_a_derived_band(band, dtype, full):
    rgb = (PHOTO / 255 * full).astype(dtype)
    rgba = np.insert(rgb, 3, full, axis=2)
    assert np.array_equal(derived(rgba, band), derived(rgb, band))
