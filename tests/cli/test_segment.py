import json
import os
import shlex
import socket
import subprocess
import sys

import numpy as np
import PIL.Image
import pytest
import tifffile
from skimage import data

import maapo
from maapo.cli import main
from maapo.export import repeat
from maapo.export.names import frame_stem
from maapo.io.samples import SAMPLES


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    PIL.Image.fromarray(data.coffee()[::2, ::2]).save("coffee.png")
    frames = np.stack([data.coins()[:99].astype(np.uint16) * n for n in (1, 2, 3, 4, 5)])
    tifffile.imwrite("stack.tif", frames, imagej=True, metadata={"axes": "ZYX"})

    def command(line):
        status = main(shlex.split(line))
        return status, *capsys.readouterr()

    return command


def test_the_papers_parrots(paper, run):
    status, out, _ = run(f"segment {shlex.quote(str(paper / 'parrots.png'))} -k 4 --json")
    record = json.loads(out)
    assert status == 0
    assert [band["thresholds"] for band in record["bands"]] == [
        [82, 120, 165, 213],
        [74, 115, 159, 201],
        [36, 64, 112, 179],
    ]
    metrics = [round(record["metrics"][name], 5) for name in ("psnr", "ssim", "fsim")]
    assert metrics == [26.50468, 0.82025, 0.85764]


def test_the_printed_json_is_the_saved_file_and_the_image_is_the_librarys(run, tmp_path):
    status, out, err = run("segment coffee.png -k 3 --criterion KAPUR --out results --json")
    result = maapo.segment("coffee.png", 3, "kapur")
    assert status == 0
    assert out == (tmp_path / "results/coffee-result.json").read_text() == result.to_json()
    assert (np.array(PIL.Image.open("results/coffee-segmented.png")) == result.segmented).all()
    assert err.startswith("Wrote")


def test_the_report_gives_thresholds_ranges_and_metrics(run):
    _, out, _ = run("segment coffee.png -k 1 --band 2")
    result = maapo.segment("coffee.png", 1, band="green")
    ((threshold,),) = result.thresholds
    assert f"green  {threshold}  (optimal)" in out
    assert f"{threshold}–255" in out
    assert f"PSNR {result.psnr:.5f} dB" in out


def test_a_stack_is_segmented_by_frame_or_pooled_and_its_file_applies(run):
    frames = json.loads(run("segment stack.tif --stack --json -k 2")[1])["results"]
    assert frames[2] == json.loads(run("segment stack.tif --frame 3 --json -k 2")[1])
    assert len({str(frame["bands"][0]["thresholds"]) for frame in frames}) == 5
    pooled = json.loads(run("segment stack.tif --stack --pooled --json --out o")[1])["results"]
    applied = json.loads(run("segment stack.tif --stack --json --apply o/stack-result.json")[1])
    thresholds = {str(frame["bands"][0]["thresholds"]) for frame in pooled + applied["results"]}
    assert len(thresholds) == 1


def test_refining_raises_the_metric(run):
    plain = json.loads(run("segment coffee.png --json")[1])
    refined = json.loads(run("segment coffee.png --json --refine ssim --refine-evaluations 200")[1])
    assert refined["metrics"]["ssim"] > plain["metrics"]["ssim"]
    assert refined["refinement"]["metric"] == "ssim"


@pytest.mark.parametrize("edited", [False, True])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"optimizer": "exact", "criterion": "renyi", "alpha": 2, "band": "luminance"},
        {"k": 7, "seed": 3, "population": 12, "evaluations": 60, "sort": False, "band": 0},
        {"options": {"m_max": 2}, "ignore": [-1e-7, 0], "region": (5, 6, 70, 80), "mask": "-m.png"},
    ],
)
def test_the_shown_command_and_call_give_the_result_again(run, tmp_path, options, edited):
    name = '-it\'s $(a) "b".png'
    (tmp_path / "coffee.png").rename(name)
    PIL.Image.fromarray(data.coffee()[::2, ::2, 0] > 99).save("-m.png")
    result = maapo.segment(name, **options)
    if edited:
        result = result.with_thresholds([[50, 99]] * len(result.bands))
        (tmp_path / f"{frame_stem(result.image)}-result.json").write_text(result.to_json())
    status, out, _ = run(repeat.command(result).removeprefix("maapo ") + " --json")
    names = {}
    exec(repeat.python(result), names)
    assert status == 0
    for again in (json.loads(out), names["result"].to_dict()):
        assert again["bands"] == result.to_dict()["bands"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "COMMAND"),
        ("segment missing.png", "missing.png"),
        ("segment .", "folder"),
        ("segment coffee.png -k many", "auto"),
        ("segment coffee.png -k 0", "at least 1"),
        ("segment coffee.png --optimizer magic", "no optimizer"),
        ("segment coffee.png --option epsilon", "NAME=VALUE"),
        ("segment coffee.png --region 1,2", "four numbers"),
        ("segment coffee.png --mask stack.tif", "The mask is"),
        ("segment coffee.png --out coffee.png", "not a folder"),
        ("segment coffee.png --apply coffee.png", "not valid JSON"),
        ("segment coffee.png --apply a.json -k 3", "no use with --apply"),
        ("segment coffee.png --pooled", "needs --stack"),
        ("segment stack.tif --frame 6", "5 frames"),
        ("segment stack.tif --frame 0", "from 1"),
        ("app --port 70000", "port"),
    ],
)
def test_bad_input_is_one_line_and_status_2(run, line, cause):
    status, out, err = run(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def test_an_input_is_never_overwritten(run, tmp_path):
    run("segment coffee.png --band 1 --out . --parts labels")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    status, _, err = run("segment coffee.png --mask coffee-labels.png --out .")
    assert status == 2
    assert "would overwrite an input" in err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_rerun_with_fewer_classes_leaves_no_stale_masks(run, tmp_path):
    run("segment stack.tif -k 3 --out o")
    (masks,) = (tmp_path / "o").glob("*-masks")
    (masks / "notes.txt").write_text("mine")
    run("segment stack.tif -k 1 --out o")
    assert sorted(path.stem for path in masks.iterdir()) == ["class-0", "class-1", "notes"]


def test_a_taken_port_is_named(run):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        status, _, err = run(f"app --port {taken.getsockname()[1]}")
    assert status == 2
    assert "in use" in err


@pytest.mark.parametrize("command", ["", "app", "segment", "batch", "compare", "benchmark"])
def test_help_imports_neither_numba_nor_streamlit(command):
    words = [sys.executable, "-X", "importtime", "-m", "maapo", *command.split(), "--help"]
    done = subprocess.run(words, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "usage: maapo" in done.stdout
    assert not imported & {"numba", "streamlit"}


def test_a_terminal_is_told_once_of_compiling_and_only_at_the_first_start(tmp_path):
    start = "import sys, maapo.cli; sys.stderr.isatty = lambda: True; maapo.cli.main()"
    command = [sys.executable, "-c", start, "segment", SAMPLES["coins"].path, "--optimizer=exact"]
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (subprocess.run(command, env=env, capture_output=True) for _ in range(2))
    assert (first.stderr.count(b"Compiling"), second.stderr) == (1, b"")
    assert b"(optimal)" in first.stdout == second.stdout
