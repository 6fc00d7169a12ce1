"""The images of a comparison: the Segment page's, or several uploads in its place."""

import math
from collections.abc import Sequence
from typing import Any

import streamlit as st

from maapo._util import limits, text
from maapo._util.errors import MaapoError
from maapo.core.image import Image
from maapo.export import preview
from maapo.pipeline.options import in_groups
from maapo.pipeline.selection import select
from maapo.pipeline.settings import Settings
from maapo.study.command import compare_command
from maapo.study.images import Comparison
from maapo.thresholding import kapur_2d
from maapo.ui.common import choices, selection_controls, session, shell, source, uploads, work
from maapo.ui.study import study_state

_UPLOADS = "compare-images"  # by upload: its image, or why it has none
_MOST_SHOWN = 6
_QUICK_RUNS, _QUICK_SAMPLES, _QUICK_EVALUATIONS = 150, 6_000_000, 10_000_000


def choose() -> list[Image]:
    """Draw the uploader. A file that cannot be read gets a message, and the others still count."""
    state = session.state()
    files = uploads.uploader(
        "Images",
        "compare-upload",
        _read_uploads,
        accept_multiple_files=True,
        help="One or several, to use in place of the Segment page's image.",
    )
    held = state.get(_UPLOADS, {}).values()
    for failure in held:
        if isinstance(failure, str):
            shell.problem(failure)
    images = _uploaded()
    if not images:
        images = [source.current().image]
        st.caption(f"Using {text.markdown(images[0].name)} from the Segment page.")
    if held and not files:  # an uploader forgets its files on another page
        label = f"Remove {text.counted(len(held), 'upload')}"
        st.button(label, icon=":material/close:", on_click=state.pop, args=(_UPLOADS, None))
    return images


def included() -> None:
    """Draw the Segment page's choice of bands and pixels, which applies to its image alone."""
    if not _uploaded():
        selection_controls.section(source.current().image, reading=False)


def request(images: Sequence[Image], options: dict[str, Any]) -> object:
    """All that decides a comparison, without holding on to its pixels."""
    chosen = [choices.texts().get(option.name) for option in in_groups("selection")]
    mask = session.state().get("mask")
    if _uploaded():
        chosen, mask = [], None
    files = list(session.state()[_UPLOADS]) if _uploaded() else source.current().digest
    return files, images[0].frame, chosen, getattr(mask, "digest", None), options


def show(images: Sequence[Image]) -> None:
    """What a comparison that has not started would be run on."""
    grid = st.container(key="smooth").grid(3, min_column_width=215)
    for image in images[:_MOST_SHOWN]:
        with grid.container():
            shell.picture(preview.original(image, 480), "An image", text.markdown(image.name))
    if (more := len(images) - _MOST_SHOWN) > 0:
        st.caption(f"And {text.counted(more, 'more image')}.")


def size(images: Sequence[Image], options: dict[str, Any]) -> int:
    """The number of runs in all."""
    lengths = (len(options[name]) for name in ("optimizers", "criteria", "counts"))
    return len(images) * options["runs"] * math.prod(lengths)


def is_quick(images: Sequence[Image], options: dict[str, Any]) -> bool:
    """Whether the comparison takes only seconds, and so may start without a click."""
    runs = size(images, options)
    samples = sum(image.pixels.size for image in images)
    bands = max(len(image.band_names) for image in images)
    return (
        0 < runs <= _QUICK_RUNS
        and kapur_2d.NAME not in options["criteria"]
        and samples <= _QUICK_SAMPLES
        and runs * bands * options["evaluations"] <= _QUICK_EVALUATIONS
    )


def begin(images: Sequence[Image], options: dict[str, Any]) -> None:
    """``options`` are those of `Comparison`."""
    settings = Settings() if _uploaded() else Settings(**choices.given(["selection"]))
    mask = None if _uploaded() else selection_controls.mask()
    with work.busy("Counting the pixels."):
        selections = [select(image, settings, mask) for image in images]
        comparison = Comparison(selections, **options)
    asked, command = request(images, options), compare_command(comparison, settings)
    study_state.begin("compare", asked, comparison.study, command, comparison)


def _uploaded() -> list[Image]:
    return [each for each in session.state().get(_UPLOADS, {}).values() if isinstance(each, Image)]


def _read_uploads(files: list[Any]) -> None:
    earlier = session.state().get(_UPLOADS, {})
    held: dict[str, Image | str] = {}
    samples = 0
    for upload in files:
        try:
            image = earlier.get(upload.file_id)
            if not isinstance(image, Image):
                with work.turn():
                    image = source.Loaded.read(upload.name, upload.getvalue()).image
            total = samples + image.pixels.size
            limits.SAMPLES.check(total, f"With {upload.name}, the images have {total:,} samples")
            held[upload.file_id], samples = image, total
        except MaapoError as error:
            held[upload.file_id] = str(error)
    session.state()[_UPLOADS] = held
