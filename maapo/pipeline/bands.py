"""The choice of band: one of the image's own, or one that is derived from its colours."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from maapo._util.errors import MaapoError
from maapo._util.text import counted
from maapo.core.image import RGB, Image
from maapo.pipeline import colour
from maapo.pipeline.option import Integer, NameOrIndex, Numbers, Option

Conversion = Callable[[np.ndarray], np.ndarray]

LUMINANCE = "luminance"
DERIVED = {  # each with its label in the app
    LUMINANCE: "Luminance",
    "hue": "Hue",
    "saturation": "Saturation",
    "value": "Value (brightest of R, G, B)",
    "lab-l": "L* (lightness)",
    "lab-a": "a* (green to red)",
    "lab-b": "b* (blue to yellow)",
    "hematoxylin": "Hematoxylin",
    "eosin": "Eosin",
    "dab": "DAB",
    "stain-1": "Own stain 1",
    "stain-2": "Own stain 2",
    "stain-3": "Own stain 3",
}
_LAB = ("lab-l", "lab-a", "lab-b")
_HED = ("hematoxylin", "eosin", "dab")
_OWN_STAINS = ("stain-1", "stain-2", "stain-3")
_NEEDS_COLOUR = ("hue", "saturation", "lab-a", "lab-b")


def _stain_vectors(numbers: tuple[float, ...]) -> tuple[float, ...]:
    if numbers and (len(numbers) not in (3, 6, 9) or min(numbers) < 0):
        raise MaapoError(
            "stain_vectors must be the optical densities in red, green and blue of one to three "
            "stains: 3, 6 or 9 numbers, none negative."
        )
    if numbers and colour.unmixing(numbers) is None:
        raise MaapoError("The stain vectors cannot be told apart: one is zero or a mix of others.")
    return numbers


def _vectors_for_band(vectors: tuple[float, ...], values: Mapping[str, Any]) -> tuple[float, ...]:
    if vectors and str(values["band"]).casefold() not in _OWN_STAINS[: len(vectors) // 3]:
        allowed = " or ".join(_OWN_STAINS[: len(vectors) // 3])
        raise MaapoError(f"With these stain_vectors, the band must be {allowed}.")
    return vectors


def _origin_for_band(origin: int | None, values: Mapping[str, Any]) -> int | None:
    return origin if str(values["band"]).casefold() == "hue" else None


OPTIONS = (
    Option(
        "band",
        NameOrIndex(),
        None,
        "Band",
        f"Threshold only this band: {', '.join(DERIVED)}, or one of the image's own.",
        example=LUMINANCE,
        subject="The band",
        format=1,
    ),
    Option(
        "hue_origin",
        Integer(0, 359, step=10),
        None,
        "Cut the hue circle at (°)",
        "For the band hue, whose values then run from here to 360° further. By default it is the "
        "hue that the image has least of.",
        example=90,
        resolve=_origin_for_band,
    ),
    Option(
        "stain_vectors",
        Numbers("R,G,B,...", _stain_vectors),
        (),
        "Stain vectors",
        "For the bands stain-1 to stain-3: each stain's optical density in red, green and blue.",
        example=(0.65, 0.7, 0.29, 0.27, 0.57, 0.78),
        resolve=_vectors_for_band,
    ),
)


def chosen_band(image: Image, settings: Any) -> Image:
    """Return the image with only the band that ``settings.band`` names, if it names one."""
    band, names = settings.band, image.band_names
    if band is None:
        return image
    if isinstance(band, str):
        name, folded = band.casefold(), [each.casefold() for each in names]
        is_lab = image.metadata.get("colour_model") == "lab"
        if band in names:
            band = names.index(band)
        elif name in folded:
            band = folded.index(name)
        elif (len(names) == 1 and name in (LUMINANCE, "value")) or (
            names == ("grey",) and name in RGB
        ):
            return image  # each of them equals the grey
        elif is_lab and name in (LUMINANCE, "value", *_LAB):
            band = _LAB.index(name) if name in _LAB else 0
        elif name in DERIVED:
            return _derived_band(image, name, settings)
    if isinstance(band, str) or band >= len(names):
        asked = repr(band) if isinstance(band, str) else f"number {band + 1} (index {band})"
        raise MaapoError(f"The image has no band {asked}. Its bands are: {', '.join(names)}.")
    if len(names) == 1:
        return image
    samples, valid = image.band(band)
    note = f"Only the band “{names[band]}” is thresholded."
    return _one_band(image, np.ascontiguousarray(samples), valid, names[band], note)


def has_free_hue(settings: Any) -> bool:
    """Whether each image would have its hue circle cut in a place of its own."""
    return str(settings.band).casefold() == "hue" and settings.hue_origin is None


def with_fixed_hue(settings: Any, first: Image | None = None) -> Any:
    """Return settings under which a hue has the same value in every image.

    Unless they say where to cut the circle, it is cut where ``first`` needs it, or else at 0°.
    """
    if not has_free_hue(settings):
        return settings
    chosen = {} if first is None else chosen_band(first, settings).metadata.get("read_options", {})
    return settings.changed(hue_origin=chosen.get("hue_origin", 0))


def colour_bands(image: Image) -> list[int] | None:
    """The indices of red, green and blue: by the bands' names, or else three bands in order.

    A fourth band may follow those three if it is an opaque alpha channel, as in many arrays that
    other libraries read.
    """
    if image.metadata.get("colour_model") == "lab":
        return None
    words = [set(re.findall(r"[a-z]+", name.casefold())) for name in image.band_names]
    found = []
    for wanted in RGB:
        exact = [n for n, each in enumerate(words) if each in ({wanted}, {wanted[0]})]
        found.append(exact or [n for n, each in enumerate(words) if wanted in each])
    if all(len(each) == 1 for each in found) and len({each[0] for each in found}) == 3:
        return [each[0] for each in found]
    return [0, 1, 2] if len(words) == 3 or (len(words) == 4 and _is_opaque(image)) else None


def _is_opaque(image: Image) -> bool:
    last = image.pixels[..., -1]
    full = np.iinfo(last.dtype).max if last.dtype.kind in "iu" else 1
    return bool(last.flat[0] == full and (last == full).all())


def _derived_band(image: Image, name: str, settings: Any) -> Image:
    grey = len(image.band_names) == 1 and name not in _NEEDS_COLOUR
    indices = [0, 0, 0] if grey else colour_bands(image)
    if indices is None:
        raise MaapoError(
            f"{DERIVED[name].partition(' (')[0]} needs red, green and blue, but the image has "
            f"{counted(len(image.band_names), 'band')} ({', '.join(image.band_names[:8])}). "
            "Choose one of them instead."
        )
    valid = None
    if image.valid is not None:
        valid = np.logical_and.reduce([np.atleast_3d(image.valid)[..., n] for n in indices])
    red, green, blue = (image.band_names[n] for n in indices)
    convert = partial(_converted, image, indices)
    if name == LUMINANCE:
        note = f"Thresholds are on the luminance, 0.299 {red} + 0.587 {green} + 0.114 {blue}."
        return _one_band(image, convert(_luminance, image.pixels.dtype), valid, name, note)
    if name == "value":
        values = convert(
            lambda rgb: np.maximum(np.maximum(rgb[..., 0], rgb[..., 1]), rgb[..., 2]),
            image.pixels.dtype,
        )
        note = f"Thresholds are on the value, the greatest of {red}, {green} and {blue}."
        return _one_band(image, values, valid, name, note)

    white = _white(image, indices, valid)
    conversion, dtype, units = _conversion(name, image.pixels.dtype, white, settings.stain_vectors)
    values = convert(conversion, dtype)
    metadata = dict(image.metadata)
    if name == "hue":
        origin = settings.hue_origin
        if origin is None:
            origin = colour.emptiest_hue(values if valid is None else values[valid])
        values[values < origin] += 360
        units += f" from {origin} to {origin + 360}"
        metadata["read_options"] = {**metadata.get("read_options", {}), "hue_origin": origin}
    derived = image.derive(metadata=metadata, nodata=None)
    return _one_band(derived, values, valid, name, f"Thresholds are on {units}.")


def _conversion(
    name: str, source: np.dtype, white: float, vectors: tuple[float, ...]
) -> tuple[Conversion, np.dtype, str]:
    """The function that derives a band from stored colours, the band's type, and its units."""
    dtype = np.result_type(source, np.float32)

    def scaled(conversion: Conversion) -> Conversion:
        return lambda rgb: conversion(np.divide(np.maximum(rgb, 0), white, dtype=dtype))

    if name == "hue":
        return scaled(colour.hue), dtype, "the hue, in degrees"
    if name == "saturation":
        return scaled(colour.saturation), dtype, "the saturation, from 0 to 1"
    if name in _LAB:
        units = f"CIE {DERIVED[name]}, taking {white:g} as white"
        return scaled(partial(colour.lab, component=_LAB.index(name))), dtype, units
    if name in _OWN_STAINS and not vectors:
        raise MaapoError(f"The band {name} needs stain_vectors.")
    matrix = colour.unmixing(vectors or colour.HED)
    assert matrix is not None
    weights = matrix[:, (_OWN_STAINS if vectors else _HED).index(name)]
    stain = "DAB" if name == "dab" else name
    units = f"the optical density of {stain} in thousandths, taking {white:g} as white"
    if source == np.uint8:
        return partial(colour.stain_of_bytes, weights=weights, white=white), np.dtype("u2"), units
    return scaled(partial(colour.stain, weights=weights, darkest=1 / max(white, 255))), dtype, units


def _converted(
    image: Image, indices: list[int], conversion: Conversion, dtype: np.dtype
) -> np.ndarray:
    """Convert a strip at a time, so that little memory is needed."""
    from maapo.core import pixels

    source = np.atleast_3d(image.pixels)
    values = np.empty(source.shape[:2], dtype)
    in_order = indices == list(range(source.shape[2]))
    for strip in pixels.strips(values.shape):
        rgb = source[strip] if in_order else source[strip][..., indices]
        with np.errstate(invalid="ignore", over="ignore"):  # from left-out samples
            values[strip] = conversion(rgb)
    return values


def _luminance(rgb: np.ndarray) -> np.ndarray:
    mixed = rgb @ np.array([299.0, 587.0, 114.0])
    return mixed / 1000 if rgb.dtype.kind == "f" else np.floor((mixed + 500) / 1000)


def _white(image: Image, indices: list[int], valid: np.ndarray | None) -> float:
    """The full scale of an 8- or 16-bit image; otherwise the usual one that fits its values."""
    dtype = image.pixels.dtype
    if dtype.kind == "u" and dtype.itemsize <= 2:
        return 2 ** (image.metadata.get("bits") or 8 * dtype.itemsize) - 1
    included = True if valid is None else valid
    source = np.atleast_3d(image.pixels)
    brightest = max(float(source[..., n].max(initial=0, where=included)) for n in indices)
    return next((white for white in (1, 255, 65_535) if brightest < 2 * white), brightest)


def _one_band(
    image: Image, samples: np.ndarray, valid: np.ndarray | None, name: str, note: str
) -> Image:
    notes = (*image.notes, note)
    return image.derive(pixels=samples, valid=valid, band_names=(name,), notes=notes)
