"""Names for output files, which are valid on every system."""

import re
import unicodedata
from collections.abc import Sequence

from maapo.core.image import Image

_LONGEST_STEM, _LONGEST_BAND = 150, 50  # bytes, so that a whole name stays within 255
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\.|$)", re.IGNORECASE)  # on Windows


def frame_stem(image: Image) -> str:
    """What the names of the files made from one frame start with."""
    frame = f"-frame-{image.frame + 1:0{len(str(image.frames))}}" if image.frames > 1 else ""
    return stem_of(image.name) + frame


def stem_of(name: str) -> str:
    """A file's name without its folder and extension, fit to start a name on any system."""
    bare = re.split(r"[/\\]", name)[-1]
    stem = re.sub(r"(?<!^)(\.ome|\.nii)?\.(?=\d*[a-z])[a-z\d]{1,5}$", "", bare, flags=re.IGNORECASE)
    stem = _safe(stem, _LONGEST_STEM) or "image"
    return f"_{stem}" if _DEVICE.match(stem) else stem


def band_prefixes(names: Sequence[str]) -> list[str]:
    if len(names) == 1:
        return [""]
    safe = [_safe(name.replace(" ", "-"), _LONGEST_BAND) for name in names]
    folded = {unicodedata.normalize("NFC", name).casefold() for name in safe}
    if len(folded) < len(safe) or "" in folded or any(map(_DEVICE.match, safe)):
        safe = [f"{number}-{name}".rstrip("-") for number, name in enumerate(safe, 1)]
    return [f"{name}-" for name in safe]


def _safe(text: str, longest: int) -> str:
    """Without marks that a system forbids or hides, and not taken for an option or a dotfile."""
    kept = "".join(
        "_" if mark in '<>:"/\\|?*' or not mark.isprintable() else mark
        for mark in re.sub(r"\s", " ", text)
    )
    return kept.encode()[:longest].decode(errors="ignore").lstrip(" .-").rstrip(" .")
