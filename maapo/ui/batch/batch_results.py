"""The Batch page's progress, gallery and tables."""

from functools import partial
from itertools import islice
from typing import Any

import streamlit as st

from maapo._util import text
from maapo.batch import tables
from maapo.batch.entries import Entry, Status
from maapo.batch.runner import Batch
from maapo.pipeline.settings import optimizer_label
from maapo.thresholding.criteria import CRITERIA
from maapo.ui.batch import workspace
from maapo.ui.batch.workspace import BatchWorkspace
from maapo.ui.common import object_table, shell, work

PICTURES = 24  # on one page of the gallery
NAMED = 5  # failed or skipped files that are named above the tabs
ROWS = 5_000
_WIDEST = 420  # pixels of a column
_NUMBER = st.column_config.NumberColumn
_COLUMNS: dict[str, Any] = {
    "gap": _NUMBER("Gap", format="%.2g%%", help="How far the worst band is from its optimum."),
    "dice": _NUMBER("Dice", format="%.3f", help="The overlap with the truth mask, from 0 to 1."),
    "object_f1": _NUMBER(
        "Object F1", format="%.3f", help="How well the objects match the truth's."
    ),
    "psnr": _NUMBER("PSNR", format="%.2f dB"),
    "ssim": _NUMBER("SSIM", format="%.4f"),
    "fsim": _NUMBER("FSIM", format="%.4f"),
    "mean": _NUMBER("Mean", format="%.5g"),
    "area": _NUMBER("Area", format="%.5g"),
    "pixels": _NUMBER("Pixels", format="localized"),
    "share": st.column_config.ProgressColumn("Share", format="%.2f%%", min_value=0, max_value=100),
}
_PLACE = ("file", "frame", "channel", "slice", "time")
_SUMMARY = (
    *(*_PLACE, "status", "objects", "dice", "object_f1"),
    *("thresholds", "gap", "psnr", "ssim", "fsim", "notes"),
)
_CLASSES = (*_PLACE, "band", "class", "low", "high", "mean", "pixels", "share", "area", "unit")
# Tiles of one shape, whatever the pictures' own.
_TILES = """<style>.st-key-gallery [data-testid="stImage"] img {
  aspect-ratio: 1; object-fit: contain !important; background: #8882;
}</style>"""


def waiting_files(space: BatchWorkspace) -> None:
    st.subheader(f"{text.counted(len(space.uploads), 'file')} ready", anchor=False)
    st.caption("Choose a preset or the number of thresholds, then press **Segment**.")
    rows = [{"File": name, "Size": upload.size} for name, upload in space.uploads.items()]
    size = _NUMBER(format="bytes")
    st.dataframe(rows, width=640, column_config={"Size": size}, alt="The files added")


@st.fragment(run_every=0.5)
def progress(space: BatchWorkspace) -> None:
    job, batch = space.job, space.batch
    if not (job and batch and job.running):
        st.rerun()
    share, label = 0.0, "Waiting for other people's work." if job.waiting else "Starting."
    if job.items:
        stage, done, total = job.items[-1]
        share, label = done / total, f"{stage}: {done:,} of {text.counted(total, 'image')}"
        if not done:
            label += ". A method's first use compiles it, which takes some seconds."
    with st.container(horizontal=True, vertical_alignment="center"):
        st.progress(share, label)
        if st.button("Stop", icon=":material/stop:"):
            job.stop()
            st.rerun()
    _pictures(batch, batch.having(Status.OK)[:PICTURES])


def outcome(space: BatchWorkspace, stale: bool) -> None:
    job, batch = space.job, space.batch
    assert job and batch
    finished = batch.having(Status.OK)
    with st.container(horizontal=True, vertical_alignment="center"):
        with st.container(gap=None):
            st.subheader(batch.outcome().removesuffix("."), anchor=False)
            st.caption(text.markdown(_method(batch)))
        if stale:
            shell.out_of_date()
        if batch.having(Status.WAITING):
            st.button("Continue", icon=":material/play_arrow:", on_click=space.resume)
        shell.download(
            "Download ZIP",
            "maapo-batch.zip",
            partial(workspace.zipped, batch),
            type="primary",
            disabled=not finished,
        )
    if job.error:
        shell.problem(job.error)
    if failed := _reasons(batch, Status.FAILED):
        st.warning("  \n".join(failed), icon=":material/warning:")
    if totals := work.remembered(batch, "totals", batch.totals, len(finished)):
        st.markdown(text.markdown(totals))
    if notes := _notes(batch):
        st.caption("  \n".join(notes))
    names = ["Gallery", "Summary", "Class areas", *(["Objects"] if batch.job.lists_objects else [])]
    gallery, summary, areas, *objects = st.tabs(names, key="batch-tab", on_change="rerun")
    if gallery.open:
        with gallery:
            _gallery(batch, finished)
    if summary.open:
        with summary:
            _table(batch, tables.summary_rows, _SUMMARY, "The summary")
    if areas.open:
        with areas:
            _table(batch, tables.class_rows, _CLASSES, "The classes of every image")
    if objects and objects[0].open:
        with objects[0]:
            _objects(batch)


def _objects(batch: Batch) -> None:
    every = (row for entry in batch.entries for row in tables.object_rows(entry, batch.store))
    if not (rows := list(islice(every, ROWS + 1))):
        st.caption("No object was found.")
        return
    object_table.show(rows[:ROWS])
    if len(rows) > ROWS:
        st.caption(f"These are the first {ROWS:,} rows; the ZIP has them all.")
    elif len({row["unit"] for row in rows}) == 1 and all("area" in row for row in rows):
        from maapo.plots.objects import size_histogram

        unit = "pixels" if rows[0]["unit"] == "pixel" else f"{rows[0]['unit']}²"
        shell.chart(size_histogram(rows, unit), "sizes", "How many objects have each area")


def _method(batch: Batch) -> str:
    """What was run, whatever the controls say by now."""
    plan = batch.job.plan
    settings = plan.settings
    words = ["Saved thresholds"]
    if not plan.thresholds:
        count = "thresholds" if settings.k == "auto" else text.counted(settings.k, "threshold")
        words = [
            CRITERIA[settings.criterion].label,
            f"{count} for {'all together' if plan.pooled else 'each image'}",
            optimizer_label(settings.optimizer),
        ]
    if isinstance(settings.band, str):
        words.append(f"band “{settings.band}”")
    if settings.ignore:
        words.append(f"ignoring {', '.join(map(str, settings.ignore))}")
    if steps := settings.used_stages:
        words.append(text.counted(len(steps), "further step"))
    if plan.refinement:
        words.append(f"refined for {plan.refinement['metric'].upper()}")
    return ", ".join(words)


def _reasons(batch: Batch, status: Status) -> list[str]:
    entries = batch.having(status)
    lines = [
        f"{status.title()} **{text.markdown(entry.name.strip())}**: {text.markdown(entry.reason)}"
        for entry in entries[:NAMED]
    ]
    if len(entries) > NAMED:
        lines.append(f"The summary lists {len(entries) - NAMED:,} more.")
    return lines


def _notes(batch: Batch) -> list[str]:
    """Lines of Markdown."""
    lines = _reasons(batch, Status.SKIPPED)
    if stacks := batch.partly_read():
        lines.append(
            f"Only the first frame was segmented in {text.counted(len(stacks), 'stack')}. For all, "
            "turn on **Every frame of stacks** under Frames, refining and outputs."
        )
    finished = batch.having(Status.OK)
    plan = batch.job.plan
    if finished and (plan.thresholds or len(plan.shared or ()) == 1) and not plan.refinement:
        [row] = islice(tables.summary_rows(finished[0], batch.store), 1)
        lines.insert(0, f"Every image was thresholded at **{text.markdown(row['thresholds'])}**.")
    return lines


def _gallery(batch: Batch, entries: list[Entry]) -> None:
    if not entries:
        st.caption("No image was segmented.")
    pictures, page = st.container(), 1
    if (pages := -(-len(entries) // PICTURES)) > 1:
        page = st.pagination(pages, key=f"batch-page-{batch.store.root.name}")
    with pictures:
        _pictures(batch, entries[(page - 1) * PICTURES : page * PICTURES])


def _pictures(batch: Batch, entries: list[Entry]) -> None:
    st.html(_TILES)
    columns = 4 if len(batch.entries) <= 8 else 6
    with st.container(key="gallery"), st.grid(columns, min_column_width=150):
        for entry in entries:
            st.image(
                shell.png_url(workspace.thumbnail(batch, entry)),
                text.markdown(_caption(batch, entry)),
                width="stretch",
                alt=f"{entry.name}, segmented",
            )


def _caption(batch: Batch, entry: Entry) -> str:
    caption = entry.name
    if entry.frames > 1:
        caption += f" (first of {entry.frames:,} frames)"
    if batch.job.plan.settings.measures_objects:
        first = next(tables.summary_rows(entry, batch.store))
        if "objects" in first:
            caption += f" · {text.counted(first['objects'], 'object')}"
    return caption


def _table(batch: Batch, rows_of: tables.RowsOf, columns: tuple[str, ...], alt: str) -> None:
    every = (row for entry in batch.entries for row in rows_of(entry, batch.store))
    rows = list(map(_for_reading, islice(every, ROWS + 1)))
    if not rows:
        st.caption("No image was segmented.")
        return
    shown = [name for name in columns if any(row.get(name) not in (None, "") for row in rows)]
    if "frame" in shown and all(row.get("frame", 1) == 1 for row in rows):
        shown.remove("frame")
    columns_config = {name: name.capitalize() for name in shown} | _COLUMNS
    for name in {"file", "thresholds"}.intersection(shown):  # or their longest would be cut short
        longest = max(len(row.get(name, "")) for row in rows)
        width = min(30 + 7 * max(longest, len(name)), _WIDEST)
        columns_config[name] = st.column_config.TextColumn(name.capitalize(), width=width)
    st.dataframe(
        {name: [row.get(name) for row in rows[:ROWS]] for name in shown},
        column_config=columns_config,
        placeholder="",
        alt=alt,
    )
    if len(rows) > ROWS:
        st.caption(f"These are the first {ROWS:,} rows; the ZIP has them all.")


def _for_reading(row: tables.Row) -> tables.Row:
    percentages = {name: 100 * row[name] for name in ("gap", "share") if row.get(name)}
    return row | percentages | {"notes": row.get("reason") or row.get("notes")}
