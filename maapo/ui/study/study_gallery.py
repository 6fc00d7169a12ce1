"""Each optimizer's segmented image beside the exact one."""

import html
from collections.abc import Sequence

import streamlit as st

from maapo._util import text
from maapo.core.classes import value_text
from maapo.export import preview
from maapo.pipeline.result import Result
from maapo.plots.study import colours
from maapo.study.design import Problem, RunResult
from maapo.study.differences import difference_map, moved_shares
from maapo.study.images import Comparison, Quality
from maapo.study.rankings import representative_run
from maapo.study.specs import EXACT_LABEL
from maapo.study.table import scientific
from maapo.study.tables import METRICS
from maapo.ui.common import shell, work
from maapo.ui.study.study_state import StudyState

SIDE = 640
MOST_BANDS = 8
STYLE = """
.st-key-smooth [data-testid="stImage"] img { image-rendering: auto }
.study-card { font-size: .85rem; font-variant-numeric: tabular-nums }
.study-card h4 { font-size: 1rem; margin: 0; padding: 0 }
.study-card small, .study-card summary { font-size: .8rem; opacity: .75 }
.study-card summary { cursor: pointer; margin-top: .4rem }
.study-card p { font-size: inherit; margin: .35rem 0 0 }
.study-card .spread { display: flex; justify-content: space-between; gap: .5rem }
.study-card .thresholds { word-spacing: .3em }
.study-card mark { background: #ffb00055; color: inherit; font-weight: 600; border-radius: .2em }
"""


def show(state: StudyState, comparison: Comparison, problem: Problem) -> None:
    rankings = state.rankings.only(problem)
    with st.container(horizontal=True, vertical_alignment="center"):
        choice = st.segmented_control(
            "Run to show",
            ["Median run", "Best run"],
            default="Median run",
            required=True,
            key="gallery-run",
            label_visibility="collapsed",
        )
        st.caption("Amber marks the pixels and thresholds that differ from the exact solution.")
    runs = {
        c.label: representative_run(rankings.runs(c), choice == "Best run") for c in rankings.order
    }
    optimum = comparison.exact(problem)
    exact = comparison.result(problem, optimum)
    results = {label: comparison.result(problem, run) for label, run in runs.items()}

    def paint() -> dict[str, list[str]]:
        pairs = {EXACT_LABEL: (preview.segmented(exact, SIDE), preview.original(exact.image, SIDE))}
        for label, result in results.items():
            pairs[label] = preview.segmented(result, SIDE), difference_map(result, exact, SIDE)
        return {label: list(map(shell.data_url, pair)) for label, pair in pairs.items()}

    key = problem.key, [(label, run.solution) for label, run in runs.items()]
    pictures, palette = work.remembered(state, "gallery", paint, key), colours(state.study)
    # Square pixels suit an image that is enlarged; they make one that is reduced look noisy.
    reduced = exact.image.pixels.shape[1] > 300
    grid = st.container(key="smooth" if reduced else None).grid(
        4, min_column_width=215, border=True
    )

    def card(label: str, about: str, run: RunResult, result: Result, second: str) -> None:
        dot = f'<i class="study-dot" style="background:{palette[label]}"></i>'
        with grid.container(gap="xsmall"):
            _html(f"<h4>{dot}{html.escape(label)}</h4><small>{about}</small>")
            st.image(pictures[label][0], width="stretch", alt=f"Segmented by {label}")
            st.image(pictures[label][1], width="stretch", alt=second)
            _html(_figures(run, comparison.mean_quality([(problem, run)])) + _bands(result, exact))

    card(EXACT_LABEL, "The optimum, and the original", optimum, exact, "The original image")
    for label, run in runs.items():
        about = f"Run {run.identity.run}, seed {run.seed}"
        card(label, about, run, results[label], f"Pixels that {label} puts in another class")
    if len(exact.bands) not in (1, 3):
        st.caption(f"The pictures show {text.markdown(exact.bands[0].name)}; the marks, all bands.")


def _html(content: str) -> None:
    st.html(f'<div class="study-card">{content}</div>')


def _figures(run: RunResult, quality: Quality) -> str:
    cells = [
        (c.title, "–" if v is None else c.show(v)) for c, v in zip(METRICS, quality, strict=True)
    ]
    cells.append(("Gap", scientific(run.gap)))
    spans = (f"<span><small>{title}</small><br>{value}</span>" for title, value in cells)
    return f'<div class="spread">{"".join(spans)}</div>'


def _bands(result: Result, exact: Result) -> str:
    lines, ranges, shares = [], [], moved_shares(result, exact)
    for index, band in enumerate(result.bands[:MOST_BANDS]):
        name = html.escape(text.one_line(band.name))
        moved = "" if result is exact else _moved(shares[index])
        lines.append(
            f'<p><small class="spread"><span>{name}</span><span>{moved}</span></small>'
            f"{_thresholds(band.thresholds, exact.thresholds[index])}</p>"
        )
        spans = ", ".join(row.span for row in result.classes[index])
        ranges.append(f"<p><small>{name}</small><br>{spans}</p>")
    if (more := len(result.bands) - MOST_BANDS) > 0:
        lines.append(f"<p><small>and {text.counted(more, 'more band')}, in the CSV</small></p>")
    return f"{''.join(lines)}<details><summary>Class ranges</summary>{''.join(ranges)}</details>"


def _thresholds(found: Sequence[float], best: Sequence[float]) -> str:
    marked = (value_text(t) if t in best else f"<mark>{value_text(t)}</mark>" for t in found)
    return f'<span class="thresholds">{" ".join(marked) or "none"}</span>'


def _moved(share: float) -> str:
    if not share:
        return "no pixel differs"
    return f"{share:.1%} differ" if share >= 0.001 else "under 0.1% differ"
