"""Every option goes through every interface, since all of them derive from one table."""

import inspect
import json
import shlex
from pathlib import Path

import numpy as np
import PIL.Image
import pytest
import tifffile
from skimage import data
from streamlit.testing.v1 import AppTest

import maapo
from maapo.batch.job import BatchJob
from maapo.cli import main
from maapo.export import repeat
from maapo.pipeline import stages
from maapo.pipeline.options import OPTIONS
from maapo.pipeline.run import Plan
from maapo.pipeline.settings import Settings
from tests.pipeline.companions import EXAMPLE_COMPANIONS

APP = Path(__file__).parents[2] / "app.py"
BASE = {"k": 1, "evaluations": 200}
COMPANIONS = {"alpha": {"criterion": "renyi"}, "unit": {"pixel_size": (2,)}, **EXAMPLE_COMPANIONS}
every_option = pytest.mark.parametrize("option", OPTIONS.values(), ids=OPTIONS)


def without(option):
    """The least that an option needs beside it."""
    values = BASE | COMPANIONS.get(option.name, {})
    for first, *others in (stage.options for stage in (*stages.PREPARE, *stages.CLEAN)):
        if option.name in [each.name for each in others]:
            values.setdefault(first.name, first.example)
    return values


def using(option):
    return without(option) | {option.name: option.example}


@pytest.fixture
def file(option, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    photo = data.coffee()[::10, ::10]
    if option.name == "channel":
        tifffile.imwrite("a.tif", np.moveaxis(photo, 2, 0), imagej=True, metadata={"axes": "CYX"})
        return "a.tif"
    picture = PIL.Image.fromarray(photo)
    picture.convert({"palette": "P", "alpha_band": "RGBA"}.get(option.name, "RGB")).save("a.png")
    return "a.png"


def printed(words, capsys):
    assert main([*words, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@every_option
def test_python_the_flags_the_shown_command_and_the_result_file_agree(option, file, capsys):
    result = maapo.segment(file, **using(option))
    record = json.loads(result.to_json())
    assert result.settings == Settings(**using(option)) != Settings(**without(option))
    assert record["format"] == max(OPTIONS[name].format for name in using(option))
    assert option.name in inspect.signature(maapo.segment).parameters

    assert printed(["segment", file, *repeat.option_words(using(option))], capsys) == record
    assert maapo.segment(file, **record["settings"]).to_json() == result.to_json()
    names = {}
    exec(repeat.python(result), names)
    for again in (
        printed(shlex.split(repeat.command(result))[1:], capsys),
        names["result"].to_dict(),
    ):
        assert again["bands"] == record["bands"]
        if option.name != "channel":  # for which the command names the frame
            assert again["settings"] == record["settings"]

    applied = maapo.apply_thresholds(file, result.to_json().encode())
    if option.carries:
        assert applied.settings == result.settings
        assert (applied.labels == result.labels).all()
    else:
        assert getattr(applied.settings, option.name) == option.default


@every_option
def test_a_change_is_noticed_by_batches_and_by_the_pages_cache(option):
    before, after = Settings(**without(option)), Settings(**using(option))
    assert BatchJob(Plan(before)).fingerprint != BatchJob(Plan(after)).fingerprint
    changes_histograms = option.group in ("reading", "selection", "prepare")
    assert (before.selection_key != after.selection_key) == changes_histograms


@every_option
def test_the_url_fills_in_the_control_and_the_result(option):
    app = AppTest.from_file(APP, default_timeout=120)
    texts = {name: OPTIONS[name].text(value) for name, value in using(option).items()}
    app.query_params.update(texts)
    for label in "Bands and pixels", "Steps and measuring", "Search settings":
        app.session_state[f"section-{label}"] = True
    app.run()
    assert not app.exception
    assert not app.warning
    if option.name == "options":
        option, texts = None, {"maapo.pairs": "2"}
    key = option.name if option else "maapo.pairs"
    assert app.query_params[key] in (texts[key], [texts[key]])
    shown = app.session_state[key]
    assert texts[key] == (
        shown if isinstance(shown, str) else (option or OPTIONS["seed"]).text(shown)
    )
    if key == "channel":
        assert "channel" in app.error[0].value  # the sample has none
    elif option:
        result = app.session_state["browser-tab"].state["result"]
        assert result.settings == Settings(**using(option))


def test_a_preset_only_fills_in_options():
    plain = maapo.segment(data.coins(), preset="nuclei")
    assert maapo.segment(data.coins(), **plain.settings.to_dict()).to_json() == plain.to_json()
    changed = maapo.segment(data.coins(), 4, preset="NUCLEI", split=False, flatten=None).settings
    assert (changed.k, changed.split, changed.flatten) == (4, False, None)
    assert changed.min_size == plain.settings.min_size


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"flatten_radius": 5}, "no effect without flatten"),
        ({"unit": "mm"}, "pixel_size"),
        ({"smooth": -1}, "smooth must be from"),
        ({"smooth": "2"}, "finite number"),
        ({"split": "no"}, "True or False"),
        ({"pixel_size": 0}, "positive"),
        ({"preset": "cats"}, "Choose from"),
        ({"channel": 0}, "channel"),
    ],
)
def test_a_bad_option_names_its_cause(options, cause):
    with pytest.raises(maapo.MaapoError, match=cause):
        maapo.segment(data.coins(), **options)


def test_the_released_positional_arguments_and_type_errors():
    mask = data.coins() > 50
    result = maapo.segment(data.coins(), 2, "kapur", "pso", 3, 20, 400, mask)
    assert result.settings == Settings(2, "kapur", "pso", 3, 20, 400)
    assert ((result.labels == 255) == ~mask).all()
    for call in lambda: maapo.segment(mask, smoth=1), lambda: maapo.segment(mask, 2, k=2):
        with pytest.raises(TypeError, match="segment"):
            call()
