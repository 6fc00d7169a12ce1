"""A study's results on a page, filling in while it runs."""

import html
from collections.abc import Callable

import streamlit as st

from maapo._util import text
from maapo._util.text import flag_words, shell_command
from maapo.plots import study as charts
from maapo.plots.study_report import TABLE_STYLE, describe
from maapo.study.design import Problem, Study
from maapo.study.imported import import_alone, import_into, tables_of
from maapo.study.paper import SETTINGS
from maapo.study.specs import OptimizerSpec
from maapo.study.tables import Tables, published
from maapo.study.verdict import groups_note, verdict
from maapo.ui.common import shell
from maapo.ui.study import study_gallery, study_tables
from maapo.ui.study.study_import import Upload
from maapo.ui.study.study_state import StudyState

STYLE = """
[class*="st-key-table-"] [data-testid="stHorizontalBlock"] { row-gap: 0 }
.study-verdict { font-size: 1.1rem; padding: .7rem 1rem; background: #8881; border-radius: .5rem }
.study-note { font-size: .875rem; opacity: .7; margin: .4rem 0 0 }
[class*="st-key-table-"] h3 { padding: 0 }
:has(> .st-key-progress) { min-width: min(20rem, 100%) }
"""
QUICKEST_REFRESH = 0.8  # seconds
RUNS_PER_SECOND = 5_000  # a larger study takes longer to draw, so it is drawn less often


def style() -> None:
    st.html(f"<style>{TABLE_STYLE}{STYLE}{study_gallery.STYLE}</style>")


def show(state: StudyState, request: object, upload: Upload | None) -> None:
    """``request`` is what the controls say now."""
    live = state.running
    every = QUICKEST_REFRESH + state.study.size / RUNS_PER_SECOND
    with st.container(key="result"):
        st.fragment(_draw, run_every=every if live else None)(state, request, upload, live)


def show_imported(upload: Upload) -> None:
    """Runs that were made elsewhere, on their own."""
    with st.container(key="result"), shell.problems():
        imported = import_alone(upload.file, upload.maximize)
        with st.container(key="status", horizontal=True, vertical_alignment="center"):
            runs = text.counted(len(imported.trials), "run")
            st.caption(text.markdown(f"{upload.file.name} · {runs} · {describe(imported.study)}"))
            tables = tables_of(imported, _against(imported.study))
        words = ["maapo", "compare", *flag_words("--from", upload.file.name), "--out", "results"]
        if upload.maximize:
            words.append("--maximize")
        _results(tables, verdict(tables.rankings), shell_command(words))


def show_plan(study: Study) -> None:
    """For a benchmark that has not been run yet: its size, and what the paper found."""
    st.caption(describe(study))
    highlight(f"Press Run benchmark to make {text.counted(study.size, 'run')}.")
    study_tables.show(published(study), study, "published")


def _draw(state: StudyState, request: object, upload: Upload | None, live: bool) -> None:
    if state.running != live:
        st.rerun()  # only a full run starts or ends the timer
    rankings, command = state.rankings, state.command
    imported = import_into(state.study, None, None)
    with st.container(key="status", gap="xsmall"):
        line = st.container(horizontal=True, vertical_alignment="center")
        _remarks(state, request)
        if upload and rankings.trials:
            with shell.problems():
                imported = import_into(state.study, upload.file, state.comparison)
                command += f" {shell_command(flag_words('--from', upload.file.name))}"
        with line:
            _progress(state, live)
            against = _against(imported.study)
    if not rankings.trials:
        return
    if imported.trials:
        tables = tables_of(imported, against, rankings.trials, state.comparison)
    else:
        tables = Tables(rankings, against, state.comparison)
    # Repeated tests would find significance by chance, so the verdict waits for the last run.
    searching = live and state.searching
    headline = "The verdict follows when the runs end." if searching else verdict(tables.rankings)
    _results(tables, headline, command, state)


def highlight(words: str) -> None:
    st.html(f'<div class="study-verdict">{html.escape(text.one_line(words))}</div>')


def _progress(state: StudyState, live: bool) -> None:
    study = state.study
    with st.container(horizontal=True, vertical_alignment="center", key="progress"):
        if live:
            st.progress(*state.progress())
            st.button("Stop", icon=":material/stop:", on_click=state.stop)
        elif state.complete:
            st.caption(describe(study))
        else:
            kept = f"{len(state.trials):,} of {text.counted(study.size, 'run')}"
            st.caption(f"**Stopped with {kept} finished.** {describe(study)}")
            st.button("Continue", icon=":material/resume:", on_click=state.resume)


def _remarks(state: StudyState, request: object) -> None:
    if state.job.error:
        shell.problem(state.job.error)
    if request != state.request:
        st.info("These results are from earlier settings.", icon=":material/history:")
    for name, selection in state.comparison.selections.items() if state.comparison else ():
        if selection.image.notes:
            st.caption(text.markdown(f"{name}: {' '.join(selection.image.notes)}"))


def _against(study: Study) -> OptimizerSpec:
    if len(study.specs) < 2:
        return study.specs[0]
    by_label = {spec.label: spec for spec in study.specs}
    return by_label[_pick("Test against", list(by_label), study, width=150)]


def _problem(study: Study) -> Problem:
    if len(study.problems) < 2:
        return study.problems[0]
    by_label = {study.captions[problem.label]: problem for problem in study.problems}
    width = min(80 + 7 * max(map(len, by_label)), 480)
    return by_label[_pick(study.kind.problem.capitalize(), list(by_label), study, width)]


def _pick(label: str, labels: list[str], study: Study, width: int) -> str:
    key = f"{study.kind.title}-{label}"
    with st.container(horizontal=True, vertical_alignment="center", width="content", gap="xsmall"):
        st.caption(label, width="content")
        return st.selectbox(
            label,
            labels,
            key=key,
            label_visibility="collapsed",
            width=width,
            persist_state="session",
        )


def _results(tables: Tables, headline: str, command: str, state: StudyState | None = None) -> None:
    """``state`` is None for imported runs on their own."""
    study = tables.rankings.study
    highlight(headline)
    if notes := tables.notes():
        st.warning("\n\n".join(map(text.markdown, notes)), icon=":material/info:")
    study_tables.show(tables.leaderboard(), study, "leaderboard")
    views: dict[str, Callable[[], None]] = {"Charts": lambda: _charts(tables, _problem(study))}
    if state and state.comparison:
        views["Side by side"] = lambda: _side_by_side(state, _problem(study))
    elif study.kind.title.startswith("CEC2017"):
        views["Beside the paper"] = lambda: _paper(tables)
    views["Statistics"] = lambda: _statistics(tables)
    views["Export"] = lambda: study_tables.exports(tables, command)
    tabs = st.tabs(list(views), key=f"{study.kind.title}-tab", on_change="rerun")
    for tab, draw in zip(tabs, views.values(), strict=True):
        if tab.open:
            with tab:
                draw()


def _side_by_side(state: StudyState, problem: Problem) -> None:
    if (state.running and state.searching) or problem not in state.rankings.problems:
        st.caption("The images appear when the runs have finished.")
    elif state.comparison:
        study_gallery.show(state, state.comparison, problem)


def _charts(tables: Tables, problem: Problem) -> None:
    rankings, study = tables.rankings, tables.rankings.study
    if problem not in rankings.problems:
        st.caption(f"No run on this {study.kind.problem} has finished.")
        return
    gap = study.kind.gap
    bands = ", with the quartiles as a band" if len(study.specs) <= charts.MOST_BANDS else ""
    titles = {
        "convergence": f"Median {gap} so far{bands}",
        "distribution": f"Final {gap} of every run",
        "hits": "Runs that have reached the optimum",
    }
    wide, pair = st.container(), st.grid(2, min_column_width=340)
    for index, (name, figure) in enumerate(charts.of_problem(rankings, problem).items()):
        with (pair if index else wide).container(gap=None):
            st.markdown(f"**{titles[name]}**")
            shell.chart(figure, name, titles[name])
    if len(study.problems) > 1:
        study_tables.show(tables.only(problem).leaderboard(), study, "problem")


def _statistics(tables: Tables) -> None:
    rankings, study = tables.rankings, tables.rankings.study
    ranks = tables.friedman()
    if not ranks.rows:
        st.caption("Tests need finished runs of at least two optimizers.")
        return
    with st.grid(2, min_column_width=340):
        with st.container():
            study_tables.show(ranks, study, "friedman")
        shell.chart(charts.ranks(rankings), "ranks", "Average ranks, best first")
    with st.container(gap=None):
        st.subheader("Critical-difference diagram", anchor=False)
        shell.chart(charts.critical_difference(rankings), "groups", "Average ranks, in groups")
        st.caption(groups_note(rankings))
    if len(rankings.problems) > 1:
        study_tables.show(tables.means(), study, "means")
    study_tables.show(tables.wilcoxon(), study, "wilcoxon")
    study_tables.show(tables.pairwise(), study, "pairwise")


def _paper(tables: Tables) -> None:
    agreement, study = tables.agreement(), tables.rankings.study
    if not agreement.rows:
        st.caption(f"Table 6 appears here for two or more runs of its optimizers, with {SETTINGS}.")
    study_tables.show(agreement, study, "agreement")
    study_tables.show(tables.paper(), study, "table6", noted=False)  # it has the same note
