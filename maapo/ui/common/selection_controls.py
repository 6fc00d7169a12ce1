"""The controls that say which bands and pixels are thresholded."""

from typing import Any

import streamlit as st

from maapo._util import text
from maapo._util.errors import MaapoError
from maapo.core.image import RGB, Image
from maapo.export import preview
from maapo.io.masks import Mask
from maapo.io.volumes.masks import read_any_mask
from maapo.pipeline import bands
from maapo.pipeline.options import OPTIONS, in_groups
from maapo.ui.common import choices, components, controls, session, shell, uploads, work


def section(image: Image | None, reading: bool = True) -> None:
    """Draw the collapsed group. Without an image, as for a batch, any band may be named."""
    options = in_groups("selection", *(["reading"] if reading else []))
    used = sum(option.name in choices.texts() for option in options)
    with controls.section("Bands and pixels", used + bool(session.state().get("mask"))) as opened:
        for option in filter(choices.is_relevant, options if opened else ()):
            if option.name == "band":
                _choose_band(image)
            elif option.name != "channel" or not image or _has_channels(image):
                controls.control(option)
            if option.name == "region":
                if image and st.button(
                    "Draw the rectangle", icon=":material/crop:", width="stretch"
                ):
                    _draw_rectangle(image)
                _choose_mask()


def mask() -> Mask | None:
    held = session.state().get("mask")
    if isinstance(held, str):
        raise MaapoError(held)
    return held


def _has_channels(image: Image) -> bool:
    return "channel" in image.metadata.get("sizes", {}) or "channel" in choices.texts()


def _choose_band(image: Image | None) -> None:
    option, labels = OPTIONS["band"], {"": "Each band"}
    if image is None or len(image.band_names) > 1:
        coloured = image is None or len(image.band_names) == 3 or bands.colour_bands(image)
        labels |= bands.DERIVED if coloured else {}
        labels |= {option.text(name): name for name in (image.band_names if image else RGB)}
    asked = choices.texts().get("band", "")
    current = asked if asked in labels else asked.lower() if asked.lower() in labels else asked
    labels.setdefault(current, bands.DERIVED.get(current, current))
    if len(labels) > 1:
        controls.widget(
            st.selectbox,
            "band",
            current,
            lambda new: choices.set_text("band", new or ""),
            label=option.label,
            options=labels,
            format_func=lambda name: labels.get(name, name),
            accept_new_options=image is None,
            help="Threshold each band by itself, one of them, or one derived from the colours.",
        )


def _choose_mask() -> None:
    kept = session.state()
    key = f"mask-{st.session_state.get('masks', 0)}"

    def read(upload: Any) -> None:
        try:
            with work.turn():
                kept["mask"] = upload and read_any_mask(upload)
        except MaapoError as error:
            kept["mask"] = str(error)

    upload = uploads.uploader(
        "Mask", key, read, help="An image of the same size; where it is zero is left out."
    )
    if upload is None and (held := kept.get("mask")):  # an uploader forgets when it is not drawn
        name = text.markdown(held.name) if isinstance(held, Mask) else "the mask"
        st.button(f"Remove {name}", icon=":material/close:", on_click=kept.pop, args=("mask", None))


@st.dialog("Draw the rectangle", width="large")
def _draw_rectangle(image: Image) -> None:
    def drawn() -> None:
        sides = st.session_state["rectangle"].drawn
        choices.update(region=tuple(map(int, sides)))

    st.caption("Drag across the part to keep.")
    height, width = image.pixels.shape[:2]
    shown = work.remembered(image, "whole", lambda: shell.data_url(preview.original(image)))
    data = {"picture": shown, "width": width, "height": height}
    if components.mount("rectangle", data, on_drawn_change=drawn).drawn:
        st.rerun()
