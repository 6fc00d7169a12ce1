"""A result as text, the same on the command line and in the app."""

import math
from statistics import median

from maapo._util.text import counted, one_line
from maapo.core.classes import value_text
from maapo.core.image import Image
from maapo.export.tables import dimensions_of
from maapo.metrics.accuracy import Accuracy
from maapo.pipeline.record import lists_objects
from maapo.pipeline.result import METRICS, Result
from maapo.pipeline.settings import optimizer_label
from maapo.thresholding import BandResult
from maapo.thresholding.criteria import CRITERIA

_ORIGINS = {"applied": "saved thresholds", "pooled": "pooled thresholds", "edited": "edited"}


def image_text(image: Image) -> str:
    """As in "768 × 512, 8-bit, 3 bands", or "80 × 512 × 512 (ZYX), 16-bit"."""
    dtype = image.pixels.dtype
    depth = f"{8 * dtype.itemsize}-bit" + {"f": " float", "i": " signed"}.get(dtype.kind, "")
    if volume := image.metadata.get("volume"):
        return f"{' × '.join(map(str, volume['shape']))} ({volume['axes']}), {depth}"
    height, width = image.pixels.shape[:2]
    frame = f", frame {image.frame + 1} of {image.frames}" if image.frames > 1 else ""
    return f"{width} × {height}, {depth}, {counted(len(image.band_names), 'band')}{frame}"


def method_text(result: Result) -> str:
    """As in "Otsu, 4 thresholds, MAAPO"."""
    settings = result.settings
    how = _ORIGINS.get(result.origin, optimizer_label(settings.optimizer))
    if result.refinement:
        how = f"refined for {result.refinement['metric'].upper()}"
    return f"{CRITERIA[settings.criterion].label}, {counted(int(settings.k), 'threshold')}, {how}"


def metric_text(result: Result, metric: str, digits: int = 5) -> str:
    value = getattr(result, metric)
    if value is None:
        return "n/a"
    number = "∞" if math.isinf(value) else f"{value:.{digits}f}"
    return f"{number} dB" if metric == "psnr" else number


def thresholds_text(band: BandResult) -> str:
    return " ".join(map(value_text, band.thresholds)) or "none"


def verdict_text(band: BandResult) -> str:
    if band.optimal:
        return "optimal on bins" if band.binned else "optimal"
    percent = 100 * band.gap
    return (
        f"gap {percent:.1e}%" if percent < 1e-4 else f"gap {percent:.{2 if percent < 10 else 4}g}%"
    )


def objects_text(result: Result) -> str:
    """As in "36 objects, median area 41.2 µm²"."""
    measure = "volume" if dimensions_of(result) == 3 else "area"
    sizes = [row[measure] for row in result.found_objects.rows]
    count = counted(len(sizes), "object")
    if not sizes:
        return count
    return f"{count}, median {measure} {size_text(median(sizes))} {area_unit(result)}"


def size_text(size: float) -> str:
    return f"{size:,.0f}" if size >= 1000 else f"{size:.4g}"


def area_unit(result: Result) -> str:
    """The unit of areas, or of volumes in three dimensions."""
    if dimensions_of(result) == 3:
        return f"{result.pixel_size.unit}³" if result.pixel_size else "voxels"
    return f"{result.pixel_size.unit}²" if result.pixel_size else "pixels"


def accuracy_text(score: Accuracy) -> str:
    classes = (
        f"class {n}: Dice {dice:.3f}, IoU {score.iou[n]:.3f}" for n, dice in score.dice.items()
    )
    return f"Against the truth, {'; '.join(classes)}; object F1 {score.object_f1:.3f}"


def report(result: Result) -> str:
    image = result.image
    lines = [f"{image.name or 'Image'}: {image_text(image)}", method_text(result), ""]
    width = max(len(band.name) for band in result.bands)
    for band, rows in zip(result.bands, result.classes, strict=True):
        lines.append(f"{band.name:{width}}  {thresholds_text(band)}  ({verdict_text(band)})")
        lines.append(f"{'':{width}}  " + ", ".join(f"{r.span}: {r.share:.1%}" for r in rows))
        if dimensions_of(result) == 3 and result.pixel_size:
            sizes = (size_text(row.pixels * math.prod(result.pixel_size[:-1])) for row in rows)
            lines.append(f"{'':{width}}  volumes in {area_unit(result)}: {'; '.join(sizes)}")
    lines += ["", "   ".join(f"{name.upper()} {metric_text(result, name)}" for name in METRICS)]
    if lists_objects(result):
        lines.append(objects_text(result))
    if result.accuracy:
        lines.append(accuracy_text(result.accuracy))
    lines += [f"Note: {note}" for note in (*result.notes, *result.metric_notes)]
    return "\n".join(map(one_line, lines))
