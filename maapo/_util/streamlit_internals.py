"""Every use of Streamlit's undocumented API. A release of Streamlit may remove any part of it.

Each function then logs one warning and returns None, and the app runs without that feature.
"""

import functools
import logging
import os
import time
from collections.abc import Callable, Iterable
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")

DOWNLOAD_SECONDS = 60  # how long a browser has to start fetching a file that it asked for
BUTTON_SECONDS = 10  # how long a download button works after a run has replaced it


def _optional(consequence: str) -> Callable[[Callable[P, T]], Callable[P, T | None]]:
    """Make a function return None if a module, attribute or signature that it uses has changed."""

    def decorate(function: Callable[P, T]) -> Callable[P, T | None]:
        @functools.wraps(function)
        def call(*args: P.args, **kwargs: P.kwargs) -> T | None:
            try:
                return function(*args, **kwargs)
            except (ImportError, AttributeError, TypeError):
                _warn_once(consequence)
                return None

        return call

    return decorate


@functools.cache
def _warn_once(consequence: str) -> None:
    logging.getLogger("maapo").warning("With this version of Streamlit, %s.", consequence)


@_optional("a closed tab is noticed only after some minutes")
def connection_check() -> Callable[[], bool] | None:
    """Return a function that tells whether the current session's browser is connected."""
    from streamlit import runtime
    from streamlit.runtime.scriptrunner import get_script_run_ctx

    context = get_script_run_ctx(suppress_warning=True)
    if context is None or not runtime.exists():
        return None
    check = functools.partial(runtime.get_instance().is_active_session, context.session_id)
    check()  # fail here if its signature has changed
    return check


@_optional("uploads stay in memory until their session ends")
def release_uploads(file_ids: Iterable[str]) -> None:
    """Free uploaded files, which Streamlit keeps even after their uploader has left the page."""
    from streamlit.runtime.scriptrunner import get_script_run_ctx

    context: Any = get_script_run_ctx(suppress_warning=True)
    for file_id in file_ids if context else ():
        context.uploaded_file_mgr.remove_file(context.session_id, file_id)


@functools.cache
@_optional("a download can fail while other people use the server")
def protect_downloads() -> None:
    """Keep a file that was made on a click for `DOWNLOAD_SECONDS`.

    Streamlit marks such a file when any user's script run ends, and deletes it when the next one
    ends. On a busy server, both happen before the browser's request arrives.
    """
    from streamlit.runtime.media_file_manager import MediaFileMetadata

    mark = MediaFileMetadata.mark_for_delete

    def mark_when_old(self: Any) -> None:
        now = time.monotonic()
        if now - vars(self).setdefault("maapo_unused_since", now) >= DOWNLOAD_SECONDS:
            mark(self)

    MediaFileMetadata.mark_for_delete = mark_when_old  # type: ignore[method-assign]


@functools.cache
@_optional("a download can fail if its button is pressed while the page updates")
def protect_download_buttons() -> None:
    """Keep the function that makes a button's file for `BUTTON_SECONDS` after it is replaced.

    Each run gives a button a new id. Streamlit forgets the old one when any user's run ends, which
    can be before the browser has the new one.
    """
    from streamlit.runtime.media_file_manager import MediaFileManager

    drop = MediaFileManager._drop_deferred_id
    unused_since: dict[str, float] = {}

    def drop_when_old(self: Any, file_id: str) -> None:
        now = time.monotonic()
        if now - unused_since.setdefault(file_id, now) >= BUTTON_SECONDS:
            del unused_since[file_id]
            drop(self, file_id)

    MediaFileManager._drop_deferred_id = drop_when_old  # type: ignore[method-assign]


@_optional("the server may ask an outside host for this machine's address")
def stay_offline() -> None:
    """Stop Streamlit from contacting outside hosts to learn this machine's addresses."""
    # A hidden option. Unlike an unknown flag, an unknown variable is not an error.
    os.environ["STREAMLIT_LOGGER_HIDE_WELCOME_MESSAGE"] = "true"
    from streamlit import net_util

    for name in ("get_external_ip", "get_internal_ip"):
        getattr(net_util, name)  # fail if it was renamed
        setattr(net_util, name, lambda: None)
