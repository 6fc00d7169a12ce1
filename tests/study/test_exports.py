import csv
import io
import re
from dataclasses import replace

import numpy as np
import pytest

import maapo
from maapo.optimizers import OPTIMIZERS
from maapo.plots import study as charts
from maapo.plots.study_report import report
from maapo.study.cec import benchmark_study
from maapo.study.exports import table_files
from maapo.study.table import LONGEST_FLOAT, Column, Table
from maapo.study.tables import Tables
from tests.study.made import comparison_of, dictated, finish, picture

HOSTILE = "=1+1 <script>alert(1)</script> 50%_\\input{x}&.png"


def text_files(tables):
    return [(name, content.decode("utf-8-sig")) for name, content in table_files(tables)]


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_the_leaderboard_follows_from_the_runs():
    files = dict(text_files(finish(comparison_of(counts=[2], runs=8))))
    exact, *rows = rows_of(files["leaderboard.csv"])
    optimum = maapo.segment(picture(), 2, optimizer="exact")
    assert (exact["optimizer"], float(exact["mean_gap"])) == ("Exact", 0)
    assert float(exact["fsim"]) == optimum.fsim
    for row in rows:
        runs = [run for run in rows_of(files["runs.csv"]) if run["label"] == row["optimizer"]]
        scores = np.array([float(run["score"]) for run in runs])
        found = [row[name] for name in ("mean_score", "deviation", "best_score", "worst_score")]
        expected = [scores.mean(), scores.std(ddof=1), scores.max(), scores.min()]
        assert list(map(float, found)) == pytest.approx(expected)
        for summary, name in (("hit_rate", "hit"), ("mean_gap", "gap"), ("ssim", "ssim")):
            assert float(row[summary]) == pytest.approx(np.mean([float(r[name]) for r in runs]))


def test_a_file_name_stays_text_in_every_export():
    tables = finish(comparison_of(picture(HOSTILE), counts=[2, 3]))
    files, page = dict(text_files(tables)), report(tables)
    assert {row["image"] for row in rows_of(files["runs.csv"])} == {f"'{HOSTILE}"}
    assert rows_of(files["means.csv"])[0]["problem"].startswith("'=1+1")
    assert r"50\%\_\textbackslash{}input\{x\}\&.png" in files["results.tex"]
    assert "<script>alert" not in page and "&lt;script&gt;alert" in page


def test_long_names_are_shortened_for_reading_unless_they_would_look_alike():
    names = [f"{'a' * 20}{middle}{'z' * 20}.png" for middle in "12"]
    alone = finish(comparison_of(picture(names[0]), counts=[1, 2])).means()
    assert next(alone.shown())[0] == f"{'a' * 12}…{'z' * 15}.png · Otsu · k = 1"
    assert names[0] in alone.to_csv().decode()
    other = replace(picture(names[1]), pixels=picture().pixels // 2)
    both = finish(comparison_of(picture(names[0]), other)).means()
    assert [row[0].split()[0] for row in both.shown()] == names


def test_fpa_is_a_reconstruction_wherever_it_is_named():
    rankings = dictated({"fpa": [[1, 2]] * 2, "de": [[2, 5]] * 2})
    tables = Tables(rankings, rankings.specs[0])
    page = report(tables).partition("<script>")[0]
    for name, content in [*text_files(tables), ("report.html", page)]:
        assert "FPA (reconstruction)" in content, name
        assert not re.search(r"FPA(?! \(reconstruction\))", content), name


def test_latex_tables_are_ascii_with_a_cell_for_every_column():
    rankings = dictated({name: [[0, 1, 2]] * 30 for name in ("maapo", "de", "maapo:m_max=8")})
    tables = Tables(rankings, rankings.specs[0]).all()
    assert {len(table.rows) > LONGEST_FLOAT for table in tables} == {True, False}
    for table in tables:
        source = table.to_latex().replace("Snášel", "")
        rows = [line for line in source.splitlines() if " & " in line]
        assert source.isascii() and source.count("{") == source.count("}")
        assert {row.count(" & ") + 1 for row in rows} == {len(table.columns)}
        assert not re.search(r"(?<!\\)_", source)
        assert len(rows) == len(table.rows) + source.count(r"\toprule")


def test_a_wide_table_is_continued_with_its_first_column():
    table = Table("t", "T", [Column(name, name) for name in "pabc"], [["F1", 1, 2, 3]], across=2)
    rows = [line.removesuffix(r" \\") for line in table.to_latex().splitlines() if " & " in line]
    assert rows == ["p & a & b", "F1 & 1 & 2", "p & c", "F1 & 3"]


def test_latex_gives_pdflatex_only_letters_that_it_has():
    source = Table("t", "T", [Column("name", "Name")], [["éß猫"]]).to_latex()
    assert r"éß\ifdefined\Umathchar 猫\else(U+732B)\fi{} \\" in source


def test_an_optimizer_keeps_its_colour_and_no_two_share_one():
    everyone = charts.colours(benchmark_study([1], ["all"]))
    assert len(set(everyone.values())) == len(OPTIMIZERS) + 1  # and Exact
    variants = [f"maapo:epsilon={epsilon}" for epsilon in (0, 0.01, 0.1, 1)]
    few = charts.colours(benchmark_study([1], ["sga", *variants, "de"]))
    assert (few["SGA"], few["DE"]) == (everyone["SGA"], everyone["DE"])
    assert len(set(few.values())) == len(few) == 7


@pytest.mark.parametrize("colour", charts.PALETTE)
def test_colours_stand_out_in_light_and_dark(colour):
    channels = np.frombuffer(bytes.fromhex(colour[1:]), np.uint8) / 255
    linear = np.where(channels <= 0.04045, channels / 12.92, ((channels + 0.055) / 1.055) ** 2.4)
    luminance = linear @ [0.2126, 0.7152, 0.0722]  # WCAG 2
    assert min(1.05 / (luminance + 0.05), (luminance + 0.05) / 0.057) >= 3


def test_the_charts_show_the_runs():
    rankings = dictated({"maapo": [[0, 0, 100, 1000, 10]]})
    (problem,) = rankings.problems
    (line,) = charts.hits(rankings, problem).data
    assert (line.x, line.y) == ((0, 1000, 2000, 100_000), (0, 0.2, 0.4, 0.4))
    figure = charts.convergence(rankings, problem)
    band, median = figure.data
    labels = dict(zip(figure.layout.yaxis.tickvals, figure.layout.yaxis.ticktext, strict=True))
    assert [labels[y] for y in (min(band.y), median.y[-1], max(band.y))] == ["0", "10¹", "10²"]
    assert charts.distribution(rankings, problem).data[1].x == (0, 0, 2, 3, 1)


@pytest.mark.parametrize(("errors", "end"), [([0, 0], 2500), ([0, 1], 100_000)])
def test_the_charts_end_soon_after_the_last_run_has_hit(errors, end):
    rankings = dictated({"maapo": [errors]})
    for draw in (charts.convergence, charts.hits):
        assert draw(rankings, rankings.problems[0]).layout.xaxis.range == (0, end)
