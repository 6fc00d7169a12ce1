"""The physical size of a pixel: what a file states, and whether objects can be measured by it."""

import math
import unicodedata
from typing import NamedTuple

from maapo.core import georeferencing
from maapo.core.image import Image

# Each length in metres, with its spellings in OME, ImageJ and TIFF. The "μ" is the Greek letter.
_LENGTHS = {
    1e-15: "fm",
    1e-12: "pm picometer picometre",
    1e-10: "å angstrom ångström",
    1e-9: "nm nanometer nanometre",
    1e-6: "μm um micron micrometer micrometre",
    2.54e-5: "thou",
    1e-3: "mm millimeter millimetre",
    1e-2: "cm centimeter centimetre",
    0.0254: "in inch inches",
    0.1: "dm",
    0.3048: "ft foot feet",
    0.9144: "yd yard",
    1.0: "m meter metre",
    1e3: "km kilometer kilometre",
    1609.344: "mi mile",
}
_METRES = {name: metres for metres, names in _LENGTHS.items() for name in names.split()}
_REPORTED = {"m": 1.0, "mm": 1e-3, "µm": 1e-6, "nm": 1e-9}
_SCREEN_DPI = (72, 90, 96, 100, 120, 144, 192)  # the defaults of editors, plots and screenshots
_LOWEST_SCANNER_DPI = 150


class PixelSize(NamedTuple):
    """The width and height of one pixel."""

    x: float
    y: float
    unit: str  # "nm", "µm", "mm" or "m"


class Resolution(NamedTuple):
    """Pixels per unit, across and down, as in ``image.metadata["resolution"]``."""

    x: float
    y: float
    unit: str  # "inch", "centimeter", "" for none, or ImageJ's own name for it
    y_unit: str = ""  # where it differs from ``unit``, such as seconds in a kymograph
    measured_in: str = ""  # the unit in which an instrument or its user stated the pixel size
    nominal: bool = False  # known to be a printing size, as a camera's is

    @classmethod
    def of_pixel(cls, x: float, y: float, unit: str, y_unit: str = "") -> "Resolution | None":
        """From a calibrated pixel's width and height. None unless both are positive."""
        if not (0 < x < math.inf and 0 < y < math.inf):
            return None
        across, down = metres_in(unit), metres_in(y_unit or unit)
        if across and down:
            per_centimetre = _rounded(0.01 / across / x), _rounded(0.01 / down / y)
            return cls(*per_centimetre, "centimeter", measured_in=unit)
        return cls(1 / x, 1 / y, unit, "" if y_unit == unit else y_unit)

    def per_metre(self) -> tuple[float, float] | None:
        """None unless both axes are lengths."""
        across, down = metres_in(self.unit), metres_in(self.y_unit or self.unit)
        return (self.x / across, self.y / down) if across and down else None

    def transposed(self) -> "Resolution":
        units = {"unit": self.y_unit, "y_unit": self.unit} if self.y_unit else {}
        return self._replace(x=self.y, y=self.x, **units)  # type: ignore[arg-type]

    def is_nominal(self) -> bool:
        """Whether it is a default for display or printing, and says nothing about the subject."""
        if self.nominal or self.measured_in or not (density := self.per_metre()):
            return self.nominal
        if self.unit == "inch" and self.x < _LOWEST_SCANNER_DPI:
            return True
        # JPEG may round to whole pixels per centimetre, and PNG does to whole pixels per metre.
        whole = self.unit == "centimeter" and self.x in (28, 37, 38)
        return whole or any(abs(density[0] * 0.0254 - dpi) < 0.05 for dpi in _SCREEN_DPI)


def metres_in(unit: str) -> float | None:
    """The length of a unit such as "µm", "microns" or "Å". None for any other kind of unit."""
    if unit in ("Mm", "Pm"):  # OME's megametres and petametres
        return None
    name = unicodedata.normalize("NFKC", unit).strip().lower()
    return _METRES.get(name.removesuffix("s") if len(name) > 4 and name != "inches" else name)


def pixel_size(image: Image) -> PixelSize | None:
    """The size of one pixel on the subject, for measuring objects.

    Returns None where the file is not calibrated: it states no size, a nominal one such as a
    camera's or 72 dpi, or axes that are not both lengths, such as degrees or seconds.
    """
    if tags := image.metadata.get("georeferencing"):
        return _size_on_map(tags)
    resolution: Resolution | None = image.metadata.get("resolution")
    if not resolution or resolution.is_nominal() or not (density := resolution.per_metre()):
        return None
    x, y = 1 / density[0], 1 / density[1]
    # An instrument's own unit is kept where it suits, so that the images of a study share one.
    largest = min(metres_in(resolution.measured_in) or 1e-3, 1000 * x)
    if not resolution.measured_in and x < 1e-5:  # finer than a scanner
        largest = min(1e-6, 100 * x)
    unit = next((name for name, size in _REPORTED.items() if size <= largest), "nm")
    return PixelSize(_rounded(x / _REPORTED[unit]), _rounded(y / _REPORTED[unit]), unit)


def _size_on_map(tags: georeferencing.Tags) -> PixelSize | None:
    matrix = georeferencing.affine(tags)
    metres = georeferencing.metres_per_unit(tags)
    if matrix is None or not metres or not georeferencing.is_true_to_scale(tags):
        return None
    (a, b), (c, d) = matrix[:2, :2] * metres
    width = math.hypot(a, c)
    return PixelSize(_rounded(width), _rounded(abs(a * d - b * c) / width), "m")


def _rounded(value: float) -> float:
    """Remove the rounding error of a change of units."""
    return float(f"{value:.13g}")
