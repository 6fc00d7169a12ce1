"""The two tables of a batch, made from its records one file at a time."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import Any

from maapo._util.errors import MaapoError
from maapo._util.text import csv_row
from maapo.batch.entries import Entry, Status
from maapo.batch.layout import CLASSES, SUMMARY
from maapo.batch.store import Store
from maapo.pipeline.result import METRICS

SUMMARY_COLUMNS = (
    *("file", "status", "reason", "frame", "frames", "width", "height", "dtype"),
    *("k", "thresholds", "gap", *METRICS, "outputs", "notes"),
)
CLASS_COLUMNS = ("file", "frame", "band", "class", "low", "high", "mean", "pixels", "share")
Row = dict[str, Any]
RowsOf = Callable[[Entry, Store], Iterator[Row]]


def write(entries: Sequence[Entry], store: Store) -> None:
    """The summary comes last, so that its presence shows a batch has ended."""
    for name, columns, rows_of in (
        (CLASSES, CLASS_COLUMNS, class_rows),
        (SUMMARY, SUMMARY_COLUMNS, summary_rows),
    ):
        lines = partial(_lines, columns, rows_of, entries, store)
        # Excel reads text beyond ASCII as UTF-8 only after a byte-order mark.
        mark = "" if all(map(str.isascii, lines())) else "\ufeff"
        store.write_table(name, chain([mark], lines()))


def results_of(entry: Entry, store: Store) -> list[dict[str, Any]]:
    """The content of the result file, for each frame that was segmented."""
    if entry.status is not Status.OK:
        return []
    if not (record := store.record(entry.outputs)):
        raise MaapoError(f"The outputs of {entry.name} were removed meanwhile. Run it again.")
    return record["results"]


def summary_rows(entry: Entry, store: Store) -> Iterator[Row]:
    known = {"file": entry.name, "status": str(entry.status), "reason": entry.reason}
    if entry.status is not Status.OK:
        yield known
    for result in results_of(entry, store):
        image, bands = result["image"], result["bands"]
        listed = (f"{band['name']}: {' '.join(map(str, band['thresholds']))}" for band in bands)
        yield {
            **known,
            "frame": image["frame"] + 1,
            **{name: image[name] for name in ("frames", "width", "height", "dtype")},
            "k": max(len(band["thresholds"]) for band in bands),
            "thresholds": "; ".join(listed),
            "gap": max(band["gap"] for band in bands),
            **{name: result["metrics"][name] for name in METRICS},
            "outputs": entry.outputs,
            "notes": " ".join(result["notes"]),
        }


def class_rows(entry: Entry, store: Store) -> Iterator[Row]:
    for result in results_of(entry, store):
        place = {"file": entry.name, "frame": result["image"]["frame"] + 1}
        for band in result["bands"]:
            for number, figures in enumerate(band["classes"]):
                yield {**place, "band": band["name"], "class": number, **figures}


def _lines(
    columns: Sequence[str], rows_of: RowsOf, entries: Sequence[Entry], store: Store
) -> Iterator[str]:
    yield csv_row(columns)
    for entry in entries:
        for row in rows_of(entry, store):
            yield csv_row(map(row.get, columns))
