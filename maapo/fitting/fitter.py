"""`fit`: search for a recipe, report progress, and score the result."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from maapo.fitting.examples import Example, classes_in, cropped, read_examples, scored_classes
from maapo.fitting.moves import Options
from maapo.fitting.recipe import Recipe
from maapo.fitting.scoring import ExampleScorer, class_table, dice
from maapo.fitting.search import MOST_TRIALS, PRESET_MARGIN, Search
from maapo.pipeline.settings import Settings

VALIDATED_FROM = 4  # examples; a quarter of them are then left out of a second fit
_SEARCH_PIXELS = 1_500_000  # of all examples together; larger ones are cropped for the search
_LEAST_WINDOW = 512 * 512


class Progress(NamedTuple):
    score: float  # the best mean Dice so far
    recipe: Recipe  # the recipe that has it
    share: float  # of the work, estimated, from 0 to 1


def fit(
    images: Any,
    truths: Any,
    ignore: Any = None,
    *,
    seed: int = 0,
    callback: Callable[[Progress], object] | None = None,
) -> Recipe:
    """Find a short recipe that segments images as their truth masks do.

    Parameters
    ----------
    images : list of images, arrays or paths
        One to a few typical images. With four or more, the recipe is validated too.
    truths : list of masks, one for each image
        Class numbers with 255 for unlabelled pixels, 0 and 255, a palette, or a few colours.
    ignore : number or list of numbers, optional
        Pixels of these values are left out, here and wherever the recipe is applied.
    seed : int
        Chooses the examples that are left out, and the windows of large images that are searched.
    callback : callable, optional
        Given a `Progress` after each trial. Return true to stop with the best recipe so far.

    Raises
    ------
    MaapoError
        If a file cannot be read, a mask does not match its image, or there is only one class.
    """
    checked = Settings(ignore=ignore, seed=seed)
    fixed = {"ignore": checked.ignore} if checked.ignore else {}
    examples = read_examples(images, truths, checked.ignore)
    classes, scored = classes_in(examples), scored_classes(examples)
    rng = np.random.default_rng(checked.seed)
    window = max(_LEAST_WINDOW, _SEARCH_PIXELS // len(examples))
    scorers = [ExampleScorer(cropped(example, window, rng), classes) for example in examples]

    searches = [Search(scorers, scored, fixed)]
    left_out = rng.permutation(len(examples))[: len(examples) // VALIDATED_FROM].tolist()
    if left_out:
        searches.append(
            Search([s for n, s in enumerate(scorers) if n not in left_out], scored, fixed)
        )
    first = searches[0]
    best, stopped = _follow(searches, scored, callback)

    def measured(options: Options, chosen: list[Example]) -> np.ndarray:
        """The Dice that the whole pipeline gives on whole examples."""
        apply = Recipe(options).apply
        tables = [
            class_table(apply(image).labels.reshape(truth.shape), truth, classes)
            for image, truth in chosen
        ]
        return dice(np.array(tables))[:, [classes.index(number) for number in scored]]

    options = best.recipe.options if stopped else first.options
    scores, plain = measured(options, examples), measured(first.plain, examples)
    if scores.mean() < plain.mean() - PRESET_MARGIN:  # the windows were not typical
        options, scores = first.plain, plain
    recipe = replace(
        _scored(options, scores, scored), baseline=float(plain.mean()), stopped=stopped
    )
    if left_out and not stopped:
        scores = measured(searches[1].options, [examples[n] for n in left_out])
        recipe = replace(recipe, validation=float(scores.mean()), validation_examples=len(left_out))
    if callback and not stopped:
        callback(Progress(best.score, recipe, 1.0))
    return recipe


def _follow(
    searches: list[Search], scored: list[int], callback: Callable[[Progress], object] | None
) -> tuple[Progress, bool]:
    """Run the searches. Return the first one's best, and whether the callback stopped them."""
    first, best = searches[0], Progress(-1.0, Recipe({}), 0.0)
    baseline = float(first.dice(first.plain).mean())
    for share in _run_all(searches):
        scores = first.dice(first.options)
        if scores.mean() > best.score:
            recipe = replace(_scored(first.options, scores, scored), baseline=baseline)
            best = Progress(float(scores.mean()), recipe, share)
        if callback and callback(best._replace(share=share)):
            return best, True
    return best, False


def _run_all(searches: list[Search]) -> Iterator[float]:
    """Run the searches in turn, and yield the share of the work that is done."""
    yield 0.0
    for done, search in enumerate(searches):
        for _ in search.run():
            # Most searches end well before their limit, so the estimate slows as it nears it.
            own = 1 - max(0, 1 - search.trials / MOST_TRIALS) ** 2
            yield 0.99 * (done + own) / len(searches)


def _scored(options: Options, scores: np.ndarray, classes: list[int]) -> Recipe:
    per_class = dict(zip(classes, scores.mean(axis=0).tolist(), strict=True))
    return Recipe(options, float(scores.mean()), dice=per_class, examples=len(scores))
