"""Runs that were made elsewhere."""

import numpy as np
import pytest
from scipy import stats

import maapo
from maapo import benchmark, compare
from maapo.cli import main
from maapo.study.runs_file import read_runs
from tests.study.made import SMALL, picture

HEADER = "optimizer,problem,run,value\n"
TABLE = f"{HEADER}Mélange,f1,1,1234.5\nMélange,f1,2,-2.5e-07\nB,f1,1,3\n"
SEMICOLONS = TABLE.replace(",", ";").replace(".", ",")


def table(values):
    """From ``{optimizer: problems × runs}``."""
    rows = (
        f"{name},F{problem + 1},{run + 1},{value}\n"
        for name, grid in values.items()
        for (problem, run), value in np.ndenumerate(grid)
    )
    return HEADER + "".join(rows)


@pytest.fixture
def write(tmp_path):
    def write(text):
        (tmp_path / "theirs.csv").write_text(text, "utf-8")
        return tmp_path / "theirs.csv"

    return write


@pytest.mark.parametrize(
    "content",
    [
        *(
            TABLE.encode(e)
            for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
        ),
        SEMICOLONS.encode(),
        TABLE.replace("Mélange,f1,2", "MÉLANGE.,F1,2").encode(),
        SEMICOLONS.replace("1234,5", "1.234,5").replace("-2", "−2").encode(),
        TABLE.replace("1234.5", '"1,234.5"').encode(),
        TABLE.replace(",", "\t").replace("\n", "\r").encode(),
        f"sep=;\r\nResults; 3 May;;\r\n;;;\r\n{SEMICOLONS}\r\n".encode(),
        TABLE.replace(HEADER, " Algorithm , Function,RUN,Error,\n").replace(",", " , ").encode(),
        (TABLE.replace("B,f1,1,", f"{HEADER}B,f1,1.0,") + "# the end\n").encode(),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(content):
    assert [row[1:5] for row in read_runs(content, "t.csv").rows] == [
        ("Mélange", "f1", 1, 1234.5),
        ("Mélange", "f1", 2, -2.5e-7),
        ("B", "f1", 1, 3),
    ]


@pytest.mark.parametrize("written", ["1,234", "1.234"])
def test_three_decimals_between_semicolons_are_no_thousands(written):
    content = f"optimizer;problem;run;value\nA;f;1;{written}\n".encode()
    assert read_runs(content, "t.csv").rows[0].value == 1.234


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "needs a header line"),
        ("optimizer,problem,value\nA,f,1", "needs a header line"),
        ("PK\x03\x04", "Save it as CSV"),
        (HEADER, "no values"),
        (f"{HEADER}A,f,1,2\nA,f,1,3", "Lines 2 and 3 both hold run 1 of A on f"),
        (f"{HEADER}A,f,1,2,5", "Line 2 has 5 cells"),
        (f'{HEADER}A,f,1,"1,234"', "decimals or thousands"),
        (f'{HEADER}A,f,1,"1,5"\nA,f,2,1.5', "another decimal mark"),
        (f"{HEADER}A,f,1,Inf", "'Inf' on line 2 is not a finite number"),
        (f"{HEADER}A,f,1,1e999", "not a finite number"),
        (f"{HEADER}A,f,mean,1", "run 'mean' on line 2"),
        (f"{HEADER},f,1,1", "Line 2 has no optimizer"),
    ],
)
def test_an_unclear_table_is_refused_with_the_line(text, cause):
    with pytest.raises(maapo.MaapoError, match=rf"Cannot import t\.csv\..*{cause}"):
        read_runs(text.encode(), "t.csv")


@pytest.mark.parametrize("maximize", [False, True])
def test_alone_they_get_scipys_statistics(maximize, write):
    rng = np.random.default_rng(0)
    values = {
        n: rng.normal(mean, 1, (9, 8)) * 1e-20 for n, mean in zip("ABC", (0, 0.1, 3), strict=True)
    }
    study = compare(from_csv=write(table(values)), maximize=maximize)
    means = np.array([grid.mean(axis=1) for grid in values.values()])
    ranks = stats.rankdata(-means if maximize else means, axis=0).mean(axis=1)
    found = {row["optimizer"]: row["average_rank"] for row in study.tables["friedman"].records()}
    assert found == pytest.approx(dict(zip("ABC", ranks, strict=True)))
    assert study.tables["means"].records()[0]["C mean"] == pytest.approx(means[2, 0], abs=0)
    tests = study.tables["wilcoxon"].records()
    assert tests[0]["p"] == pytest.approx(stats.wilcoxon(values["A"][0], values["B"][0]).pvalue)
    assert tests[1]["A is"] == ("worse" if maximize else "better")
    assert (len(study.runs), study.notes) == (216, ())

    pairs = {row["optimizer"] + row["against"]: row for row in study.tables["pairwise"].records()}
    assert pairs["CA" if maximize else "AC"]["holm_p"] == pytest.approx(3 * 2 / 2**9)
    [bar] = [trace for trace in study.figures["critical-difference"].data if trace.line.width == 5]
    assert np.mean(bar.x) == pytest.approx(ranks[:2].mean()), "only A and B are joined"


def test_missing_and_unequal_runs_are_named(write, tmp_path, capsys):
    text = table({"A": np.ones((2, 3)), "B": [[2, np.nan, 2]], "C": np.zeros((2, 2))}) + "A,F3,7,1"
    command = ["compare", "--from", str(write(text)), "--out", str(tmp_path / "out")]
    assert main(command) == main([*command, "--against", "c", "--figures", "svg"]) == 0
    notes = capsys.readouterr().err
    assert "B lacks run 2 on F1; every run on F2; every run on F3." in notes
    assert "C lacks run 3 on F1; run 3 on F2" in notes and "3 on F2, 1 on F3" in notes
    assert "B lacks run 2" in (tmp_path / "out" / "report.html").read_text("utf-8")
    assert main([*command[:2], str(tmp_path / "out" / "runs.csv"), *command[3:]]) == 2
    assert "would overwrite" in capsys.readouterr().err


@pytest.mark.parametrize(("column", "meaning"), [("error", "errors"), ("score", "function values")])
def test_a_copy_of_our_benchmark_runs_ties_with_them(column, meaning, write):
    options = SMALL | {"evaluations": 4000}
    ours = benchmark([3, 5], ["de"], **options).runs
    rows = "".join(f"DE,f0{r['function']},{r['run'] - 1},{r[column]!r}\n" for r in ours)
    study = benchmark([3, 5], ["de"], from_csv=write(f"{HEADER}{rows}DE,F9,0,1"), **options)
    assert [(row["optimizer"], row["ties"]) for row in study.tables["wilcoxon"].records()] == [
        ("DE (imported)", 3)
    ] * 2
    assert "not in this study: F9" in study.notes[0] and f"read as {meaning}" in study.notes[1]
    assert [trace.name for trace in study.figures["hits"].data] == ["DE"]


def test_scores_on_an_image_are_measured_against_the_exact_optimum(write):
    best = sum(band.optimum for band in maapo.segment(picture(), 2, optimizer="exact").bands)
    rows = [
        f"Mine,cat.png otsu k=2,{n},{v}\n" for n, v in enumerate([best, f"{best:.1f}", best / 2])
    ]
    study = compare(picture(), ["de"], k=2, from_csv=write(HEADER + "".join(rows)), **SMALL)
    assert [run["gap"] for run in study.runs[3:]] == pytest.approx([0, 0, 0.5])
    assert "to the digits given: 1 imported run" in study.notes[0]
    for row, cause in (f"Mine,cat.png,1,{best + 1}", "better than"), ("Mine,dog,1,1", "cat.png"):
        with pytest.raises(maapo.MaapoError, match=cause):
            compare(picture(), ["de"], k=2, from_csv=write(HEADER + row), **SMALL)
