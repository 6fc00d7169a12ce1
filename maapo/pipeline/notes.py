"""The sentences that accompany a result."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from maapo.pipeline import stages
from maapo.pipeline.quality import METRICS

if TYPE_CHECKING:
    from maapo.pipeline.result import Result


def result_notes(result: "Result") -> tuple[str, ...]:
    """Describe all that was converted, left out, prepared, binned or cut short."""
    by_note: dict[str, list[str]] = {}
    for index, (band, rows) in enumerate(zip(result.bands, result.classes, strict=True)):
        notes = [*band.notes, *result.classification.notes(index)]
        notes += [f"Class {n} has no pixels." for n, row in enumerate(rows) if not row.pixels]
        if band.stopped:
            notes.append(f"Stopped after {band.evaluations:,} evaluations.")
        for note in notes:
            by_note.setdefault(note, []).append(band.name)
    band_notes = [
        note if len(names) == len(result.bands) else f"{', '.join(names)}: {note}"
        for note, names in by_note.items()
    ]
    steps = stage_notes(result, stages.PREPARE)
    if steps:
        steps.append(
            "Thresholds and class ranges are values of the prepared image; class means and "
            "metrics refer to the original."
        )
    steps += stage_notes(result, stages.CLEAN)
    return (*result.image.notes, *steps, *_size_notes(result), *result.remarks, *band_notes)


def _size_notes(result: "Result") -> list[str]:
    """State a pixel size that the user did not give, wherever it turns pixels into sizes."""
    measured = result.settings.measures_objects or "volume" in result.image.metadata
    if result.settings.pixel_size or not measured or not (size := result.pixel_size):
        return []
    *sides, unit = size
    listed = " × ".join(f"{side:.6g}" for side in sides)
    return [
        f"Sizes use the file's {'voxel' if len(sides) == 3 else 'pixel'} size, {listed} {unit}."
    ]


def stage_notes(result: "Result", among: Sequence[stages.Stage]) -> list[str]:
    """Describe each of these stages that the result used."""
    settings = result.settings
    notes = [each.describe(**each.arguments(settings)) for each in among if each.is_used(settings)]
    if "Z" in result.image.metadata.get("volume", {}).get("axes", ""):
        return [note.replace("pixels", "voxels") for note in notes]
    return notes


def metric_notes(result: "Result") -> tuple[str, ...]:
    """Explain each metric that is no finite number."""
    notes = []
    if result.psnr == math.inf:
        notes.append("PSNR is infinite: segmenting changed no sample.")
    for metric in METRICS:
        if getattr(result, metric) is None:
            why = result.why_undefined(metric)
            notes.append(f"{metric.upper()} is n/a: {why[:1].lower()}{why[1:].rstrip('.')}.")
    return tuple(notes)
