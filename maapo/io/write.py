"""Write an image as PNG or TIFF, keeping its values, missing samples and calibration."""

import io
import struct
from typing import Any
from xml.etree import ElementTree

import numpy as np

from maapo.core.image import RGB, Image
from maapo.io.conversion import same_in_every_band
from maapo.io.quiet import quietly

_PLACE = ("format", "resolution", "georeferencing")
_AFTER_HEADER = 33  # bytes of a PNG file: its signature and first chunk
_LARGEST_CLASSIC_TIFF = 2**32 - 2**26


def placed(pixels: np.ndarray, source: Image) -> Image:
    """An image of new samples, such as labels, with the source's pixel size and georeferencing."""
    return Image(pixels, metadata={k: v for k, v in source.metadata.items() if k in _PLACE})


def encode(image: Image) -> tuple[str, bytes]:
    """Return the suffix and the content of a PNG or TIFF file, whichever suits the image."""
    return (".png", png(image)) if prefers_png(image) else (".tif", tiff(image))


def prefers_png(image: Image) -> bool:
    return image.metadata.get("format") != "TIFF" and fits_png(image) and not lost_in_png(image)


def lost_in_png(image: Image) -> str:
    """A sentence on the calibration that a PNG file of this image would lack; empty if none."""
    if "georeferencing" in image.metadata:
        return "PNG cannot hold this image's georeferencing; TIFF keeps it."
    resolution = image.metadata.get("resolution")
    if resolution and resolution.unit and not resolution.is_nominal() and not _png_density(image):
        return "PNG cannot hold this image's pixel size; TIFF keeps it."
    return ""


def fits_png(image: Image) -> bool:
    pixels = image.pixels
    return (
        pixels.dtype in (np.uint8, np.uint16)
        and len(image.band_names) in (1, 3)
        and max(pixels.shape) <= 1_000_000  # libpng's limit
        and (image.valid is None or same_in_every_band(image.valid))
    )


def png(image: Image) -> bytes:
    import imagecodecs

    from maapo.io.formats.png import chunk

    valid = _valid_if_partial(image)
    if _is_bilevel(image):
        import PIL.Image

        PIL.Image.fromarray(image.pixels.astype(bool)).save(file := io.BytesIO(), "PNG")
        data = file.getvalue()
    else:
        pixels = _squeezed(image.pixels) if valid is None else _with_alpha(image.pixels, valid)
        # An image with few distinct values compresses best and fastest without a filter.
        data = bytes(imagecodecs.png_encode(pixels, 3, filter=imagecodecs.PNG.FILTER.NONE))
    if density := _png_density(image):
        physical = chunk(b"pHYs", struct.pack(">IIB", *density, 1))
        return b"".join((data[:_AFTER_HEADER], physical, data[_AFTER_HEADER:]))
    return data


def _png_density(image: Image) -> tuple[int, int] | None:
    """Whole pixels per metre, where rounding changes them by at most 0.5%."""
    resolution = image.metadata.get("resolution")
    if not resolution or not (density := resolution.per_metre()):
        return None
    x, y = map(round, density)
    return (x, y) if max(x, y) < 2**31 and np.allclose((x, y), density, 0.005, 0) else None


def tiff(image: Image) -> bytes:
    """Encode a TIFF file. Left-out samples are marked by nodata, by alpha or by a mask."""
    import tifffile

    pixels, valid, bands = _squeezed(image.pixels), _valid_if_partial(image), len(image.band_names)
    nodata, unmarked = _nodata(image, valid)
    colours = 3 if image.band_names[:3] == RGB else 1
    extras = ["unspecified"] * (bands - colours)
    mask = None
    if _is_bilevel(image):
        pixels = pixels.astype(bool)
    elif valid is not None and unmarked:
        # GDAL takes alpha only from 8-bit and 16-bit grey or colour, and then only without nodata.
        mapped = "georeferencing" in image.metadata and (nodata is not None or not fits_png(image))
        if not same_in_every_band(valid):
            mask = np.moveaxis(valid, 2, 0)
        elif mapped:
            mask = np.atleast_3d(valid)[..., 0]
        else:
            pixels, extras = _with_alpha(pixels, valid), [*extras, "unassalpha"]
    file = io.BytesIO()
    common: dict[str, Any] = {"compression": "zlib", "metadata": None, "software": "MAAPO"}
    with quietly(), tifffile.TiffWriter(file, bigtiff=pixels.nbytes > _LARGEST_CLASSIC_TIFF) as out:
        out.write(
            pixels,
            photometric="rgb" if colours == 3 else "minisblack",
            planarconfig="contig" if pixels.ndim == 3 else None,
            extrasamples=extras or None,
            extratags=_gdal_tags(image, nodata),
            **_pixel_size(image),
            **common,
        )
        if mask is not None:
            planar = "separate" if mask.ndim == 3 else None
            out.write(mask, photometric="minisblack", subfiletype=2, planarconfig=planar, **common)
    if mask is not None:  # tifffile will not write a mask with several bands, as GDAL does
        file.seek(0)
        with tifffile.TiffFile(file) as written:
            tags = written.pages[1].aspage().tags
            tags["NewSubfileType"].overwrite(tifffile.FILETYPE.MASK)
            tags["PhotometricInterpretation"].overwrite(tifffile.PHOTOMETRIC.MASK)
    return file.getvalue()


def _valid_if_partial(image: Image) -> np.ndarray | None:
    return None if image.valid is None or image.valid.all() else image.valid


def _squeezed(pixels: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(pixels[..., 0] if pixels.shape[2:] == (1,) else pixels)


def _is_bilevel(image: Image) -> bool:
    one_bit = image.metadata.get("bits") == 1 and image.pixels.ndim == 2
    return one_bit and _valid_if_partial(image) is None


def _with_alpha(pixels: np.ndarray, valid: np.ndarray) -> np.ndarray:
    opaque = pixels.dtype.type(1 if pixels.dtype.kind == "f" else np.iinfo(pixels.dtype).max)
    return np.dstack((pixels, np.atleast_3d(valid)[..., 0] * opaque))


def _nodata(image: Image, valid: np.ndarray | None) -> tuple[float | None, bool]:
    """The nodata value to declare, and whether some left-out sample is not marked by its value."""
    pixels, nodata = image.pixels, image.nodata
    marked = ~np.isfinite(pixels) if valid is not None and pixels.dtype.kind == "f" else False
    if nodata is not None:
        same = pixels == nodata
        if (same if valid is None else same & valid).any():
            nodata = None  # an included sample, such as a class mean, has that value
        else:
            marked = marked | same
    if nodata is None and valid is not None and np.any(marked) and np.isnan(pixels).any():
        nodata = float("nan")
    return nodata, valid is not None and not (valid | marked).all()


def _pixel_size(image: Image) -> dict[str, Any]:
    if not (resolution := image.metadata.get("resolution")):
        return {}
    x, y, unit, y_unit = resolution[:4]
    standard = unit in ("inch", "centimeter")
    options: dict[str, Any] = {"resolution": (x, y), "resolutionunit": unit if standard else "none"}
    if y_unit or (unit and not standard):  # only ImageJ's description can state these
        options["description"] = f"ImageJ=1.11a\nunit={_escaped(unit)}\n"
    if y_unit:
        options["description"] += f"yunit={_escaped(y_unit)}\n"
    return options


def _escaped(text: str) -> str:
    return "".join(c if " " <= c <= "~" else f"\\u{ord(c):04X}" for c in text)


def _gdal_tags(image: Image, nodata: float | None) -> list[tuple[Any, ...]]:
    from maapo.io.formats.tiff_tags import GDAL_METADATA, GDAL_NODATA

    tags = list(image.metadata.get("georeferencing", ()))
    if nodata is not None:
        tags.append((GDAL_NODATA, "s", repr(nodata)))
    items = ElementTree.Element("GDALMetadata")
    for band, name in enumerate(image.band_names):
        stated = dict(
            zip(("scale", "offset"), image.metadata.get("scales", {}).get(name, ()), strict=False)
        )
        if image.band_names not in (RGB, ("grey",)) and name != f"band {band + 1}":
            stated["description"] = name
        for role, value in stated.items():
            attributes = {"name": role.upper(), "sample": str(band), "role": role}
            ElementTree.SubElement(items, "Item", attributes).text = str(value)
    if len(items):
        tags.append((GDAL_METADATA, "s", ElementTree.tostring(items)))
    return [(code, kind, len(value), value, True) for code, kind, value in tags]
