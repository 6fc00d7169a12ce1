"""Every frame of a stack, as a job in the background."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import IO, Any
from zipfile import ZIP_DEFLATED, ZipFile

import streamlit as st

from maapo.export import files as exports
from maapo.export.reports import metric_text, thresholds_text, verdict_text
from maapo.pipeline.reading import read_all
from maapo.pipeline.result import METRICS, Result, Thresholds
from maapo.pipeline.run import run_frames
from maapo.ui.common import controls, jobs, session, shell, work
from maapo.ui.segment.state import DisplayedResult, Request, SegmentState

_EACH, _POOLED = "For each frame", "One set for all frames"


@dataclass(frozen=True)
class _Stack:
    key: tuple[object, ...]
    pooled: bool
    job: jobs.Job[tuple[Thresholds, dict[str, Any]]]
    archive: IO[bytes]  # on disk, and deleted when the session lets go of it


def draw(state: SegmentState, shown: DisplayedResult) -> None:
    request, page = shown.request, session.state()
    image = request.loaded.image
    channels = image.metadata.get("sizes", {}).get("channel", 1)
    frames = image.frames if request.settings.channel is None else image.frames // channels
    key = request.loaded.file_digest, request.settings, request.mask and request.mask.digest
    with st.container(horizontal=True, vertical_alignment="bottom"):
        mode = st.segmented_control(
            "Thresholds",
            (_EACH, _POOLED),
            default=_EACH,
            required=True,
            key="stack-mode",
            help="One set keeps a class the same thing in every frame, so that areas compare.",
        )
        if st.button(f"Segment all {frames:,} frames", icon=":material/stacks:"):
            if old := page.get("stack"):
                old.job.stop()
            page["stack"] = _start(request, key, pooled=mode == _POOLED)
    stack: _Stack | None = page.get("stack")
    if stack is None or stack.key != key:
        return
    if stack.job.running:
        _progress(stack.job, frames)
        return
    if stack.job.error:
        shell.problem(stack.job.error)
    if stack.job.items:
        _finished(state, shown, stack, frames)


@st.fragment(run_every=0.4)
def _progress(job: jobs.Job[Any], frames: int) -> None:
    if not job.running:
        st.rerun()
    done = len(job.items)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.progress(done / frames, "Queued" if job.waiting else f"{done:,} of {frames:,} frames")
        st.button("Stop", icon=":material/stop:", on_click=job.stop)


def _finished(state: SegmentState, shown: DisplayedResult, stack: _Stack, frames: int) -> None:
    job, loaded = stack.job, shown.request.loaded
    st.dataframe([row for _, row in job.items], hide_index=True, alt="Each frame's result")

    def content() -> bytes:
        stack.archive.seek(0)
        return stack.archive.read()

    with st.container(horizontal=True, vertical_alignment="center"):
        if job.stopped or job.error:
            st.caption(f"Only {len(job.items):,} of {frames:,} frames were done.")
        else:
            shell.download("All frames (ZIP)", f"{exports.stem_of(loaded.name)}-stack.zip", content)
        if (
            stack.pooled
            and not (job.stopped or job.error)
            and st.button("Show these thresholds on this frame")
        ):
            number = shown.result.image.frame + 1
            [thresholds] = (each for each, row in job.items if row["Frame"] == number)
            state.put(shown.request, shown.base.with_thresholds(thresholds, "pooled"))
            st.rerun()


def _start(request: Request, key: tuple[object, ...], pooled: bool) -> _Stack:
    archive = tempfile.TemporaryFile()  # noqa: SIM115
    loaded, style = request.loaded, controls.chosen_csv_style()

    def frames(_: object) -> Iterator[tuple[Thresholds, dict[str, Any]]]:
        rows = []

        def noted(result: Result) -> Result:
            rows.append((result.thresholds, _row(result)))
            return result

        plan = replace(request.plan, pooled=pooled)
        results = run_frames(lambda: read_all(loaded.file(), plan.settings), plan)
        files = exports.stack_files(map(noted, results), exports.stem_of(loaded.name), style=style)
        with ZipFile(archive, "w", ZIP_DEFLATED) as zipped:
            while True:
                with work.turn():
                    file = next(files, None)
                if file is None:
                    return
                zipped.writestr(*file)
                yield from rows
                rows.clear()

    return _Stack(key, pooled, jobs.start(frames), archive)


def _row(result: Result) -> dict[str, Any]:
    return {
        "Frame": result.image.frame + 1,
        **{axis.title(): n + 1 for axis, n in result.image.metadata.get("position", {}).items()},
        "Thresholds": " / ".join(map(thresholds_text, result.bands)),
        "Classes": " / ".join(", ".join(row.span for row in rows) for rows in result.classes),
        "On this frame": verdict_text(max(result.bands, key=lambda band: band.gap)),
    } | {metric.upper(): metric_text(result, metric) for metric in METRICS}
