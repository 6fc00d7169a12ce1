"""The navigation around every page, and the elements that the pages share."""

import base64
import html
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any
from weakref import WeakValueDictionary

import streamlit as st

from maapo._util import startup, streamlit_internals, text
from maapo._util.errors import MaapoError
from maapo._util.paths import app_folder
from maapo.ui.common import session, url, work

if TYPE_CHECKING:
    import numpy as np
    from plotly.graph_objects import Figure

PAGES = {
    "segment": ":material/layers:",
    "batch": ":material/photo_library:",
    "fit": ":material/model_training:",
    "compare": ":material/leaderboard:",
    "benchmark": ":material/function:",
    "method": ":material/menu_book:",
}
_WITH_OPTIONS = ("", "batch", "compare")  # the pages that use the table of options
_CHART = {"displayModeBar": False, "scrollZoom": False}


def navigate() -> None:
    """Draw the navigation and run the page that the URL names."""
    st.session_state["framed"] = True
    folder = app_folder()
    assets = folder / "assets"
    pages = [
        st.Page(folder / "pages" / f"{name}.py", title=name.title(), icon=icon, default=not index)
        for index, (name, icon) in enumerate(PAGES.items())
    ]
    # This must come first, or the browser fetches the page's icon from an outside font host.
    st.set_page_config("MAAPO", str(assets / "icon.svg"), layout="wide")
    page = st.navigation(pages, position="top")
    st.set_page_config(f"{page.title} · MAAPO")
    st.logo(str(assets / "logo.svg"), size="large")
    for sheet in "app.css", "accessibility.css":
        st.html(assets / sheet)
    streamlit_internals.protect_downloads()
    streamlit_internals.protect_download_buttons()
    with problems():
        session.attach()
        with st.empty():  # always drawn, so that the page's elements keep their positions
            if startup.pending():
                with st.spinner("Starting."):
                    startup.wait()
        with url.synchronised(shows_options=page.url_path in _WITH_OPTIONS):
            page.run()
    work.collect_garbage()


def enter() -> None:
    """Call this first in every page: after a restart, a direct link runs it without app.py."""
    if not st.session_state.get("framed"):
        navigate()
        st.stop()


def heading(title: str, summary: str) -> None:
    with st.container(key="heading", horizontal=True):
        st.title(title, anchor=False, width="content")
        st.caption(summary, width="content")


@contextmanager
def invitation(title: str, summary: str) -> Iterator[None]:
    """Fill a page that has nothing to show yet. The block adds a row of buttons."""
    with st.container(border=True, horizontal_alignment="center"):
        st.space()
        st.subheader(title, anchor=False, text_alignment="center")
        st.caption(summary, text_alignment="center", width=560)
        with st.container(horizontal=True, horizontal_alignment="center"):
            yield
        st.space()


def problem(message: str) -> None:
    st.error(text.markdown(message), icon=":material/error:")


@contextmanager
def problems() -> Iterator[None]:
    """Show an error caused by bad input as a message, and continue after the block."""
    try:
        yield
    except MaapoError as error:
        problem(str(error))
    except MemoryError:
        problem("There is not enough memory for this work.")


def out_of_date(button: str = "Segment") -> None:
    st.badge(f"Out of date: press {button}", icon=":material/update:", color="orange")


def chart(figure: "Figure", key: str, alt: str) -> None:
    st.plotly_chart(figure, key=key, alt=alt, config=_CHART)


@dataclass
class _Download:
    """A button's latest file. Its earlier versions share this, so that they hold no old result."""

    name: str
    make: Callable[[], bytes | str]


def download(
    label: str, name: str, make: Callable[[], bytes | str], key: str = "", **options: Any
) -> None:
    """Draw a download button. A click calls ``make`` on another thread, without a rerun."""
    key, icon = f"download-{key or label}", ":material/download:"
    downloads = st.session_state.setdefault("downloads", WeakValueDictionary())
    latest = downloads.setdefault(key, _Download(name, make))
    latest.name, latest.make = name, make

    def made() -> bytes | str:
        if latest.name != name:
            raise MaapoError("The page now shows another file.")
        with work.turn():
            return latest.make()

    st.download_button(label, made, name, key=key, on_click="ignore", icon=icon, **options)


def picture(array: "np.ndarray", alt: str, caption: str | None = None) -> None:
    """Show a preview losslessly. ``caption`` is Markdown."""
    st.image(data_url(array), caption, width="stretch", alt=alt)


def legend(entries: Iterable[tuple[Sequence[int], str, str]], title: str = "") -> None:
    """Draw swatches. Each entry is an RGB colour, a mark to write on it, and its meaning."""
    swatches = (
        f'<span><b style="background:#{bytes(colour).hex()};'
        f'color:{"#000" if colour[1] > 120 else "#fff"}">{html.escape(mark) or "&nbsp;"}</b> '
        f"{html.escape(meaning)}</span>"
        for colour, mark, meaning in entries
    )
    lead = f"<span>{html.escape(title)}</span>" if title else ""
    st.html(f'<div class="class-legend">{lead}{"".join(swatches)}</div>')


def data_url(array: "np.ndarray") -> str:
    from maapo.export.preview import png

    return png_url(png(array))


def png_url(content: bytes) -> str:
    """Return a data URL, which Streamlit neither re-encodes nor serves to other users."""
    return "data:image/png;base64," + base64.b64encode(content).decode()
