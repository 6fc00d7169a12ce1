"""Fit a recipe to example images and their truth masks."""

import streamlit as st

from maapo.ui.common import shell
from maapo.ui.fit import fit_controls, fit_results
from maapo.ui.fit.fit_state import FitState

shell.enter()
shell.heading("Fit to examples", "Show it a few correct masks, and it finds the settings.")
state = FitState.current()
left, right = st.container(key="result-first").columns([1, 3.5], gap="medium")

with left, st.container(key="controls", gap="xsmall"):
    ignore = fit_controls.draw(state)

with right, st.container(key="result"):
    if state.run and state.run.job.running:
        fit_results.progress(state.run)
    elif state.run and state.run.job.items:
        fit_results.outcome(state.run, stale=state.run.ignore != ignore)
    elif state.images or state.masks:
        fit_controls.list_files(state)
    else:
        with shell.invitation(
            "Add a few images, and a mask for each",
            "A truth mask shows the correct class of each pixel. You get a recipe: a few readable "
            "steps that make such masks for your other images.",
        ):
            st.button("Try four sample images", on_click=fit_controls.fit_sample, args=(state,))
