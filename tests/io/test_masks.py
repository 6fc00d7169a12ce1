import pickle
import sys

import numpy as np
import PIL.Image
import pytest

from maapo import Image, MaapoError, read_image
from maapo.io import read_frames
from maapo.io.masks import read_mask
from tests.io import made
from tests.io.made import assert_same, geotiff, hyperstack, noise, paletted, pillow, tiff

KEEP = noise((6, 8), top=1).astype(bool)
PLAIN = Image(noise((6, 8)))
HYPERSTACK = hyperstack(noise((2, 3, 2, 6, 8)), "TZCYX")


def kept(mask, image=PLAIN):
    return pickle.loads(pickle.dumps(read_mask(mask))).for_image(image)[0]


def kept_in_stack(mask, stack):
    return np.stack([kept(mask, frame) for frame in read_frames(stack)])


@pytest.mark.parametrize("kind", ["PNG", "GIF", "BMP", "TIFF"])
@pytest.mark.parametrize("colours", [[(68, 1, 84), (0, 0, 0)], [(255, 255, 255), (0, 0, 0)]])
def test_a_palette_mask_goes_by_its_indices(kind, colours):
    data = pillow(kind, picture := paletted(KEEP.astype("u1"), colours))
    for source in (data, read_image(data), picture):
        assert_same(kept(source), KEEP)


def test_white_is_zero_masks_go_by_their_stored_values(tmp_path):
    (path := tmp_path / "m.tif").write_bytes(tiff(KEEP * np.uint8(255), photometric="miniswhite"))
    fiji = made.imagej(KEEP * np.uint8(255), "", photometric="miniswhite")
    with PIL.Image.open(path) as picture:
        for source in (path, fiji, picture):
            keep, note = read_mask(source).for_image(PLAIN)
            assert np.array_equal(keep, KEEP) and "white as zero" in note


def test_an_array_like_the_image_masks_each_band_and_a_picture_masks_pixels():
    bands, image = noise((6, 8, 3), top=1), Image(noise((6, 8, 3)))
    assert_same(kept(bands, image), bands > 0)
    assert_same(kept(bands), bands.any(axis=2))
    assert_same(kept(pillow("PNG", bands), image), bands.any(axis=2))
    assert_same(kept(np.where(bands, 1, np.nan), image), bands > 0)


@pytest.mark.parametrize("form", [np.asarray, np.ndarray.tolist, lambda a: hyperstack(a, "ZYX")])
def test_each_plane_masks_its_frame_and_may_be_empty(form):
    planes = noise((3, 6, 8), top=1)
    planes[0] = 0
    assert_same(kept_in_stack(form(planes), hyperstack(noise((3, 6, 8)), "ZYX")), planes > 0)


@pytest.mark.parametrize(
    ("shape", "write"),
    [
        ((2, 3, 2), lambda a: a),
        ((2, 3, 2), lambda a: hyperstack(np.moveaxis(a, 2, 0), "CTZYX", "ome")),
        ((2, 3, 1), lambda a: hyperstack(a[:, :, 0], "TZYX")),
        ((2, 3, 1), lambda a: tiff(a.reshape(6, 6, 8), metadata=None)),
        ((2, 3, 1), lambda a: a.reshape(6, 6, 8)),
        ((1, 3, 1), lambda a: hyperstack(a[0, :, 0], "ZYX")),
        ((1, 1, 2), lambda a: hyperstack(a[0, 0], "CYX")),
        ((1, 1, 1), lambda a: a[0, 0, 0]),
    ],
)
def test_a_mask_repeats_along_the_axes_that_it_lacks(shape, write):
    planes = noise((*shape, 6, 8), top=1)
    expected = np.broadcast_to(planes > 0, (2, 3, 2, 6, 8)).reshape(-1, 6, 8)
    assert_same(kept_in_stack(write(planes), HYPERSTACK), expected)


@pytest.mark.parametrize(
    ("mask", "words"),
    [
        (np.ones((5, 6, 8)), "5 planes but the image has 12 frames"),
        (hyperstack(np.ones((3, 2, 6, 8), "u1"), "TZYX"), r"time 3 × slice 2"),
        (np.ones((12, 7, 8)), "8 × 7 pixels"),
        (np.zeros((12, 6, 8)), "empty"),
        (np.full((12, 6, 8), "a"), "real numbers"),
        ([[1, 2], [3]], "cannot be used"),
    ],
    ids=range(6),
)
def test_a_mask_that_does_not_fit_is_refused(mask, words):
    with pytest.raises(MaapoError, match=words):
        kept(mask, read_image(HYPERSTACK))


def test_one_image_takes_the_first_plane_of_a_file():
    keep, note = read_mask(hyperstack(np.stack([KEEP, ~KEEP]).view("u1"), "ZYX")).for_image(PLAIN)
    assert np.array_equal(keep, KEEP) and "only frame 1 is used" in note


def test_the_digest_follows_every_plane_and_the_grid():
    planes = np.stack([KEEP, KEEP]).view("u1")
    changed = np.stack([KEEP, ~KEEP]).view("u1")
    shifted = geotiff(planes[0], (30, 0, 0, 0, -30, 0))
    masks = [*(hyperstack(a, "ZYX") for a in (planes, changed)), geotiff(planes[0]), shifted]
    assert len({read_mask(each).digest for each in masks + masks}) == 4


def scene():
    return read_image(geotiff(noise((6, 8))))


@pytest.mark.parametrize(
    ("stored", "transform"),
    [
        (KEEP, made.NORTH_UP),
        (KEEP[::-1], (30, 0, 500_000, 0, 30, 4_099_820)),
        (KEEP.T, (0, 30, 500_000, -30, 0, 4_100_000)),
        (np.pad(KEEP, 2), (30, 0, 499_940, 0, -30, 4_100_060)),
        (KEEP.repeat(3, 0).repeat(3, 1), (10, 0, 500_000, 0, -10, 4_100_000)),
    ],
)
def test_a_mask_on_another_grid_is_aligned_without_rasterio(stored, transform, monkeypatch):
    image, mask = scene(), geotiff(stored.astype("u1"), transform)
    monkeypatch.setitem(sys.modules, "rasterio", None)
    keep, note = read_mask(mask).for_image(image)
    assert_same(keep, KEEP)
    assert ("aligned" in note) == (transform != made.NORTH_UP)


def test_a_mask_tied_at_pixel_centres_is_on_the_same_grid():
    mask = geotiff(KEEP.view("u1"), edit=lambda out: out.update_tags(AREA_OR_POINT="Point"))
    assert "aligned" not in read_mask(mask).for_image(scene())[1]


def test_what_a_shifted_mask_does_not_cover_is_left_out():
    mask = geotiff(np.ones((6, 8), "u1"), (30, 0, 500_060, 0, -30, 4_100_000))
    keep, note = read_mask(mask).for_image(scene())
    assert keep[:, 2:].all() and not keep[:, :2].any() and "covers 75.0%" in note


def test_another_coordinate_system_needs_the_extra(monkeypatch):
    south = (30, 0, 500_000, 0, -30, 14_100_000)  # the same zone, with a false northing
    image, mask = scene(), geotiff(KEEP.view("u1"), south, "EPSG:32733")
    assert_same(kept(mask, image), KEEP)
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(MaapoError, match=r"grids differ.*maapo\[geo\]"):
        kept(mask, image)


def test_a_mask_elsewhere_or_placed_by_control_points_is_refused():
    point = pytest.importorskip("rasterio.control").GroundControlPoint
    points = [point(0, 0, 1, 1), point(0, 8, 9, 2), point(6, 0, 2, 7)]
    loose = geotiff(KEEP.view("u1"), None, gcps=points)
    assert_same(kept(loose, read_image(loose)), KEEP)
    for mask, words in [
        (geotiff(KEEP.view("u1"), (30, 0, 0, 0, -30, 0)), "do not overlap"),
        (geotiff(KEEP.view("u1"), crs="EPSG:32634"), "do not overlap"),
        (loose, "control points"),
    ]:
        with pytest.raises(MaapoError, match=words):
            kept(mask, scene())
