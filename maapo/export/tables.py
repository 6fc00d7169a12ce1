"""The rows of the class and object tables. Columns that only some images have come last."""

from collections.abc import Iterator, Mapping
from typing import Any

from maapo.pipeline.objects import measurement_names
from maapo.pipeline.record import class_record, image_record
from maapo.pipeline.result import Result

Row = dict[str, Any]
CLASS_COLUMNS = ("band", "class", "low", "high", "mean", "pixels", "share")
OBJECT_COLUMNS = tuple(measurement_names(2))


def class_rows(record: Mapping[str, Any]) -> Iterator[Row]:
    """One row for each class of each band, from the content of a result file."""
    size = record.get("pixel_size")
    for band in record["bands"]:
        for number, figures in enumerate(band["classes"]):
            row = {"band": band["name"], "class": number, **figures}
            if size and "z" in size:
                voxel = size["x"] * size["y"] * size["z"]
                row |= {"volume": figures["pixels"] * voxel, "unit": size["unit"]}
            elif size:
                row |= {"area": figures["pixels"] * size["x"] * size["y"], "unit": size["unit"]}
            for name in ("dice", "iou") if "accuracy" in record else ():
                row[name] = record["accuracy"][name].get(str(number))
            yield row | position(record["image"])


def class_rows_of(result: Result) -> list[Row]:
    return list(class_rows(class_record(result)))


def dimensions_of(result: Result) -> int:
    """3 for a volume of several slices, and otherwise 2."""
    volume = result.image.metadata.get("volume")
    sizes = dict(zip(volume["axes"], volume["shape"], strict=True)) if volume else {}
    return 3 if sizes.get("Z", 1) > 1 else 2


def object_rows(result: Result) -> list[Row]:
    place = position(image_record(result))
    return [row | place for row in result.found_objects.rows]


def position(image: Mapping[str, Any]) -> Row:
    """A frame's channel, slice and time, counted from 1, where its file has such axes."""
    row = {axis: index + 1 for axis, index in image.get("position", {}).items()}
    return row | ({"channel_name": image["channel_name"]} if "channel_name" in image else {})
