"""The right side of the Segment page, for a volume."""

from dataclasses import replace
from functools import partial

import streamlit as st

from maapo.export import preview
from maapo.export.names import stem_of
from maapo.io.volumes import Volume
from maapo.plots.volume import histogram
from maapo.ui.common import shell, work
from maapo.ui.segment import live_search, summary
from maapo.ui.segment.state import Request, SegmentState
from maapo.ui.segment.tabs import classes
from maapo.ui.volume import slices
from maapo.volumes.files import volume_archive
from maapo.volumes.opening import read_volume
from maapo.volumes.result import VolumeResult
from maapo.volumes.segmenting import segment_selection, select_for


def search(state: SegmentState, request: Request) -> None:
    """Segment the upload as one volume. It is decoded once, so that any slice is quick to show."""
    settings, plan = request.settings, request.plan
    reading = settings.values_in("reading", "measure")
    volume = work.remembered(request.loaded, "volume", partial(_decoded, request), reading)
    with work.busy("Segmenting the volume."):
        result = segment_selection(select_for(volume, plan, request.mask), plan)
        _ = result.classes  # a stage that fails does so here, and not while the page is drawn
    state.put(request, result)


def draw(state: SegmentState, request: Request | None) -> None:
    """``request`` is None while the controls hold a value that cannot be used."""
    if (shown := state.shown) is None or not isinstance(result := shown.result, VolumeResult):
        st.caption("Fix the setting named above to segment this volume.")
        return
    stale = not (request and request.same_as(shown.request))
    with st.container(key="result", gap="xsmall"):
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
            summary.headline(shown, stale)
            stem = stem_of(result.image.name)
            shell.download(
                "Labels (ZIP)",
                f"{stem}-labels.zip",
                partial(volume_archive, result, stem),
                help="The label volume, which lines up with your file, with the tables and the "
                "result file.",
            )
        time, channel = _shown_part(result)
        slices.show(result, time, channel)
        summary.figures(state, result, stale)
        summary.notes(shown)
        chart, table = st.columns(2, gap="medium")
        with chart:
            _histogram(result, int(result.selection.band_of[time, channel]))
        with table:
            st.html(classes.tables(result, [int(result.selection.band_of[time, channel])]))


def _decoded(request: Request) -> Volume:
    volume = read_volume(request.loaded.file(), request.settings)
    return replace(volume, array=volume.array[tuple(slice(0, n) for n in volume.array.shape)])


def _shown_part(result: VolumeResult) -> tuple[int, int]:
    """The time point and the channel whose slices, histogram and classes are shown."""
    times, names = result.volume.size("T"), result.selection.channel_names
    time = channel = 0
    if times > 1 or len(names) > 1:
        with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
            if len(names) > 1:
                channel = names.index(st.selectbox("Channel shown", names, width=200))
            if times > 1:
                time = st.slider("Time point", 1, times, key=f"time-{times}", width=200) - 1
    return time, channel


def _histogram(result: VolumeResult, band: int) -> None:
    colours = preview.class_colours(len(result.classes[band]))[result.classification.mapping(band)]
    figure = histogram(live_search.profiles(result)[band], result.thresholds[band], colours)
    st.markdown("**Histogram of all slices**")
    shell.chart(figure, "volume-histogram", "The histogram of all slices, with the thresholds")
