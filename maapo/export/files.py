"""The files that a result is exported as."""

import io
import zipfile
from collections.abc import Collection, Iterable, Iterator

import numpy as np

from maapo._util.errors import MaapoError
from maapo._util.tables import CsvStyle
from maapo.core.calibration import Resolution
from maapo.core.image import Image
from maapo.core.pixels import LEFT_OUT
from maapo.export import tables
from maapo.export.names import band_prefixes, stem_of
from maapo.export.parts import PARTS
from maapo.io import write
from maapo.metrics.accuracy import error_picture
from maapo.pipeline.objects import measurement_names
from maapo.pipeline.record import json_text, stack_record
from maapo.pipeline.result import Result

__all__ = ["PARTS", "archive", "files", "stack_files", "stem_of"]

File = tuple[str, bytes]  # a relative name, with / between folders, and the content


def segmented_file(result: Result) -> tuple[str, bytes]:
    """A suffix, ".png" or ".tif", and the segmented image at full size and native depth."""
    return write.encode(_segmented(result))


def segmented_suffix(result: Result) -> str:
    """The suffix that `segmented_file` gives, without the work of making the file."""
    return ".png" if write.prefers_png(_calibrated(result)) else ".tif"


def segmented_png(result: Result) -> bytes | None:
    """The segmented image as PNG, whatever the input was; None where PNG cannot hold it."""
    return write.png(_segmented(result)) if write.fits_png(result.image) else None


def class_table(result: Result, style: CsvStyle = CsvStyle.COMMA) -> bytes:
    return style.records(tables.CLASS_COLUMNS, tables.class_rows_of(result))


def object_table(result: Result, style: CsvStyle = CsvStyle.COMMA) -> bytes:
    columns = measurement_names(tables.dimensions_of(result))
    return style.records(columns, tables.object_rows(result))


def files(
    result: Result, stem: str, parts: Collection[str] = PARTS, style: CsvStyle = CsvStyle.COMMA
) -> Iterator[File]:
    """Each file is made when it is asked for. The JSON comes last, so it marks a whole set."""
    yield from _image_files(result, stem, parts)
    if "objects" in parts and result.settings.measures_objects:
        yield f"{stem}-objects.csv", object_table(result, style)
    if "classes" in parts:
        yield f"{stem}-classes.csv", class_table(result, style)
    if "result" in parts:
        yield f"{stem}-result.json", result.to_json().encode()


def stack_files(
    results: Iterable[Result],
    stem: str,
    parts: Collection[str] = PARTS,
    style: CsvStyle = CsvStyle.COMMA,
) -> Iterator[File]:
    """Each frame's images, then the tables and one JSON file for all frames."""
    classes, objects, records, measured = [], [], [], False
    for result in results:
        number, digits = result.image.frame + 1, len(str(result.image.frames))
        yield from _image_files(result, f"{stem}-frame-{number:0{digits}}", parts)
        classes += [{"frame": number, **row} for row in tables.class_rows_of(result)]
        if measured := "objects" in parts and result.settings.measures_objects:
            objects += [{"frame": number, **row} for row in tables.object_rows(result)]
        if "result" in parts:
            records.append(result.to_dict())
        del result  # before the next frame is decoded
    if measured:
        yield f"{stem}-objects.csv", style.records(("frame", *tables.OBJECT_COLUMNS), objects)
    if "classes" in parts:
        yield f"{stem}-classes.csv", style.records(("frame", *tables.CLASS_COLUMNS), classes)
    if "result" in parts:
        yield f"{stem}-result.json", json_text(stack_record(records)).encode()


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


def _image_files(result: Result, stem: str, parts: Collection[str]) -> Iterator[File]:
    for part in parts:
        if part not in PARTS:
            raise MaapoError(f"There is no output {part!r}. Choose from: {', '.join(PARTS)}.")
    if "segmented" in parts:
        yield _named(f"{stem}-segmented", segmented_file(result))
    if "labels" in parts:
        yield _named(f"{stem}-labels", _labels_file(result))
    if "masks" in parts:
        yield from _mask_files(result, f"{stem}-masks")
    if "objects" in parts and result.settings.measures_objects:
        yield _named(f"{stem}-objects", _objects_file(result))
    if "errors" in parts and result.truth is not None:
        picture = error_picture(np.atleast_3d(result.classification.labels())[..., 0], result.truth)
        yield _named(f"{stem}-errors", write.encode(write.placed(picture, _calibrated(result))))


def _named(stem: str, file: tuple[str, bytes]) -> File:
    return stem + file[0], file[1]


def _calibrated(result: Result) -> Image:
    """The image, with the user's pixel size in place of the file's."""
    image, size = result.image, result.pixel_size
    if not (size and result.settings.pixel_size):
        return image
    return image.derive(metadata={**image.metadata, "resolution": Resolution.of_pixel(*size)})


def _segmented(result: Result) -> Image:
    return _calibrated(result).derive(pixels=result.classification.segmented())


def _labels_file(result: Result) -> tuple[str, bytes]:
    source = _calibrated(result)
    labels = write.placed(result.classification.labels(), source)
    labels = labels.derive(band_names=source.band_names)
    if write.prefers_png(labels):  # which has no nodata, and alpha would spoil a label image
        return ".png", write.png(labels)
    nodata = None if source.valid is None else LEFT_OUT
    return ".tif", write.tiff(labels.derive(valid=source.valid, nodata=nodata))


def _objects_file(result: Result) -> tuple[str, bytes]:
    found, source = result.found_objects, _calibrated(result)
    numbers = found.numbers().astype(np.uint16 if sum(found.counts) < 2**16 else np.uint32)
    return write.encode(write.placed(numbers, source).derive(band_names=source.band_names))


def _mask_files(result: Result, folder: str) -> Iterator[File]:
    labels, source = np.atleast_3d(result.classification.labels()), _calibrated(result)
    for band, prefix in enumerate(band_prefixes(source.band_names)):
        band_labels = np.ascontiguousarray(labels[..., band])
        last = len(result.classes[band]) - 1
        for number in range(last + 1):
            mask = (band_labels == number).view(np.uint8)
            mask *= 255
            name = f"{folder}/{prefix}class-{number:0{len(str(last))}}"
            yield _named(name, write.encode(write.placed(mask, source)))
