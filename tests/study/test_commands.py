import csv
import shutil
import subprocess
import sys
import time
from itertools import islice
from pathlib import Path

import PIL.Image
import pytest

from maapo.cli import main
from maapo.study.journal import Journal
from maapo.study.runner import run_trials
from tests.parallel.cluster import Cluster
from tests.study.made import picture

SMALL = ["--population", "20", "--evaluations", "600", "--jobs", "1"]


def runs_in(folder):
    with open(folder / "runs.csv", encoding="utf-8-sig") as file:
        return [row | {"seconds": ""} for row in csv.DictReader(file)]


@pytest.fixture
def cat(tmp_path):
    PIL.Image.fromarray(picture().pixels).save(tmp_path / "cat.png")
    return str(tmp_path / "cat.png")


def test_compare_prints_a_leaderboard_and_writes_the_exports(cat, tmp_path, capsys):
    options = ["--optimizers", "MAAPO,de", "--runs", "3", "-k", "2-3", "--criteria", "otsu,kapur"]
    assert main(["compare", cat, *options, *SMALL, "--out", str(tmp_path / "out")]) == 0
    printed = capsys.readouterr().out
    assert "Leaderboard: 4 problems" in printed and "Exact" in printed
    assert len(runs_in(tmp_path / "out")) == 24
    written = {path.name for path in (tmp_path / "out").iterdir()}
    assert {"report.html", "leaderboard.tex", "wilcoxon.csv", "friedman.csv"} <= written


def test_without_a_folder_each_functions_errors_are_printed_beside_the_papers(capsys):
    options = ["--functions", "1,5", "--optimizers", "de", "--runs", "1", "--jobs", "1"]
    assert main(["benchmark", *options]) == 0
    (row,) = (line for line in capsys.readouterr().out.splitlines() if line.startswith("F5 "))
    assert "6.39e+00" in row.split()


def test_a_comparison_leaves_numba_to_its_workers(cat):
    words = ["compare", cat, "--optimizers", "de", "--runs", "2", *SMALL[:4], "--jobs", "2"]
    script = f"import sys, maapo.cli; sys.exit(maapo.cli.main({words}) or 'numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_compare_reuses_no_run_of_other_samples_or_sorting(cat, tmp_path, capsys):
    command = ["compare", cat, "--optimizers", "de", "--runs", "2", *SMALL, "--out", str(tmp_path)]
    for extra, fresh in ([], 2), ([], 0), (["--unsorted"], 2), (["--band", "red"], 2):
        assert main(command + extra) == 0
        assert f"{fresh} runs to make" in capsys.readouterr().err


def test_a_stored_journal_of_format_1_resumes_whole(tmp_path, capsys):
    shutil.copy(Path(__file__).with_name("journal-format-1.jsonl"), tmp_path / "journal.jsonl")
    options = ["--functions", "1", "--optimizers", "maapo", "--runs", "2", "--evaluations", "300"]
    assert main(["benchmark", *options, "--jobs", "1", "--out", str(tmp_path)]) == 0
    assert "0 runs to make" in capsys.readouterr().err
    assert [run["score"] for run in runs_in(tmp_path)] == [
        "14372231304.509064",
        "6989361347.638966",
    ]


def test_runs_and_optimizers_can_be_added_to_a_folder(tmp_path, capsys):
    def benchmark(folder, *options):
        assert main(["benchmark", *SMALL, "--out", str(tmp_path / folder), *options]) == 0
        return capsys.readouterr().err

    whole = ["--functions", "1,5", "--optimizers", "de,pso", "--runs", "3"]
    benchmark("grown", "--functions", "5", "--optimizers", "pso", "--runs", "2")
    assert "10 runs to make; 2 reused" in benchmark("grown", *whole)
    benchmark("whole", *whole)
    assert runs_in(tmp_path / "grown") == runs_in(tmp_path / "whole")
    assert "12 runs to make" in benchmark("grown", *whole, "--dimensions", "30")

    (tmp_path / "grown" / "table6.tex").write_text("my own")
    benchmark("grown", "--functions", "5", "--optimizers", "pso", "--runs", "2")
    assert not (tmp_path / "grown" / "means.csv").exists()
    assert (tmp_path / "grown" / "table6.tex").read_text() == "my own"


def test_a_killed_benchmark_resumes(tmp_path, capsys):
    options = ["benchmark", "--functions", "1", "--optimizers", "de", "--runs", "60", "--jobs", "1"]
    options += ["--evaluations", "20000", "--out"]
    journal = tmp_path / "killed" / "journal.jsonl"
    with subprocess.Popen([sys.executable, "-m", "maapo", *options, journal.parent]) as process:
        while not (journal.exists() and journal.read_bytes().count(b"\n") > 3):
            assert process.poll() is None
            time.sleep(0.005)
        process.kill()
    assert main([*options, str(journal.parent)]) == 0
    assert "reused" in capsys.readouterr().err
    assert main([*options, str(tmp_path / "whole")]) == 0
    assert runs_in(journal.parent) == runs_in(tmp_path / "whole")


def test_ctrl_c_prints_the_finished_runs_and_keeps_them(cat, tmp_path, capsys, monkeypatch):
    def interrupted(*arguments):
        yield from islice(run_trials(*arguments), 7)
        raise KeyboardInterrupt

    command = ["compare", cat, "--optimizers", "de,pso", "--runs", "6", "-k", "2", *SMALL]
    command += ["--out", str(tmp_path)]
    with monkeypatch.context() as patch:
        patch.setattr("maapo.study.execution.run_trials", interrupted)
        assert main(command) == 130
    printed = capsys.readouterr()
    assert "Stopped with 7 of 12 runs" in printed.err
    rows = [line.split() for line in printed.out.splitlines()[3:5]]
    assert {row[0]: row[2] for row in rows} == {"DE": "5", "PSO": "2"}
    assert main(command) == 0
    assert "5 runs to make; 7 reused" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["results.csv", "report.html", "leaderboard.tex"])
def test_a_study_overwrites_no_file_in_a_folder_that_is_not_its_own(name, tmp_path, capsys):
    (tmp_path / name).write_text("my own")
    assert main(["benchmark", *SMALL, "--out", str(tmp_path)]) == 2
    assert name in capsys.readouterr().err
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "my own"}


def test_a_cluster_that_loses_a_worker_gives_the_same_runs(cat, tmp_path, monkeypatch):
    shared = ["--optimizers", "maapo,de", "--runs", "20", *SMALL[:4]]
    studies = [["compare", cat, "-k", "2-3"], ["benchmark", "--functions", "1,13"]]
    doomed, add = [], Journal.add

    def add_and_kill(journal, trial):
        add(journal, trial)
        if doomed and len(journal.trials) == 20:
            doomed.pop().kill()

    monkeypatch.setattr(Journal, "add", add_and_kill)
    with Cluster(tmp_path) as cluster:
        cluster.add_workers(1)
        for study in studies:
            here, there = (tmp_path / f"{study[0]}-{place}" for place in ("here", "there"))
            assert main([*study, *shared, "--jobs", "1", "--out", str(here)]) == 0
            (second,) = cluster.add_workers(1)
            doomed.append(second)
            assert main([*study, *shared, "--scheduler", cluster.address, "--out", str(there)]) == 0
            assert not doomed and second.wait() != 0
            assert runs_in(there) == runs_in(here) and len(runs_in(here)) == 80
            assert (there / "journal.jsonl").read_bytes().count(b"\n") == 81  # none twice
            assert (there / "wilcoxon.csv").read_text() == (here / "wilcoxon.csv").read_text()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["benchmark", "--functions", "31"], "from 1 to 30"),
        (["benchmark", "--functions", "5-1"], "not a list of numbers"),
        (["benchmark", "--dimensions", "2"], "10, 30, 50 or 100"),
        (["benchmark", "--optimizers", "exact"], "no optimizer 'exact'"),
        (["benchmark", "--optimizers", ","], "at least one optimizer"),
        (["benchmark", "--optimizers", "maapo:epsilon"], "name=value"),
        (["benchmark", "--optimizers", "maapo:eps=1"], "epsilon"),
        (["benchmark", "--optimizers", "de", "--against", "pso"], "not among"),
        (["benchmark", "--runs", "0"], "runs must be"),
        (["benchmark", "--population", "3"], "population of MAAPO"),
        (["benchmark", "--evaluations", "50"], "cannot cover"),
        (["compare", "missing.png"], "missing.png"),
        (["compare", "CAT", "-k", "0"], "number of thresholds"),
        (["compare", "CAT", "--criteria", "best"], "no criterion"),
        (["compare", "CAT", "--alpha", "2"], "renyi"),
        (["compare", "CAT", "--out", "CAT", "--jobs", "1"], "not a folder"),
    ],
)
def test_bad_input_gets_one_plain_message(words, cause, cat, capsys):
    assert main([cat if word == "CAT" else word for word in words]) == 2
    printed = capsys.readouterr()
    assert cause in printed.err and printed.err.count("\n") == 1 and not printed.out


@pytest.mark.parametrize("command", ["compare", "benchmark"])
def test_help_loads_nothing_heavy_and_offers_no_reconstruction(command):
    check = "import sys; assert not {'numba', 'scipy', 'plotly', 'streamlit'} & set(sys.modules)"
    script = (
        f"from maapo.cli import main\ntry: main([{command!r}, '--help'])\nfinally: exec({check!r})"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0 and "maapo, apo" in " ".join(done.stdout.split())
    assert "fpa" not in done.stdout
