"""What is done to every image of a batch."""

import hashlib
import json
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from maapo import __version__
from maapo._util.tables import CsvStyle
from maapo.batch.layout import digest
from maapo.export.parts import PARTS
from maapo.fitting.truth import Numbering
from maapo.pipeline.run import Plan
from maapo.pipeline.saved import Saved
from maapo.pipeline.settings import Settings

_FIRST_PARTS = ("segmented", "labels", "masks", "classes", "result")


@dataclass(frozen=True, eq=False)
class BatchJob:
    plan: Plan = field(default_factory=Plan)
    frame: int | None = None  # from 0
    stack: bool = False  # every frame
    parts: tuple[str, ...] = PARTS
    style: CsvStyle = CsvStyle.COMMA
    thumbnails: bool = False
    numbering: Numbering | None = None  # of the classes in all the truth masks

    @property
    def lists_objects(self) -> bool:
        return self.plan.settings.measures_objects and "objects" in self.parts

    @cached_property
    def fingerprint(self) -> str:
        """Differs between any two jobs whose outputs could differ."""
        plan = self.plan
        mask = plan.mask and [plan.mask.name, plan.mask.digest]
        outputs = [self.frame, self.stack, self.parts, self.style, self.thumbnails]
        return _digest_of([__version__, vars(plan) | {"mask": mask}, outputs, self.numbering])

    @cached_property
    def first_fingerprint(self) -> str | None:
        """The fingerprint that the first release gave this job, if its outputs are still right.

        Masks, saved results, luminance and automatic k have been corrected since.
        """
        plan, settings = self.plan, self.plan.settings
        corrected = plan.mask or plan.thresholds or settings.k == "auto" or settings.band
        if corrected or settings.format > 1 or self.style is not CsvStyle.COMMA:
            return None
        described = {
            **dict.fromkeys(("mask", "saved")),
            "settings": settings,
            "frame": self.frame,
            "stack": self.stack,
            "pooled": plan.pooled,
            "shared": plan.shared and plan.shared.get(0),
            "changes": {},
            "refinement": plan.refinement,
            "parts": [part for part in self.parts if part in _FIRST_PARTS],
            "thumbnails": self.thumbnails,
        }
        return _digest_of(["1.0.0", described])


def _digest_of(described: Any) -> str:
    return digest(json.dumps(described, sort_keys=True, default=_json_value))


def _json_value(value: Settings | Saved | np.ndarray) -> Any:
    if isinstance(value, np.ndarray):
        return f"{value.shape} {hashlib.sha256(np.ascontiguousarray(value).data).hexdigest()}"
    if isinstance(value, Saved):  # its settings are in the plan's
        return value.thresholds, value.band_names, value.dtype, value.rescaled
    return value.to_dict()
