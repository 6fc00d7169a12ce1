"""A study's tables on a page, and its downloads."""

import html
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

import streamlit as st

from maapo._util import text
from maapo.export.files import archive
from maapo.plots.study import colours
from maapo.plots.study_report import report
from maapo.plots.study_vector import figure_files
from maapo.study.design import Study
from maapo.study.exports import REPORT, RUNS, table_files
from maapo.study.table import Table
from maapo.study.tables import Tables
from maapo.ui.common import controls
from maapo.ui.common.shell import download


def show(table: Table, study: Study, key: str, noted: bool = True) -> None:
    """The table under its title and its CSV and LaTeX buttons, with its note."""
    if not table.rows:
        return
    with st.container(gap=None, key=f"table-{key}"):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.subheader(text.markdown(table.title), anchor=False)
            with st.container(horizontal=True, width="content"):  # the two wrap together
                as_csv = partial(table.to_csv, controls.chosen_csv_style())
                download("CSV", f"{table.name}.csv", as_csv, f"{key}-csv", type="tertiary")
                download(
                    "LaTeX", f"{table.name}.tex", table.to_latex, f"{key}-tex", type="tertiary"
                )
        note = f'<p class="study-note">{html.escape(table.note)}</p>' if noted else ""
        st.html(table.to_html(colours(study)) + note)


def exports(tables: Tables, command: str) -> None:
    style = controls.csv_style()

    def everything() -> bytes:
        return archive(table_files(tables, style))

    def figures() -> bytes:
        return archive(figure_files(tables.rankings, ("svg", "pdf")))

    offers: list[tuple[str, str, Callable[[], str | bytes], str]] = [
        ("Report", REPORT, lambda: report(tables), "Every chart and table; works offline."),
        (
            "Every run",
            RUNS,
            lambda: tables.runs().to_csv(style),
            "One row each, with its settings.",
        ),
        ("All tables", "tables.zip", everything, "Each as CSV and as LaTeX, with every run."),
    ]
    if find_spec("matplotlib"):
        offers.append(("Figures", "figures.zip", figures, "Each as SVG and as PDF, for print."))
    grid = st.grid(len(offers), min_column_width=180)
    for label, name, make, about in offers:
        with grid.container(gap="xsmall"):
            download(
                f"{label} ({name.partition('.')[2].upper()})", name, make, name, width="stretch"
            )
            st.caption(about)
    st.markdown("This command repeats the study, and resumes if it is interrupted:")
    st.code(command, "bash", wrap_lines=True)
