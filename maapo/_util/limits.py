"""Limits on what one request may ask for. Each is adjustable by an environment variable."""

import os
from dataclasses import dataclass

from maapo._util.errors import MaapoError


@dataclass(frozen=True)
class Limit:
    variable: str
    default: int
    ceiling: int | None = None  # what the program cannot exceed, whatever the variable says

    @property
    def value(self) -> int:
        text = os.environ.get(self.variable)
        if not text:
            return self.default
        try:
            number = int(text)
        except ValueError:
            number = 0
        if number < 1:
            raise MaapoError(f"{self.variable} must be a whole number above 0, not {text!r}.")
        return min(number, self.ceiling or number)

    def check(self, amount: float, what: str) -> None:
        """Refuse an ``amount`` above the limit. ``what`` states it: "The file is 3,000 MB"."""
        limit = self.value
        if amount > limit:
            remedy = "" if limit == self.ceiling else f" Set {self.variable} to raise it."
            raise MaapoError(f"{what}, above the limit of {limit:,}.{remedy}")


FILE_MB = Limit("MAAPO_MAX_FILE_MB", 2_000)
SAMPLES = Limit("MAAPO_MAX_SAMPLES", 1_000_000_000)
FRAMES = Limit("MAAPO_MAX_FRAMES", 100_000)
THRESHOLDS = Limit("MAAPO_MAX_THRESHOLDS", 64, ceiling=254)  # labels are bytes; 255 is taken
POPULATION = Limit("MAAPO_MAX_POPULATION", 10_000)
EVALUATIONS = Limit("MAAPO_MAX_EVALUATIONS", 100_000_000)
METRIC_PIXELS = Limit("MAAPO_MAX_METRIC_PIXELS", 4_000_000)  # after shrinking, for SSIM and FSIM
STUDY_RUNS = Limit("MAAPO_MAX_STUDY_RUNS", 30_000)  # in one study on a page, which holds them all
