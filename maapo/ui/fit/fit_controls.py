"""The Fit page's controls, and its list of the files that were added."""

from functools import partial

import streamlit as st

from maapo._util import text
from maapo._util.errors import MaapoError
from maapo.export import preview
from maapo.fitting import sample
from maapo.pipeline.options import OPTIONS
from maapo.ui.common import shell, uploads
from maapo.ui.fit.fit_state import UPLOADS_MB, FitState

_IGNORE = "fit-ignore"
_IMAGES_HELP = "One to a few typical images. With four or more, the fit is checked on some of them."


def draw(state: FitState) -> tuple[float, ...] | None:
    """Draw the controls. Returns the values to ignore, or None if they cannot be read."""
    card = st.container(border=True, gap="xsmall", key="image")
    with st.expander("Pixels to leave out"):
        option = OPTIONS["ignore"]
        st.session_state.setdefault(_IGNORE, option.text(state.run.ignore) if state.run else "")
        typed = st.text_input(
            option.label,
            key=_IGNORE,
            help=f"{option.help} The recipe then leaves them out of every image.",
            placeholder="such as 0",
            persist_state="session",
        )
    with card:
        for label, files, help_text in (
            ("Images", state.images, _IMAGES_HELP),
            ("Truth masks", state.masks, uploads.TRUTH_HELP),
        ):
            add = partial(state.add, files)
            uploads.collector(label, f"fit-{label}", add, UPLOADS_MB.value, help=help_text)
        if state.images or state.masks:
            counts = (
                text.counted(len(state.images), "image"),
                text.counted(len(state.masks), "mask"),
            )
            uploads.held(", ".join(counts), state.clear)
        ignore = None
        with shell.problems():
            ignore = option.check(option.parse(typed)) or ()
        st.container(key="go").button(
            "Fit",
            type="primary",
            width="stretch",
            disabled=ignore is None or not state.images or bool(_pairing_problem(state)),
            on_click=_start,
            args=(state, ignore),
        )
    return ignore


def _start(state: FitState, ignore: tuple[float, ...]) -> None:
    if state.images and not _pairing_problem(state):  # the files may have changed since the click
        state.start(ignore)


def fit_sample(state: FitState) -> None:
    state.clear()
    for image, truth in zip(*sample.examples(), strict=True):
        state.images[image.name] = preview.png(image.pixels)
        state.masks[image.name] = preview.png(truth)
    st.session_state[_IGNORE] = ""
    state.start(())


def list_files(state: FitState) -> None:
    """Say what is missing or wrong, and list the files, so that any can be removed."""
    if not (state.images and state.masks):
        st.subheader(f"Now add the {'truth masks' if state.images else 'images'}", anchor=False)
        st.caption("Give each image and its mask the same name, such as a.tif and a.png.")
    elif problem := _pairing_problem(state) or (state.run and state.run.job.error):
        shell.problem(problem)
    else:
        st.subheader(f"{text.counted(len(state.images), 'example')} ready", anchor=False)
        st.caption("Press **Fit**. It usually takes less than a minute.")
    groups = {"Image": state.images, "Truth mask": state.masks}
    for column, (kind, files) in zip(st.columns(2), groups.items(), strict=True):
        with column, st.container(gap=None):
            st.markdown(f"**{kind}s**")
            for name in sorted(files):
                with st.container(horizontal=True, vertical_alignment="center"):
                    st.text(text.one_line(name), width="content")
                    st.button(
                        "Remove",
                        key=f"remove-{kind}-{name}",
                        type="tertiary",
                        icon=":material/close:",
                        on_click=state.remove,
                        args=(files, name),
                    )


def _pairing_problem(state: FitState) -> str | None:
    try:
        state.pairs()
    except MaapoError as error:
        return str(error)
    return None
