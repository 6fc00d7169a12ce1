"""One set of thresholds for a whole batch, from the sum of its histograms."""

from dataclasses import dataclass, field
from itertools import chain, repeat

from maapo._util.errors import MaapoError
from maapo._util.text import counted
from maapo.batch.entries import Entry
from maapo.batch.job import BatchJob
from maapo.batch.tasks import Task
from maapo.core.histogram import MOST_BINS, Histogram, pool
from maapo.pipeline.pooling import Pooled, pooled_thresholds
from maapo.pipeline.settings import Settings


@dataclass
class Sum:
    """The histograms of any number of images that are alike in bands and depth."""

    band_names: tuple[str, ...]
    histograms: list[Histogram]
    images: int = 1
    entries: list[Entry] = field(default_factory=list)

    @property
    def kind(self) -> str:
        return f"{counted(len(self.histograms), 'band')} of {self.histograms[0].dtype}"

    def add(self, other: "Sum") -> None:
        if other.kind != self.kind:
            raise MaapoError(f"Cannot pool its frames of {self.kind} with those of {other.kind}.")
        ours, theirs = self.band_names, other.band_names
        if ours != theirs and set(ours) == set(theirs):
            raise MaapoError(
                f"Its bands are in the order {', '.join(theirs)}, and cannot be pooled with "
                f"{', '.join(ours)}."
            )
        self.histograms = list(map(pool, zip(self.histograms, other.histograms, strict=True)))
        self.images += other.images


def count(recipe: BatchJob, task: Task) -> Sum:
    """One file's histograms."""
    frames = (
        Sum(each.image.band_names, [band.binned(MOST_BINS) for band in each.histograms])
        for each in recipe.selections(task.frames(recipe))
    )
    total = next(frames)
    for frame in frames:
        total.add(frame)
    return total


def search(settings: Settings, summed: tuple[list[Histogram], int]) -> Pooled:
    histograms, images = summed
    # Empty histograms stand for the images that are already in the sum, so that they are counted.
    empty = [Histogram.of_values(h.low[:0], h.counts[:0], h.dtype) for h in histograms]
    return pooled_thresholds(chain([histograms], repeat(empty, images - 1)), settings, "image")
