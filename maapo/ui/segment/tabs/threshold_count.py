"""How many thresholds to use."""

import streamlit as st

from maapo._util.text import counted
from maapo.plots.auto_k import quality
from maapo.thresholding.auto_k import RULE, suggest_k
from maapo.ui.common import controls, shell, work
from maapo.ui.segment.state import DisplayedResult, SegmentState


def draw(state: SegmentState, shown: DisplayedResult) -> None:
    result = shown.result
    selection = result.selection
    suggestion = work.remembered(selection, "suggestion", lambda: suggest_k(selection.histograms))
    thresholds = counted(suggestion.k, "threshold")
    chart, words = st.columns([5, 3], gap="medium")
    with chart:
        figure = quality(suggestion, int(result.settings.k), result.data_range)
        shell.chart(figure, "quality", "Variance accounted for, by the number of thresholds")
    with words:
        st.markdown(f"We suggest **{thresholds}**, because {suggestion.reason}.")
        st.button(
            f"Use {thresholds}",
            disabled=suggestion.k == result.settings.k,
            on_click=controls.segment_with,
            kwargs={"k": suggestion.k},
        )
        st.caption(f"{RULE} Every point is Otsu's exact optimum.")
