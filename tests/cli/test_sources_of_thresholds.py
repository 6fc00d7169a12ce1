"""Typed, saved and pooled thresholds, channels, and the tables that they give."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import PIL.Image
import pytest
import tifffile

import maapo
from maapo.cli import main

STRIPES = np.array([[10, 100, 200]], np.uint8).repeat(8, 1).repeat(16, 0)
EXACT = "-k 1 --optimizer exact"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    PIL.Image.fromarray(STRIPES).save("in/a.png")

    def command(line, status=0):
        assert (
            main([*line.split(), *(["--jobs", "1"] if line.startswith("batch") else [])]) == status
        )
        out, err = capsys.readouterr()
        return json.loads(out) if "--json" in line else err

    return command


def rows(path, **dialect):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, **dialect))


def hyperstack(path):
    halves = np.array([[100, 200]], np.uint16).repeat(12, 1).repeat(16, 0)
    planes = [[[halves + t + z + 2900 * c for c in range(2)] for z in range(2)] for t in range(2)]
    tifffile.imwrite(path, np.array(planes), imagej=True, metadata={"axes": "TZCYX"})


def test_typed_thresholds_serve_every_band_or_one_each(run):
    PIL.Image.fromarray(np.dstack([STRIPES, STRIPES // 2, STRIPES // 4])).save("c.png")
    bands = run("segment c.png --thresholds 30,80 --json")["bands"]
    assert [band["thresholds"] for band in bands] == [[30, 80]] * 3
    bands = run("segment c.png --thresholds 30 --thresholds 9,60 --thresholds 5 --json")["bands"]
    assert [band["thresholds"] for band in bands] == [[30], [9, 60], [5]]
    run("batch in --out out --thresholds 50")
    assert [row["pixels"] for row in rows("out/classes.csv")] == ["128", "256"]
    for flags, cause in ("9,3", "ascending"), ("5 -k 2", "no use"), ("x", "numbers"):
        assert cause in run(f"segment c.png --thresholds {flags}", 2)


def test_negative_numbers_need_no_equals_sign(run):
    tifffile.imwrite("f.tif", np.array([-3.4e38, -1.5, 7.5], np.float32)[STRIPES // 100])
    [band] = run(f"segment f.tif {EXACT} --ignore -3.4e+38 --json")["bands"]
    assert (band["thresholds"], [row["pixels"] for row in band["classes"]]) == ([7.5], [128, 128])
    assert run("segment f.tif --ignore -3.4e38 --thresholds -1,2 --json")["settings"]["k"] == 2


def test_a_saved_result_applies_from_the_output_folder_and_can_be_refined(run):
    run(f"segment in/a.png {EXACT} --out one")
    run("segment in/a.png --apply one/a-result.json --out one")
    assert json.loads(Path("one/a-result.json").read_text())["bands"][0]["thresholds"] == [101]
    refined = run("segment in/a.png --apply one/a-result.json --refine ssim --seed 3 --json")
    assert refined["refinement"]["seed"] == 3

    run(f"batch in {EXACT} --out all")
    again = "batch in --apply all/per-image/a_png/a-result.json --out all"
    run(again)
    assert "1 kept" in run(again)
    assert rows("all/summary.csv")[0]["thresholds"] == "grey: 101"


@pytest.mark.parametrize("line", ["segment in/h.tif", "batch in"])
def test_pooling_keeps_channels_apart_and_tables_name_them(run, line):
    Path("in/a.png").unlink()
    hyperstack("in/h.tif")
    run(f"{line} --stack --pooled {EXACT} --out out")
    table = rows(next(Path("out").glob("*classes.csv")))
    assert {(row["channel"], row["low"]) for row in table if row["class"] == "1"} == {
        ("1", "103"),
        ("2", "3003"),
    }
    assert {row["pixels"] for row in table} == {"192"}
    assert len({(row["time"], row["slice"], row["channel"]) for row in table}) == 8
    second = list(maapo.segment_stack("in/h.tif", channel=1, pooled=True, k=1, optimizer="exact"))
    assert [result.thresholds for result in second] == [((3003,),)] * 4


def test_semicolons_come_with_decimal_commas_and_a_byte_order_mark(run):
    run(f"batch in {EXACT} --out out --csv semicolon --pixel-size 0.5 --objects")
    first = rows("out/classes.csv", delimiter=";")[0]
    assert (first["file"], first["mean"], first["area"], first["unit"]) == (
        "a.png",
        "55,0",
        "64,0",
        "µm",
    )
    for name in "classes.csv", "objects.csv", "per-image/a_png/a-objects.csv":
        assert Path("out", name).read_bytes().startswith(b"\xef\xbb\xbf")


def test_a_batch_lists_objects_and_scores_them_against_masks_of_the_same_name(run):
    Path("truth").mkdir()
    spots = np.zeros((16, 24), np.uint8)
    spots[2:6, 2:6] = spots[9:14, 12:17] = 255
    for name in "in/b.png", "truth/b_mask.png":
        PIL.Image.fromarray(spots).save(name)
    said = run(f"batch in {EXACT} --out out --min-size 3 --truth truth")
    summary = [(row["file"], row["objects"], row["dice"]) for row in rows("out/summary.csv")]
    assert summary == [("a.png", "1", ""), ("b.png", "2", "1.0")]
    assert [row["pixels"] for row in rows("out/objects.csv")] == ["128", "16", "25"]
    assert "No truth mask was found for 1 image" in said
    assert Path("out/per-image/b_png/b-errors.png").exists()

    run(f"batch in {EXACT} --out out")
    assert not Path("out/objects.csv").exists(), "it would describe the earlier run"
    Path("out/objects.csv").write_text("mine")
    assert "no batch made it" in run(f"batch in {EXACT} --out out --objects", 2)
    assert Path("out/objects.csv").read_text() == "mine"


def test_a_batch_of_the_first_release_resumes(run):
    shutil.copytree(Path(__file__).parents[1] / "released/batch-format-1", "old")
    before = {name: rows(f"old/out/{name}") for name in ("summary.csv", "classes.csv")}
    said = run("batch old/in --out old/out -k 2 --optimizer exact --parts labels,result")
    assert "Segmented 2 images (1 kept" in said, "TIFF is read differently now, and is redone"
    assert {name: rows(f"old/out/{name}") for name in before} == before
