"""A hue, or a colour in a truth mask, means the same in every file or frame."""

import csv

import numpy as np
import PIL.Image
import tifffile
from skimage import color

import maapo
from maapo.cli import main


def of_hues(*degrees):
    hsv = np.array([[(degree / 360, 1, 1) for degree in degrees]])
    return np.rint(255 * color.hsv2rgb(hsv)).astype(np.uint8)


def save(folder, **pictures):
    folder.mkdir()
    for name, pixels in pictures.items():
        PIL.Image.fromarray(np.array(pixels, np.uint8)).save(folder / f"{name}.png")
    return str(folder)


def test_pooled_and_typed_hue_thresholds_cut_every_circle_in_one_place(tmp_path):
    frames = of_hues(350, 10, 100, 120), of_hues(340, 20, 130, 180)
    tifffile.imwrite(tmp_path / "stack.tif", np.stack(frames), photometric="rgb")
    results = maapo.segment_stack(tmp_path / "stack.tif", k=1, band="hue", pooled=True)
    assert [result.labels.tolist() for result in results] == [[[0, 0, 1, 1]]] * 2

    folder, out = save(tmp_path / "in", a=frames[0], b=frames[1]), tmp_path / "out"
    flags = ["--band", "hue", "-k", "1", "--pooled", "--jobs", "1"]
    assert main(["batch", folder, "--out", str(out), *flags]) == 0
    labels = [maapo.read_image(path, palette="indices") for path in out.rglob("*-labels.png")]
    assert [each.pixels.tolist() for each in labels] == [[[0, 0, 1, 1]]] * 2

    assert maapo.apply_thresholds(frames[1], [150], band="hue").labels.tolist() == [[1, 0, 0, 1]]


def test_a_batch_numbers_the_colours_of_its_truth_masks_together(tmp_path):
    black, red, green = (0, 0, 0), (255, 0, 0), (0, 255, 0)
    images = save(tmp_path / "in", a=[[0, 100, 200]], b=[[0, 200, 200]])
    truths = save(tmp_path / "truth", a=[[black, red, green]], b=[[black, green, green]])
    flags = ["--thresholds", "50,150", "--truth", truths, "--jobs", "1"]
    assert main(["batch", images, "--out", str(tmp_path / "out"), *flags]) == 0
    with open(tmp_path / "out/summary.csv", encoding="utf-8-sig") as file:
        assert [float(row["dice"]) for row in csv.DictReader(file)] == [1, 1]
