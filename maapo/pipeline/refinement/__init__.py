"""Searching all bands' thresholds together for the best SSIM or FSIM.

Both metrics depend on where pixels lie, not on the histogram alone, so no exact solver applies and
no result is known to be optimal.
"""

from maapo.pipeline.refinement.joint_search import EVALUATIONS, POPULATION, Refinement, refine

__all__ = ["EVALUATIONS", "POPULATION", "Refinement", "refine"]
