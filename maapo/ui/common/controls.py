"""A control for each option, chosen by its kind. `choices` holds their values."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import streamlit as st

from maapo._util import limits, text
from maapo._util.errors import MaapoError
from maapo._util.tables import CsvStyle
from maapo.optimizers import OPTIMIZERS, Parameter
from maapo.pipeline import stages
from maapo.pipeline.option import Choice, Integer, Number, Option, Switch
from maapo.pipeline.options import EXACT, OPTIONS, in_groups
from maapo.pipeline.presets import PRESETS
from maapo.pipeline.settings import Settings, filled_in
from maapo.thresholding.criteria import CRITERIA
from maapo.ui.common import choices, session, shell, uploads

MOST_THRESHOLDS = 32  # on the slider, unless the URL asks for more
IN_URL: dict[str, Any] = {"bind": "query-params", "persist_state": "session"}
_EXACT_HELP = "Exact works out the proven best thresholds directly, with no search."
_RESEND_SECONDS = 3
_OWN, _RECIPE = "", "recipe"  # in the list of presets


def control(option: Option, **changes: Any) -> Any:
    """Draw an option's control and return its value. ``changes`` are arguments of the widget."""
    name, kind, current = option.name, option.kind, choices.value(option.name)
    shared: dict[str, Any] = {"label": option.label, "help": option.help} | changes
    if isinstance(kind, Switch):
        widget(st.toggle, name, current, **shared)
    elif isinstance(kind, Choice):
        labels = {**({} if option.default else {"": "None"}), **kind.labels}
        shared |= {"options": labels, "format_func": labels.__getitem__}
        widget(st.selectbox, name, current or "", lambda new: choices.set_text(name, new), **shared)
    elif isinstance(kind, Integer):
        limited: dict[str, Any] = {"min_value": kind.low, "max_value": kind.high, "step": kind.step}
        limited |= {"value": None} if option.default is None else {}
        widget(st.number_input, name, current and min(current, 2**53 - 1), **limited | shared)
    elif isinstance(kind, Number):
        low, high = (float(end) if math.isfinite(end) else None for end in (kind.low, kind.high))
        limited = {"min_value": low, "max_value": high, "step": float(kind.step), "format": "%g"}
        limited |= {"value": None} if option.default is None else {}
        number = None if current is None else float(current)
        widget(st.number_input, name, number, **limited | shared)
    else:
        shared.setdefault(
            "placeholder", f"such as {option.text(option.example).replace(',', ', ')}"
        )
        typed = choices.texts().get(name, "")
        widget(st.text_input, name, typed, lambda new: choices.set_text(name, new), **shared)
    return current


def widget(
    draw: Callable[..., Any],
    key: str,
    current: Any,
    changed: Callable[[Any], object] | None = None,
    **arguments: Any,
) -> None:
    """Draw a widget that shows ``current``. A change goes to ``changed``, or to the option."""
    state = st.session_state
    offered = None if arguments.get("accept_new_options") else arguments.get("options")

    def on_change() -> None:
        new = state[key]
        if offered is None or new in offered:  # or the browser still shows an older list
            changed(new) if changed else choices.update(**{key: new})

    # If runs follow each other quickly, the browser may skip the one that sets the value. It would
    # then report the widget's own default as the user's choice, so later runs set the value too.
    set_at, now = state.setdefault("values-set-at", {}), time.monotonic()
    if key not in state or state[key] != current:
        set_at[key] = now
    if now - set_at.get(key, -math.inf) < _RESEND_SECONDS:
        state[key] = current
    draw(key=key, on_change=on_change, **arguments)


@contextmanager
def section(label: str, in_use: int = 0) -> Iterator[bool]:
    """A collapsed group of controls. Yields whether it is open, so closed ones cost nothing."""
    count = f" :green-badge[{in_use}]" if in_use else ""
    key = f"section-{label}"
    opened = st.session_state.get(key, False)
    # Its label changes with the count, which makes it a new widget unless its state is set again.
    group = st.expander(label + count, expanded=opened, key=key, on_change="rerun")
    with group, st.container(gap="xsmall"):
        yield bool(group.open)


def preset() -> None:
    """A preset fills in the other controls. It stays selected while they still match it."""
    known = {name: (each.label, each.summary, each.options) for name, each in PRESETS.items()}
    if recipe := session.state().get("recipe"):
        known[_RECIPE] = "Fitted recipe", text.markdown(recipe.describe()), recipe.options
    current = next((name for name, each in known.items() if _matches(each[2])), _OWN)
    steps = any(option.name in choices.texts() for option in in_groups("prepare", "clean"))
    labels = {_OWN: "None", **{name: each[0] for name, each in known.items()}}
    if steps and current == _OWN:
        current, labels["changed"] = "changed", "Your own steps"
    summary = f"**{labels[current]}:** {known[current][1]}" if current in known else ""

    def picked(name: str) -> None:
        if name != "changed":
            choices.use(known[name][2] if name else None)
            st.session_state["wanted"] = True

    widget(
        st.selectbox,
        "preset-shown",
        current,
        picked,
        label="Preset",
        options=labels,
        format_func=labels.__getitem__,
        help=f"Fills in the settings for a common job, which you can then change. {summary}",
    )


def main_search() -> None:
    """The criterion, the number of thresholds and the optimizer."""
    about = CRITERIA[choices.value("criterion")]
    option = OPTIONS["criterion"]
    control(option, help=f"{option.help} **{about.label}:** {about.summary}")
    alpha(about.name)
    _threshold_count()
    option = OPTIONS["optimizer"]
    control(option, help=f"{option.help} {optimizer_help(choices.value('optimizer'))}")


def alpha(criterion: str) -> float | None:
    parameter: Any = CRITERIA[criterion].parameter
    if parameter is None:
        return None
    current = choices.value("alpha")
    if current is None or not parameter.low <= current <= parameter.high:
        current = parameter.default
        choices.update(alpha=None)
    _parameter("alpha", parameter, current)
    return current


def optimizer_help(name: str) -> str:
    if name == EXACT:
        return _EXACT_HELP
    about = OPTIMIZERS[name]
    summary, citation, confidence = map(
        text.markdown, (about.summary, about.citation, about.confidence)
    )
    return f"**{about.label}:** {summary}\n\n{citation}. {confidence}"


def search_settings() -> None:
    """Population, budget, seed and the optimizer's own parameters."""
    optimizer = choices.value("optimizer")
    if optimizer == EXACT:
        return
    with section("Search settings") as opened:
        for option in in_groups("search") if opened else ():
            if option.name == "options":
                for each in OPTIMIZERS[optimizer].parameters:
                    key = f"{optimizer}.{each.name}"
                    _parameter(key, each, choices.value(key))
            elif option.name not in ("k", "optimizer"):
                control(option)


def steps() -> None:
    """Every stage and the options for measuring, in one collapsed group."""
    groups: dict[str, Any] = {
        "Before thresholding": stages.PREPARE,
        "After thresholding": stages.CLEAN,
    }
    used = [each for group in groups.values() for each in group if _is_on(each.options[0])]
    with section("Steps and measuring", len(used)) as opened:
        if not opened:
            return
        for title, group in groups.items():
            st.markdown(f"**{title}**")
            for first, *others in (stage.options for stage in group):
                control(first)
                draw(others if _is_on(first) else ())
        st.markdown("**Measuring**")
        draw(in_groups("measure"))
        _recipe_file()


def draw(options: Iterable[Option]) -> None:
    for option in filter(choices.is_relevant, options):
        control(option)


def csv_style() -> CsvStyle:
    """Draw the choice of how tables are written."""
    st.toggle(
        "Semicolons and decimal commas",
        key="semicolons",
        help="For tables that open in Excel where one and a half is written 1,5.",
        persist_state="session",
    )
    return chosen_csv_style()


def chosen_csv_style() -> CsvStyle:
    return CsvStyle.SEMICOLON if st.session_state.get("semicolons") else CsvStyle.COMMA


def segment_with(**values: Any) -> None:
    """As a callback: set these options, and start a search."""
    choices.update(**values)
    st.session_state["wanted"] = True


def use_recipe(recipe: Any) -> None:
    """Fill in the controls from a recipe, and offer it among the presets."""
    session.state()["recipe"] = recipe
    choices.use(recipe.options)
    st.session_state["wanted"] = True


def _recipe_file() -> None:
    state = st.session_state

    def read(upload: Any) -> None:
        from maapo.fitting.recipe import load_recipe

        try:
            if upload:
                use_recipe(load_recipe(upload.getvalue()))
        except MaapoError as error:
            state["recipe-failure"] = str(error)

    help_text = "A file from the Fit page or from `maapo fit`. It fills in the settings."
    uploads.uploader("Recipe", "recipe-file", read, help=help_text)
    if failure := state.pop("recipe-failure", None):
        shell.problem(failure)


def _is_on(option: Option) -> bool:
    return option.name in choices.texts()


def _matches(options: Any) -> bool:
    """Whether the controls prepare and clean as a preset does."""
    if not any(map(_is_on, in_groups("selection", "prepare", "clean", "measure"))):
        return False
    groups = "prepare", "clean"
    try:
        now, then = Settings(**choices.given()), filled_in({}, recipe=options)
    except MaapoError:
        return False
    return now.objects and (now.k, now.values_in(*groups)) == (then.k, then.values_in(*groups))


def _threshold_count() -> None:
    option, current = OPTIONS["k"], choices.value("k")
    automatic = current == "auto"
    number = st.session_state.get("k", option.default) if automatic else current
    most = max(2, number, min(MOST_THRESHOLDS, limits.THRESHOLDS.value))
    with st.container(horizontal=True, vertical_alignment="center", key="count"):
        limited = {"min_value": 1, "max_value": most, "disabled": automatic}
        widget(st.slider, "k", number, label=option.label, help=option.help, **limited)
        widget(
            st.checkbox,
            "k-auto",
            automatic,
            lambda on: choices.update(k="auto" if on else number),
            label="Auto",
        )


def _parameter(key: str, parameter: Parameter, current: Any) -> None:
    shared: dict[str, Any] = {"label": parameter.label, "help": parameter.help}
    if parameter.choices:
        widget(st.selectbox, key, current, options=parameter.choices, **shared)
        return
    kind: Any = type(parameter.default)
    if kind is float:
        shared |= {"format": "%g", "step": min(0.1, float(parameter.default) or 0.1)}
    ends = {"min_value": kind(parameter.low), "max_value": kind(parameter.high)}
    widget(st.number_input, key, kind(current), **ends, **shared)
