"""Read truth masks as class numbers, and pair them with their images."""

import operator
import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import takewhile
from pathlib import PurePath
from typing import NamedTuple, TypeVar

import numpy as np

from maapo._util.errors import MaapoError
from maapo._util.text import counted
from maapo.core.image import Image
from maapo.core.regions import LEFT_OUT
from maapo.io import read_image
from maapo.io.conversion import inverted
from maapo.io.sources import Source, as_image, is_file

MOST_CLASSES = 32  # also the least value that is taken for a grey level, not a class number
_MASK_SUFFIX = re.compile(r"[-_ .](masks?|truth|gt|labels?|seg)$")
_GREY = 0x1_0001_0001  # a grey level times this is its colour's code

ImagePath = TypeVar("ImagePath", bound=str | os.PathLike[str])
TruthPath = TypeVar("TruthPath", bound=str | os.PathLike[str])


class _Mask(NamedTuple):
    """A mask's distinct values, and which of them each pixel has."""

    index: np.ndarray  # into the lists below; one past their end where a pixel is unlabelled
    numbers: list[float] | None  # stored values or palette indices; None for a colour image
    colours: list[int]  # 16 bits each of red, green and blue


def read_truth(source: Source) -> np.ndarray:
    """One truth mask as class numbers. See `read_truths`."""
    return read_truths([source])[0]


def read_truths(sources: Iterable[Source]) -> list[np.ndarray]:
    """Truth masks as uint8 class numbers, with 255 for unlabelled pixels.

    The masks are read together, so a colour is the same class in each even if some lack a class.

    - Class numbers and palette indices stay as they are, and 255 beside them is unlabelled.
    - Grey levels, such as 0 and 255 or 0, 128 and 255, are numbered from the darkest. Values are
      grey levels if none is from 1 to 31.
    - Colours are numbered from the darkest too, and transparent pixels count as black. So are
      the colours of palettes that give one colour different indices in different files.
    - NaN and masked entries are unlabelled.
    """
    masks = [_read_mask(source) for source in sources]
    keys: Sequence[Sequence[float]]
    if _numbers_agree(masks):
        keys = [mask.numbers or [] for mask in masks]
        ordered = sorted({number for numbers in keys for number in numbers})
        whole = all(number % 1 == 0 and 0 <= number <= LEFT_OUT for number in ordered)
        keep = whole and any(0 < number < MOST_CLASSES for number in ordered)
        ordered = sorted({0, *ordered}) if len(ordered) == 1 else ordered
    else:
        keys = [mask.colours for mask in masks]
        ordered = sorted({code for mask in masks for code in mask.colours}, key=_brightness)
        keep = False
    _check_count(len(ordered), "The truth masks together have")
    classes = {key: int(key) if keep else rank for rank, key in enumerate(ordered)}
    return [
        np.array([*(classes[key] for key in own), LEFT_OUT], dtype=np.uint8)[mask.index]
        for mask, own in zip(masks, keys, strict=True)
    ]


def _numbers_agree(masks: list[_Mask]) -> bool:
    """Whether every mask has numbers, and no colour stands for two of them."""
    seen: dict[int, set[float]] = {}
    for mask in masks:
        if mask.numbers is None:
            return False
        own = defaultdict(set)
        for colour, number in zip(mask.colours, mask.numbers, strict=True):
            own[colour].add(number)
        if any(not seen.setdefault(colour, same) & same for colour, same in own.items()):
            return False
    return True


def _read_mask(source: Source) -> _Mask:
    try:
        shown = stored = as_image(source)
        if is_file(source):
            stored = read_image(source, palette="indices")
    except MaapoError as error:
        raise MaapoError(f"The truth mask cannot be used. {error}") from error
    name = f"The truth mask {stored.name}".rstrip()
    if stored.frames > 1:
        raise MaapoError(f"{name} has {stored.frames} frames. Save one mask for each image.")
    values = np.atleast_3d(_stored_values(stored))
    valid = None if stored.valid is None else np.atleast_3d(stored.valid).all(axis=2)
    if values.shape[2] not in (1, 3, 4):
        raise MaapoError(f"{name} has {values.shape[2]} bands. It must be grey or in colour.")
    if values.shape[2] == 4:  # an RGBA array
        values, valid = values[..., :3], values[..., 3] != 0
    if values.shape[2] == 3 and valid is not None:
        values, valid = np.where(valid[..., None], values, 0), None
    elif valid is not None and "format" in stored.metadata:  # a transparent background
        valid = valid | (values[..., 0] == 0)
    grey = bool((values[..., 1:] == values[..., :1]).all())
    codes = values[..., 0] if grey else _colour_codes(values)
    labelled = np.ones(codes.shape, dtype=bool) if valid is None else valid
    distinct, first, inverse = np.unique(codes[labelled], return_index=True, return_inverse=True)
    _check_count(len(distinct), f"{name} has")
    index = np.full(codes.shape, len(distinct), dtype=np.uint8)
    index[labelled] = inverse
    if not grey:
        return _Mask(index, None, distinct.tolist())
    has_palette = stored.metadata.get("indices")
    colours = np.atleast_3d(shown.pixels)[labelled][first] if has_palette else distinct[:, None]
    return _Mask(index, distinct.tolist(), _colour_codes(colours).tolist())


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


def pair_by_name(
    image_paths: Iterable[ImagePath], truth_paths: Iterable[TruthPath], *, strict: bool = True
) -> list[tuple[ImagePath, TruthPath]]:
    """Each image with the truth mask of the same name, in the images' order.

    Extensions and letter case are ignored, and a mask's name may end in _mask, _truth, _gt,
    _labels or _seg. Folders matter only where several masks have the same name. A file without a
    partner is an error, or is left out if ``strict`` is false.
    """
    truths = list(truth_paths)
    exact, suffixed = defaultdict(list), defaultdict(list)
    for truth in truths:
        exact[_stem(truth)].append(truth)
        suffixed[_MASK_SUFFIX.sub("", _stem(truth))].append(truth)
    owners: dict[TruthPath, ImagePath] = {}
    alone = []
    for image in image_paths:
        candidates = exact.get(_stem(image)) or suffixed.get(_stem(image))
        if not candidates:
            alone.append(image)
            continue
        truth = _closest(image, candidates)
        if truth in owners:
            raise MaapoError(
                f"The images {_listed([owners[truth], image])} both match the truth mask "
                f"{os.fspath(truth)}. Rename one of them."
            )
        owners[truth] = image
    unused = [truth for truth in truths if truth not in owners]
    if strict and (alone or unused):
        problems = []
        if alone:
            problems.append(f"No truth mask for {counted(len(alone), 'image')}: {_listed(alone)}.")
        if unused:
            problems.append(f"No image for {counted(len(unused), 'mask')}: {_listed(unused)}.")
        raise MaapoError(f"{' '.join(problems)} Give each image and its mask the same name.")
    return [(image, truth) for truth, image in owners.items()]


def _stem(path: str | os.PathLike[str]) -> str:
    stem = unicodedata.normalize("NFC", PurePath(path).stem).casefold()
    return stem.removesuffix(".ome").removesuffix(".nii")


def _closest(image: str | os.PathLike[str], truths: list[TruthPath]) -> TruthPath:
    """The mask whose innermost folders have the same names as the image's."""
    folders = PurePath(image).parent.parts[::-1]
    shared = [
        sum(takewhile(bool, map(operator.eq, folders, PurePath(truth).parent.parts[::-1])))
        for truth in truths
    ]
    best = [truth for truth, depth in zip(truths, shared, strict=True) if depth == max(shared)]
    if len(best) > 1:
        raise MaapoError(
            f"Several truth masks match the image {os.fspath(image)}: {_listed(best)}. Keep one."
        )
    return best[0]


def _listed(paths: Sequence[str | os.PathLike[str]]) -> str:
    more = f" and {len(paths) - 3:,} more" if len(paths) > 3 else ""
    return ", ".join(map(os.fspath, paths[:3])) + more
