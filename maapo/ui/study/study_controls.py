"""The controls of the Compare and Benchmark pages. Their values live in the URL."""

from collections.abc import Sequence
from typing import Any

import streamlit as st

from maapo._util import limits
from maapo.optimizers import OPTIMIZERS
from maapo.pipeline.settings import Settings, optimizer_label
from maapo.study import defaults
from maapo.study.cec import SUITES
from maapo.study.design import MOST_RUNS
from maapo.study.images import CRITERION_LABELS
from maapo.thresholding import kapur_2d
from maapo.thresholding.criteria import CRITERIA
from maapo.ui.common import controls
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
    about = [f"**{each.label}:** {each.summary}" for each in CRITERIA.values()]
    return st.multiselect(
        "Criteria",
        CRITERION_LABELS,
        [Settings.criterion],
        format_func=CRITERION_LABELS.__getitem__,
        key="compare.criteria",
        help="\n\n".join([*about, f"**{kapur_2d.LABEL}:** {kapur_2d.SUMMARY}"]),
        **IN_URL,
    )


def alpha(chosen: Sequence[str]) -> float | None:
    """One value serves every chosen criterion that has a parameter."""
    owners = [name for name in chosen if name in CRITERIA and CRITERIA[name].parameter]
    return controls.alpha(owners[0]) if owners else None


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


def functions() -> dict[str, Any]:
    """The suite, its functions and their dimensions."""
    name = st.segmented_control(
        "Suite",
        SUITES,
        default="cec2017",
        format_func=str.upper,
        required=True,
        key="benchmark.suite",
        help="The paper uses CEC2017.",
        width="stretch",
        **IN_URL,
    )
    suite, prefix = SUITES[name], "benchmark" if name == "cec2017" else f"benchmark.{name}"
    return {
        "suite": name,
        "functions": st.multiselect(
            "Functions",
            suite.functions,
            defaults.BENCHMARK_FUNCTIONS[name],
            format_func="F{}".format,
            key=f"{prefix}.functions",
            help=suite.families,
            **IN_URL,
        ),
        "dimensions": st.segmented_control(
            "Dimensions",
            suite.dimensions,
            default=suite.dimensions[0],
            required=True,
            key=f"{prefix}.dimensions",
            help="The paper uses 10.",
            width="stretch",
            **IN_URL,
        ),
    }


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
