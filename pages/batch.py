"""Batch: the same segmentation for many files."""

import streamlit as st

from maapo._util.text import counted
from maapo.ui.batch import batch_controls, batch_results, workspace
from maapo.ui.common import kept, shell

shell.enter()
shell.heading("Segment many images", "Their classes, masks and areas, in one ZIP.")
left, right = st.columns([1, 3.5], gap="medium")
space = workspace.held()
files = len(space.uploads) if space else 0

with left, st.container(key="controls", gap="xsmall"):
    card, more = st.container(border=True, gap="xsmall"), st.container(gap="xsmall")
    with card:
        batch_controls.choose_files()
        job = None
        with shell.problems():
            job = batch_controls.choose_job(more)
        pressed = st.container(key="go").button(
            f"Segment {counted(files, 'file')}" if files else "Segment",
            type="primary",
            width="stretch",
            disabled=not (files and job),
        )
        if pressed and space and job:
            with shell.problems():
                space.start(job)

with right, st.container(key="result"):
    if not (space and files):
        with st.container(border=True, horizontal_alignment="center"):
            st.space()
            st.subheader("Add images, or a whole folder", anchor=False, text_alignment="center")
            st.caption(
                "You get each image's classes and masks, and one table of all their areas. "
                f"Your files are deleted {kept.duration()} after you close this tab.",
                text_alignment="center",
            )
            st.button("Try six tissue samples", on_click=batch_controls.add_samples)
            st.space()
    elif space.running:
        batch_results.progress(space)
    elif space.batch:
        batch_results.outcome(space, stale=not space.has_run(job))
    else:
        batch_results.waiting_files(space)
