"""Pair images with their truth masks by file name."""

import operator
import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import takewhile
from pathlib import PurePath
from typing import TypeVar

from maapo._util.errors import MaapoError
from maapo._util.text import counted

_MASK_SUFFIX = re.compile(r"[-_ .](masks?|truth|gt|labels?|seg)$")

ImagePath = TypeVar("ImagePath", bound=str | os.PathLike[str])
TruthPath = TypeVar("TruthPath", bound=str | os.PathLike[str])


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
                f"{_listed([truth])}. Rename one of them."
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
    return ", ".join(os.fspath(path) for path in paths[:3]) + more
