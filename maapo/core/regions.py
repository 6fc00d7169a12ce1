"""The connected regions of a label image."""

import numpy as np

LEFT_OUT = 255  # the label of a pixel that belongs to no class


def foreground(labels: np.ndarray) -> np.ndarray:
    """Where the class is neither the background, 0, nor left out."""
    return (labels != 0) & (labels != LEFT_OUT)


def connected(mask: np.ndarray, diagonal: bool = True) -> tuple[np.ndarray, int]:
    """Number a boolean array's regions from 1 in the order of their first pixels, and count them.

    Pixels that share only a corner or an edge of a voxel are connected if ``diagonal`` is true.
    """
    if mask.ndim == 2:
        import cv2

        # Of OpenCV's algorithms, only Wu's numbers the regions in raster order.
        count, numbers = cv2.connectedComponentsWithAlgorithm(
            np.ascontiguousarray(mask).view(np.uint8), 8 if diagonal else 4, cv2.CV_32S, cv2.CCL_WU
        )
        return numbers, count - 1
    from scipy import ndimage

    return ndimage.label(mask, np.ones((3,) * mask.ndim) if diagonal else None)


def label_objects(labels: np.ndarray) -> np.ndarray:
    """Number the connected regions of every class but 0 and 255, never joining two classes.

    Diagonal neighbours are connected. The result is int32, with 0 for the background and the
    objects numbered from 1 in the order of their first pixels.
    """
    inside = foreground(labels)
    classes = labels * inside
    if np.count_nonzero(classes == classes.max()) == np.count_nonzero(inside):
        return connected(inside)[0]
    from skimage.measure import label

    return label(classes).astype(np.int32, copy=False)


class Regions:
    """Numbered regions as runs of equal pixels, which are far fewer than the pixels."""

    def __init__(self, numbers: np.ndarray) -> None:
        self.numbers = numbers
        flat = numbers.ravel()
        self._starts = np.append(0, np.flatnonzero(flat[1:] != flat[:-1]) + 1)
        self._lengths = np.diff(self._starts, append=flat.size)
        self._owners = flat[self._starts]

    def sizes(self) -> np.ndarray:
        """The count of pixels that have each number, from 0."""
        return np.bincount(self._owners, self._lengths).astype(np.int64)

    def paint(self, table: np.ndarray) -> np.ndarray:
        """Return ``table[numbers]``."""
        return np.repeat(table[self._owners], self._lengths).reshape(self.numbers.shape)

    def table_of(self, values: np.ndarray) -> np.ndarray:
        """Each region's entry in an array that is constant within every region."""
        table = np.zeros(self._owners.max() + 1, values.dtype)
        table[self._owners] = values.ravel()[self._starts]
        return table

    def containing(self, mask: np.ndarray) -> np.ndarray:
        """Whether each region has a pixel of the mask."""
        found = np.zeros(self._owners.max() + 1, dtype=bool)
        found[self._owners[np.logical_or.reduceat(mask.ravel(), self._starts)]] = True
        return found
