"""The session's values of the options, which its pages share and its URL shows.

They are held as text, as on the command line, and only where they differ from the default. Text
that does not parse is kept too, so that the user can correct it.
"""

import contextlib
from collections.abc import Iterable, Mapping
from typing import Any

import streamlit as st

from maapo._util.errors import MaapoError, choice
from maapo.optimizers import OPTIMIZERS
from maapo.pipeline.option import Choice, Option, Switch
from maapo.pipeline.options import EXACT, GROUPS, OPTIONS, in_groups
from maapo.pipeline.presets import PRESETS
from maapo.pipeline.settings import Settings, filled_in

ANIMATE = Option(
    "animate",
    Switch(),
    True,
    "Animate",
    "Replay the real search, slowed to two seconds, so that you can watch it.",
    example=False,
)
_OPTIONS = {name: each for name, each in OPTIONS.items() if name != "options"} | {
    "animate": ANIMATE
}
# An optimizer's own parameters have a key each, such as "maapo.pairs".
_PARAMETERS = {
    f"{name}.{parameter.name}": parameter
    for name, optimizer in OPTIMIZERS.items()
    for parameter in optimizer.parameters
}


def texts() -> dict[str, str]:
    """Return the text of each option that is set. A new session takes them from its URL."""
    if "choices" not in st.session_state:
        st.session_state["choices"] = {}
        _read_url()
    return st.session_state["choices"]


def value(name: str) -> Any:
    """Return an option's value, or its default while its text cannot be used."""
    with contextlib.suppress(MaapoError):
        return _parsed(name)
    return _default(name)


def update(**values: Any) -> None:
    for name, new in values.items():
        if name == "options":
            update(**{f"{value('optimizer')}.{key}": each for key, each in (new or {}).items()})
        elif name in _PARAMETERS:
            set_text(name, str(new))
        else:
            set_text(name, _OPTIONS[name].text(new))


def set_text(name: str, text: str) -> None:
    texts()[name] = text
    with contextlib.suppress(MaapoError):
        if _parsed(name) == _default(name):
            del texts()[name]


def use(options: Mapping[str, Any] | None) -> None:
    """Replace all options but the image's own by a preset's or a recipe's; None clears them."""
    own = ("animate", "region", "pixel_size", "unit", *(each.name for each in in_groups("reading")))
    for name in texts().keys() - own:
        del texts()[name]
    if options is not None:
        update(**filled_in({}, recipe=options).non_default())


def is_relevant(option: Option) -> bool:
    """Whether an option has any effect, given the others."""
    if option.group == "search" and option.name not in ("k", "optimizer"):
        return value("optimizer") != EXACT
    if option.resolve is None or option.name == "options":
        return True
    values = {name: value(name) for name in _OPTIONS}
    try:
        usual = option.resolve(option.default, values)
        return option.resolve(usual or option.example, values) is not None
    except MaapoError:
        return False


def given(groups: Iterable[str] = GROUPS) -> dict[str, Any]:
    """Return the values that are set in these groups. Raises `MaapoError` for unusable text."""
    options = [each for each in in_groups(*groups) if each.name in texts() and is_relevant(each)]
    values = {option.name: _parsed(option.name) for option in options}
    if "search" in groups:
        prefix = f"{value('optimizer')}."
        own = [key for key in texts() if key.startswith(prefix)]
        values["options"] = {key.removeprefix(prefix): _parsed(key) for key in own}
    return values


def settings() -> Settings:
    return Settings(**given())


def write_url() -> None:
    """Make the URL show the options, and leave its other parameters alone."""
    others = st.query_params.keys() - _OPTIONS.keys() - _PARAMETERS.keys()
    for name in st.query_params.keys() - others - texts().keys():
        del st.query_params[name]
    if changed := {n: text for n, text in texts().items() if st.query_params.get(n) != text}:
        st.query_params.update(changed)


def is_option(name: str) -> bool:
    """Whether this module reads a URL parameter of this name."""
    return name in _OPTIONS or name in _PARAMETERS or name in ("preset", "options")


def refuse(name: str, text: str, reason: str) -> None:
    """Note a URL parameter that cannot be used. The page's frame shows the notes."""
    note = f"The address has {name:.40}={text:.60}, which was not used. {reason}"
    st.session_state.setdefault("url-notes", []).append(note.strip())


def _default(name: str) -> Any:
    return (_PARAMETERS.get(name) or _OPTIONS[name]).default


def _parsed(name: str) -> Any:
    if name not in texts():
        return _default(name)
    if name in _PARAMETERS:
        return _PARAMETERS[name].parse(texts()[name])
    return _OPTIONS[name].check(_OPTIONS[name].parse(texts()[name]))


def _read_url() -> None:
    asked = {name: text for name, text in st.query_params.items() if is_option(name)}
    # A preset comes first, so that others override it, and parameters follow their optimizer.
    for name in sorted(asked, key=lambda name: (name != "preset", name == "options")):
        before = dict(texts())
        try:
            _read_parameter(name, asked[name])
        except MaapoError as error:
            st.session_state["choices"] = before
            refuse(name, asked[name], str(error))
    for name in asked.keys() & {"preset", "options"}:  # their options are in the URL from now on
        del st.query_params[name]


def _read_parameter(name: str, text: str) -> None:
    if name == "preset":
        use(choice("preset", text, PRESETS).options)
    elif name == "options":
        options = OPTIONS[name].parse(text)
        update(
            options=Settings(optimizer=value("optimizer"), options=options).non_default().get(name)
        )
    else:
        kind = _OPTIONS[name].kind if name in _OPTIONS else None
        labels = kind.labels if isinstance(kind, Choice) else {}  # which earlier links have
        text = next((key for key, label in labels.items() if label.lower() == text.lower()), text)
        set_text(name, "" if (name, text) == ("band", "Each band") else text)
        update(**{name: _parsed(name)})
