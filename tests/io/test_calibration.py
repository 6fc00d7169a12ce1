"""Pixel sizes, from an input to its outputs."""

import io
import struct

import numpy as np
import PIL.Image
import pytest
import tifffile

from maapo import read_image
from maapo.core.calibration import pixel_size
from maapo.io import write
from tests.io import made
from tests.io.made import STRIPES, assert_same, dicom, geotiff, imagej, noted, pillow, tiff


def ome(size, unit, y_unit=None):
    sizes = {"PhysicalSizeX": size, "PhysicalSizeY": size}
    units = {"PhysicalSizeXUnit": unit, "PhysicalSizeYUnit": y_unit or unit}
    return tiff(STRIPES, ome=True, metadata=sizes | units)


def fiji(units, resolution=(2, 4)):
    return imagej(STRIPES, units, resolution=resolution, resolutionunit="none")


def with_exif(kind, density, camera=False, **options):
    block = PIL.Image.Exif()
    block[282] = block[283] = density
    if camera:
        block[34665] = {33434: 0.01}
    return pillow(kind, STRIPES, exif=block.tobytes(), **options)


def ultrasound(*regions, right=23):
    items = [
        made.dicom_item(
            PhysicalUnitsXDirection=unit,
            PhysicalUnitsYDirection=3,
            RegionLocationMaxX1=right,
            PhysicalDeltaX=x,
            PhysicalDeltaY=0.025,
        )[0]
        for x, unit in regions
    ]
    return dicom(STRIPES, SequenceOfUltrasoundRegions=items)


def described(text):
    return tiff(STRIPES, description=text, metadata=None)


def maker_tag(code, text):
    return tiff(STRIPES, extratags=[(code, "s", 0, text, True)])


SCAN = (25.4 / 600, 25.4 / 600, "mm")
CALIBRATED = {
    "ome": (lambda: ome(0.65, "µm"), (0.65, 0.65, "µm")),
    "ome-pm": (lambda: ome(50, "pm"), (0.05, 0.05, "nm")),
    "ome-angstrom-sign": (lambda: ome(0.8, "\u212b"), (0.08, 0.08, "nm")),
    "ome-angstrom-letter": (lambda: ome(0.8, "\u00c5"), (0.08, 0.08, "nm")),
    "ome-km": (lambda: ome(2, "km"), (2000, 2000, "m")),
    "imagej": (lambda: fiji("unit=micron"), (0.5, 0.25, "µm")),
    "imagej-escape": (lambda: fiji("unit=\\u00B5m"), (0.5, 0.25, "µm")),
    "imagej-two-lengths": (lambda: fiji("unit=um\nyunit=mm"), (0.5, 250, "µm")),
    "aperio": (lambda: described("Aperio Library\r\n24x16|MPP = 0.4990"), (0.499, 0.499, "µm")),
    "fei": (
        lambda: maker_tag(34682, "[Scan]\r\nPixelWidth=2e-9\r\nPixelHeight=3e-9\r\n"),
        (2, 3, "nm"),
    ),
    "zeiss": (
        lambda: maker_tag(34118, "0\r\nAP_IMAGE_PIXEL_SIZE\r\nImage Pixel Size = 4.5 nm\r\n"),
        (4.5, 4.5, "nm"),
    ),
    "dicom": (lambda: dicom(STRIPES, PixelSpacing=[0.5, 2]), (2, 0.5, "mm")),
    "dicom-coarse": (lambda: dicom(STRIPES, PixelSpacing=[30, 30]), (30, 30, "mm")),
    "ultrasound": (lambda: ultrasound((0.02, 3), (0.02, 3), (0.7, 4)), (0.2, 0.25, "mm")),
    "scanner": (lambda: pillow("PNG", STRIPES, dpi=(600, 600)), SCAN),
    "exif-behind-jfif": (lambda: with_exif("JPEG", 600, dpi=(72, 72)), SCAN),
    **{k: (lambda k=k: with_exif(k, 600), SCAN) for k in ("JPEG", "PNG", "WEBP", "AVIF")},
    "microscope-camera": (lambda: with_exif("JPEG", 25_400, camera=True), (1, 1, "µm")),
    "utm": (lambda: geotiff(STRIPES), (30, 30, "m")),
    "rotated": (lambda: geotiff(STRIPES, (3, 8, 0, 4, -6, 0)), (5, 10, "m")),
    "feet": (lambda: geotiff(STRIPES, crs="EPSG:2263"), (9.144018, 9.144018, "m")),
    "geotiff-1.1": (lambda: geotiff(STRIPES, crs=27700, geotiff_version="1.1"), (30, 30, "m")),
}


@pytest.mark.parametrize("kind", CALIBRATED)
def test_a_calibrated_size_reaches_the_outputs(kind):
    make, (x, y, unit) = CALIBRATED[kind]
    image = read_image(make())
    assert pixel_size(image) == (pytest.approx(x, 1e-4), pytest.approx(y, 1e-4), unit)
    output = pixel_size(read_image(write.encode(write.placed(STRIPES, image))[1]))
    metres = {"nm": 1e-9, "µm": 1e-6, "mm": 1e-3, "m": 1}
    found = np.multiply(output[:2], metres[output.unit] / metres[unit])
    np.testing.assert_allclose(found, (x, y), 1e-4)


UNCALIBRATED = {
    "none": lambda: tiff(STRIPES),
    **{
        f"{kind}-{dpi}": lambda kind=kind, dpi=dpi: pillow(kind, STRIPES, dpi=(dpi, dpi))
        for kind in ("PNG", "JPEG", "TIFF", "BMP")
        for dpi in (72, 96, 100)
    },
    "camera": lambda: with_exif("JPEG", 300, camera=True, dpi=(300, 300)),
    "imagej-photo": lambda: fiji("unit=inch", (72, 72)),
    "kymograph": lambda: fiji("unit=micron\nyunit=sec"),
    "diffraction": lambda: fiji("unit=1/nm"),
    "ome-pixels": lambda: ome(1.5, "pixel"),
    "degrees": lambda: geotiff(STRIPES, (0.1, 0, 15, 0, -0.1, 37), "EPSG:4326"),
    "web-mercator": lambda: geotiff(STRIPES, crs="EPSG:3857"),
}


@pytest.mark.parametrize("kind", UNCALIBRATED)
def test_a_nominal_size_or_one_that_is_no_length_measures_nothing(kind):
    assert pixel_size(read_image(UNCALIBRATED[kind]())) is None


def test_each_axis_keeps_its_own_unit():
    image = read_image(fiji("unit=micron\nyunit=sec", (2, 10)))
    with tifffile.TiffFile(io.BytesIO(write.tiff(write.placed(STRIPES, image)))) as output:
        assert output.pages.first.resolution == (2, 10)
        assert [output.imagej_metadata[key] for key in ("unit", "yunit")] == ["micron", "sec"]
    assert b"pHYs" not in write.png(image) and "pixel size" in write.lost_in_png(image)


def test_png_states_imagejs_microns_per_metre():
    image = read_image(fiji("unit=micron"))
    assert b"pHYs" + struct.pack(">IIB", 2_000_000, 4_000_000, 1) in write.png(image)
    assert not write.lost_in_png(image)


def test_a_size_that_cannot_be_kept_gets_a_note():
    only_x = tiff(STRIPES, ome=True, metadata={"PhysicalSizeX": 2})
    resized = ultrasound((0.02, 3), right=47)
    for data in (ome(1, "fm"), only_x, resized, ultrasound((0.02, 3), (0.04, 3))):
        image = read_image(data)
        assert pixel_size(image) is None and noted(image, "pixel size")


@pytest.mark.parametrize(("dtype", "suffix"), [("u2", ".png"), ("u4", ".tif")])
def test_object_numbers_are_written_whole(dtype, suffix):
    numbers = made.noise(STRIPES.shape, dtype)
    found, data = write.encode(write.placed(numbers, read_image(pillow("PNG", STRIPES > 99))))
    assert found == suffix
    assert_same(read_image(data).pixels, numbers)
