"""The Batch page's controls: which files, and what to do to them."""

from collections.abc import Callable, Iterable
from itertools import product
from typing import TYPE_CHECKING

import streamlit as st

from maapo._util import text
from maapo._util.errors import MaapoError
from maapo.batch.job import BatchJob
from maapo.batch.store import megabytes
from maapo.core.classes import value_text
from maapo.export import preview
from maapo.export.files import PARTS
from maapo.export.parts import PART_LABELS
from maapo.io import samples
from maapo.pipeline import saved
from maapo.pipeline.presets import PRESETS
from maapo.pipeline.run import Plan
from maapo.ui.batch import workspace
from maapo.ui.common import choices, controls, selection_controls, session, shell, uploads

if TYPE_CHECKING:
    from streamlit.delta_generator import DeltaGenerator

_SOURCES = {
    "Each image": "Each image gets the thresholds that suit it best.",
    "Pooled": "One set is found on all the images together, so that their classes match.",
    "Saved": "An earlier result's thresholds are applied to every image.",
}


def choose_files() -> None:
    kind = _either("Images", ("Files", "A folder"), "batch-kind")
    several = True if kind == "Files" else "directory"
    uploads.collector(
        "Files to add",
        f"batch-{kind}",
        _add,
        workspace.TAB_MB.value,
        accept_multiple_files=several,
        label_visibility="collapsed",
    )
    if (space := workspace.held()) and space.uploads:
        files = text.counted(len(space.uploads), "file")
        uploads.held(f"**{files}** · {megabytes(space.uploaded):,} MB", space.close)


def offer_samples() -> None:
    def picked(add: Callable[[], None]) -> None:
        with shell.problems():
            add()

    st.button("Count cells in six samples", on_click=picked, args=(_add_cell_samples,))
    st.button("Try six tissue samples", on_click=picked, args=(_add_tissue_samples,))


def _add_tissue_samples() -> None:
    """Six fields of one stained section."""
    pixels = samples.load("tissue").pixels
    for number, (top, left) in enumerate(product((0, 256), (0, 128, 256)), 1):
        _add(f"tissue-{number}.png", preview.png(pixels[top : top + 256, left : left + 256]))


def _add_cell_samples() -> None:
    """Six generated images with truth masks, and the nuclei preset adjusted to their noise."""
    from maapo.fitting import sample

    for image, truth in zip(*sample.examples(6, seed=1), strict=True):
        _add(image.name, preview.png(image.pixels))
        _add_truth(image.name, preview.png(truth.clip(0, 1)))
    choices.use({**PRESETS["nuclei"].options, "smooth": 1.5, "flatten_radius": 25})
    choices.update(region=None, channel=None)
    session.state()["mask"] = None
    st.session_state.update({"batch-source": "Each image", "batch-wanted": True})


def choose_job(more: "DeltaGenerator") -> BatchJob:
    """Draw every control before any of them is checked. The rarer ones go in ``more``."""
    groups, sharing = more.container(gap="xsmall"), more.container()
    with sharing, st.expander("Same thresholds for all"):
        where = _either("Take thresholds from", _SOURCES, "batch-source")
        st.caption(_SOURCES[where])
    if where != "Each image":
        st.caption(f"**{where}:** {_SOURCES[where]}")
    stored = _choose_saved() if where == "Saved" else None
    if stored is None:
        controls.preset()
        controls.main_search()
    with groups:
        selection_controls.section(None)
        if stored is None:
            controls.steps()
            controls.search_settings()
        _choose_truths()
    with more, st.expander("Frames, refining and outputs"):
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


def _choose_truths() -> None:
    space = workspace.held()
    count = len(space.truths) if space else 0
    with controls.section("Truth masks", count) as opened:
        if not opened:
            return
        st.caption("Add correct masks to score the results: Dice and object F1 for each image.")
        uploads.collector(
            "Masks to add",
            "batch-truths",
            _add_truth,
            workspace.TAB_MB.value,
            help=uploads.TRUTH_HELP,
        )
        if space and count:
            uploads.held(text.counted(count, "mask"), space.truths.clear, "clear-truths")


def _choose_saved() -> saved.Saved | str:
    """The thresholds, or why there are none."""
    upload = uploads.uploader(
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


def _add(name: str, content: bytes) -> None:
    workspace.opened().add(name, content)


def _add_truth(name: str, content: bytes) -> None:
    workspace.opened().add_truth(name, content)
