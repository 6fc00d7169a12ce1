"""Writing the result file. `saved` reads it."""

import copy
import json
import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from maapo import __version__
from maapo.core.classes import ClassRow
from maapo.pipeline.quality import METRICS, SSIM_VARIANT
from maapo.thresholding import BandResult

if TYPE_CHECKING:
    from maapo.pipeline.result import Result

FORMAT = 2  # the latest. A file states the earliest format that can hold it.
_IMAGE_FACTS = ("position", "channel_name", "rescaled", "volume")


def record_of(result: "Result") -> dict[str, Any]:
    """Return the file's content. It holds no timings, so equal runs give equal files."""
    classes = class_record(result)
    metrics = {m: None if (value := getattr(result, m)) == math.inf else value for m in METRICS}
    record = {
        "format": result.settings.format,
        "version": __version__,
        "image": classes.pop("image"),
        "settings": result.settings.to_dict(),
        "origin": result.origin,
        "edited": result.edited,
        "refinement": copy.deepcopy(result.refinement and dict(result.refinement)),
        **classes,
        "metrics": metrics | {"data_range": result.data_range},
        "ssim_variant": SSIM_VARIANT,
        "notes": [*result.notes, *result.metric_notes],
    }
    if lists_objects(result):
        record["objects"] = sum(result.found_objects.counts)
    return record


def lists_objects(result: "Result") -> bool:
    """Whether outputs include the objects. A volume may be too large to find them in."""
    return result.settings.measures_objects and not result.image.metadata.get("too_large")


def class_record(result: "Result") -> dict[str, Any]:
    """Return the part of the content that the class table is made from, which needs no metric."""
    record: dict[str, Any] = {
        "image": image_record(result),
        "bands": list(map(_band_record, result.bands, result.classes)),
    }
    if size := result.pixel_size:
        record["pixel_size"] = size._asdict()
    if result.accuracy:
        record["accuracy"] = result.accuracy.to_dict()
    return record


def image_record(result: "Result") -> dict[str, Any]:
    image = result.image
    return {
        "name": image.name,
        "height": image.pixels.shape[0],
        "width": image.pixels.shape[1],
        "dtype": image.pixels.dtype.name,
        "frame": image.frame,
        "frames": image.frames,
        "mask": result.selection.mask_name,
        **{
            key: copy.deepcopy(image.metadata[key])
            for key in _IMAGE_FACTS
            if image.metadata.get(key)
        },
    }


def stack_record(records: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    """Return the content of a stack's file, from that of each frame."""
    listed = list(records)
    return {"format": max((record["format"] for record in listed), default=1), "results": listed}


def json_text(record: Mapping[str, Any]) -> str:
    return json.dumps(record, indent=2, allow_nan=False) + "\n"


def _band_record(band: BandResult, rows: tuple[ClassRow, ...]) -> dict[str, Any]:
    return {
        "name": band.name,
        "thresholds": list(band.thresholds),
        "score": band.score,
        "optimum": band.optimum,
        "gap": band.gap,
        "optimal": band.optimal,
        "optimal_thresholds": list(band.optimal_thresholds),
        "evaluations": band.evaluations,
        "stopped": band.stopped,
        "binned": band.binned,
        "classes": [row._asdict() for row in rows],
    }
