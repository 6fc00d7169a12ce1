"""`compare` and `benchmark` in Python, with users' own optimizers."""

import os
import re
import sys
import xml.etree.ElementTree as ElementTree
from decimal import Decimal

import numpy as np
import pytest

import maapo
from maapo import benchmark, compare
from maapo.cli import main
from maapo.study.cec import benchmark_study
from maapo.thresholding.kapur_2d import JointHistogram
from tests.study.made import SMALL, picture

FLAGS = ["--runs", "3", "--population", "20", "--evaluations", "600", "--functions", "1,5"]
MINE = """
def search(problem):
    while True:
        problem(problem.rng.uniform(problem.lower, problem.upper, (7, problem.dimensions)))
def broken(problem):
    return {}["missing"]
"""


def search(problem):
    while True:
        problem(problem.rng.uniform(problem.lower, problem.upper, (7, problem.dimensions)))


def untimed(runs):
    return [run | {"seconds": 0} for run in runs]


def test_a_study_has_its_runs_tables_and_figures_and_saves_the_commands_files(tmp_path):
    study = benchmark([1, 5], ["de", search], against=search, **SMALL)
    assert [(run["optimizer"], run["evaluations"]) for run in study.runs[:6:3]] == [
        ("de", 600),
        ("search", 600),
    ]
    assert "against search" in study.tables["wilcoxon"].title
    assert {"critical-difference", "convergence-f5", "distribution-f1"} <= study.figures.keys()
    assert study.verdict in repr(study) and "<table" in study._repr_html_()

    study.save(tmp_path / "python")
    (tmp_path / "mine.py").write_text(MINE)
    mine = f"{tmp_path / 'mine.py'}:search"
    flags = [*FLAGS, "--optimizers", f"de,{mine}", "--against", mine, "--jobs", "1"]
    assert main(["benchmark", *flags, "--out", str(tmp_path / "command")]) == 0
    assert sorted(os.listdir(tmp_path / "python")) == sorted(os.listdir(tmp_path / "command"))
    assert (
        len({(tmp_path / each / "means.csv").read_bytes() for each in ("python", "command")}) == 1
    )


def test_a_failing_function_loses_only_its_own_runs_on_the_pool_too():
    def unlucky(problem):
        if problem.seed % 2:
            problem([np.nan] * problem.dimensions)
        search(problem)

    def crashing(problem):
        os._exit(1)

    grey, optimizers = picture().pixels[..., 0], ["de", unlucky, lambda problem: None]
    with pytest.warns(UserWarning, match=r"of 6 runs of (unlucky|<lambda>) failed"):
        inline = compare(grey, optimizers, k=2, **SMALL | {"runs": 6})
    odd = [run["run"] for run in inline.runs if run["optimizer"] == "de" and run["seed"] % 2]
    failed = [each for each in inline.failures if each["optimizer"] == "unlucky"]
    assert [each["run"] for each in failed] == odd and 0 < len(odd) < 6
    assert "NaN (test_api.py, line" in failed[0]["message"]
    assert len(inline.runs) == 12 - len(odd) and len(inline.notes) == 2
    with pytest.warns(UserWarning):
        pooled = compare([grey], optimizers, k=2, jobs=2, **SMALL | {"runs": 6})
        crashed = benchmark(1, [crashing, "de"], jobs=2, **SMALL | {"runs": 1})
    assert untimed(pooled.runs) == untimed(inline.runs)
    assert [each["seed"] for each in pooled.failures] == [each["seed"] for each in inline.failures]
    assert "NaN (unlucky, line" in pooled.failures[-1]["message"]
    assert len(crashed.runs) == 1 and "crashed" in crashed.failures[0]["message"]


def test_a_study_in_which_every_run_fails_can_still_be_read_and_saved(tmp_path):
    with pytest.warns(UserWarning):
        study = compare(picture(), lambda problem: 1 / 0, k=2, out=tmp_path, **SMALL)
    assert (study.runs, study.figures) == ([], {}) and "ZeroDivisionError" in repr(study)
    assert (tmp_path / "failures.csv").read_text().count("ZeroDivisionError") == 3


def test_a_resumed_study_repeats_the_runs_of_changed_code_and_failed_runs(tmp_path, capsys):
    file = tmp_path / "mine.py"

    def resume(source, status):
        file.write_text(source)
        flags = ["--optimizers", f"de,{file}:search,{file}:broken", "--jobs", "1"]
        assert main(["benchmark", *FLAGS, *flags, "--out", str(tmp_path / "out")]) == status
        return capsys.readouterr().err

    assert "KeyError: 'missing' (mine.py, line 6)" in resume(MINE, 1)
    assert "6 runs to make; 12 reused" in resume(MINE, 1)
    fixed = resume(MINE.replace("7", "9").replace('{}["missing"]', "search(problem)"), 0)
    assert "12 runs to make; 6 reused" in fixed and "code of search has changed" in fixed
    assert not (tmp_path / "out" / "failures.csv").exists()


def test_functions_that_share_a_name_stay_apart():
    def named(size):
        def de(problem):
            problem(np.zeros((int(size), problem.dimensions)))

        de.__name__ = "DE"
        return de

    study = benchmark(1, [named(Decimal(1)), "de", named(Decimal(2))], **SMALL | {"runs": 1})
    found = [(run["label"], run["evaluations"]) for run in study.runs]
    assert found == [("DE (2)", 1), ("DE", 600), ("DE (3)", 2)]


def test_the_app_cannot_be_made_to_load_a_file(tmp_path):
    (tmp_path / "mine.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    with pytest.raises(maapo.MaapoError, match="There is no optimizer"):
        benchmark_study([1], [f"{tmp_path / 'mine.py'}:search"])
    assert not (tmp_path / "ran").exists()


def test_kapur_2d_gives_gaps_from_the_exact_optimum_and_metrics_of_the_grey_thresholds():
    grey = picture().pixels[..., 1].copy()
    study = compare(grey, ["maapo", search], [1, 4], "kapur-2d", **SMALL | {"evaluations": 2000})
    joint = JointHistogram.of_band(grey, None)
    optima = {k: joint.scores(joint.optimal_cuts(k)[None])[0] for k in (1, 4)}
    for run in study.runs:
        cuts = np.array(run["thresholds"].split(), int).reshape(1, 2, run["k"])
        assert run["score"] == pytest.approx(joint.scores(cuts)[0])
        assert run["gap"] == pytest.approx(1 - run["score"] / optima[run["k"]], abs=1e-12)
        assert run["psnr"] == maapo.apply_thresholds(grey, [np.unique(cuts[0, 0])]).psnr
    assert {run["k"] for run in study.runs if run["hit"]} == {1}
    with pytest.raises(maapo.MaapoError, match="criterion"):
        maapo.segment(grey, criterion="kapur-2d")


def test_every_figure_is_written_as_svg_and_pdf_with_names_as_text(tmp_path):
    def hostile(problem):
        search(problem)

    hostile.__name__ = r"_$\x$ <b>&"
    study = benchmark(5, ["de", hostile], **SMALL)
    study.save(tmp_path, figures=["svg", "PDF"])
    assert len(os.listdir(tmp_path / "figures")) == 2 * len(study.figures) == 10
    for name in study.figures:
        words = " ".join(
            ElementTree.parse(tmp_path / "figures" / f"{name}.svg").getroot().itertext()
        )
        assert hostile.__name__ in words and "DE" in words, name
        pdf = (tmp_path / "figures" / f"{name}.pdf").read_bytes()
        assert pdf.startswith(b"%PDF") and b"/Type3" not in pdf


def test_figures_without_matplotlib_are_refused_before_any_run(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert main(["benchmark", "--figures", "pdf", "--out", str(tmp_path)]) == 2
    assert "maapo[figures]" in capsys.readouterr().err and not os.listdir(tmp_path)


def test_tables_suit_excel_in_either_style(tmp_path):
    study = compare(picture("5µm.png"), ["de", "pso"], k=[1, 2], **SMALL)
    for path in study.save(tmp_path, csv="semicolon"):
        if path.suffix == ".csv":
            content = path.read_bytes()
            assert content.isascii() or content.startswith(b"\xef\xbb\xbf"), path.name
            assert b";" in content and not re.search(rb"\d\.\d", content), path.name
    assert str(study.runs[0]["score"]).replace(".", ",") in (tmp_path / "runs.csv").read_text(
        "utf-8"
    )
