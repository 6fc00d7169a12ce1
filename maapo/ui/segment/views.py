"""The ways of looking at a result, and the controls that choose one."""

from typing import NamedTuple

import numpy as np
import streamlit as st

from maapo.core.image import Image
from maapo.export import preview
from maapo.export.preview import Crop
from maapo.metrics.accuracy import ERROR_COLOURS
from maapo.pipeline.result import Result
from maapo.ui.common import controls, shell

MEANS, COLOURS, ONE_CLASS = "Class means", "Colours", "One class"
OUTLINES, PREPARED, ERRORS = "Outlines", "Prepared", "Errors"


class View(NamedTuple):
    name: str
    band: int = 0
    number: int = 0  # of the class, for ONE_CLASS

    def grey(self, result: Result) -> int | None:
        """The band that is shown, or None where all three are shown in colour."""
        return None if len(result.bands) == 3 else self.band

    def picture(self, result: Result, side: int, crop: Crop | None = None) -> np.ndarray:
        band, grey = self.band, self.grey(result)
        return {
            MEANS: lambda: preview.segmented(result, side, grey, crop),
            COLOURS: lambda: preview.false_colours(result, band, side, crop),
            ONE_CLASS: lambda: preview.one_class(result, band, self.number, side, crop),
            OUTLINES: lambda: preview.outlines(result, band, side, crop),
            PREPARED: lambda: preview.original(result.selection.prepared, side, grey, crop),
            ERRORS: lambda: preview.errors(result, side, crop),
        }[self.name]()

    def original(
        self, result: Result, as_read: Image, side: int, crop: Crop | None = None
    ) -> np.ndarray:
        """A photograph stays in colour, though only one band of it is thresholded."""
        image = result.image
        if len(as_read.band_names) == 3 and len(image.band_names) == 1:
            valid = None if image.valid is None else np.dstack([image.valid] * 3)
            return preview.original(as_read.derive(valid=valid), side, None, crop, as_read)
        return preview.original(image, side, self.grey(result), crop, as_read)


def choose(result: Result) -> View:
    """Draw the controls. A result with objects starts with their outlines."""
    state = st.session_state
    names = [MEANS, COLOURS, ONE_CLASS]
    if measured := result.settings.measures_objects:
        names.insert(0, OUTLINES)
    if result.selection.prepared is not result.image:
        names.append(PREPARED)
    if result.truth is not None:
        names.append(ERRORS)
    picked = state.setdefault("views", {})  # with objects and without
    name = picked[measured] if picked.get(measured) in names else names[0]
    band = number = 0
    controls.widget(
        st.segmented_control,
        "view",
        name,
        lambda new: picked.update({measured: new}),
        label="View",
        options=names,
        required=True,
        label_visibility="collapsed",
    )
    if name not in (MEANS, PREPARED) or len(result.bands) != 3:
        band = choose_band(result, "viewed-band")
    if name == ONE_CLASS:
        number = st.selectbox(
            "Class",
            range(len(result.classes[band])),
            format_func="Class {}".format,
            key="viewed-class",
            label_visibility="collapsed",
            width=115,
        )
    return View(name, band, number)


def choose_band(result: Result, key: str) -> int:
    """A choice of band, where there is more than one."""
    names = result.image.band_names
    if len(names) == 1:
        return 0
    name = st.selectbox("Band shown", names, key=key, label_visibility="collapsed", width=130)
    return names.index(name)


def legend(result: Result, view: View) -> None:
    if view.name == COLOURS:
        rows = result.classes[view.band]
        colours = preview.class_colours(len(rows)).tolist()
        entries = [(colours[n], str(n), row.span) for n, row in enumerate(rows)]
    elif view.name == ERRORS:
        entries = [(colour, "", meaning) for meaning, colour in ERROR_COLOURS.items()]
    else:
        return
    shell.legend(entries)
