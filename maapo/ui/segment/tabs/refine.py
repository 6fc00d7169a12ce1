"""Searching on for a better SSIM or FSIM."""

import streamlit as st

from maapo._util import limits
from maapo.export.reports import metric_text
from maapo.optimizers import OPTIMIZERS
from maapo.pipeline.refinement import EVALUATIONS, POPULATION
from maapo.pipeline.result import METRICS
from maapo.pipeline.settings import optimizer_label
from maapo.ui.common import choices
from maapo.ui.segment.state import DisplayedResult, SegmentState


def draw(state: SegmentState, shown: DisplayedResult) -> None:
    st.caption(
        "SSIM and FSIM depend on where pixels lie, so no exact solver applies. An optimizer moves "
        "all thresholds together, starting from this result. It never ends lower, but the best "
        "possible is unknown, and PSNR usually falls."
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        metric = st.segmented_control(
            "Metric",
            ("ssim", "fsim"),
            default="ssim",
            format_func=str.upper,
            required=True,
            key="refine-metric",
            help="What the search tries to raise.",
            persist_state="session",
        )
        optimizer = st.selectbox(
            "Refining optimizer",
            OPTIMIZERS,
            format_func=optimizer_label,
            key="refine-optimizer",
            help="How the thresholds are moved.",
            width=200,
            persist_state="session",
        )
        evaluations = st.number_input(
            "Refining budget",
            POPULATION,
            max(limits.EVALUATIONS.value, EVALUATIONS),
            EVALUATIONS,
            step=EVALUATIONS // 2,
            key="refine-evaluations",
            help="How many sets of thresholds are tried; each paints and measures the image.",
            width=170,
            persist_state="session",
        )
        pressed = st.button("Refine", icon=":material/auto_fix_high:")
    if pressed:
        seed, animate = shown.result.settings.seed, choices.value("animate")
        state.refine(str(metric), animate, optimizer=optimizer, evaluations=evaluations, seed=seed)
        st.rerun()
    if shown.refining:
        rows = [
            {"Metric": name.upper(), "At first": metric_text(shown.base, name)}
            | {"Now": metric_text(shown.result, name)}
            for name in METRICS
        ]
        st.table(
            rows, border="horizontal", hide_index=True, width=420, alt="Metrics before and after"
        )
        st.button("Reset", icon=":material/undo:", on_click=state.reset)
