"""The original, the result and the search side by side, in one browser component.

The browser zooms, pans and replays by itself. It asks the server only for the detail of a large
image, for the values under the pointer, and for a picture that it does not have.
"""

import secrets
from collections.abc import Callable
from typing import Any

import numpy as np
import streamlit as st

from maapo.core.classes import value_text
from maapo.core.pixels import LEFT_OUT
from maapo.export import preview
from maapo.export.preview import Crop
from maapo.pipeline.result import Result
from maapo.ui.common import components, shell, work
from maapo.ui.segment import live_search, views
from maapo.ui.segment.state import DisplayedResult

_DETAIL = 1200  # the longest side of a zoomed part
_MOST_PROBED = 6  # bands


def show(shown: DisplayedResult, *, stale: bool, running: bool) -> None:
    result, as_read = shown.result, shown.request.loaded.image
    pictures = st.container(key="pictures")
    with st.container(horizontal=True, vertical_alignment="center", gap="small", key="views"):
        view = views.choose(result)
        wipe = st.toggle("Wipe", key="wipe", persist_state="session")
        views.legend(result, view)
    asked = st.session_state.get("viewer") or {}
    sender = _Sender(asked.get("missing"))
    selection, grey = result.selection, view.grey(result)

    def pair(side: int, crop: Crop | None) -> list[Any]:
        slot = "detail" if crop else "whole"
        before = sender.picture(
            selection, slot, lambda: view.original(result, as_read, side, crop), (grey, crop)
        )
        if running:  # the browser paints each frame by itself
            return [before, None]
        return [
            before,
            sender.picture(result, slot, lambda: view.picture(result, side, crop), (view, crop)),
        ]

    data = {
        "token": shown.token,
        "image": shown.request.loaded.file_digest,
        "size": result.image.pixels.shape[1::-1],
        "label": "Segmented" if view.name == views.MEANS else view.name,
        "pictures": pair(preview.SIDE, None),
        "side": preview.SIDE,
        "wipe": wipe,
        "stale": stale,
        "running": running,
        "replay": shown.replay,
        "thresholds": result.thresholds,
        "histograms": live_search.histograms(result),
        "chart": live_search.chart(shown),
        "frames": shown.frames,
        "probe": None if running else _probe(result, asked.get("probe")),
    }
    if running or shown.frames:
        data["source"] = _frame_source(result, view, sender)
    if crop := _crop(result, asked.get("detail")):
        data["detail"] = {"crop": crop, "side": _DETAIL, "pictures": pair(_DETAIL, crop)}
    sender.finish()
    with pictures:
        events = {f"on_{name}_change": lambda: None for name in ("probe", "detail", "missing")}
        components.mount("viewer", data, parts=("zoom", "search"), **events)


class _Sender:
    """Sends each picture to the browser once. The browser says when it lacks one."""

    def __init__(self, missing: object) -> None:
        state = st.session_state
        lost = "viewer" not in state or missing != state.get("viewer-missing")
        self._sent: set[str] = set() if lost else state.get("viewer-sent", set())
        self._used: set[str] = set()
        state["viewer-missing"] = missing

    def picture(
        self, owner: object, slot: str, make: Callable[[], np.ndarray], key: object
    ) -> dict[str, str | None]:
        name, url = work.remembered(
            owner, slot, lambda: (secrets.token_hex(8), shell.data_url(make())), key
        )
        known = name in self._sent or name in self._used
        self._used.add(name)
        return {"name": name, "url": None if known else url}

    def finish(self) -> None:
        st.session_state["viewer-sent"] = self._used


def _frame_source(result: Result, view: views.View, sender: _Sender) -> dict[str, Any]:
    """What the browser paints the frames of a search from: a picture, and its levels' values."""
    selection, grey = result.selection, view.grey(result)
    prepared = selection.prepared
    windows = work.remembered(selection, "windows", lambda: preview.windows(prepared, grey), grey)
    is_original = prepared is result.image and len(result.bands) == 3 and prepared.valid is None
    picture = None
    if not is_original:
        picture = sender.picture(
            selection, "source", lambda: preview.original(prepared, band=grey), grey
        )
    return {"picture": picture, "bands": [[band, *window] for band, window in windows.items()]}


def _crop(result: Result, asked: Any) -> Crop | None:
    """The part that the browser has zoomed in on, if it lies in this image."""
    height, width = result.image.pixels.shape[:2]
    match asked:
        case [int(left), int(top), int(wide), int(tall)] if min(left, top, wide - 1, tall - 1) >= 0:
            inside = left + wide <= width and top + tall <= height
            return (left, top, wide, tall) if inside else None
    return None


def _probe(result: Result, asked: Any) -> dict[str, Any] | None:
    """Describe the pixel under the pointer, from the full data."""
    if not (crop := _crop(result, [*asked, 1, 1] if isinstance(asked, list) else None)):
        return None
    x, y = crop[:2]
    values = np.atleast_1d(result.image.pixels[y, x]).tolist()
    labels = result.classification.labels(np.s_[y : y + 1, x : x + 1]).ravel().tolist()
    words = [
        f"{name} {value_text(value)}, {'left out' if label == LEFT_OUT else f'class {label}'}"
        for name, value, label in zip(result.image.band_names, values, labels, strict=True)
    ][:_MOST_PROBED]
    measured = result.settings.measures_objects and len(values) == 1
    if measured and (number := result.found_objects.planes[0][y, x]):
        words.append(f"object {number}")
    return {"at": [x, y], "text": " · ".join(words)}
