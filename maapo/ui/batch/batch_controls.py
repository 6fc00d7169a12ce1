"""The Batch page's controls: which files, and what to do to them."""

from collections.abc import Iterable
from itertools import product
from typing import TYPE_CHECKING

import streamlit as st

from maapo._util import limits, text
from maapo._util.errors import MaapoError
from maapo._util.streamlit_internals import release_uploads
from maapo.batch.job import BatchJob
from maapo.batch.store import megabytes
from maapo.core.classes import value_text
from maapo.export import preview
from maapo.export.files import PARTS
from maapo.export.parts import PART_LABELS
from maapo.io import samples
from maapo.pipeline import saved
from maapo.pipeline.run import Plan
from maapo.ui.batch import workspace
from maapo.ui.common import choices, controls, selection_controls, session, shell, source

if TYPE_CHECKING:
    from streamlit.delta_generator import DeltaGenerator

_SOURCES = {
    "Each image": "Each gets the thresholds that suit it best.",
    "Pooled": "One set, found on all the images together, so that their classes compare.",
    "Saved": "The thresholds of an earlier result, put on every image.",
}


def choose_files() -> None:
    state = st.session_state
    kind = _either("Images", ("Files", "A folder"), "batch-kind")
    key = f"batch-upload-{kind}-{state.get('batch-uploads', 0)}"
    st.file_uploader(
        "Files to add",
        key=key,
        accept_multiple_files=True if kind == "Files" else "directory",
        on_change=_take,
        args=(key,),
        max_upload_size=min(
            workspace.TAB_MB.value, limits.FILE_MB.value, st.get_option("server.maxUploadSize")
        ),
        label_visibility="collapsed",
    )
    if refusal := state.get("batch-refusal"):
        shell.problem(refusal)
    if (space := workspace.held()) and space.uploads:
        with st.container(horizontal=True, vertical_alignment="center"):
            files = text.counted(len(space.uploads), "file")
            st.markdown(f"**{files}** · {megabytes(space.uploaded):,} MB", width="stretch")
            st.button("Clear", icon=":material/delete:", type="tertiary", on_click=_clear)


def add_samples() -> None:
    """Six fields of one stained section."""
    pixels = samples.load("tissue").pixels
    corners = enumerate(product((0, 256), (0, 128, 256)), 1)
    _add(
        (f"tissue-{number}.png", preview.png(pixels[top : top + 256, left : left + 256]))
        for number, (top, left) in corners
    )


def choose_job(more: "DeltaGenerator") -> BatchJob:
    """Draw every control before any of them is checked. The rarer ones go in ``more``."""
    where = _either("Take thresholds from", _SOURCES, "batch-source")
    st.caption(_SOURCES[where])
    stored = _choose_saved() if where == "Saved" else None
    if stored is None:
        controls.preset()
        controls.main_search()
    with more:
        selection_controls.section(None)
        if stored is None:
            controls.steps()
            controls.search_settings()
        with st.expander("Frames, refining and outputs"):
            stack = st.toggle("Every frame of stacks", key="batch-stack", **controls.IN_URL)
            metric = st.selectbox(
                "Refine each result for",
                ("Nothing", "SSIM", "FSIM"),
                key="batch-refine",
                help="Move each image's thresholds for a higher SSIM or FSIM. It is slow.",
                disabled=where == "Pooled",
                **controls.IN_URL,
            )
            parts = st.pills(
                "Outputs for each image",
                PARTS,
                selection_mode="multi",
                default=PARTS,
                format_func=PART_LABELS.__getitem__,
                key="batch-parts",
                **controls.IN_URL,
            )
            style = controls.csv_style()
    if isinstance(stored, str):
        raise MaapoError(stored)
    settings = (
        stored.carried(**choices.given(["reading", "selection"])) if stored else choices.settings()
    )
    refining = metric != "Nothing" and where != "Pooled"
    refinement = {"metric": metric.lower(), "seed": settings.seed} if refining else None
    plan = Plan(
        settings, selection_controls.mask(), stored, where == "Pooled", refinement=refinement
    )
    return BatchJob(plan, stack=stack, parts=tuple(parts), style=style, thumbnails=True)


def _either(label: str, options: Iterable[str], key: str) -> str:
    names = list(options)
    return st.segmented_control(
        label, names, default=names[0], required=True, key=key, width="stretch", **controls.IN_URL
    )


def _choose_saved() -> saved.Saved | str:
    """The thresholds, or why there are none."""
    upload = source.uploader(
        "Result file",
        "batch-saved",
        help="A result.json from the Segment page or the command. Without one, the Segment "
        "page's current result is used.",
    )
    if upload is not None:
        try:
            stored, origin = saved.load(upload.getvalue()), upload.name
        except MaapoError as error:
            return str(error)
    elif result := session.state().get("result"):
        stored, origin = saved.Saved.of(result), f"the Segment page's {result.image.name}"
    else:
        return "Add a result file, or segment an image on the Segment page first."
    st.caption(text.markdown(f"From {origin}: {listed(stored.band_names, stored.thresholds)}."))
    return stored


def listed(names: Iterable[str], thresholds: Iterable[Iterable[float]]) -> str:
    bands = zip(names, thresholds, strict=True)
    return "; ".join(f"{name} {' '.join(map(value_text, band)) or 'none'}" for name, band in bands)


def _take(key: str) -> None:
    """Move uploads to the disk, and free Streamlit's copies, which would last the session."""
    state = st.session_state
    uploads = state[key] or []
    state["batch-uploads"] = state.get("batch-uploads", 0) + 1  # a new, empty uploader
    _add((upload.name, upload.getvalue()) for upload in uploads)
    release_uploads(upload.file_id for upload in uploads)


def _add(files: Iterable[tuple[str, bytes]]) -> None:
    st.session_state["batch-refusal"] = None
    for name, content in files:
        try:
            workspace.opened().add(name, content)
        except MaapoError as error:
            st.session_state["batch-refusal"] = f"Files from {name} on were not added. {error}"
            return


def _clear() -> None:
    st.session_state["batch-refusal"] = None
    if space := workspace.held():
        space.close()
