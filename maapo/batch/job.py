"""What is done to every image of a batch."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from maapo import __version__
from maapo.batch.layout import digest
from maapo.core.image import Image
from maapo.export.files import PARTS
from maapo.pipeline import run as segmentation
from maapo.pipeline.pooling import Pooled
from maapo.pipeline.result import Result
from maapo.pipeline.saved import Saved
from maapo.pipeline.selection import Selection, select
from maapo.pipeline.settings import Settings


@dataclass(frozen=True, eq=False)
class BatchJob:
    settings: Settings = field(default_factory=Settings)
    mask: Image | None = None
    frame: int | None = None  # from 0
    stack: bool = False  # every frame
    pooled: bool = False
    shared: Pooled | None = None  # the pooled thresholds, once they are found
    saved: Saved | None = None
    changes: Mapping[str, Any] = field(default_factory=dict)  # to the saved result's settings
    refinement: Mapping[str, Any] | None = None  # the arguments of `refine`
    parts: tuple[str, ...] = PARTS
    thumbnails: bool = False

    @cached_property
    def fingerprint(self) -> str:
        """Differs between any two recipes whose outputs could differ."""
        described: list[object] = [__version__, asdict(replace(self, mask=None))]
        if self.mask is not None:
            mask = self.mask
            described += [mask.name, mask.pixels.shape, mask.frames, mask.pixels, mask.valid]
        return digest(json.dumps(described, sort_keys=True, default=_of_array))

    def selections(self, images: Iterable[Image]) -> Iterator[Selection]:
        for image in images:
            yield select(image, self.settings, self.mask, may_be_empty=self._is_stack(image))

    def results(self, images: Iterable[Image]) -> Iterator[Result]:
        results: Iterator[Result]
        if self.saved:
            results = (
                self.saved.apply(
                    image, self.mask, may_be_empty=self._is_stack(image), **self.changes
                )
                for image in images
            )
        elif self.shared:
            results = map(self.shared.put_on, self.selections(images))
        else:
            results = (segmentation.run(each, self.settings) for each in self.selections(images))
        if self.refinement is None:
            return results
        from maapo.pipeline.refinement import refine  # most batches need not load it

        return (refine(result, **self.refinement) for result in results)

    def _is_stack(self, image: Image) -> bool:
        return self.stack and image.frames > 1


def _of_array(array: np.ndarray) -> str:
    return f"{array.dtype} {hashlib.sha256(np.ascontiguousarray(array).data).hexdigest()}"
