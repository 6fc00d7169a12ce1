"""A search on screen: live while it runs, and its charts afterwards."""

import json
import time
from itertools import count
from typing import Any

import streamlit as st
from plotly.graph_objects import Figure

from maapo.export import preview
from maapo.export.reports import method_text
from maapo.pipeline.refinement import Refinement
from maapo.pipeline.result import Result
from maapo.plots import convergence as charts
from maapo.ui.common import shell, work
from maapo.ui.segment.pacing import FRAME_SECONDS, Running

_HEIGHT = 420
_SLICE = 0.25  # seconds of a long search between two frames
_LAST_LOOK = 0.4
_ALT = {
    "convergence": "Each band's best so far, beside the optimum",
    "histograms": "Each band's histogram with its thresholds",
    "refinement": "The metric's best value so far",
}
# On a phone the charts lie below the controls, and a refinement is started from below them.
_INTO_VIEW = """<script>setTimeout(() => {
    const live = document.querySelector(".st-key-live");
    const top = live?.getBoundingClientRect().top;
    if (top < 0 || top > innerHeight / 2) live.scrollIntoView({behavior: "smooth"});
}, 300)</script>"""
# Streamlit would mount a new chart for every frame, which flickers.
_REDRAW = """<script>for (const [name, figure] of Object.entries(FIGURES)) {
    const chart = document.querySelector(`.st-key-${name}-live .js-plotly-plot`);
    if (chart?.layout) window.Plotly.react(chart, figure.data, {...chart.layout, ...figure.layout});
}</script>"""


def watch(running: Running[Any]) -> None:
    """Run to the end. Any click interrupts this with a rerun, which comes back here."""
    search = running.search
    st.html(_INTO_VIEW, unsafe_allow_javascript=True)
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        progress = st.empty()
        st.button(
            "Stop", icon=":material/stop:", on_click=running.stop, help="Keeps the best so far."
        )
    first_frame, later_frames = st.container(), st.empty()
    for frame in count():
        began = time.monotonic()
        running.step(_SLICE)
        title, spent, figures = _frame(running)
        words = f"**{title}** · {spent:,} of {search.budget:,} evaluations"
        progress.progress(spent / search.budget, words)
        if frame:
            later_frames.html(_redraw(figures), unsafe_allow_javascript=True)
        else:
            with first_frame:
                side_by_side(figures, "live")
        if running.over:
            break
        time.sleep(max(0.0, began + FRAME_SECONDS - time.monotonic()))
    if running.animate:
        time.sleep(_LAST_LOOK)


def side_by_side(figures: dict[str, Figure], key: str) -> None:
    for column, (name, figure) in zip(st.columns(len(figures)), figures.items(), strict=True):
        with column:
            shell.chart(figure, f"{name}-{key}", _ALT[name])


def search_figures(result: Result, height: int) -> dict[str, Figure]:
    """Convergence, if there was a search, and the thresholds on the histograms."""
    settings, figures = result.settings, {}
    if any(band.evaluations for band in result.bands):
        figures["convergence"] = charts.convergence(
            result.bands,
            settings.population,
            settings.evaluations,
            gap=st.session_state.get("plot") != "Score",
            fine=any(len(histogram) > 256 for histogram in result.selection.histograms),
            height=height,
        )
    shown = profiles(result)[: charts.MOST_BANDS]
    return figures | {"histograms": charts.histograms(result.bands, shown, height)}


def profiles(result: Result) -> list[preview.Profile]:
    selection = result.selection
    return work.remembered(
        selection, "profiles", lambda: list(map(preview.profile, selection.histograms))
    )


def _frame(running: Running[Any]) -> tuple[str, int, dict[str, Figure]]:
    search = running.search
    with running.lock:
        spent = search.evaluations
        if isinstance(search, Refinement):
            history = search.history_evaluations, search.history
            figure = charts.refinement(*history, search.metric, search.budget, _HEIGHT)
            return f"Refining for {search.metric.upper()}", spent, {"refinement": figure}
        result = search.result()
    return method_text(result), spent, search_figures(result, _HEIGHT)


def _redraw(figures: dict[str, Figure]) -> str:
    plain = {name: figure.to_dict() for name, figure in figures.items()}
    for figure in plain.values():
        figure["layout"].pop("template", None)  # the chart on the page has the theme's
    # Bands' names come from the user's file: with no "<" left, none can end the script.
    return _REDRAW.replace("FIGURES", json.dumps(plain).replace("<", "\\u003c"))
