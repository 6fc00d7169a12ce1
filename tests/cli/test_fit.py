import json
import signal

import numpy as np
import PIL.Image
import pytest

from maapo.cli import main
from maapo.fitting import load_recipe, search

TRUTH = np.tri(20, dtype=np.uint8)


@pytest.fixture
def folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder, suffix, pixels in ("in", "tif", 200 - 90 * TRUTH), ("truth", "png", 255 * TRUTH):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "notes.txt").write_text("not an image")
        for name in "ab":
            PIL.Image.fromarray(pixels).save(tmp_path / folder / f"{name}.{suffix}")
    return tmp_path


def test_fit_writes_a_recipe_and_prints_it(folders, capsys):
    assert main(["fit", "in", "truth", "--out", "new/r.json"]) == 0
    assert "Mean Dice on 2 examples: 1.000" in capsys.readouterr().out
    assert np.array_equal(load_recipe("new/r.json").apply("in/a.tif").labels, TRUTH)
    assert main(["fit", "in", "truth", "--json", "--ignore", "0", "--seed", "2"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed == load_recipe("recipe.json").to_dict()
    assert printed["options"]["ignore"] == [0]


def test_ctrl_c_keeps_the_best_recipe_so_far(folders, monkeypatch):
    def interrupted(self):
        signal.raise_signal(signal.SIGINT)
        yield

    monkeypatch.setattr(search.Search, "run", interrupted)
    assert main(["fit", "in", "truth"]) == 130
    assert load_recipe("recipe.json").stopped


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("in in", "separate folders"),
        ("in/a.tif truth", "is a file"),
        ("in missing", "Cannot read the folder"),
        ("in truth --out truth", "is a folder"),
        ("in truth --out truth/a.png", "would overwrite"),
    ],
)
def test_bad_arguments_get_one_message(folders, capsys, words, message):
    assert main(["fit", *words.split()]) == 2
    assert message in capsys.readouterr().err


def test_an_unpaired_file_is_named(folders, capsys):
    (folders / "truth/b.png").unlink()
    assert main(["fit", "in", "truth"]) == 2
    assert "b.tif" in capsys.readouterr().err
