import csv
import io
import shlex
import zipfile
from urllib.parse import urlencode

import PIL.Image
from playwright.sync_api import expect

from maapo.cli import main
from maapo.io import samples
from maapo.parallel import open_executor
from maapo.study.cec import benchmark_study
from maapo.study.paper import table6
from maapo.study.rankings import Rankings, representative_run
from maapo.study.runner import run_trials
from maapo.study.tables import Tables
from maapo.study.verdict import verdict
from maapo.study_api import benchmark, compare
from tests.browser.driving import choose, download, press, settle, upload
from tests.study.made import comparison_of, finish, picture


def visit(page, app_url, name, **controls):
    query = urlencode({f"{name}.{key}": value for key, value in controls.items()}, doseq=True)
    page.goto(f"{app_url}/{name}?{query}")


def button(page, name):
    return page.get_by_test_id("stMain").get_by_role("button").filter(has_text=name)


def finished(page):
    expect(page.locator(".st-key-progress")).to_contain_text("evaluations")
    settle(page)


def cells(page, key):
    """A table's rows by column title, without the time, which no two runs share."""
    rows = page.locator(f".st-key-table-{key} tr").evaluate_all(
        "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    )
    return untimed(*rows)


def untimed(titles, *rows):
    return [dict(zip(titles, row, strict=True)) | {"Time": ""} for row in rows]


def expected(table):
    return untimed([column.title for column in table.columns], *table.shown())


def runs_in(content):
    return [
        row | {"seconds": ""} for row in csv.DictReader(io.StringIO(content.decode("utf-8-sig")))
    ]


def test_a_comparison_shows_what_the_library_finds(page, app_url, tmp_path):
    small = {"runs": 8, "population": 20, "evaluations": 600}
    visit(page, app_url, "compare", optimizers=["MAAPO", "DE"], k=3, **small)
    tables = finish(comparison_of(samples.load("coffee"), **small))
    finished(page)  # a quick comparison starts unasked
    assert cells(page, "leaderboard") == expected(tables.leaderboard())
    expect(page.locator(".study-verdict")).to_have_text(verdict(tables.rankings))
    expect(page.locator(".js-plotly-plot")).to_have_count(3)

    press(page, "Side by side", "tab")
    expect(page.get_by_test_id("stImage")).to_have_count(6)
    shown = page.locator(".study-card .thresholds").all_inner_texts()
    rankings = tables.rankings
    runs = [tables.comparison.exact(rankings.problems[0])]
    runs += [representative_run(rankings.runs(spec)) for spec in rankings.order]
    assert shown == [" ".join(map(str, band)) for run in runs for band in run.solution]

    press(page, "Statistics", "tab")
    choose(page, "Test against", "DE")
    against_de = Tables(rankings, rankings.specs[1])
    assert cells(page, "wilcoxon") == expected(against_de.wilcoxon())

    press(page, "Export", "tab")
    assert runs_in(download(page, button(page, "Every run"))) == runs_in(tables.runs().to_csv())
    with zipfile.ZipFile(io.BytesIO(download(page, button(page, "All tables")))) as tables_zip:
        assert tables_zip.read("wilcoxon.tex").decode() == against_de.wilcoxon().to_latex()
    (tmp_path / "report.html").write_bytes(download(page, button(page, "Report")))
    page.context.set_offline(True)
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator(".js-plotly-plot")).to_have_count(5)
    expect(page.locator(".verdict")).to_have_text(verdict(rankings))


def test_several_uploads_are_compared_and_the_command_repeats_it(
    page, app_url, tmp_path, monkeypatch
):
    files = [tmp_path / name for name in ("-<b>cat *one*.png", "grey.png", "broken.png")]
    PIL.Image.fromarray(picture().pixels).save(files[0])
    PIL.Image.fromarray(picture().pixels[..., 0]).save(files[1])
    files[2].write_text("no image")
    variant = "de:strategy=rand/1"
    visit(page, app_url, "compare", optimizers="DE", variants=variant, runs=2, evaluations=500)
    finished(page)
    upload(page, files)
    expect(page.get_by_test_id("stAlertContentError")).to_contain_text("broken.png")
    expect(page.get_by_text("These results are from earlier settings.")).to_be_visible()
    button(page, "Compare").click()
    expect(page.locator(".st-key-progress")).to_contain_text("2 problems")
    expect(page.locator(".st-key-table-problem h3")).to_contain_text(files[0].name)

    press(page, "Export", "tab")
    runs = runs_in(download(page, button(page, "Every run")))
    monkeypatch.chdir(tmp_path)
    _, *words = shlex.split(page.get_by_test_id("stTabs").get_by_test_id("stCode").inner_text())
    assert main([*words, "--jobs", "1"]) == 0
    assert runs == runs_in((tmp_path / "results" / "runs.csv").read_bytes()) and len(runs) == 8


def test_a_benchmark_shows_what_the_library_finds_beside_the_paper(page, app_url):
    visit(page, app_url, "benchmark", optimizers=["MAAPO", "DE"], functions=["F1", "F5"], runs=2)
    button(page, "Run benchmark").click()
    study = benchmark_study([1, 5], ["maapo", "de"], runs=2)
    tables = Tables(Rankings(study, run_trials(study, open_executor(1))), study.specs[0])
    finished(page)
    assert cells(page, "leaderboard") == expected(tables.leaderboard())
    choose(page, "Function", "F5")
    on_f5 = cells(page, "problem")
    assert on_f5 == expected(tables.only(study.problems[1]).leaderboard())
    assert {row["Optimizer"]: float(row["The paper's"]) for row in on_f5} == {
        c.label: table6()[5, c.key].mean for c in study.specs
    }
    press(page, "Beside the paper", "tab")
    assert cells(page, "table6") == expected(tables.paper())


def test_a_stopped_comparison_keeps_its_runs_and_can_go_on(page, app_url):
    # With one threshold, few results are distinct, so measuring them is quick.
    visit(page, app_url, "compare", optimizers="DE", k=1, runs=10_000, evaluations=300_000)
    button(page, "Compare").click()
    expect(page.locator(".js-plotly-plot")).to_have_count(3)  # while it runs
    kept = 0
    for _ in range(2):
        expect(
            page.locator(".st-key-table-leaderboard tr").last.locator("td").nth(2)
        ).not_to_have_text(str(kept))
        page.locator(".st-key-progress button").filter(has_text="Stop").click()
        finished(page)
        _, row = cells(page, "leaderboard")
        assert kept < int(row["Runs"]) < 10_000 and float(row["FSIM"]) > 0
        kept = int(row["Runs"])
        expect(page.locator(".st-key-progress")).to_contain_text(f"Stopped with {kept:,} of 10,000")
        button(page, "Continue").click()
    page.locator(".st-key-progress button").filter(has_text="Stop").click()
    finished(page)


def test_imported_runs_are_shown_alone_or_added_to_a_benchmark(page, app_url, tmp_path):
    rows = (
        f"<b>{n}</b>;F{f};{r};{e + r},5"
        for n, e in (("A", 1), ("B", 9))
        for f in (1, 5)
        for r in (1, 2)
    )
    file = tmp_path / "theirs.csv"
    file.write_text("\n".join(["optimizer;problem;run;error", *rows]), "utf-16")
    visit(
        page, app_url, "benchmark", optimizers="DE", functions=["F1", "F5"], runs=3, evaluations=500
    )
    settle(page)
    page.get_by_text("Import runs (CSV)").click()
    upload(page, file)
    assert cells(page, "leaderboard") == expected(compare(from_csv=file).tables["leaderboard"])
    press(page, "Export", "tab")
    with zipfile.ZipFile(io.BytesIO(download(page, button(page, "Figures")))) as figures:
        assert {"critical-difference.pdf", "distribution-f5.svg"} <= set(figures.namelist())

    page.get_by_text("Added to this study").click()
    settle(page)
    button(page, "Run benchmark").click()
    finished(page)
    study = benchmark([1, 5], ["de"], 3, 500, from_csv=file)
    assert cells(page, "leaderboard") == expected(study.tables["leaderboard"])
    expect(page.get_by_test_id("stAlertContentWarning")).to_contain_text("lacks run 3 on F1")
