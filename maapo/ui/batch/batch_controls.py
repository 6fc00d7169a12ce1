"""The Batch page's controls: which files, and what to do to them."""

from collections.abc import Iterable
from itertools import product
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from maapo._util import limits, text
from maapo._util.errors import MaapoError
from maapo.batch.job import BatchJob
from maapo.batch.store import megabytes
from maapo.core.classes import value_text
from maapo.core.image import RGB
from maapo.export import preview
from maapo.export.files import PARTS
from maapo.export.parts import PART_LABELS
from maapo.io import samples
from maapo.pipeline import saved
from maapo.pipeline.bands import LUMINANCE
from maapo.pipeline.options import OPTIONS
from maapo.pipeline.run import Plan
from maapo.pipeline.settings import Settings
from maapo.ui.batch import workspace
from maapo.ui.common import controls, shell, source

_KEPT: dict[str, Any] = {"persist_state": "session"}
_EACH_BAND = "Each band"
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


def choose_recipe(more: DeltaGenerator) -> BatchJob:
    """Draw every control before any of them is checked. The rarer ones go in ``more``."""
    where = _either("Take thresholds from", _SOURCES, "batch-source")
    st.caption(_SOURCES[where])
    chosen: dict[str, Any] = {}
    if where == "Saved":
        stored = _choose_saved()
    else:
        criterion = controls.criterion()
        chosen = {
            "criterion": criterion,
            "alpha": controls.alpha(criterion),
            "k": controls.threshold_count(),
            "optimizer": controls.optimizer(),
        }
    with more.expander("Bands, frames and outputs"):
        if chosen:
            chosen |= _choose_pixels()
        stack = st.toggle("Every frame of stacks", key="batch-stack", **_KEPT)
        parts = st.pills(
            "Outputs for each image",
            PARTS,
            selection_mode="multi",
            default=PARTS,
            format_func=PART_LABELS.__getitem__,
            key="batch-parts",
            **_KEPT,
        )
    shared: dict[str, Any] = {"stack": stack, "parts": tuple(parts), "thumbnails": True}
    if not chosen:
        if isinstance(stored, str):
            raise MaapoError(stored)
        return BatchJob(Plan(stored.carried(), thresholds=stored), **shared)
    with more.expander("Search settings"):
        chosen |= controls.tuning(chosen["optimizer"])
    chosen["ignore"] = OPTIONS["ignore"].parse(chosen["ignore"])
    return BatchJob(Plan(Settings(**chosen), pooled=where == "Pooled"), **shared)


def _either(label: str, options: Iterable[str], key: str) -> str:
    names = list(options)
    return st.segmented_control(
        label, names, default=names[0], required=True, key=key, width="stretch", **_KEPT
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
    elif result := st.session_state.get("result"):
        stored, origin = saved.Saved.of(result), f"the Segment page's {result.image.name}"
    else:
        return "Add a result file, or segment an image on the Segment page first."
    st.caption(text.markdown(f"From {origin}: {listed(stored.band_names, stored.thresholds)}."))
    return stored


def listed(names: Iterable[str], thresholds: Iterable[Iterable[float]]) -> str:
    bands = zip(names, thresholds, strict=True)
    return "; ".join(f"{name} {' '.join(map(value_text, band)) or 'none'}" for name, band in bands)


def _choose_pixels() -> dict[str, Any]:
    band = st.selectbox(
        "Threshold",
        (_EACH_BAND, LUMINANCE.title(), *RGB),
        key="batch-band",
        accept_new_options=True,
        help="Each band by itself, their brightness as one grey band, or one that you name.",
        **_KEPT,
    )
    ignore = st.text_input(
        "Ignore values", placeholder="such as 0, 255", key="batch-ignore", **_KEPT
    )
    return {"band": None if band == _EACH_BAND else band and band.lower(), "ignore": ignore}


def _take(key: str) -> None:
    """Move uploads to the disk, and free Streamlit's copies, which would last the session."""
    state = st.session_state
    uploads = state[key] or []
    state["batch-uploads"] = state.get("batch-uploads", 0) + 1  # a new, empty uploader
    _add((upload.name, upload.getvalue()) for upload in uploads)
    source.release(upload.file_id for upload in uploads)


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
