"""The Fit page's progress, recipe and pictures."""

import streamlit as st

from maapo._util import text
from maapo._util.paths import app_folder
from maapo.fitting import Recipe
from maapo.fitting.fitter import VALIDATED_FROM
from maapo.metrics.accuracy import ERROR_COLOURS
from maapo.plots.fitting import fit_progress
from maapo.ui.common import choices, controls, session, shell, source, work
from maapo.ui.fit.fit_state import FitRun, Pair

_DICE = "Dice is the overlap of result and truth: 0 for none, and 1 for a perfect match."


@st.fragment(run_every=0.4)
def progress(run: FitRun) -> None:
    job, latest = run.job, run.progress
    if not job.running:
        st.rerun()
    label = "Waiting for other people's work." if job.waiting else "Reading the examples."
    if latest:
        finishing = job.stopped or latest.share == 1
        label = "Applying the recipe." if finishing else f"Trying recipes: {latest.share:.0%}"
    with st.container(horizontal=True, vertical_alignment="center"):
        st.progress(latest.share if latest else 0.0, label)
        if st.button("Stop", icon=":material/stop:", disabled=job.stopped):
            job.stop()
            st.rerun()
    _recipe(run, latest.recipe if latest else None, finished=False)


def outcome(run: FitRun, stale: bool) -> None:
    [(recipe, pictures)] = run.job.items
    with st.container(horizontal=True, vertical_alignment="center"):
        title = "The best recipe before you stopped" if recipe.stopped else "Your recipe"
        st.subheader(title, anchor=False)
        if stale:
            shell.out_of_date("Fit")
        shell.download("Download recipe", "recipe.json", recipe.to_json)
        to_segment = st.button("Use in Segment", help="Opens it on the example shown below.")
        to_batch = st.button("Use in Batch", type="primary")
    _recipe(run, recipe, finished=True)
    shown = _example(run, pictures)
    if to_segment:
        with shell.problems():
            _load(run.pairs[shown])
    if to_segment or to_batch:
        controls.use_recipe(recipe)
        st.switch_page(app_folder() / "pages" / ("segment.py" if to_segment else "batch.py"))


def _recipe(run: FitRun, recipe: Recipe | None, finished: bool) -> None:
    words, chart = st.columns([3, 2], gap="medium")
    with chart:  # also before the first trial, so that the browser loads the chart meanwhile
        alt = "The best score so far, beside plain Otsu's"
        shell.chart(fit_progress(run.scores[:], 230), "fit-progress", alt)
    with words, st.container(horizontal=True, gap="medium"):
        _score("Dice on the examples", recipe.score if recipe else None, _DICE)
        _score("Plain Otsu", recipe.baseline if recipe else None, "Dice for thresholds alone.")
        if recipe and recipe.validation is not None:
            left_out = text.counted(recipe.validation_examples, "left-out example")
            about = "From a second fit that did not see them. It is the better guide to new images."
            _score(f"On {left_out}", recipe.validation, about)
    if recipe:
        steps = enumerate(map(text.markdown, recipe.steps()), 1)
        words.markdown("\n".join(f"{number}. {step}" for number, step in steps))
        if finished and recipe.validation is None:
            words.caption(
                "No example was left out, so expect a lower score on new images. A complete fit of "
                f"{VALIDATED_FROM} or more examples also gives a score on left-out ones."
            )


def _score(label: str, score: float | None, about: str) -> None:
    st.metric(label, score, format="%.3f", help=about, width="content")


def _example(run: FitRun, pictures: list[dict[str, bytes]]) -> int:
    """Draw one example's pictures, and return its number."""
    names = [pair.name for pair in run.pairs]
    name = st.selectbox("Example", names, label_visibility="collapsed", width=237)
    number = names.index(name)
    with st.grid(4, min_column_width=150):
        for title, content in pictures[number].items():
            st.image(shell.png_url(content), title, width="stretch", alt=f"{name}: {title.lower()}")
    shell.legend(((colour, "", meaning) for meaning, colour in ERROR_COLOURS.items()), "Errors:")
    return number


def _load(pair: Pair) -> None:
    """Make an example the Segment page's image, all of it."""
    with work.busy("Reading the file."):
        session.state().update(loaded=source.Loaded.read(pair.name, pair.image), mask=None)
    choices.update(region=None, channel=None)
