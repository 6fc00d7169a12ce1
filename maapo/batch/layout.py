"""What is where in a batch's output folder."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from maapo.export.names import stem_of

SUMMARY = "summary.csv"
CLASSES = "classes.csv"
OBJECTS = "objects.csv"  # only where objects are measured
OUTPUTS = "per-image"
STATE = ".maapo-batch"
OWN_NAMES = (SUMMARY, CLASSES, OUTPUTS, STATE)  # every batch writes these


def output_folders(names: Sequence[str]) -> list[str]:
    """A folder of its own for each distinct input: ``sub/a.png`` gets ``per-image/sub/a_png``.

    Siblings that some file system would confuse all get a mark made from their true names, so a
    folder's name does not depend on the order of the inputs.
    """
    places = {place for name in names for place in _places(name)}
    rivals = Counter((parent, _folded(_plain(part))) for parent, part in places)

    def folder(parent: str, part: str) -> str:
        plain = _plain(part)
        return plain if rivals[parent, _folded(plain)] == 1 else f"{plain}~{digest(part)[:10]}"

    return ["/".join([OUTPUTS, *(folder(*place) for place in _places(name))]) for name in names]


def digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()


def _places(name: str) -> list[tuple[str, str]]:
    """Each part of a path, with all that comes before it. A folder's part ends in its slash."""
    return [(name[: part.start()], part[0]) for part in re.finditer(r"[^/]*/|[^/]+", name)]


def _plain(part: str) -> str:
    """Without dots, so that no folder passes for an image, and without the mark's tilde."""
    return stem_of(re.sub(r"[.~]", "_", part.removesuffix("/")) + ".ext")


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name.upper()).casefold()
