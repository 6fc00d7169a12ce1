"""The controls of the Compare and Benchmark pages. Their values live in the URL."""

from collections.abc import Sequence
from typing import Any

import streamlit as st

from maapo._util import limits
from maapo.optimizers import OPTIMIZERS
from maapo.pipeline.settings import Settings, optimizer_label
from maapo.study import defaults
from maapo.study.cec import DIMENSIONS, FAMILIES, FUNCTIONS
from maapo.study.design import MOST_RUNS
from maapo.thresholding.criteria import CRITERIA
from maapo.ui.common.controls import IN_URL, MOST_THRESHOLDS, optimizer_help


def optimizers(page: str, default: Sequence[str]) -> list[str]:
    key = f"{page}.optimizers"
    about = map(optimizer_help, st.session_state.get(key, default))
    return st.multiselect(
        "Optimizers",
        OPTIMIZERS,
        default,
        format_func=optimizer_label,
        key=key,
        help="\n\n".join(["All get the same population, budget and seeds.", *about]),
        **IN_URL,
    )


def criteria() -> list[str]:
    return st.multiselect(
        "Criteria",
        CRITERIA,
        [Settings.criterion],
        format_func=lambda name: CRITERIA[name].label,
        key="compare.criteria",
        help="\n\n".join(f"**{each.label}:** {each.summary}" for each in CRITERIA.values()),
        **IN_URL,
    )


def threshold_counts() -> list[int]:
    most = min(MOST_THRESHOLDS, limits.THRESHOLDS.value)
    return st.multiselect(
        "Thresholds (k)",
        range(1, most + 1),
        [min(defaults.K, most)],
        key="compare.k",
        help="More thresholds make a harder problem. With 4, nearly every run finds the optimum.",
        select_all=False,
        **IN_URL,
    )


def functions() -> list[int]:
    families = (f"F{span[0]} to F{span[-1]} are {name}" for name, span in FAMILIES.items())
    return st.multiselect(
        "Functions",
        FUNCTIONS,
        defaults.BENCHMARK_FUNCTIONS,
        format_func="F{}".format,
        key="benchmark.functions",
        help=f"{'; '.join(families)} functions.",
        **IN_URL,
    )


def dimensions() -> int:
    return st.segmented_control(
        "Dimensions",
        DIMENSIONS,
        default=DIMENSIONS[0],
        required=True,
        key="benchmark.dimensions",
        help="The paper uses 10.",
        width="stretch",
        **IN_URL,
    )


def runs_and_budget(page: str, runs: int, evaluations: int) -> dict[str, Any]:
    longest = limits.EVALUATIONS.value
    with st.grid(2, min_column_width=110):
        return {
            "runs": st.number_input(
                "Runs",
                1,
                MOST_RUNS,
                runs,
                key=f"{page}.runs",
                help="Of each optimizer on each problem, every time with another seed.",
                **IN_URL,
            ),
            "evaluations": st.number_input(
                "Budget",
                1,
                longest,
                min(evaluations, longest),
                step=10_000,
                key=f"{page}.evaluations",
                help="How many candidates one search may score. An image has a search per band.",
                **IN_URL,
            ),
        }


def tuning(page: str) -> dict[str, Any]:
    most = limits.POPULATION.value
    return {
        "population": st.number_input(
            "Population",
            1,
            most,
            min(Settings.population, most),
            step=10,
            key=f"{page}.population",
            **IN_URL,
        ),
        "seed": st.number_input(
            "Seed",
            0,
            value=Settings.seed,
            key=f"{page}.seed",
            help="Every run's seed follows from this one.",
            **IN_URL,
        ),
    }


def variants(page: str) -> list[str]:
    """Optimizers with options, as the command line writes them."""
    options = (
        f"- `{each.name}`{' (a reconstruction)' if each.reconstruction else ''}: "
        + ", ".join(f"`{p.name}={p.default}`" for p in each.parameters)
        for each in OPTIMIZERS.values()
        if each.parameters
    )
    typed = st.text_input(
        "Variants",
        placeholder="maapo:epsilon=0.1, de:strategy=rand/1",
        key=f"{page}.variants",
        help="Further entries, separated by commas: an optimizer, then each option after a colon. "
        "These are the options and their defaults.\n\n" + "\n".join(options),
        **IN_URL,
    )
    return [entry.strip() for entry in typed.split(",") if entry.strip()]


def sort() -> bool:
    return st.toggle(
        "Keep candidates sorted",
        True,
        key="compare.sort",
        help="This applies to every optimizer. Turn it off to search as the paper does.",
        **IN_URL,
    )


def run_button(label: str) -> bool:
    return st.button(label, type="primary", width="stretch", key="go")
