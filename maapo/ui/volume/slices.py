"""A slice along each axis, with a slider for each and the classes drawn over it."""

from functools import partial

import numpy as np
import streamlit as st

from maapo.io.volumes.volume import SPACE
from maapo.ui.common import shell, work
from maapo.ui.segment import views
from maapo.volumes import preview
from maapo.volumes.result import VolumeResult


@st.fragment
def show(result: VolumeResult, time: int, channel: int) -> None:
    """Moving a slider redraws only the slices."""
    axes = SPACE if result.volume.size("Z") > 1 else "Z"
    band = int(result.selection.band_of[time, channel])
    panes = st.container(key="volume-slices").columns(len(axes), gap="small")
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        percent = st.slider("Overlay", 0, 100, 50, 10, format="%d%%", key="overlay", width=160)
        views.legend(result, views.View(views.COLOURS, band))
    for axis, pane in zip(axes, panes, strict=True):
        with pane, shell.problems():
            index = _position(result, axis)
            place = axis, index, time, channel
            section = work.remembered(result, axis, partial(preview.section, result, *place), place)
            picture = section.overlay(len(result.classes[band]), percent / 100)
            shell.picture(
                _not_taller_than_wide(picture), f"Slice {index + 1} along {axis}, coloured by class"
            )


def _not_taller_than_wide(picture: np.ndarray) -> np.ndarray:
    """Add transparent sides, since a picture is stretched to the width of its pane."""
    side = max(0, len(picture) - picture.shape[1]) // 2
    return np.pad(np.insert(picture, 3, 255, axis=2), ((0, 0), (side, side), (0, 0)))


def _position(result: VolumeResult, axis: str) -> int:
    size, plane = result.volume.size(axis), preview.plane_name(result.volume, axis)
    if size == 1:
        return 0
    label = f"{axis} slice ({plane})" if plane else f"{axis} slice"
    tip = "The patient's right is on the left." if plane in ("axial", "coronal") else None
    return st.slider(label, 1, size, size // 2 + 1, key=f"slice-{axis}-{size}", help=tip) - 1
