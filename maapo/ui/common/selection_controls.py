"""The controls that say which bands and pixels are thresholded."""

from typing import Any

import streamlit as st

from maapo._util import text
from maapo._util.errors import MaapoError
from maapo.core.image import Image
from maapo.export import preview
from maapo.pipeline.bands import LUMINANCE
from maapo.pipeline.options import OPTIONS
from maapo.ui.common import components, shell, source, work
from maapo.ui.common.controls import IN_URL
from maapo.ui.common.source import Loaded

_EACH = "Each band"


def choose(image: Image) -> dict[str, Any]:
    """Draw the controls. The lists come back as typed; `parsed` reads them."""
    names = image.band_names
    band = None
    if len(names) > 1:
        choices = [_EACH, *["Luminance"] * (len(names) == 3), *names]
        chosen = st.selectbox(
            "Threshold",
            list(dict.fromkeys(choices)),
            key="band",
            help="Each band by itself, their brightness as one grey band, or a single band.",
            **IN_URL,
        )
        band = chosen if chosen in names else None if chosen == _EACH else LUMINANCE
    ignore = st.text_input(
        "Ignore values",
        placeholder="such as 0, 255",
        key="ignore",
        help="Leaves out pixels with this value in every band, such as a black border.",
        **IN_URL,
    )
    region = st.text_input(
        "Rectangle",
        placeholder="left, top, width, height",
        key="region",
        help="Only the pixels in this rectangle are thresholded and measured.",
        **IN_URL,
    )
    if st.button("Draw the rectangle", icon=":material/crop:", width="stretch"):
        _draw_rectangle(image)
    _choose_mask()
    return {"band": band, "ignore": ignore, "region": region}


def parsed(chosen: dict[str, Any]) -> dict[str, Any]:
    """As arguments of `Settings`."""
    return chosen | {
        "ignore": OPTIONS["ignore"].parse(chosen["ignore"]),
        "region": OPTIONS["region"].parse(chosen["region"]),
    }


def mask() -> Loaded | None:
    held = st.session_state.get("mask")
    if isinstance(held, str):
        raise MaapoError(held)
    return held


def _choose_mask() -> None:
    state = st.session_state
    key = f"mask-{state.get('masks', 0)}"

    def read() -> None:
        upload = state[key]
        try:
            with work.turn():
                state["mask"] = upload and Loaded.read(upload.name, upload.getvalue())
        except MaapoError as error:
            state["mask"] = f"The mask cannot be used. {error}"

    upload = source.uploader(
        "Mask", key, on_change=read, help="An image of the same size; where it is zero is left out."
    )
    if upload is None and (held := state.get("mask")):  # an uploader forgets on another page
        name = text.markdown(held.name) if isinstance(held, Loaded) else "the mask"
        st.button(f"Remove {name}", icon=":material/close:", on_click=state.pop, args=("mask",))


@st.dialog("Draw the rectangle", width="large")
def _draw_rectangle(image: Image) -> None:
    def drawn() -> None:
        sides = st.session_state["rectangle"].drawn
        st.session_state["region"] = ", ".join(str(int(side)) for side in sides)

    st.caption("Drag across the part to keep.")
    height, width = image.pixels.shape[:2]
    shown = work.remembered(image, "whole", lambda: shell.data_url(preview.original(image)))
    data = {"picture": shown, "width": width, "height": height}
    if components.mount("rectangle", data, on_drawn_change=drawn).drawn:
        st.rerun()
