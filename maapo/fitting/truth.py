"""Read truth masks as class numbers, and compare labels with them."""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from maapo._util.errors import MaapoError
from maapo.core.image import Image
from maapo.core.regions import LEFT_OUT
from maapo.io import read_frames
from maapo.io.conversion import inverted
from maapo.io.sources import Source, as_image, is_file
from maapo.metrics.accuracy import Accuracy
from maapo.metrics.accuracy import accuracy as array_accuracy

MOST_CLASSES = 32  # also the least value that is taken for a grey level, not a class number
_GREY = 0x1_0001_0001  # a grey level times this is its colour's code


class Numbering(NamedTuple):
    """The class of each stored value, or of each colour, in a set of masks."""

    by_colour: bool
    classes: dict[float, int]


class Contents(NamedTuple):
    """The distinct values of one mask."""

    numbers: tuple[float, ...] | None  # stored values or palette indices; None for colours
    colours: tuple[int, ...]  # 16 bits each of red, green and blue


class _Mask(NamedTuple):
    contents: Contents
    places: np.ndarray  # each pixel's place in the contents; one past their end if unlabelled

    def numbered(self, numbering: Numbering) -> np.ndarray:
        keys = self.contents.colours if numbering.by_colour else self.contents.numbers
        if keys is None or not numbering.classes.keys() >= set(keys):
            raise MaapoError("The truth mask has changed since the masks' classes were numbered.")
        return np.array([*(numbering.classes[k] for k in keys), LEFT_OUT], np.uint8)[self.places]


def read_truth(source: Source) -> np.ndarray:
    """One truth mask as class numbers. See `read_truths`."""
    return read_truths([source])[0]


def read_truths(sources: Iterable[Source]) -> list[np.ndarray]:
    """Truth masks of one frame each, as uint8 class numbers with 255 for unlabelled pixels.

    The masks are read together, so a colour is the same class in each even if some lack a class.

    - Class numbers and palette indices stay as they are, and 255 beside them is unlabelled.
    - Grey levels, such as 0 and 255 or 0, 128 and 255, are numbered from the darkest. Values are
      grey levels if none is from 1 to 31.
    - Colours are numbered from the darkest too, and transparent pixels count as black. So are
      the colours of palettes that give one colour different indices in different files.
    - NaN and masked entries are unlabelled.
    """
    masks = [mask for source in sources for mask in _read_masks(source, several=False)]
    numbering = numbering_of({mask.contents for mask in masks})
    return [mask.numbered(numbering) for mask in masks]


def read_truth_frames(source: Source, numbering: Numbering | None = None) -> list[np.ndarray]:
    """Every frame of a truth mask. By default its classes are numbered by this mask alone."""
    masks = _read_masks(source)
    numbering = numbering or numbering_of({mask.contents for mask in masks})
    return [mask.numbered(numbering) for mask in masks]


def contents_of(source: Source) -> set[Contents]:
    """All that `numbering_of` needs of a mask, so that many need not be held in memory."""
    return {mask.contents for mask in _read_masks(source)}


def accuracy(
    labels: Any, truth: Any, *, objects: Any = None, truth_objects: Any = None
) -> Accuracy:
    """Compare labels with a truth mask: Dice and IoU for each class, and object F1.

    Parameters
    ----------
    labels : array
        Class numbers; 255 where a pixel is left out.
    truth : array, Image, path, bytes or binary file
        An array holds class numbers, with 255 for unlabelled pixels. An image or a file may also
        hold 0 and 255, a palette, or a few colours.
    objects, truth_objects : integer arrays, optional
        0 for the background, then one number per object. By default the objects are the
        connected regions of every class but 0.

    Examples
    --------
    >>> accuracy([[0, 1, 1, 1]], [[0, 0, 1, 255]]).iou[1]
    0.5
    """
    is_array = not (isinstance(truth, Image) or is_file(truth))
    if not is_array:
        frames = read_truth_frames(truth)
        truth = frames[0] if len(frames) == 1 else np.stack(frames)
    score = array_accuracy(labels, truth, objects=objects, truth_objects=truth_objects)
    if is_array and np.array_equal(np.unique(truth), [0, LEFT_OUT]):
        warnings.warn(
            "The truth has no objects, because 255 in an array means unlabelled. "
            "If 255 marks the objects, pass truth == 255.",
            stacklevel=2,
        )
    return score


def numbering_of(contents: set[Contents]) -> Numbering:
    """Number the classes of a set of masks, by the rules of `read_truths`."""
    ordered: Sequence[float]
    by_colour, keep = not _numbers_agree(contents), False
    if by_colour:
        ordered = sorted({code for each in contents for code in each.colours}, key=_brightness)
    else:
        ordered = sorted({number for each in contents for number in each.numbers or ()})
        whole = all(number % 1 == 0 and 0 <= number <= LEFT_OUT for number in ordered)
        keep = whole and any(0 < number < MOST_CLASSES for number in ordered)
        ordered = sorted({0, *ordered}) if len(ordered) == 1 else ordered
    _check_count(len(ordered), "The truth masks together have")
    return Numbering(by_colour, {key: int(key) if keep else n for n, key in enumerate(ordered)})


def _numbers_agree(contents: set[Contents]) -> bool:
    """Whether every mask has numbers, and no two give one colour different ones."""
    seen = defaultdict(set)
    for numbers, colours in contents:
        if numbers is None:
            return False
        for colour in colours:
            own = frozenset(n for n, c in zip(numbers, colours, strict=True) if c == colour)
            seen[colour].add(own)
    return all(a & b for sets in seen.values() for a, b in combinations(sets, 2))


def _read_masks(source: Any, several: bool = True) -> list[_Mask]:
    name = ""
    try:
        frames = read_frames(source, palette="indices") if is_file(source) else [as_image(source)]
        masks, has_palette = [], False
        for frame in frames:
            name, has_palette = frame.name, has_palette or bool(frame.metadata.get("indices"))
            if frame.frames > 1 and is_file(source) and not several:
                raise MaapoError(f"It has {frame.frames} frames. Save one mask for each image.")
            masks.append(_mask_of(frame))
        if has_palette and is_file(source):
            masks = list(map(_with_colours, masks, read_frames(source)))
    except MaapoError as error:
        raise MaapoError(f"{f'The truth mask {name}'.rstrip()} cannot be used. {error}") from error
    return masks


def _mask_of(frame: Image) -> _Mask:
    values = np.atleast_3d(_stored_values(frame))
    valid = None if frame.valid is None else np.asarray(np.atleast_3d(frame.valid).all(axis=2))
    if values.shape[2] not in (1, 3, 4):
        raise MaapoError(f"It has {values.shape[2]} bands, but must be grey or in colour.")
    if values.shape[2] == 4:  # an RGBA array
        values, valid = values[..., :3], values[..., 3] != 0
    if values.shape[2] == 3 and valid is not None:
        values, valid = np.where(valid[..., None], values, 0), None
    elif valid is not None and "format" in frame.metadata:  # a transparent background
        valid = valid | (values[..., 0] == 0)
    grey = bool((values[..., 1:] == values[..., :1]).all())
    codes = values[..., 0] if grey else _colour_codes(values)
    distinct = np.unique(codes if valid is None else codes[valid])
    _check_count(len(distinct), "It has")
    places = np.zeros(codes.shape, np.uint8)
    for code in distinct[1:]:
        places += codes >= code
    if valid is not None:
        places[~valid] = len(distinct)
    colours = tuple((_colour_codes(distinct[:, None]) if grey else distinct).tolist())
    return _Mask(Contents(tuple(distinct.tolist()) if grey else None, colours), places)


def _with_colours(mask: _Mask, shown: Image) -> _Mask:
    """The mask of a palette's indices, with the colours that they stand for."""
    pixels = shown.pixels.reshape(mask.places.size, -1)
    first = [(mask.places == place).argmax() for place in range(len(mask.contents.colours))]
    colours = tuple(_colour_codes(pixels[first]).tolist())
    return _Mask(mask.contents._replace(colours=colours), mask.places)


def _stored_values(mask: Image) -> np.ndarray:
    """Fiji and tifffile save masks as white-is-zero TIFF, and mean the values as stored."""
    if (mask.metadata.get("format"), mask.metadata.get("colour")) != ("TIFF", "white is zero"):
        return mask.pixels
    return inverted(mask.pixels, mask.metadata["bits"])


def _colour_codes(values: np.ndarray) -> np.ndarray:
    """One integer for each colour, whose one or three components are on the last axis."""
    if values.dtype.kind == "f" and values.max(initial=0) <= 1:
        values = np.rint(values * 255)
    weights = [_GREY] if values.shape[-1] == 1 else [1 << 32, 1 << 16, 1]
    return values.astype(np.int64) @ weights


def _brightness(code: float) -> tuple[int, float]:
    red, green, blue = (int(code) >> shift & 0xFFFF for shift in (32, 16, 0))
    return 299 * red + 587 * green + 114 * blue, code


def _check_count(count: int, subject: str) -> None:
    if count > MOST_CLASSES:
        raise MaapoError(
            f"{subject} {count:,} different values, but at most {MOST_CLASSES} classes are "
            "allowed. Give each class one value or colour, not each object, and save masks "
            "without smoothing or JPEG compression."
        )
