"""One tab's examples, and the fit that runs on them in the background."""

import io
import threading
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from maapo._util.limits import Limit
from maapo.core.image import Image
from maapo.core.pixels import LEFT_OUT
from maapo.export import preview
from maapo.fitting import Progress, Recipe, fit
from maapo.fitting.pairing import pair_by_name
from maapo.fitting.truth import read_truths
from maapo.io import read_image
from maapo.metrics.accuracy import error_picture
from maapo.parallel import Executor
from maapo.ui.common import jobs, session, work

FILES = Limit("MAAPO_MAX_FIT_FILES", 40)  # images and masks together
UPLOADS_MB = Limit("MAAPO_MAX_FIT_MB", 200)
MEGAPIXELS = Limit("MAAPO_MAX_FIT_MEGAPIXELS", 200)  # of all the images, which are held at once
_PICTURE_SIDE = 400


class Pair(NamedTuple):
    name: str
    image: bytes
    mask_name: str
    mask: bytes


class Outcome(NamedTuple):
    recipe: Recipe
    pictures: list[dict[str, bytes]]  # for each pair, PNG files by title


class FitRun:
    """A fit on a job's thread. Its job's one item is the `Outcome`, also when it is stopped."""

    def __init__(self, pairs: list[Pair], ignore: tuple[float, ...]) -> None:
        self.pairs, self.ignore = pairs, ignore
        self.progress: Progress | None = None
        self.scores: list[float] = []  # the best so far, after each trial
        self._started = threading.Event()
        self.job: jobs.Job[Outcome] = jobs.start(self._work)
        self._started.set()

    def _work(self, _: Executor) -> Iterator[Outcome]:
        self._started.wait()  # until there is a job to ask whether it was stopped
        images: list[Image] = []
        for pair in self.pairs:
            with work.turn():
                images.append(read_image(_named(pair.name, pair.image)))
            size = sum(image.pixels.shape[0] * image.pixels.shape[1] for image in images) / 1e6
            MEGAPIXELS.check(size, f"The images have at least {size:,.0f} megapixels together")
        with work.turn():
            truths = read_truths(_named(p.mask_name, p.mask) for p in self.pairs)
        recipe = fit(images, truths, self.ignore, callback=self._report)
        last = max(int(truth.max(where=truth != LEFT_OUT, initial=0)) for truth in truths)
        examples = zip(images, truths, strict=True)
        yield Outcome(recipe, [_pictures(recipe, *each, last + 1) for each in examples])

    def _report(self, progress: Progress) -> bool:
        self.scores.append(progress.score)
        self.progress = progress
        with work.turn():  # pause while the pages' own computations need every slot
            return self.job.stopped


@dataclass
class FitState:
    images: dict[str, bytes] = field(default_factory=dict)
    masks: dict[str, bytes] = field(default_factory=dict)
    run: FitRun | None = None

    @classmethod
    def current(cls) -> "FitState":
        return session.state().setdefault("fit", cls())

    def add(self, files: dict[str, bytes], name: str, content: bytes) -> None:
        """Add to the images or the masks. A file replaces one of the same name."""
        others = self.masks if files is self.images else self.images
        sizes = [*map(len, others.values()), *map(len, (files | {name: content}).values())]
        FILES.check(len(sizes), f"There would be {len(sizes):,} images and masks")
        UPLOADS_MB.check(sum(sizes) / 1e6, f"The files would come to {sum(sizes) / 1e6:,.0f} MB")
        self.forget_run()
        files[name] = content

    def remove(self, files: dict[str, bytes], name: str) -> None:
        self.forget_run()
        files.pop(name, None)

    def clear(self) -> None:
        self.forget_run()
        self.images, self.masks = {}, {}

    def pairs(self) -> list[Pair]:
        """Raises `MaapoError` unless every image has exactly one mask, and every mask an image."""
        names = pair_by_name(sorted(self.images), self.masks)
        return [Pair(image, self.images[image], mask, self.masks[mask]) for image, mask in names]

    def start(self, ignore: tuple[float, ...]) -> None:
        self.forget_run()
        self.run = FitRun(self.pairs(), ignore)

    def forget_run(self) -> None:
        if self.run:
            self.run.job.stop()
        self.run = None


def _named(name: str, content: bytes) -> io.BytesIO:
    file = io.BytesIO(content)
    file.name = name
    return file


def _pictures(recipe: Recipe, image: Image, truth: np.ndarray, classes: int) -> dict[str, bytes]:
    with work.turn():
        labels = recipe.apply(image).labels.reshape(truth.shape)
    step = -(-max(truth.shape) // _PICTURE_SIDE)
    labels, truth = labels[::step, ::step], truth[::step, ::step]
    palette = np.zeros((LEFT_OUT + 1, 4), np.uint8)
    palette[:classes] = np.insert(preview.class_colours(classes), 3, 255, axis=1)
    pictures = {
        "Image": preview.original(image, _PICTURE_SIDE),
        "Truth": palette[truth],
        "Result": palette[labels],
        "Errors": error_picture(labels, truth),
    }
    return {title: preview.png(picture) for title, picture in pictures.items()}
