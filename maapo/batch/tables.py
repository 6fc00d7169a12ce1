"""The tables of a batch, made from its records one file at a time."""

import json
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import Any

from maapo._util.errors import MaapoError
from maapo._util.tables import BYTE_ORDER_MARK
from maapo.batch.entries import Entry, Status
from maapo.batch.job import BatchJob
from maapo.batch.layout import CLASSES, OBJECTS, SUMMARY
from maapo.batch.store import Store, objects_name
from maapo.export import tables
from maapo.export.tables import Row
from maapo.pipeline.result import METRICS

SUMMARY_COLUMNS = (
    *("file", "status", "reason", "frame", "frames", "width", "height", "dtype"),
    *("k", "thresholds", "gap", *METRICS, "outputs", "notes"),
)
CLASS_COLUMNS = ("file", "frame", *tables.CLASS_COLUMNS)
OBJECT_COLUMNS = ("file", "frame", *tables.OBJECT_COLUMNS)
RowsOf = Callable[[Entry, Store], Iterator[Row]]


def write(entries: Sequence[Entry], store: Store, job: BatchJob) -> list[str]:
    """Write the tables and return their names. The summary comes last, to mark the end."""
    wanted = {
        OBJECTS: (OBJECT_COLUMNS, object_rows),
        CLASSES: (CLASS_COLUMNS, class_rows),
        SUMMARY: (SUMMARY_COLUMNS, summary_rows),
    }
    if not job.lists_objects:
        del wanted[OBJECTS]
    for name, (usual, rows_of) in wanted.items():
        columns, is_ascii = dict.fromkeys(usual), True
        if name == OBJECTS and (first := next(_rows(rows_of, entries, store), None)):
            columns = dict.fromkeys(first)  # those of a volume have no area
        for row in _rows(rows_of, entries, store):
            columns |= dict.fromkeys(row)
            is_ascii &= all(cell.isascii() for cell in row.values() if isinstance(cell, str))
        header = ("" if is_ascii else BYTE_ORDER_MARK) + job.style.row(columns)
        lines = (job.style.row(map(row.get, columns)) for row in _rows(rows_of, entries, store))
        store.write_table(name, chain([header], lines))
    return list(reversed(wanted))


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
        row = {
            **known,
            "frame": image["frame"] + 1,
            **{name: image[name] for name in ("frames", "width", "height", "dtype")},
            "k": max(len(band["thresholds"]) for band in bands),
            "thresholds": "; ".join(listed),
            "gap": max(band["gap"] for band in bands),
            **{name: result["metrics"][name] for name in METRICS},
            "outputs": entry.outputs,
            "notes": " ".join(result["notes"]),
            **tables.position(image),
        }
        if "objects" in result:
            row["objects"] = result["objects"]
        if score := result.get("accuracy"):
            row |= {"dice": score["mean_dice"], "object_f1": score["object_f1"]}
        yield row


def class_rows(entry: Entry, store: Store) -> Iterator[Row]:
    for result in results_of(entry, store):
        place = {"file": entry.name, "frame": result["image"]["frame"] + 1}
        yield from (place | row for row in tables.class_rows(result))


def object_rows(entry: Entry, store: Store) -> Iterator[Row]:
    if results_of(entry, store):
        rows = json.loads((store.root / objects_name(entry.outputs)).read_bytes())
        yield from ({"file": entry.name, **row} for row in rows)


def _rows(rows_of: RowsOf, entries: Sequence[Entry], store: Store) -> Iterator[Row]:
    return (row for entry in entries for row in rows_of(entry, store))
