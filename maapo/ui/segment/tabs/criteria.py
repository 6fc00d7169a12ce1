"""Every criterion's optimum, side by side."""

from functools import partial

import numpy as np
import streamlit as st

from maapo.export import preview
from maapo.pipeline.result import Result
from maapo.pipeline.run import Plan, run
from maapo.pipeline.settings import EXACT
from maapo.thresholding.criteria import CRITERIA
from maapo.ui.common import controls, shell, work
from maapo.ui.segment import summary
from maapo.ui.segment.state import DisplayedResult, SegmentState

_SIDE = 520
_MOST_BANDS = 4


def draw(state: SegmentState, shown: DisplayedResult) -> None:
    result = shown.result
    st.caption(
        "Each criterion's exact optimum, in no order of merit. They aim at different things, and "
        "PSNR would always favour Otsu, so choose by eye."
    )
    grid = st.container(key="criteria").grid(3, min_column_width=260, gap="medium")
    for name, criterion in CRITERIA.items():
        key = result.settings
        with grid.container(gap="xsmall"), shell.problems():
            solve = partial(_solved, result, name)
            picture, lines = work.remembered(result.selection, f"criterion-{name}", solve, key)
            with st.container(horizontal=True, vertical_alignment="center"):
                st.markdown(f"**{criterion.label}**", help=criterion.summary, width="stretch")
                st.button(
                    "In use" if name == result.settings.criterion else "Use",
                    key=f"use-{name}",
                    disabled=name == result.settings.criterion,
                    on_click=controls.segment_with,
                    kwargs={"criterion": name},
                )
            shell.picture(picture, f"The image segmented by {criterion.label}")
            st.markdown(lines)


def _solved(result: Result, criterion: str) -> tuple[np.ndarray, str]:
    settings = result.settings.changed(criterion=criterion, optimizer=EXACT)
    solved = run(result.selection, Plan(settings))
    lines = [
        f":small[{summary.thresholds(index, band)}]  \n:small[:gray[{summary.ranges(rows)}]]"
        for index, (band, rows) in enumerate(
            zip(solved.bands[:_MOST_BANDS], solved.classes, strict=False)
        )
    ]
    return preview.segmented(solved, _SIDE), "  \n".join(lines)
