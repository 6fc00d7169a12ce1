"""The examples in docs/masks.md that are not in blocks of code, which test_docs.py runs."""

import re
from pathlib import Path

import PIL.Image

from maapo import load_recipe
from maapo.cli import main
from maapo.fitting import search
from maapo.fitting.sample import examples

MANUAL = (Path(__file__).parents[2] / "docs/masks.md").read_text("utf-8")


def test_the_commands_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(search, "MOST_TRIALS", 1)
    (image,), (truth,) = examples(1)
    for name in "cells.tif", "scan.png", "images/a.png", "masks/a.png":
        Path(name).parent.mkdir(exist_ok=True)
        PIL.Image.fromarray(truth if "masks" in name else image.pixels).save(name)
    commands = re.findall(r"`maapo ([^`\n]+)`", MANUAL)
    assert len(commands) >= 3
    for command in commands:
        assert main(command.split()) == 0


def test_the_recipe_loads():
    (recipe,) = re.findall("```json\n(.*?)```", MANUAL, re.S)
    assert load_recipe(recipe).options["merge"] == (1, 0)
