"""Batch: the same segmentation for many files."""

import streamlit as st

from maapo._util.text import counted
from maapo.ui.batch import batch_controls, batch_results, workspace
from maapo.ui.common import kept, shell

shell.enter()
shell.heading("Segment many images", "Their masks, counts and sizes, in one ZIP.")
left, right = st.container(key="result-first").columns([1, 3.5], gap="medium")
space = workspace.held()
files = len(space.uploads) if space else 0

with left, st.container(key="controls", gap="xsmall"):
    with st.container(border=True, gap="xsmall", key="image"):
        batch_controls.choose_files()
    card, more = st.container(border=True, gap="xsmall"), st.container(gap="xsmall")
    with card:
        job = None
        with shell.problems():
            job = batch_controls.choose_job(more)
        pressed = st.container(key="go").button(
            f"Segment {counted(files, 'file')}" if files else "Segment",
            type="primary",
            width="stretch",
            disabled=not (files and job),
        )

with right, st.container(key="result"):
    with st.empty(), shell.problems():
        if st.session_state.pop("batch-wanted", pressed) and space and job:
            space.start(job)
    if not (space and files):
        with shell.invitation(
            "Add images, or a whole folder",
            "You get each image's masks, and tables of their areas and objects. "
            f"Your files are deleted {kept.duration()} after you close this tab.",
        ):
            batch_controls.offer_samples()
    elif space.running:
        batch_results.progress(space)
    elif space.batch:
        batch_results.outcome(space, stale=not space.has_run(job))
    else:
        batch_results.waiting_files(space)
