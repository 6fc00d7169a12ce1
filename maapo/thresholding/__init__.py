"""From a histogram to thresholds, by an optimizer or exactly."""

from maapo.thresholding.band_search import BandResult, BandSearch, assess, solve

__all__ = ["BandResult", "BandSearch", "assess", "solve"]
