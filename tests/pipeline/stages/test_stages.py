"""Each stage against SciPy, scikit-image or a shape whose answer is known."""

import math

import numpy as np
import pytest
from scipy import ndimage
from skimage import filters, morphology

import maapo
from maapo.pipeline import stages
from maapo.pipeline.settings import Settings
from maapo.pipeline.stages import Band
from maapo.pipeline.staging import label_band, prepare_band

GRIDS = [((60, 83), (1.0, 1.0)), ((14, 30, 41), (2.5, 1.0, 1.0))]
STAGES = [*stages.PREPARE, *stages.CLEAN]
each_grid = pytest.mark.parametrize(("shape", "spacing"), GRIDS, ids=["2-D", "3-D"])
each_stage = pytest.mark.parametrize("stage", STAGES, ids=lambda stage: stage.options[0].name)


def band(values, spacing=None, valid=None):
    return Band(values, valid, spacing or (1.0,) * values.ndim, values.dtype)


def texture(shape, dtype=np.float64):
    rng = np.random.default_rng(0)
    values = ndimage.gaussian_filter(rng.normal(size=shape), 1.5)
    return (100 + 20 * values / values.std() + rng.normal(0, 4, shape)).astype(dtype)


def cleaned(source, thresholds=(100,), means=(80, 120), **options):
    source = source if isinstance(source, Band) else band(np.asarray(source))
    return label_band(source, source, thresholds, means, Settings(**options))


def output(stage, source):
    options = {option.name: option.example for option in stage.options}
    if stage in stages.PREPARE:
        return prepare_band(source, Settings(**options)).values
    return cleaned(source, **options).labels


def balls(shape, spacing, *centres_and_radii):
    grid = np.indices(shape).T * spacing
    inside = [r > np.linalg.norm(grid - centre, axis=-1).T for centre, r in centres_and_radii]
    return np.where(np.any(inside, axis=0), 120, 80).astype(np.uint8)


@each_stage
@each_grid
def test_left_out_samples_affect_nothing_and_inputs_stay_unchanged(stage, shape, spacing):
    values, valid = texture(shape), texture(shape[::-1]).T > 85
    values.flags.writeable = valid.flags.writeable = False
    first = output(stage, band(values, spacing, valid))
    assert np.array_equal(
        first, output(stage, band(np.where(valid, values, np.nan), spacing, valid))
    )
    assert stage in stages.PREPARE or np.array_equal(first == 255, ~valid)


@pytest.mark.parametrize(
    "options",
    [{"smooth": 1.3}, {"adapt": 2}, {"edges": 3}, {"opening": 3}]
    + [{"flatten": method, "flatten_radius": 4} for method in ("opening", "closing", "blur")],
    ids=str,
)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@each_grid
def test_a_block_with_the_stages_reach_around_it_equals_the_whole(options, dtype, shape, spacing):
    settings = Settings(**options)
    (stage,) = settings.used_stages
    values, valid = texture(shape, dtype), np.ones(shape, bool)
    valid[..., :2, :2] = False

    def run(source):
        if stage in stages.PREPARE:
            return prepare_band(source, settings).values
        return cleaned(source, **options).labels

    whole = run(band(values, spacing, valid))
    margins = [math.ceil(stage.reach(**stage.arguments(settings)) / step) for step in spacing]
    block = run(band(values[(slice(3, None),) * len(shape)].copy(), spacing))
    inner = block[tuple(slice(margin, None) for margin in margins)]
    assert inner.size
    assert np.array_equal(inner, whole[tuple(slice(3 + margin, None) for margin in margins)])


@each_stage
@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1), (6, 6)])
@pytest.mark.parametrize("value", [0, 7])
def test_a_blank_or_tiny_image_is_background(stage, shape, value):
    options = {option.name: option.example for option in stage.options}
    result = maapo.segment(np.full(shape, value, np.uint8), 1, optimizer="exact", **options)
    assert not result.labels.any()


@each_grid
def test_smoothing_and_flattening_agree_with_scipy(shape, spacing):
    values = texture(shape)

    def prepared(**options):
        return prepare_band(band(values, spacing), Settings(flatten_radius=5, **options)).values

    steps = np.array(spacing)
    window = 2 * (5 // steps).astype(int) + 1
    blurred = ndimage.gaussian_filter(values, 5 / steps, truncate=2)
    assert np.allclose(prepared(smooth=2), ndimage.gaussian_filter(values, 2 / steps))
    assert np.allclose(prepared(flatten="opening"), ndimage.white_tophat(values, window))
    assert np.allclose(prepared(flatten="closing"), values / ndimage.grey_closing(values, window))
    assert np.allclose(prepared(flatten="blur"), values - blurred)


def test_a_mask_leaves_no_dark_rim():
    values, valid = np.full((20, 20), 50, np.uint16), np.tri(20, dtype=bool)
    for options, level in (
        ({"smooth": 2}, 50),
        ({"flatten": "blur"}, 0),
        ({"flatten": "opening"}, 0),
    ):
        assert set(
            prepare_band(band(values * valid, None, valid), Settings(**options)).values[valid]
        ) == {level}


def test_a_negative_background_is_not_divided_by():
    with pytest.raises(maapo.MaapoError, match="negative"):
        maapo.segment(texture((20, 20)) - 500, flatten="closing")


def test_shift_moves_each_threshold_by_a_share_of_its_contrast():
    ramp = np.arange(100, dtype=np.uint8)[None]
    labelled = cleaned(ramp, (30, 60), (10, 50, 70), shift=(-0.25, 0.5))
    assert np.bincount(labelled.labels[0]).tolist() == [20, 50, 30]
    assert np.bincount(cleaned(ramp, (30, 60), (10, 50, 70), shift=(1, -1)).labels[0])[1] == 0


def test_merge_gives_each_interval_its_class():
    def labels(values, k, merge):
        return maapo.segment([values], k, optimizer="exact", merge=merge).labels[0].tolist()

    assert labels([0, 50, 100], 2, (7, 0, 7)) == [7, 0, 7]
    assert labels([0, 50, 100], 2, (1, 0)) == [1, 0, 0]
    assert labels([0, 0, 100], 2, (0, 0, 1)) == [0, 0, 1]
    assert "meant for k = 2" in " ".join(maapo.segment([[0, 50, 100]], 1, merge=(0, 1, 2)).notes)


def test_adapting_brings_faint_and_bright_objects_nearer_to_their_true_size():
    truth = balls((40, 40), (1, 1), ((20, 20), 8)) > 100
    blurred = ndimage.gaussian_filter(truth.astype(float), 1.5)
    for height in 65, 250:
        plain, adapted = (
            cleaned(height * blurred, (50,), (0, 100), adapt=radius).labels for radius in (0, 2)
        )
        assert (adapted != truth).sum() < 0.7 * (plain != truth).sum()


@each_grid
def test_hysteresis_agrees_with_scikit_image(shape, spacing):
    values = texture(shape)
    regions = ndimage.label(values >= 115, np.ones((3,) * len(shape)))[0]
    expected = np.isin(regions, regions[values >= 135])
    assert (expected >= filters.apply_hysteresis_threshold(values, 115, 135)).all()
    assert np.array_equal(cleaned(values, (115,), hysteresis=0.5).labels, expected)
    assert np.array_equal(cleaned(-values, (-115,), hysteresis=0.5, merge=(1, 0)).labels, expected)


def test_the_edge_aware_filter_removes_noise_and_keeps_corners_and_thin_lines():
    truth = np.zeros((60, 60), np.uint8)
    truth[10:30, 10:30], truth[45], truth[10:30, 40:55] = 1, 1, 2
    values = 80 + 40.0 * truth
    values[5, 5::7], values[20, 15], values[20, 47] = 101, 99, 139
    assert np.array_equal(cleaned(values, (100, 140), (80, 120, 160), edges=2).labels, truth)


@each_grid
def test_opening_holes_and_sizes_agree_with_scikit_image(shape, spacing):
    source = band(texture(shape), spacing)
    mask = source.values >= 100
    offsets = (np.indices((7,) * len(shape)).T - 3) * spacing
    ball = np.linalg.norm(offsets, axis=-1).T <= 3
    opened = ndimage.binary_dilation(ndimage.binary_erosion(mask, ball, border_value=1), ball)
    large = morphology.remove_small_objects(mask, max_size=4, connectivity=len(shape))
    filled = ndimage.binary_fill_holes(mask) & morphology.remove_small_holes(mask, max_size=3)
    assert np.array_equal(cleaned(source, opening=3).labels, opened)
    assert np.array_equal(cleaned(source, min_size=5).labels, large)
    assert np.array_equal(cleaned(source, fill_holes=3).labels, filled)
    assert np.array_equal(cleaned(source, small_size=5).labels, 2 * mask - large)


def test_a_small_object_inside_another_class_joins_that_class():
    values = np.zeros((7, 12), np.uint8)
    values[1:6, 1:6], values[3, 3], values[3, 9] = 1, 2, 2
    labels = cleaned(values, (1, 2), (0, 1, 2), min_size=2).labels
    assert (labels[1:6, 1:6] == 1).all() and labels.sum() == 25


@pytest.mark.parametrize("scale", [1, 4])
def test_overlapping_discs_of_any_size_are_split_at_their_neck(scale):
    discs = [(np.array(c) * scale, 10 * scale) for c in ((15, 15), (15, 31), (40, 20))]
    values = balls((55 * scale, 50 * scale), (1, 1), *discs)
    labelled = cleaned(values, split=True)
    assert np.array_equal(labelled.objects > 0, values > 100)
    assert [labelled.objects[tuple(centre)] for centre, _ in discs] == [1, 2, 3]
    sizes = np.bincount(labelled.objects.ravel())[1:]
    assert len(sizes) == 3 and sizes[0] == pytest.approx(sizes[1], rel=0.08)
    assert cleaned(values, split=True, split_depth=0.6).objects.max() == 2


@pytest.mark.parametrize("angle", [0, 10, 30, 45])
def test_an_ellipse_or_a_rod_is_not_split(angle):
    y, x = np.mgrid[-50:50, -50:50]
    turned = (x + 1j * y) * np.exp(1j * np.radians(angle))
    rod = (abs(turned.real) < 40) & (abs(turned.imag) < 5)
    for shape in rod, np.hypot(turned.real / 40, turned.imag / 9) < 1:
        assert cleaned(shape * 200, split=True).objects.max() == 1


def test_balls_are_split_along_a_coarse_axis():
    spacing = (3.0, 1.0, 1.0)
    values = balls((18, 30, 30), spacing, ((15, 15, 15), 12), ((36, 15, 15), 12))
    objects = cleaned(band(values, spacing), split=True).objects
    assert (objects.max(), objects[5, 15, 15], objects[12, 15, 15]) == (2, 1, 2)


def test_a_small_part_of_a_split_object_rejoins_it():
    values = balls((40, 50), (1, 1), ((20, 18), 12), ((20, 34), 6))
    assert cleaned(values, split=True).objects.max() == 2
    assert np.array_equal(cleaned(values, split=True, min_size=150).objects, values > 100)
