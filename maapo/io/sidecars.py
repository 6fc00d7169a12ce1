"""Find the files that GDAL and GIS programs keep beside an image."""

import os
from pathlib import Path


def sidecars_of(path: str | os.PathLike[str]) -> list[Path]:
    """The existing files that belong to an image: world file, .prj, .aux.xml, .msk and overviews.

    All but the overviews can change how the image is read. None of them is an image of its own.
    """
    path = Path(path)
    extension = path.suffix[1:]
    worlds = [".wld", ".tab"]
    if extension:
        worlds = [f".{extension[0]}{extension[-1]}w", f".{extension}w", *worlds]
    found = _existing(path, path.stem, worlds)
    if found:
        found += _existing(path, path.stem, [".prj"])
    return found + _existing(path, path.name, [".aux.xml", ".msk", ".ovr", ".msk.ovr"])


def _existing(image: Path, start: str, endings: list[str]) -> list[Path]:
    found = []
    for ending in dict.fromkeys(endings):
        spellings = (image.parent / (start + each) for each in (ending.lower(), ending.upper()))
        if (sidecar := next(filter(os.path.isfile, spellings), image)) != image:
            found.append(sidecar)
    return found
