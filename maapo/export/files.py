"""The files that a result is taken away as."""

import io
import json
import re
import unicodedata
import zipfile
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from maapo._util.errors import MaapoError
from maapo._util.text import csv_row
from maapo.core.image import Image
from maapo.core.pixels import LEFT_OUT
from maapo.io import write
from maapo.pipeline.result import FORMAT, Result

PARTS = ("segmented", "labels", "masks", "classes", "result")
File = tuple[str, bytes]  # a relative name, with / between folders, and the content

_COLUMNS = ("band", "class", "low", "high", "mean", "pixels", "share")
_LONGEST_STEM, _LONGEST_BAND = 150, 50  # bytes, so that a whole name stays within 255
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\.|$)", re.IGNORECASE)  # on Windows


def stem_of(name: str) -> str:
    """A file's name without its folder and extension, fit to start a name on any system."""
    bare = re.split(r"[/\\]", name)[-1]
    stem = re.sub(r"(?<!^)(\.ome)?\.(?=\d*[a-z])[a-z\d]{1,5}$", "", bare, flags=re.IGNORECASE)
    stem = _safe(stem, _LONGEST_STEM) or "image"
    return f"_{stem}" if _DEVICE.match(stem) else stem


def segmented_file(result: Result) -> tuple[str, bytes]:
    """A suffix, ".png" or ".tif", and the segmented image at full size and native depth."""
    return write.encode(_segmented(result))


def segmented_suffix(result: Result) -> str:
    """The suffix that `segmented_file` gives, without the work of making the file."""
    return ".png" if write.prefers_png(result.image) else ".tif"


def segmented_png(result: Result) -> bytes | None:
    """The segmented image as PNG, whatever the input was; None where PNG cannot hold it."""
    return write.png(_segmented(result)) if write.fits_png(result.image) else None


def class_table(result: Result) -> bytes:
    """CSV with a row for each class of each band."""
    return _for_spreadsheets("".join(map(csv_row, (_COLUMNS, *_class_rows(result)))))


def files(result: Result, stem: str, parts: Collection[str] = PARTS) -> Iterator[File]:
    """Each file is made when it is asked for. The JSON comes last, so it marks a whole set."""
    _check(parts)
    if "segmented" in parts:
        yield _named(f"{stem}-segmented", segmented_file(result))
    if "labels" in parts:
        yield _named(f"{stem}-labels", _labels_file(result))
    if "masks" in parts:
        yield from _mask_files(result, f"{stem}-masks")
    if "classes" in parts:
        yield f"{stem}-classes.csv", class_table(result)
    if "result" in parts:
        yield f"{stem}-result.json", result.to_json().encode()


def stack_files(
    results: Iterable[Result], stem: str, parts: Collection[str] = PARTS
) -> Iterator[File]:
    """Each frame's images, then one class table and one JSON file for all frames."""
    _check(parts)
    pictures = [part for part in parts if part not in ("classes", "result")]
    table, records = [csv_row(("frame", *_COLUMNS))], []
    for result in results:
        number, digits = result.image.frame + 1, len(str(result.image.frames))
        yield from files(result, f"{stem}-frame-{number:0{digits}}", pictures)
        table += [csv_row((number, *row)) for row in _class_rows(result)]
        if "result" in parts:
            records.append(result.to_dict())
        del result  # before the next frame is decoded
    if "classes" in parts:
        yield f"{stem}-classes.csv", _for_spreadsheets("".join(table))
    if "result" in parts:
        yield f"{stem}-result.json", stack_json(records).encode()


def stack_json(records: Iterable[Mapping[str, Any]]) -> str:
    """The result file of a stack, from each frame's `Result.to_dict`."""
    content = {"format": FORMAT, "results": list(records)}
    return json.dumps(content, indent=2, allow_nan=False) + "\n"


def archive(files: Iterable[File]) -> bytes:
    """A ZIP file. It holds no times, so equal files give an equal archive."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as zipped:
        for name, content in files:
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o100644 << 16
            packed = name.endswith((".png", ".tif"))
            zipped.writestr(entry, content, zipfile.ZIP_STORED if packed else zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _check(parts: Collection[str]) -> None:
    for part in parts:
        if part not in PARTS:
            raise MaapoError(f"There is no output {part!r}. Choose from: {', '.join(PARTS)}.")


def _named(stem: str, file: tuple[str, bytes]) -> File:
    return stem + file[0], file[1]


def _segmented(result: Result) -> Image:
    return replace(result.image, pixels=result.segmented)


def _placed(pixels: np.ndarray, source: Image) -> Image:
    """New samples with the source's pixel size and georeferencing."""
    kept = ("format", "resolution", "georeferencing")
    return Image(pixels, metadata={k: v for k, v in source.metadata.items() if k in kept})


def _labels_file(result: Result) -> tuple[str, bytes]:
    source = result.image
    labels = replace(_placed(result.labels, source), band_names=source.band_names)
    if write.prefers_png(labels):  # which has no nodata, and alpha would spoil a label image
        return ".png", write.png(labels)
    nodata = None if source.valid is None else LEFT_OUT
    return ".tif", write.tiff(replace(labels, valid=source.valid, nodata=nodata))


def _mask_files(result: Result, folder: str) -> Iterator[File]:
    labels, names = np.atleast_3d(result.labels), result.image.band_names
    for band, prefix in enumerate(_band_prefixes(names)):
        band_labels = np.ascontiguousarray(labels[..., band])
        last = len(result.thresholds[band])
        for number in range(last + 1):
            mask = (band_labels == number).view(np.uint8)
            mask *= 255
            name = f"{folder}/{prefix}class-{number:0{len(str(last))}}"
            yield _named(name, write.encode(_placed(mask, result.image)))


def _band_prefixes(names: Sequence[str]) -> list[str]:
    if len(names) == 1:
        return [""]
    safe = [_safe(name.replace(" ", "-"), _LONGEST_BAND) for name in names]
    folded = {unicodedata.normalize("NFC", name).casefold() for name in safe}
    if len(folded) < len(safe) or "" in folded or any(map(_DEVICE.match, safe)):
        safe = [f"{number}-{name}".rstrip("-") for number, name in enumerate(safe, 1)]
    return [f"{name}-" for name in safe]


def _class_rows(result: Result) -> Iterator[tuple[object, ...]]:
    for name, rows in zip(result.image.band_names, result.classes, strict=True):
        for number, row in enumerate(rows):
            yield name, number, row.low, row.high, row.mean, row.pixels, row.share


def _for_spreadsheets(table: str) -> bytes:
    """Excel reads text beyond ASCII as UTF-8 only after a byte-order mark."""
    return table.encode("ascii" if table.isascii() else "utf-8-sig")


def _safe(text: str, longest: int) -> str:
    """Without marks that a system forbids or hides, and not taken for an option or a dotfile."""
    kept = "".join(
        "_" if mark in '<>:"/\\|?*' or not mark.isprintable() else mark
        for mark in re.sub(r"\s", " ", text)
    )
    return kept.encode()[:longest].decode(errors="ignore").lstrip(" .-").rstrip(" .")
