"""How well labels agree with a truth mask: Dice, IoU and object F1."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from maapo._util.errors import MaapoError
from maapo.core.regions import LEFT_OUT, label_objects

# The colours of `error_picture`, from Okabe and Ito's palette for colour-blind readers.
ERROR_COLOURS = {
    "correct background": (0, 0, 0),
    "correct": (200, 200, 200),
    "extra": (230, 159, 0),
    "missed": (86, 180, 233),
    "wrong class": (204, 121, 167),
    "not compared": (70, 70, 70),
}
_CHUNK = 1 << 20  # pixels counted at a time


@dataclass(frozen=True)
class Accuracy:
    """The agreement of labels with a truth mask.

    Attributes
    ----------
    dice, iou : dict of int to float
        For each class that occurs in either, from 0 to 1.
    pixels : int
        How many pixels were compared.
    objects, truth_objects, matched : int
        The objects found, the true objects, and the pairs whose IoU is above 0.5.
    """

    dice: dict[int, float]
    iou: dict[int, float]
    pixels: int
    objects: int
    truth_objects: int
    matched: int

    @property
    def mean_dice(self) -> float:
        """The mean over every class but the background, 0, unless that is the only class."""
        scores = [score for number, score in self.dice.items() if number] or [self.dice[0]]
        return sum(scores) / len(scores)

    @property
    def object_f1(self) -> float:
        """The harmonic mean of the objects' precision and recall; 1 if neither has an object."""
        total = self.objects + self.truth_objects
        return 2 * self.matched / total if total else 1.0

    def to_dict(self) -> dict[str, Any]:
        """The scores as JSON can hold them, with class numbers as text."""
        return {
            "mean_dice": self.mean_dice,
            "dice": {str(number): score for number, score in self.dice.items()},
            "iou": {str(number): score for number, score in self.iou.items()},
            "pixels": self.pixels,
            "object_f1": self.object_f1,
            "objects": self.objects,
            "truth_objects": self.truth_objects,
            "matched": self.matched,
        }


def accuracy(
    labels: ArrayLike,
    truth: ArrayLike,
    *,
    objects: ArrayLike | None = None,
    truth_objects: ArrayLike | None = None,
) -> Accuracy:
    """Compare labels with a truth mask.

    Parameters
    ----------
    labels, truth : arrays of the same shape
        Class numbers. A pixel that is 255 in either, left out or unlabelled, is not compared.
    objects, truth_objects : integer arrays of that shape, optional
        0 for the background, then one number per object. By default the objects are the
        connected regions of every class but 0. Objects are matched whatever their classes.

    Examples
    --------
    >>> accuracy([[0, 1, 1, 1]], [[0, 0, 1, 255]]).iou[1]
    0.5
    """
    found, true = _class_arrays(labels, truth)
    table = confusion(found, true)
    if not table.any():
        raise MaapoError("No pixel can be compared: each is unlabelled in the truth or left out.")
    both, total = table.diagonal(), table.sum(axis=0) + table.sum(axis=1)
    classes = np.flatnonzero(total).tolist()
    compared = (found != LEFT_OUT) & (true != LEFT_OUT)
    return Accuracy(
        {c: float(2 * both[c] / total[c]) for c in classes},
        {c: float(both[c] / (total[c] - both[c])) for c in classes},
        int(table.sum()),
        *_match(_objects(objects, found), _objects(truth_objects, true), compared),
    )


def confusion(labels: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Count the pixels of each label (row) and true class (column), from 0 to 254."""
    table = np.zeros(256 * 256, dtype=np.int64)
    found, true = labels.ravel(), truth.ravel()
    for start in range(0, found.size, _CHUNK):
        part = slice(start, start + _CHUNK)
        table += np.bincount(found[part].astype(np.uint16) << 8 | true[part], minlength=len(table))
    return table.reshape(256, 256)[:LEFT_OUT, :LEFT_OUT]


def error_picture(labels: ArrayLike, truth: ArrayLike) -> np.ndarray:
    """An 8-bit RGB picture of where labels differ from the truth, in `ERROR_COLOURS`."""
    found, true = _class_arrays(labels, truth)
    table = np.full((256, 256, 3), ERROR_COLOURS["wrong class"], dtype=np.uint8)
    table[np.diag_indices(256)] = ERROR_COLOURS["correct"]
    table[:, 0], table[0, :] = ERROR_COLOURS["extra"], ERROR_COLOURS["missed"]
    table[0, 0] = ERROR_COLOURS["correct background"]
    table[LEFT_OUT, :] = table[:, LEFT_OUT] = ERROR_COLOURS["not compared"]
    return table[found, true]


def size_text(shape: tuple[int, ...]) -> str:
    """A shape with the width first: "640 × 480"."""
    return " × ".join(map(str, shape[::-1]))


def _class_arrays(labels: ArrayLike, truth: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    found, true = _numbers("labels", labels, LEFT_OUT), _numbers("truth", truth, LEFT_OUT)
    if found.shape[:-1] == true.shape and found.shape[-1] <= 4:
        raise MaapoError(
            f"The labels have {found.shape[-1]} bands but the truth has one. Threshold one band, "
            "such as the luminance."
        )
    if found.shape != true.shape:
        raise MaapoError(
            f"The truth is {size_text(true.shape)} pixels but the labels are "
            f"{size_text(found.shape)}."
        )
    return found.astype(np.uint8, copy=False), true.astype(np.uint8, copy=False)


def _numbers(name: str, source: ArrayLike, most: int) -> np.ndarray:
    try:
        array = np.asarray(source)
    except ValueError as error:
        raise MaapoError(f"The rows of the {name} are not all the same length.") from error
    if array.dtype.kind not in "biuf" or not array.size or not array.ndim:
        raise MaapoError(f"The {name} must be an array of whole numbers.")
    in_range = array.min() >= 0 and array.max() <= most
    if not in_range or (array.dtype.kind == "f" and (array % 1).any()):
        raise MaapoError(f"The {name} must hold only whole numbers from 0 to {most:,}.")
    return array


def _objects(given: ArrayLike | None, labels: np.ndarray) -> np.ndarray:
    if given is None:
        return label_objects(np.atleast_2d(labels)).reshape(labels.shape)
    objects = _numbers("objects", given, 2**31 - 1)
    if objects.shape != labels.shape:
        raise MaapoError(
            f"The objects are {size_text(objects.shape)} pixels but the labels are "
            f"{size_text(labels.shape)}."
        )
    return objects


def _match(found: np.ndarray, true: np.ndarray, compared: np.ndarray) -> tuple[int, int, int]:
    """Count the found objects, the true ones, and the pairs whose IoU is above 0.5.

    No object can overlap two others that much, so the pairs need no assignment.
    """
    either = compared & ((found != 0) | (true != 0))
    codes = found[either].astype(np.int64) << 32 | true[either].astype(np.int64)
    pairs, overlaps = np.unique(codes, return_counts=True)
    counts, unions, real = [], -overlaps, np.ones(len(pairs), dtype=bool)
    for numbers in (pairs >> 32, pairs & 0xFFFFFFFF):
        distinct, index = np.unique(numbers, return_inverse=True)
        counts.append(int(np.count_nonzero(distinct)))
        unions = unions + np.bincount(index, overlaps)[index]
        real &= numbers != 0
    return counts[0], counts[1], int(np.count_nonzero(real & (2 * overlaps > unions)))
