"""What ``maapo batch`` makes of a folder."""

import json
import os
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
import tifffile

import maapo
from maapo.cli import main
from tests.batch.folders import (
    QUICK,
    batch,
    contents,
    encoded,
    fill,
    noise,
    statuses,
    summary,
    table,
)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def folder(tmp_path):
    return fill(tmp_path / "in", {"a.png": 1, "b.png": 2})


def result_file(out, row):
    [path] = (out / row["outputs"]).glob("*-result.json")
    return json.loads(path.read_text())


def thresholds_in(row):
    return [int(word) for word in row["thresholds"].removeprefix("grey:").split()]


def test_each_image_gets_what_segment_would_give_it(folder, out, tmp_path):
    fill(folder, {"sub/c.png": noise(3, (40, 40, 3))})
    options = ["-k", "3", "--criterion", "kapur", "--seed", "7", "--evaluations", "500"]
    assert batch(folder, out, *options) == 0
    assert list(summary(out)) == ["a.png", "b.png", "sub/c.png"]
    for number, (name, row) in enumerate(summary(out).items()):
        alone = tmp_path / str(number)
        assert main(["segment", str(folder / name), "--out", str(alone), *options]) == 0
        assert contents(out / row["outputs"]) == contents(alone)
        assert float(row["psnr"]) == result_file(out, row)["metrics"]["psnr"]


def test_the_class_table_counts_the_pixels_of_every_file(folder, out):
    batch(folder, out, *QUICK)
    rows = table(out / "classes.csv")
    for name, seed in (("a.png", 1), ("b.png", 2)):
        labels = np.digitize(noise(seed), thresholds_in(summary(out)[name]))
        own = [row for row in rows if row["file"] == name]
        assert [int(row["pixels"]) for row in own] == np.bincount(labels.ravel()).tolist()
        assert [float(row["share"]) for row in own] == [(labels == n).mean() for n in range(3)]


def test_bad_files_are_listed_and_the_rest_go_on(folder, out, capsys):
    fill(folder, {"cut.png": encoded(noise(3))[:200], "empty.tif": b"", "text.jpg": b"hello"})
    (folder / "lost.png").symlink_to(folder / "nowhere")
    assert batch(folder, out, *QUICK) == 1
    said = capsys.readouterr()
    failed = {name: row for name, row in summary(out).items() if row["status"] == "failed"}
    assert set(failed) == {"cut.png", "empty.tif", "text.jpg", "lost.png"}
    for name, row in failed.items():
        assert row["reason"] and "unexpected" not in row["reason"] and name not in row["reason"]
        assert f"Failed {name}: {row['reason']}" in said.err
    assert "Segmented 2 images; 4 failed." in said.err and not said.out
    assert sorted(path.name for path in (out / "per-image").iterdir()) == ["a_png", "b_png"]


def test_nothing_is_skipped_silently_and_content_outranks_names(folder, out, capsys):
    fill(folder, {"notes.txt": b"hi", "._a.png": b"\0\5\26\7", ".cache/c.png": 3, "IM0001": 4})
    fill(folder, {"mask.png": np.full((24, 32), 255, np.uint8)})
    (folder / "loop").symlink_to(folder)
    os.mkfifo(folder / "pipe.png")
    assert batch(folder, out, *QUICK, "--mask", folder / "mask.png") == 0
    skipped = ("notes.txt", "._a.png", ".cache/", "loop/", "pipe.png", "mask.png")
    assert statuses(out) == dict.fromkeys(skipped, "skipped") | dict.fromkeys(
        ("a.png", "b.png", "IM0001"), "ok"
    )
    said = capsys.readouterr().err
    assert all(f"Skipped {name}: It is" in said for name in skipped)


def test_like_names_never_share_outputs(tmp_path, out):
    names = ["a.png", "a.jpg", "A.png", "a_png", "sub/a.png", "Sub/a.png", "summary.csv/a.png"]
    folder = fill(tmp_path / "in", {name: noise(n, (20, 20 + n)) for n, name in enumerate(names)})
    assert batch(folder, out, *QUICK) == 0
    widths = [result_file(out, summary(out)[name])["image"]["width"] for name in names]
    assert widths == list(range(20, 27))
    written = contents(out)
    assert len({name.casefold() for name in written}) == len(written)


def test_file_names_stay_text(tmp_path, out, capsys):
    names = ["=1+1.png", '@"a,b".png', "two\nlines.png", "\udcffbyte.png", "é" * 125 + ".png"]
    folder = fill(tmp_path / "in", dict.fromkeys(names, 1) | {"\x1b[31m.png": b"no"})
    assert batch(folder, out, *QUICK) == 1
    shown = {"'=1+1.png", '\'@"a,b".png', "two\\nlines.png", "\\udcffbyte.png", names[-1]}
    assert {name for name, status in statuses(out).items() if status == "ok"} == shown
    assert {row["file"] for row in table(out / "classes.csv")} == shown
    assert all((out / summary(out)[name]["outputs"]).is_dir() for name in shown)
    assert "\x1b" not in capsys.readouterr().err


@pytest.mark.parametrize("within", [".", "results", "sub"])
def test_outputs_among_the_inputs_are_never_taken_for_inputs(folder, within):
    fill(folder, {"a-segmented.png": 3, "sub/c.png": 4})
    inputs = contents(folder)
    for k in (2, 3):
        assert batch(folder, folder / within, "-k", k, "--optimizer", "exact") == 0
        assert statuses(folder / within) == dict.fromkeys(inputs, "ok")
    assert inputs.items() <= contents(folder).items()


def test_another_batchs_outputs_are_skipped(folder, out):
    batch(folder, folder / "earlier", *QUICK)
    batch(folder, out, *QUICK)
    assert [name for name, status in statuses(out).items() if status == "ok"] == ["a.png", "b.png"]
    assert "another batch" in summary(out)["earlier/per-image/"]["reason"]


@pytest.mark.parametrize("name", ["summary.csv", "classes.csv", "per-image/a_png/a-labels.png"])
def test_files_that_no_batch_made_are_not_overwritten(folder, name, capsys):
    before = contents(fill(folder, {name: 5}))
    assert batch(folder, folder, *QUICK) == 2
    assert "no batch made it" in capsys.readouterr().err
    assert contents(folder) == before


def test_inputs_among_the_outputs_are_refused(folder, out, capsys):
    batch(folder, out, *QUICK)
    before, own = contents(out), out / "per-image" / "a_png"
    assert batch(own, out, *QUICK) == 2
    assert batch(folder, out, "--parts", "labels", "--apply", own / "a-result.json") == 2
    assert batch(folder, out, *QUICK, "--mask", own / "a-segmented.png") == 2
    (folder / "link.png").symlink_to(own / "a-segmented.png")
    assert batch(folder, out, *QUICK) == 2
    assert capsys.readouterr().err.count("could be overwritten") == 4
    assert contents(out) == before


def test_pooled_thresholds_are_those_of_all_the_pixels_together(tmp_path, out):
    images = {f"{n}.png": noise(n, high=60 + 18 * n) for n in range(11)}
    odd = {"0-colour.png": noise(0, (9, 9, 3)), "0-deep.png": noise(0, dtype=np.uint16)}
    folder = fill(tmp_path / "in", images | odd | {"bad.png": b"no"})
    assert batch(folder, out, *QUICK, "--pooled") == 1
    [expected] = maapo.segment(np.vstack(list(images.values())), 2, optimizer="exact").thresholds
    rows = summary(out)
    assert {tuple(thresholds_in(rows[name])) for name in images} == {expected}
    assert "11 images together" in rows["0.png"]["notes"]
    assert rows["0-colour.png"]["reason"] == (
        "It has 3 bands of uint8, but the pooled images have 1 band of uint8."
    )
    assert "1 band of uint16" in rows["0-deep.png"]["reason"]


def test_saved_thresholds_go_on_every_image_that_fits(folder, out, tmp_path):
    saved = tmp_path / "saved.json"
    saved.write_text(maapo.apply_thresholds(noise(9), [50, 99]).to_json(), encoding="utf-16")
    fill(folder, {"colour.png": noise(3, (9, 9, 3))})
    assert batch(folder, out, "--apply", saved) == 1
    rows = summary(out)
    assert thresholds_in(rows["a.png"]) == thresholds_in(rows["b.png"]) == [50, 99]
    assert "for 1 band" in rows["colour.png"]["reason"]


def test_stacks_are_said_and_segmented_on_request(folder, out, capsys):
    frames = np.stack([noise(5), np.zeros((24, 32), np.uint8), noise(6, high=99)])
    with tifffile.TiffWriter(folder / "stack.tif") as file:
        file.write(frames, photometric="minisblack", metadata={"axes": "ZYX"})

    def stack_rows(*options):
        status = batch(folder, out, *QUICK, *options)
        return status, [row for row in table(out / "summary.csv") if row["file"] == "stack.tif"]

    status, [row] = stack_rows()
    assert (status, row["frame"], row["frames"]) == (0, "1", "3")
    assert "Add --stack" in capsys.readouterr().err

    status, rows = stack_rows("--stack", "--ignore", 0, "--parts", "segmented")
    assert (status, [row["frame"] for row in rows]) == (0, ["1", "2", "3"])
    alone = maapo.segment(frames[2], 2, optimizer="exact", ignore=0)
    assert thresholds_in(rows[2]) == list(alone.thresholds[0])
    assert "--stack" not in capsys.readouterr().err

    status, rows = stack_rows("--stack", "--pooled")
    together = maapo.segment(np.vstack([noise(1), noise(2), *frames]), 2, optimizer="exact")
    assert [thresholds_in(row) for row in rows] == [list(together.thresholds[0])] * 3

    status, [row] = stack_rows("--frame", 3)
    assert (status, row["frame"], statuses(out)["a.png"]) == (1, "3", "failed")


def test_refinement_and_json(folder, out, capsys):
    fill(folder, {"bad.png": b"no"})
    batch(folder, out, *QUICK, "--refine", "ssim", "--refine-evaluations", 100, "--json")
    a, _, bad = json.loads(capsys.readouterr().out)["files"]
    assert a["results"] == [result_file(out, summary(out)["a.png"])]
    assert a["results"][0]["origin"] == "refined"
    assert (bad["file"], bad["status"], bad["results"]) == ("bad.png", "failed", [])


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("missing --out out", "Cannot read the folder missing"),
        ("in/a.png --out out", "use maapo segment"),
        ("bare --out out", "no images in bare"),
        ("in", "--out"),
        ("in --out in/a.png", "it is a file"),
        ("in --out out -k 0", "at least 1"),
        ("in --out out --jobs 0", "jobs must be"),
        ("in --out out --frame 0", "--frame must be"),
        ("in --out out --frame 1 --stack", "cannot be used together"),
        ("in --out out --pooled --apply saved.json", "cannot be used together"),
        ("in --out out --apply saved.json --seed 0", "no search is made"),
        ("in --out out --apply saved.json --alpha 2", "alpha belongs to"),
        ("in --out out --apply in/a.png", "not valid JSON"),
        ("in --out out --mask bare/notes.txt", "mask cannot be used"),
        ("in --out out --refine-evaluations 50", "needs --refine"),
        ("in --out out --refine ssim --refine-optimizer exact", "no optimizer 'exact'"),
        ("in --out out --refine ssim --refine-evaluations 1", "population"),
    ],
)
def test_bad_usage_is_one_message_and_writes_nothing(folder, words, cause, monkeypatch, capsys):
    saved = maapo.apply_thresholds(noise(9), [50]).to_json().encode()
    monkeypatch.chdir(fill(folder.parent, {"bare/notes.txt": b"hi", "saved.json": saved}))
    assert main(["batch", *words.split()]) == 2
    [message] = capsys.readouterr().err.splitlines()
    assert cause in message
    assert not os.path.exists("out")


def peak_memory(parent, count):
    images = {f"{n}.png": noise(n, (64, 64, 3)) for n in range(count)}
    folder = fill(parent / f"in{count}", images)
    tracemalloc.start()
    try:
        batch(folder, parent / f"out{count}", *QUICK, "--pooled", "--parts", "result")
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_memory_does_not_grow_with_the_images(tmp_path):
    # In a new process, as the command is: tracemalloc's peak depends on what other tests left.
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        _, many, few = fresh.map(peak_memory, [tmp_path] * 3, (1, 70, 20))  # the first compiles
    # An image is 12 kB, and its histograms and its result are as large again.
    assert many - few < 50 * 4_000
