"""The result's accuracy against a mask of the true classes."""

from typing import Any

import streamlit as st

from maapo._util.errors import MaapoError
from maapo._util.text import counted
from maapo.fitting.truth import read_truth
from maapo.pipeline.bands import LUMINANCE
from maapo.pipeline.measuring import check_truth
from maapo.ui.common import controls, uploads, work
from maapo.ui.segment import views
from maapo.ui.segment.state import DisplayedResult, SegmentState


def draw(state: SegmentState, shown: DisplayedResult) -> None:
    result, page = shown.result, st.session_state
    if len(result.bands) > 1:
        st.caption(
            "A mask of the true classes is compared with one band's classes, but here each band "
            "has its own. Choose a preset, or one band under **Bands and pixels**."
        )
        if len(result.bands) == 3:
            st.button(
                "Use the luminance", on_click=controls.segment_with, kwargs={"band": LUMINANCE}
            )
        return
    key = f"truth-{shown.request.loaded.digest}"

    def read(upload: Any) -> None:
        try:
            with work.turn():
                truth = read_truth(upload) if upload else None
            if truth is not None:
                check_truth(truth, result.image)
                page.setdefault("views", {})[result.settings.measures_objects] = views.ERRORS
            state.set_truth(truth)
        except MaapoError as error:
            page["truth-failure"] = str(error)

    left, right = st.columns([2, 3], gap="medium")
    with left:
        upload = uploads.uploader(
            "Truth mask",
            key,
            read,
            help="An image of the same size: class numbers, black and white, or a colour for each "
            "class. Among class numbers, 255 is unlabelled.",
        )
        if upload is None and result.truth is not None:
            st.button(
                "Remove the truth mask",
                icon=":material/close:",
                on_click=state.set_truth,
                args=(None,),
            )
        if failure := page.pop("truth-failure", None):
            raise MaapoError(failure)
    with right:
        if not (score := work.remembered(result, "accuracy", lambda: result.accuracy)):
            st.caption(
                "Upload a mask that shows the true classes, to get Dice and IoU for each class, "
                "object F1, and a picture of the errors. The Fit page finds settings from "
                "such masks."
            )
            return
        rows = [
            {"Class": str(number), "Dice": f"{dice:.4f}", "IoU": f"{score.iou[number]:.4f}"}
            for number, dice in score.dice.items()
        ]
        st.table(rows, border="horizontal", hide_index=True, alt="Accuracy by class")
        st.caption(
            f"Object F1 is **{score.object_f1:.3f}**: {score.matched:,} of "
            f"{counted(score.truth_objects, 'true object')} are matched, and {score.objects:,} "
            "were found. A match has an IoU above 0.5. The **Errors** view shows where the "
            "classes differ."
        )
