import re
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage
from skimage import color

import maapo
from maapo.fitting.sample import examples
from maapo.metrics.accuracy import accuracy
from maapo.pipeline.options import OPTIONS
from maapo.pipeline.presets import PRESETS
from tests.conftest import reference_folder

Y, X = np.mgrid[:120, :160]
CENTRES = [(30, 30), (30, 50), (85, 60), (70, 130)]
DISCS = np.any([np.hypot(Y - y, X - x) < 12 for y, x in CENTRES], axis=0)


def scene(preset):
    """Colours from 0 to 1, unevenly lit unless they are a stain."""
    shape = ndimage.gaussian_filter(DISCS.astype(float), 0.7)
    noise = np.random.default_rng(0).normal(0, 0.01, (*shape.shape, 3))
    if preset == "stain":
        return color.hed2rgb(np.dstack([0.02 + 0 * shape, 0 * shape, 0.12 * shape])) + noise
    grey = 0.1 + X / 500 + 0.3 * shape if preset == "nuclei" else (0.5 + X / 400) * (1 - shape / 2)
    return grey[..., None] + noise


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("bands", [slice(None), 2], ids=["colour", "grey"])
@pytest.mark.parametrize(("dtype", "white"), [("u1", 255), ("u2", 65_535), ("f4", 1), ("f8", 1)])
def test_presets_find_their_objects_at_every_depth(preset, bands, dtype, white):
    result = maapo.segment((scene(preset)[..., bands] * white).astype(dtype), preset=preset)
    assert accuracy(result.labels, DISCS).dice[1] > 0.93
    assert len(result.measurements) == (4 if result.settings.split else 3)


def test_nuclei_are_counted_in_heavy_noise():
    for image, truth in zip(*examples(3, seed=1), strict=True):
        result = maapo.segment(image, preset="nuclei")
        score = accuracy(result.labels, truth > 0, objects=result.objects)
        assert score.dice[1] > 0.93 and score.object_f1 > 0.95


def test_the_manual_lists_each_presets_options():
    manual = (Path(__file__).parents[2] / "docs/masks.md").read_text("utf-8")
    for name, preset in PRESETS.items():
        (row,) = re.findall(rf"^\| `{name}` \|.*`smooth=.*", manual, re.MULTILINE)
        listed = {key: OPTIONS[key].parse(text) for key, text in re.findall(r"`(\w+)=(\S+)`", row)}
        assert {"k": 1, "criterion": "otsu", "optimizer": "exact", **listed} == preset.options


def test_a_preset_only_fills_in_options():
    image, options = scene("nuclei"), PRESETS["nuclei"].options
    changed = maapo.segment(image, preset="nuclei", split=False, optimizer="maapo")
    spelled_out = maapo.segment(image, **{**options, "split": False, "optimizer": "maapo"})
    assert np.array_equal(changed.objects, spelled_out.objects)
    assert changed.objects.max() == 3


@pytest.mark.parametrize(
    ("preset", "name", "least"), [("nuclei", "nuclei", 0.86), ("document", "documents", 0.85)]
)
def test_presets_agree_with_masks_drawn_by_people(preset, name, least):
    folder, scores = reference_folder("labelled") / name, []
    for path in sorted((folder / "images").iterdir()):
        result = maapo.segment(path, preset=preset)
        truth = maapo.read_image(folder / "truth" / path.name).pixels
        numbered = folder / "objects" / path.name
        objects = maapo.read_image(numbered).pixels if preset == "nuclei" else None
        scores.append(accuracy(result.labels, truth, objects=result.objects, truth_objects=objects))
    assert np.mean([score.dice[1] for score in scores]) >= least
    assert preset != "nuclei" or np.mean([score.object_f1 for score in scores]) >= 0.8
