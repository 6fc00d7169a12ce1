"""The search for a recipe: from a plain start or a preset, make the most helpful change in turn.

A few examples are easily overfitted, so a change must gain a margin, and gain it consistently.
"""

from collections.abc import Generator, Iterator

import numpy as np

from maapo._util.errors import MaapoError
from maapo.core.regions import Regions, connected
from maapo.fitting.moves import MOVES, Options, band_choices, moves
from maapo.fitting.scoring import ExampleScorer, best_mapping, dice
from maapo.pipeline.presets import PRESETS
from maapo.pipeline.settings import Settings

MOST_TRIALS = 400
# What a change must gain in mean Dice:
VALUE_MARGIN = 0.001  # for another value of an option
STAGE_MARGIN = 0.003  # for a further stage
THRESHOLD_MARGIN = 0.01  # for a further threshold, whose place varies most between images
PRESET_MARGIN = 0.01  # for any change to a preset; a preset may also trail plain Otsu by this much
# Standard errors over the examples that are taken off a gain. Taking off one cancels a gain that
# only one example makes.
CAUTION = 0.5
PRESET_CAUTION = 1.0
_DEBRIS = ("min_size", "fill_holes", "hysteresis", "opening")
_GOOD_ENOUGH = 0.98  # from here, no preset is tried


class Search:
    """``options`` is the best recipe so far. Iterate over `run` to improve it."""

    def __init__(self, scorers: list[ExampleScorer], scored: list[int], fixed: Options) -> None:
        self._scorers, self._classes = scorers, scorers[0].classes
        self._scored = [self._classes.index(number) for number in scored]
        self._bands = band_choices([scorer.example.image for scorer in scorers])
        self._from_preset = False
        self.trials = 0
        k = len(self._classes) - 1
        plain = {**fixed, "band": self._bands[0], "k": k, "criterion": "otsu", "optimizer": "exact"}
        self.plain = self.options = self._mapped(plain)

    def dice(self, options: Options) -> np.ndarray:
        """The Dice of each example (row) and scored class (column)."""
        settings = Settings(**options)
        return dice(np.array([each.table(settings) for each in self._scorers]))[:, self._scored]

    def run(self) -> Iterator[None]:
        """Yield after each trial."""
        yield from self._choose_start()
        # A move's last gain says how soon it is worth trying again.
        gains = dict.fromkeys(MOVES, np.inf)
        current: dict[str, Options] = {}  # each move's best, if tried since the last change
        while self.trials < MOST_TRIALS:
            name = max(gains, key=gains.__getitem__)
            if gains[name] <= 0:
                untried = [each for each in gains if each not in current]
                if not untried:
                    return
                gains.update(dict.fromkeys(untried, np.inf))
            elif name in current:
                self.options, gains[name] = current[name], 0
                current = {}
            else:
                gains[name], current[name] = yield from self._try(name)

    def _try(self, name: str) -> Generator[None, None, tuple[float, Options]]:
        """Return the greatest gain among one kind of move, and the options that make it."""
        best = 0.0, self.options
        for changes, remap in moves(name, self.options, self._bands, self._classes):
            options = {**self.options, **changes}
            try:
                options = _tidied(self._mapped(options) if remap else options)
                gain = self._gain(options, name)
            except MaapoError:  # such as dividing by a negative background
                continue
            if gain > best[0]:
                best = gain, options
            self.trials += 1
            yield
        return best

    def _gain(self, options: Options, move: str) -> float:
        """What the options gain over the present ones, less the margins."""
        gains = (self.dice(options) - self.dice(self.options)).mean(axis=1)
        error = gains.std(ddof=1) / len(gains) ** 0.5 if len(gains) > 1 else 0.0
        if self._from_preset:
            least, caution = PRESET_MARGIN, PRESET_CAUTION
        else:  # removing debris can help only the examples that have any
            least, caution = VALUE_MARGIN, 0 if move in _DEBRIS else CAUTION
        margin = max(least, _cost(options) - _cost(self.options))
        return float(gains.mean() - caution * error - margin)

    def _choose_start(self) -> Iterator[None]:
        def score(options: Options) -> float:
            return float(self.dice(options).mean())

        if by_size := self._by_size():
            # Noise breaks objects into small ones, so this start is judged with smoothing.
            starts = [self._mapped({**self.plain, **by_size, "smooth": s}) for s in (0, 1, 2)]
            self.options = _tidied(max([self.plain, *starts], key=score))
            yield
        if len(self._classes) > 2 or 0 not in self._classes or score(self.plain) > _GOOD_ENOUGH:
            return
        best = score(self.plain) - PRESET_MARGIN
        for preset in PRESETS.values():
            # Splitting changes no label, and the band is chosen from those that the images have.
            own = {n: value for n, value in preset.options.items() if n not in ("split", "band")}
            try:
                options = _tidied(self._mapped({**self.plain, **own}))
                if score(options) > best:
                    best, self.options = score(options), options
                    self._from_preset = True
            except MaapoError:
                continue
            yield

    def _by_size(self) -> Options:
        """Options that tell two classes apart by their objects' sizes, if the truth allows it."""
        truths = [scorer.example.truth for scorer in self._scorers]
        sizes = {
            number: np.concatenate([Regions(connected(t == number)[0]).sizes()[1:] for t in truths])
            for number in self._classes
            if number
        }
        sizes = {number: each for number, each in sizes.items() if len(each)}
        if len(sizes) < 2 or 0 not in self._classes:
            return {}
        small, large = sorted(sizes, key=lambda n: (sizes[n] ** 2).sum() / sizes[n].sum())[:2]
        cuts = np.unique(np.rint(10 * 1.25 ** np.arange(50)).astype(int))
        errors = np.array(
            [
                sizes[small][sizes[small] >= cut].sum() / sizes[small].sum()
                + sizes[large][sizes[large] < cut].sum() / sizes[large].sum()
                for cut in cuts
            ]
        )
        if errors.min() > 0.3:
            return {}
        cut = np.median(cuts[errors <= errors.min() + 0.005])
        return {"k": len(self._classes) - 2, "small_size": int(f"{cut:.0f}"), "small_class": small}

    def _mapped(self, options: Options) -> Options:
        """The options with the best class for each interval."""
        settings = Settings(**{**options, "merge": ()})
        tables = np.array([each.interval_table(settings) for each in self._scorers])
        classes, scored = list(self._classes), [self._classes[n] for n in self._scored]
        if settings.small_size:  # small objects are first found as part of another class
            column = classes.index(settings.small_class)
            classes.remove(settings.small_class)
            small, tables = tables[..., column], np.delete(tables, column, axis=2)
            shares = tables.sum(axis=0) / np.maximum(tables.sum(axis=(0, 1)), 1)
            tables[..., 1 + (small.sum(axis=0) @ shares)[1:].argmax()] += small
        mapping = best_mapping(tables, [n for n, c in enumerate(classes) if c in scored])
        return {**options, "merge": tuple(classes[column] for column in mapping)}


def _tidied(options: Options) -> Options:
    """The options without those that have no effect."""
    if options.get("merge") == tuple(range(options["k"] + 1)):
        options = {**options, "merge": ()}
    needed = Settings(**options).non_default()
    return {"k": options["k"], "criterion": options["criterion"], **needed}


def _cost(options: Options) -> float:
    settings = Settings(**{**options, "merge": ()})
    steps = len(settings.used_stages) + (settings.criterion != "otsu")
    return STAGE_MARGIN * steps + THRESHOLD_MARGIN * settings.k
