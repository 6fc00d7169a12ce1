"""How the search went."""

import streamlit as st

from maapo.pipeline.result import Result
from maapo.pipeline.settings import EXACT, optimizer_label
from maapo.plots import convergence as charts
from maapo.ui.common import shell
from maapo.ui.segment.state import DisplayedResult, SegmentState

_HEIGHT = 330
_TRACES = {"mvol": "Diversity (mVOL)", "membranes": "Membranes"}


def draw(state: SegmentState, shown: DisplayedResult) -> None:
    result = shown.base
    searched = any(band.evaluations for band in result.bands)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(_account(result, changed=shown.result is not result))
        if searched:
            st.segmented_control(
                "Plot",
                ("Gap", "Score"),
                default="Gap",
                required=True,
                key="plot",
                label_visibility="collapsed",
                persist_state="session",
            )
    if searched:
        settings, gap = result.settings, st.session_state.get("plot") != "Score"
        fine = any(len(histogram) > 256 for histogram in result.selection.histograms)
        figure = charts.convergence(
            result.bands,
            settings.population,
            settings.evaluations,
            gap=gap,
            fine=fine,
            height=_HEIGHT,
        )
        shell.chart(figure, "convergence", "Each band's best so far, beside the optimum")
    traced = [name for name in _TRACES if any(len(b.trace.get(name, ())) for b in result.bands)]
    if traced and st.toggle("Show diversity and membranes", key="traces"):
        for column, name in zip(st.columns(len(traced)), traced, strict=True):
            with column:
                figure = charts.trace(result.bands, name, _TRACES[name], 260)
                shell.chart(figure, f"trace-{name}", f"{_TRACES[name]} during the search")
        st.caption(
            "mVOL is how much of the search space the candidates still span. While it is above ε "
            "they are split at random among membranes. Each point averages 1% of the run."
        )


def _account(result: Result, changed: bool) -> str:
    seconds = sum(band.seconds for band in result.bands)
    took = f"{1000 * seconds:.3g} ms" if seconds < 1 else f"{seconds:.1f} s"
    spent = max(band.evaluations for band in result.bands)
    if result.origin != "search":
        account = "These thresholds were not searched for on this image."
    elif result.settings.optimizer == EXACT or not spent:
        account = f"Solved exactly in {took}, with no search."
    else:
        name = optimizer_label(result.settings.optimizer)
        account = f"{name} spent {spent:,} evaluations on each band, in {took} altogether."
        if all(band.optimal for band in result.bands):
            reached = max(
                band.history_evaluations[(band.history == band.score).argmax()]
                for band in result.bands
            )
            account += f" It had the optimum by evaluation {reached:,}."
    if len(result.bands) > charts.MOST_BANDS:
        account += f" The charts show the first {charts.MOST_BANDS} bands."
    return f"{account} Your later changes are not drawn here." if changed else account
