"""The data from which the browser draws a search: its chart, its histograms and its frames.

Coordinates run from 0 to 1, so the drawing code knows nothing of scales.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from maapo.core.classes import value_text
from maapo.export import preview
from maapo.pipeline.result import Result
from maapo.pipeline.settings import optimizer_label
from maapo.plots.convergence import gap_curves, power_text
from maapo.plots.style import ACCENT, look
from maapo.ui.common import work
from maapo.ui.segment.state import DisplayedResult

MOST_BANDS = 4  # whose histograms are drawn
_MOST_POINTS = 200


def chart(shown: DisplayedResult) -> dict[str, Any] | None:
    """Return the convergence chart, or None if there was no search."""
    if shown.refining and shown.result.refinement:
        return _refinement(*shown.refining, shown.result.refinement)
    result = shown.base
    spent = max(band.evaluations for band in result.bands)
    if not spent:
        return None
    settings = result.settings
    budget = settings.evaluations - settings.evaluations % settings.population
    first = settings.population if settings.population < budget else 1
    fine = any(len(histogram) > 256 for histogram in result.selection.histograms)
    curves, floor, top = gap_curves(result.bands, first, fine)
    low, high = math.log10(first), math.log10(max(budget, 2))
    decades = range(math.ceil(low), math.floor(high) + 1, 1 if high - low < 4 else 2)
    ticks = [10**power for power in decades] if len(decades) > 1 else [first, budget]
    series = [
        _series(
            x,
            (np.log10(x) - low) / (high - low),
            (np.log10(y) - floor) / (top - floor),
            index,
            band,
        )
        for index, (band, x, y) in curves.items()
    ]
    powers = range(floor + 2, top + 1, 4 if fine else 2)
    return {
        "title": f"{optimizer_label(settings.optimizer)}: gap to the proven optimum",
        "baseline": "optimum",
        "xTicks": [[(math.log10(tick) - low) / (high - low), _short(tick)] for tick in ticks],
        "yTicks": [[0, "0"], *([(p - floor) / (top - floor), power_text(p)] for p in powers)],
        "series": series,
        "spent": spent,
        "budget": budget,
    }


def histograms(result: Result) -> list[dict[str, Any]]:
    bands = zip(result.bands[:MOST_BANDS], profiles(result), strict=False)
    return [
        {
            "name": band.name,
            "colour": look(band.name, index).colour,
            "low": profile.low,
            "high": profile.high,
            "ends": [value_text(_whole(profile.low)), value_text(_whole(profile.high, -1))],
            "heights": (100 * profile.heights).round().astype(int).tolist(),
            "optimum": band.optimal_thresholds,
        }
        for index, (band, profile) in enumerate(bands)
    ]


def profiles(result: Result) -> list[preview.Profile]:
    selection = result.selection
    return work.remembered(
        selection, "profiles", lambda: list(map(preview.profile, selection.histograms))
    )


def _refinement(evaluations: np.ndarray, values: np.ndarray, record: Any) -> dict[str, Any]:
    budget, start = record["evaluations"], float(values[0])
    gain = max(1.1 * (float(values[-1]) - start), 1e-4)
    curve = _series(evaluations, evaluations / budget, (values - start) / gain, 0, "best so far")
    return {
        "title": f"{optimizer_label(record['optimizer'])}: {record['metric'].upper()}",
        "baseline": "start",
        "xTicks": [[share, _short(round(share * budget))] for share in (0, 0.5, 1)],
        "yTicks": [[share, f"{start + share * gain:.4f}"] for share in (0, 0.5, 1)],
        "series": [curve | {"colour": ACCENT}],
        "spent": int(evaluations[-1]),
        "budget": budget,
    }


def _series(
    evaluations: Sequence[int] | np.ndarray, x: np.ndarray, y: np.ndarray, index: int, name: str
) -> dict[str, Any]:
    kept = np.unique(np.linspace(0, len(x) - 1, _MOST_POINTS).astype(int))
    points = np.column_stack([evaluations, x.round(4), y.round(4)])[kept].tolist()
    style = look(name, index)
    return {"name": name, "colour": style.colour, "mark": style.mark, "points": points}


def _whole(end: float, offset: int = 0) -> float:
    return int(end) + offset if float(end).is_integer() and abs(end) > 1 else end or 0


def _short(number: int) -> str:
    return f"{number // 10**6}M" if number and number % 10**6 == 0 else f"{number:,}"
