"""The original beside the result, and the ways of looking at them."""

from collections.abc import Callable
from typing import Any

import numpy as np
import streamlit as st

from maapo.core.image import Image
from maapo.export import preview
from maapo.export.preview import Crop
from maapo.pipeline.result import Result
from maapo.ui.common import components, shell, work

MEANS, COLOURS, ONE_CLASS = "Class means", "False colours", "One class"
_CROP = (1400, 1000)  # sent at actual pixels: more than a pane shows, far less than a large image


def show(result: Result, as_read: Image, *, stale: bool, waiting: Image | None = None) -> None:
    """``waiting`` is a newer image than the result's, which takes the original's place."""
    state, image = st.session_state, result.image
    view = state.get("view", MEANS)
    pictures = st.container(key="pictures")
    band, number = _ways_of_looking(result)
    actual = state["actual"] and waiting is None
    centre = _centre(image)
    crop = _crop_around(image, centre) if actual else None
    side = max(_CROP) if actual else preview.SIDE
    grey = None if len(result.bands) == 3 else band
    painters: dict[str, Callable[[], np.ndarray]] = {
        MEANS: lambda: preview.segmented(result, side, grey, crop),
        COLOURS: lambda: preview.false_colours(result, band, side, crop),
        ONE_CLASS: lambda: preview.one_class(result, band, number, side, crop),
    }
    after = work.remembered(
        result, "view", lambda: shell.data_url(painters[view]()), (view, band, number, crop)
    )
    source, shown_band = (image, grey) if waiting is None else (waiting, None)
    before = work.remembered(
        source,
        "view",
        lambda: shell.data_url(
            preview.original(source, side, shown_band, crop, waiting or as_read)
        ),
        (shown_band, crop),
    )
    labels = ("Original", "Segmented") if waiting is None else ("New image", "Previous result")
    data = {
        "pictures": [
            _picture(source, before, labels[0], crop),
            _picture(image, after, labels[1], crop),
        ],
        "wipe": state["wipe"] and waiting is None,
        "actual": actual,
        "stale": stale,
        "centre": centre,
    }
    with pictures:
        components.mount("viewer", data, on_centre_change=lambda: None)
    if view == COLOURS:
        _legend(result, band)


def choose_band(result: Result, key: str) -> int:
    """A choice of band, where there is more than one."""
    names = result.image.band_names
    if len(names) == 1:
        return 0
    name = st.selectbox("Band", names, key=key, label_visibility="collapsed", width=130)
    return names.index(name)


def _ways_of_looking(result: Result) -> tuple[int, int]:
    band = number = 0
    with st.container(horizontal=True, vertical_alignment="center"):
        view = st.segmented_control(
            "View",
            (MEANS, COLOURS, ONE_CLASS),
            default=MEANS,
            required=True,
            key="view",
            label_visibility="collapsed",
            persist_state="session",
        )
        if view != MEANS or len(result.bands) != 3:
            band = choose_band(result, "viewed-band")
        if view == ONE_CLASS:
            classes = range(len(result.classes[band]))
            number = st.selectbox(
                "Class",
                classes,
                format_func="Class {}".format,
                key="viewed-class",
                label_visibility="collapsed",
                width=115,
            )
        st.toggle("Wipe", key="wipe", persist_state="session")
        st.toggle("Actual pixels", key="actual", persist_state="session")
    return band, number


def _legend(result: Result, band: int) -> None:
    rows, entries = result.classes[band], []
    for number, colour in enumerate(preview.class_colours(len(rows))):
        ink = "#000" if number >= len(rows) / 2 else "#fff"
        swatch = f'<b style="background:#{bytes(colour).hex()};color:{ink}">{number}</b>'
        entries.append(f"<span>{swatch} {rows[number].span}</span>")
    st.html(f'<div class="class-legend">{"".join(entries)}</div>')


def _centre(image: Image) -> list[int]:
    sizes = image.pixels.shape[1::-1]
    asked = st.session_state.get("viewer", {}).get("centre") or [size // 2 for size in sizes]
    return [min(max(int(at), 0), size) for at, size in zip(asked, sizes, strict=True)]


def _crop_around(image: Image, centre: list[int]) -> Crop:
    sizes = image.pixels.shape[1::-1]
    width, height = spans = [min(pair) for pair in zip(sizes, _CROP, strict=True)]
    left, top = (
        min(max(at - span // 2, 0), size - span)
        for at, span, size in zip(centre, spans, sizes, strict=True)
    )
    return left, top, width, height


def _picture(image: Image, url: str, label: str, crop: Crop | None) -> dict[str, Any]:
    size = image.pixels.shape[1::-1]
    return {"url": url, "label": label, "size": size, "crop": crop or (0, 0, *size)}
