"""A large colour array to its segmented array, beside OpenCV's two bare passes over it."""

from collections.abc import Iterator

import cv2
import numpy as np

import maapo
from benchmarks.pictures import SIZES, photo
from benchmarks.timing import Row, in_turns


def rows() -> Iterator[Row]:
    image = photo(*SIZES[24])
    table = np.random.default_rng(0).integers(0, 256, (1, 256, 3), np.uint8)

    def ours() -> np.ndarray:
        return maapo.segment(image, optimizer="exact").segmented

    def theirs() -> np.ndarray:
        for band in range(3):
            cv2.calcHist([image], [band], None, [256], [0, 256])
        return cv2.LUT(image, table)

    work = "24-megapixel colour array to segmented array, exact Otsu"
    yield Row(work, "OpenCV's `calcHist` × 3 and `LUT`", *in_turns(ours, theirs, 4, 2))
