"""Find and read the files that GDAL and GIS programs keep beside an image."""

import io
import os
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from maapo._util.errors import MaapoError
from maapo._util.text import one_line
from maapo.core.georeferencing import RPC, Tags
from maapo.io import geo
from maapo.io.gdal import BandInfo, hide, name_bands
from maapo.io.opening import MEGABYTE, check_file_size
from maapo.io.stored import Stored, Window

_DRIVERS = {
    "TIFF": "GTiff",
    "PNG": "PNG",
    "JPEG": "JPEG",
    "JPEG 2000": "JP2OpenJPEG",
    "GIF": "GIF",
    "BMP": "BMP",
    "WebP": "WEBP",
    "PNM": "PNM",
}
# The elements of an .aux.xml file that are used. ArcGIS writes the last.
_STATEMENTS = {
    *("NoDataValue", "Description", "ColorInterp", "Scale", "Offset"),
    *("SRS", "GeoTransform", "GCPList", "GeodataXform"),
}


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


class Sidecars:
    """What GDAL finds beside an image, or in JPEG 2000's own boxes, applied to its frames."""

    def __init__(self, path: str, kind: str, embedded: bytes = b"") -> None:
        """``path`` is empty for a file in memory. ``embedded`` is a georeferenced JP2 file."""
        self._notes: list[str] = []
        self._description: _Description | None = None
        self._mask: Path | None = None
        files = [each for each in sidecars_of(path) if self._matters(each)] if path else []
        self._names = [one_line(each.name) for each in files]
        if embedded:
            self._names.append("the file's GeoJP2 or GML georeferencing")
        if not self._names:
            return
        if kind not in _DRIVERS:
            self._ignore(f"sidecar files are not read for {kind}")
            return
        try:
            self._rasterio = import_module("rasterio")
        except ImportError:
            self._ignore(
                "install the extra maapo[geo] to read such georeferencing, nodata and masks"
            )
            return
        self._files = {each.suffix.lower(): each for each in files}
        self._mask = self._files.get(".msk")
        source = Path(path).absolute() if files else io.BytesIO(embedded)
        try:
            with self._rasterio.open(source, driver=_DRIVERS[kind]) as dataset:
                self._description = self._describe(dataset, bool(embedded))
        except self._rasterio.errors.RasterioError:
            self._ignore("GDAL cannot open the image")

    def apply(self, stored: Stored, index: int, window: Window | None) -> None:
        stored.notes += self._notes
        found = self._description
        if found is None or (window is None and stored.samples.shape[:2] != found.shape):
            return
        if self._files:
            names = (one_line(each.name) for each in self._files.values())
            stored.notes.append(f"Also read {' and '.join(names)}.")
        if found.tags:
            rpc = [tag for tag in stored.metadata.get("georeferencing", ()) if tag[0] == RPC]
            stored.metadata["georeferencing"] = (*found.tags, *rpc)
        elif found.lacks_grid and "georeferencing" not in stored.metadata:
            stored.notes.append("The world file is not valid, so the image is not georeferenced.")
        if ".xml" in self._files:
            _apply_nodata(stored, found)
            name_bands(stored, found.bands)
        if self._mask and not index:  # GDAL's mask belongs to the first page
            hide(stored, self._read_mask(self._mask, found, window), "the .msk file hides")

    def _matters(self, file: Path) -> bool:
        """False for overviews, and for the many .aux.xml files that hold only statistics."""
        if file.suffix.lower() != ".xml":
            return file.suffix.lower() != ".ovr"
        try:
            check_file_size(file.stat().st_size)
            return any(each.tag in _STATEMENTS for each in ElementTree.parse(file).iter())
        except (OSError, ValueError, LookupError, ElementTree.ParseError):
            self._notes.append(f"Ignored {one_line(file.name)}: it is damaged or unreadable.")
            return False

    def _ignore(self, reason: str) -> None:
        self._notes.append(f"Ignored {' and '.join(self._names)}: {reason}.")

    def _describe(self, dataset: Any, embedded: bool) -> "_Description":
        rasterio, (points, points_crs) = self._rasterio, dataset.gcps
        place = {}
        if not dataset.transform.is_identity:
            place = {"transform": dataset.transform, "crs": dataset.crs or self._projection()}
        elif points:
            place = {"gcps": points, "crs": points_crs or rasterio.CRS()}
        world = bool(self._files.keys() - {".xml", ".msk"})
        stated = embedded or world or ".xml" in self._files
        colours = [each.name for each in dataset.colorinterp]
        about = zip(dataset.descriptions, colours, dataset.scales, dataset.offsets, strict=True)
        return _Description(
            dataset.shape,
            geo.tags_of(rasterio, **place) if place and stated else (),
            world and not place,
            dataset.nodatavals,
            [BandInfo(name or "", *rest) for name, *rest in about],
            dataset.colormap(1) if colours == ["palette"] else None,
        )

    def _projection(self) -> Any:
        """GDAL itself does not read the .prj file that accompanies a world file."""
        if file := self._files.get(".prj"):
            try:
                with file.open(encoding="latin-1") as text:
                    return self._rasterio.CRS.from_wkt(text.read(MEGABYTE))
            except (OSError, ValueError):
                self._notes.append(f"{one_line(file.name)} states no known coordinate system.")
        return None

    def _read_mask(self, file: Path, found: "_Description", window: Window | None) -> np.ndarray:
        problem = f"Its mask file {one_line(file.name)}"
        try:
            # Any other driver could follow references to further files or to the network.
            with self._rasterio.open(file.absolute(), driver="GTiff") as mask:
                if mask.shape != found.shape or mask.count not in (1, len(found.bands)):
                    raise MaapoError(f"{problem} does not have the image's size.")
                part = window and tuple((each.start, each.stop) for each in window)
                return np.moveaxis(mask.read(window=part), 0, -1) != 0
        except self._rasterio.errors.RasterioError as error:
            raise MaapoError(f"{problem} is damaged or is not a TIFF file.") from error


class _Description(NamedTuple):
    shape: tuple[int, int]
    tags: Tags
    lacks_grid: bool  # although there is a world file
    nodata: tuple[float | None, ...]  # for each band
    bands: list[BandInfo]
    palette: dict[int, tuple[int, ...]] | None


def _apply_nodata(stored: Stored, found: _Description) -> None:
    samples, values = np.atleast_3d(stored.samples), found.nodata
    if all(value is None for value in values):
        return
    if found.palette and stored.palette is None and "first_colour" in stored.metadata:
        colour = found.palette.get(int(values[0] or 0), (-1, -1, -1))  # the indices are gone
        keep = (samples != colour[: samples.shape[2]]).any(axis=2)
        hide(stored, keep, "the .aux.xml file marks as nodata")
    elif len(set(map(repr, values[: samples.shape[2]]))) == 1:
        stored.nodata = values[0]
    else:
        per_band = [np.nan if value is None else value for value in values[: samples.shape[2]]]
        dtype = samples.dtype if samples.dtype.kind == "f" else float
        stored.nodata = None
        hide(stored, samples != np.array(per_band, dtype), "the .aux.xml file marks as nodata")
