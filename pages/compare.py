"""Optimizers side by side on images, against the proven optimum."""

import streamlit as st

from maapo._util.text import counted
from maapo.study import defaults
from maapo.ui.common import shell
from maapo.ui.study import study_controls, study_images, study_import, study_results, study_state

shell.enter()
shell.heading(
    "Compare optimizers",
    "See which search method comes nearest to the best thresholds. For masks, use Segment.",
)
study_results.style()
left, right = st.container(key="result-first").columns([1, 3.2], gap="medium")
side = left.container(key="controls", gap="xsmall")

with side.container(border=True, gap="xsmall", key="image"):
    images = study_images.choose()
with side.container(border=True, gap="xsmall"):
    optimizers = study_controls.optimizers("compare", defaults.OPTIMIZERS)
    criteria = study_controls.criteria()
    options = {
        "criteria": criteria,
        "alpha": study_controls.alpha(criteria),
        "counts": study_controls.threshold_counts(),
    }
    pressed = study_controls.run_button("Compare")
with side:
    study_images.included()
    with st.expander("Search settings"):
        options |= study_controls.runs_and_budget("compare", defaults.RUNS, defaults.EVALUATIONS)
        options |= study_controls.tuning("compare")
        options["optimizers"] = optimizers + study_controls.variants("compare")
        options["sort"] = study_controls.sort()
    upload = study_import.choose("compare")

with right:
    arriving = "compare-seen" not in st.session_state and not study_state.held("compare")
    st.session_state["compare-seen"] = True
    with st.container(), shell.problems():
        if pressed or (arriving and study_images.is_quick(images, options)):
            study_images.begin(images, options)
    if upload and upload.alone:
        study_results.show_imported(upload)
    elif state := study_state.held("compare"):
        study_results.show(state, study_images.request(images, options), upload)
    else:
        runs = study_images.size(images, options)
        study_results.highlight(
            f"Press Compare to make {counted(runs, 'run')}."
            if runs
            else "Choose at least one optimizer, criterion and number of thresholds."
        )
        study_images.show(images)
