"""The controls of a search. Their values live in the URL and follow the user from page to page."""

from typing import Any

import streamlit as st

from maapo._util import limits, text
from maapo.optimizers import OPTIMIZERS, Parameter
from maapo.pipeline.settings import EXACT, Settings, optimizer_label
from maapo.thresholding.criteria import CRITERIA

MOST_THRESHOLDS = 32
IN_URL: dict[str, Any] = {"bind": "query-params", "persist_state": "session"}
_EXACT_HELP = "Exact works out the proven best thresholds directly, with no search."


def criterion() -> str:
    labels = {name: each.label for name, each in CRITERIA.items()}
    name = _present("criterion", labels)
    return st.selectbox(
        "Criterion",
        CRITERIA,
        format_func=labels.__getitem__,
        key="criterion",
        help=f"What makes thresholds good. **{CRITERIA[name].label}:** {CRITERIA[name].summary}",
        **IN_URL,
    )


def alpha(criterion: str) -> float | None:
    parameter: Any = CRITERIA[criterion].parameter
    if parameter is None:
        return None
    return st.number_input(
        parameter.label,
        parameter.low,
        parameter.high,
        parameter.default,
        step=0.1,
        key="alpha",
        help=parameter.help,
        **IN_URL,
    )


def threshold_count() -> int:
    most = max(2, min(MOST_THRESHOLDS, limits.THRESHOLDS.value))
    return st.slider(
        "Thresholds",
        1,
        most,
        min(int(Settings.k), most),
        key="k",
        help="Each band is cut at this many values, which makes one class more.",
        **IN_URL,
    )


def optimizer() -> str:
    first, *others = OPTIMIZERS
    names = [first, EXACT, *others]
    name = _present("optimizer", {name: optimizer_label(name) for name in names})
    return st.selectbox(
        "Optimizer",
        names,
        format_func=optimizer_label,
        key="optimizer",
        help=f"How the thresholds are found. {optimizer_help(name)}",
        **IN_URL,
    )


def optimizer_help(name: str) -> str:
    if name == EXACT:
        return _EXACT_HELP
    about = OPTIMIZERS[name]
    summary, citation, confidence = map(
        text.markdown, (about.summary, about.citation, about.confidence)
    )
    return f"**{about.label}:** {summary}\n\n{citation}. {confidence}"


def tuning(optimizer: str) -> dict[str, Any]:
    """Population, budget, seed and the optimizer's own options, as arguments of `Settings`."""
    if optimizer == EXACT:
        st.caption("The exact solver has nothing to tune.")
        return {}
    about = OPTIMIZERS[optimizer]
    most, longest = limits.POPULATION.value, limits.EVALUATIONS.value
    return {
        "population": st.number_input(
            "Population",
            1,
            most,
            min(Settings.population, most),
            step=10,
            key="population",
            help="How many candidate answers are improved side by side.",
            **IN_URL,
        ),
        "evaluations": st.number_input(
            "Budget (evaluations)",
            1,
            longest,
            min(Settings.evaluations, longest),
            step=10_000,
            key="evaluations",
            help="How many candidates are scored for each band before the search ends.",
            **IN_URL,
        ),
        "seed": st.number_input(
            "Seed",
            0,
            value=Settings.seed,
            key="seed",
            help="The same seed always gives the same search.",
            **IN_URL,
        ),
        "options": {each.name: _option(optimizer, each) for each in about.parameters},
        "sort": st.toggle(
            "Keep candidates sorted",
            True,
            key="sort",
            help="It helps every optimizer; turn it off to search as the paper does.",
            **IN_URL,
        ),
    }


def segment_with(**values: Any) -> None:
    """As a callback: set these controls, and start a search."""
    st.session_state.update(values, wanted=True)


def _option(optimizer: str, parameter: Parameter) -> Any:
    shared = {"key": f"{optimizer}.{parameter.name}", "help": parameter.help, **IN_URL}
    default, choices = parameter.default, parameter.choices
    if choices:
        return st.selectbox(parameter.label, choices, choices.index(str(default)), **shared)
    kind: Any = type(default)
    if kind is float:
        shared |= {"format": "%g", "step": min(0.1, float(default) or 0.1)}
    return st.number_input(
        parameter.label, kind(parameter.low), kind(parameter.high), kind(default), **shared
    )


def _present(key: str, labels: dict[str, str]) -> str:
    """A choice's value. Streamlit puts labels in the URL; the command line's names work too."""
    if key in st.session_state:
        return st.session_state[key]
    asked = st.query_params.get(key, "")
    for name, label in labels.items():
        if asked.lower() in (name, label.lower()):
            if asked != label:
                st.query_params[key] = label
                st.rerun()  # widgets read the URL as it was when the run began
            return name
    return next(iter(labels))
