"""Small files of every kind, written by other libraries or byte by byte."""

import io
import struct
import zlib
from functools import cache

import imagecodecs
import numpy as np
import PIL.Image
import pytest
import tifffile

PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"
GEO_TAGS = [
    (33550, "d", 3, (30.0, 30.0, 0.0), True),
    (33922, "d", 6, (0.0, 0.0, 0.0, 500_000.0, 4_100_000.0, 0.0), True),
    (34735, "H", 12, (1, 1, 0, 2, 1026, 34737, 8, 0, 3072, 0, 1, 32633), True),
    (34737, "s", 0, "UTM 33N|", True),
]


def noise(shape, dtype=np.uint8, top=None, seed=0):
    """Samples over the whole range of a type, or from 0 to ``top``."""
    random, dtype = np.random.default_rng(seed), np.dtype(dtype)
    if dtype.kind == "f":
        return random.normal(0, 100, shape).astype(dtype)
    low, high = (np.iinfo(dtype).min, np.iinfo(dtype).max) if top is None else (0, top)
    return random.integers(low, high, shape, endpoint=True).astype(dtype)


def ramps(height=24, width=32, top=255):
    """Smooth colour without symmetry, which survives lossy coding."""
    down, across = np.meshgrid(np.linspace(0, 1, height), np.linspace(0, 1, width), indexing="ij")
    colours = np.dstack((across, down, (across + down) / 4)) * 0.8 + 0.1
    return np.rint(colours * top).astype(np.min_scalar_type(top))


def pillow(format, *frames, **options):
    first, *rest = (PIL.Image.fromarray(f) if isinstance(f, np.ndarray) else f for f in frames)
    if rest:
        options |= {"save_all": True, "append_images": rest}
    first.save(file := io.BytesIO(), format, **options)
    return file.getvalue()


def paletted(indices, colours):
    picture = PIL.Image.fromarray(indices)
    picture.putpalette(np.asarray(colours, np.uint8).tobytes())
    return picture


def exif(orientation):
    block = PIL.Image.Exif()
    block[274] = orientation
    return block.tobytes()


def tiff(array, **options):
    tifffile.imwrite(file := io.BytesIO(), array, **options)
    return file.getvalue()


def tiff_pages(*pages, **writer):
    """Each page is an array and its options."""
    with tifffile.TiffWriter(file := io.BytesIO(), **writer) as out:
        for array, options in pages:
            out.write(array, **({} if writer.get("ome") else {"metadata": None}) | options)
    return file.getvalue()


def retagged(data, **values):
    with tifffile.TiffFile(file := io.BytesIO(data)) as opened:
        for name, value in values.items():
            opened.pages.first.tags[name].overwrite(value)
    return file.getvalue()


def nodata_tag(text):
    return (42113, "s", 0, text, True)


def chunk(kind, content=b""):
    body = kind + content
    return struct.pack(">I", len(content)) + body + struct.pack(">I", zlib.crc32(body))


def png(width, height, depth, colour_type, rows, *chunks):
    header = chunk(b"IHDR", struct.pack(">II5B", width, height, depth, colour_type, 0, 0, 0))
    pixels = chunk(b"IDAT", zlib.compress(b"".join(b"\0" + row for row in rows)))
    return b"".join((PNG_SIGNATURE, header, *chunks, pixels, chunk(b"IEND")))


def heic(*arrays, **options):
    pillow_heif = pytest.importorskip("pillow_heif")
    container = pillow_heif.HeifFile()
    for array in arrays:
        mode = {1: "L", 3: "RGB", 4: "RGBA"}[np.atleast_3d(array).shape[2]]
        deep = ";16" * (array.itemsize == 2)
        container.add_frombytes(mode + deep, array.shape[1::-1], array.tobytes())
    container.save(file := io.BytesIO(), quality=-1, chroma=444, **options)
    return file.getvalue()


def dicom(array, photometric="MONOCHROME2", bits=None, syntax=None, encode=None, **elements):
    pydicom = pytest.importorskip("pydicom")
    dataset = pydicom.Dataset()
    dataset.SOPClassUID, dataset.SOPInstanceUID = pydicom.uid.CTImageStorage, "1.2.3"
    dataset.set_pixel_data(
        array, photometric, bits or 8 * array.itemsize, generate_instance_uid=False
    )
    if encode:
        frames = array if dataset.get("NumberOfFrames", 1) > 1 else [array]
        dataset.PixelData = pydicom.encaps.encapsulate([bytes(encode(f)) for f in frames])
        dataset["PixelData"].VR = "OB"
    if syntax == "RLELossless":
        dataset.compress(pydicom.uid.RLELossless, generate_instance_uid=False)
    elif syntax:
        dataset.file_meta.TransferSyntaxUID = getattr(pydicom.uid, syntax)
    dataset.update(elements)
    dataset.save_as(file := io.BytesIO(), enforce_file_format=True)
    return file.getvalue()


def lossless_jpeg(array):
    return imagecodecs.jpeg8_encode(array.view("u2"), lossless=True, bitspersample=16)


def _film(bands=3):
    return [noise((12, 16, bands), seed=seed) for seed in range(3)]


_GREY, _DEEP = noise((12, 16)), noise((12, 16, 3), "u2")
_STACK = noise((2, 3, 12, 16), "u2")
_KINDS = {
    "png": lambda: imagecodecs.png_encode(_DEEP),
    "png-palette": lambda: pillow("PNG", paletted(_GREY, noise((256, 3))), transparency=3),
    "png-animated": lambda: pillow("PNG", *_film(4)),
    "jpeg": lambda: pillow("JPEG", ramps(), exif=exif(6)),
    "jpeg-progressive": lambda: pillow("JPEG", ramps(), progressive=True),
    "jpeg-12-bit": lambda: imagecodecs.jpeg8_encode(ramps(top=4095), bitspersample=12),
    "mpo": lambda: pillow("MPO", ramps(), ramps()[::-1]),
    "tiff": lambda: tiff(_DEEP, byteorder=">"),
    "tiff-lzw": lambda: tiff(_DEEP, compression="lzw", predictor=True, rowsperstrip=4),
    "tiff-tiled": lambda: tiff(noise((20, 40), "f4"), tile=(16, 16), compression="zlib"),
    "tiff-jpeg": lambda: tiff(ramps(), compression="jpeg"),
    "tiff-fax": lambda: pillow("TIFF", _GREY > 128, compression="group4"),
    "tiff-pages": lambda: pillow("TIFF", *_film()),
    "tiff-big": lambda: tiff(_STACK[0], bigtiff=True, photometric="minisblack"),
    "tiff-imagej": lambda: tiff(_STACK, imagej=True, metadata={"axes": "ZCYX"}),
    "tiff-imagej-one-page": lambda: tiff(_STACK, imagej=True, truncate=True),
    "tiff-ome": lambda: tiff(_STACK, ome=True, metadata={"axes": "ZCYX", "UUID": "urn:uuid:0"}),
    "tiff-geo": lambda: tiff_pages(
        (_GREY, {"extratags": [*GEO_TAGS, nodata_tag("0")]}), (_GREY > 9, {"subfiletype": 4})
    ),
    "webp": lambda: pillow("WEBP", ramps()),
    "webp-lossless": lambda: pillow("WEBP", _film(4)[0], lossless=True),
    "webp-animated": lambda: pillow("WEBP", *_film(), lossless=True),
    "avif": lambda: imagecodecs.avif_encode(ramps(top=1023), bitspersample=10, speed=10),
    "avif-animated": lambda: pillow("AVIF", *_film(), speed=10),
    "gif": lambda: pillow("GIF", *_film()),
    "bmp": lambda: pillow("BMP", ramps(12, 15)),
    "bmp-palette": lambda: pillow("BMP", paletted(_GREY % 4, noise((4, 3)))),
    "jp2": lambda: imagecodecs.jpeg2k_encode(_DEEP),
    "j2k": lambda: imagecodecs.jpeg2k_encode(_GREY, codecformat="j2k"),
    "ppm": lambda: b"P6 16 12 65535\n" + _DEEP.astype(">u2").tobytes(),
    "pbm": lambda: pillow("PPM", _GREY > 128),
    "heic": lambda: heic(ramps(64, 64)),
    "dicom": lambda: dicom(noise((2, 12, 16), "i2"), RescaleSlope=1, RescaleIntercept=-1024),
    "dicom-rle": lambda: dicom(_STACK[0], syntax="RLELossless"),
    "dicom-jpeg": lambda: dicom(_STACK[0], syntax="JPEGLosslessSV1", encode=lossless_jpeg),
    "dicom-deflated": lambda: dicom(_GREY, syntax="DeflatedExplicitVRLittleEndian"),
}
KINDS = list(_KINDS)


@cache
def example(kind):
    return bytes(_KINDS[kind]())


def noted(image, words):
    return any(words in note for note in image.notes)


def assert_same(found, expected):
    np.testing.assert_array_equal(found, expected, strict=True)


def assert_close(found, expected, slack):
    """For lossy files: the same shape and type, and a mean error within ``slack``."""
    assert (found.shape, found.dtype) == (expected.shape, expected.dtype)
    assert np.abs(found.astype(float) - expected).mean() <= slack


STRIPES = np.repeat(np.array([[10, 100, 200]], np.uint8), 8, axis=1).repeat(16, axis=0)
NORTH_UP = (30, 0, 500_000, 0, -30, 4_100_000)


def geotiff(array, transform=NORTH_UP, crs="EPSG:32633", driver="GTiff", edit=None, **options):
    """Written by GDAL. ``edit`` is called with the open dataset."""
    rasterio = pytest.importorskip("rasterio")
    bands = np.moveaxis(np.atleast_3d(array), 2, 0)
    count, height, width = bands.shape
    place = {"crs": crs, "transform": transform and rasterio.Affine(*transform)}
    with rasterio.MemoryFile() as memory:
        with memory.open(
            driver, width, height, count, dtype=array.dtype, **place, **options
        ) as out:
            out.write(bands)
            if edit:
                edit(out)
        return memory.read()


def imagej(array, description, **options):
    return tiff(array, description=f"ImageJ=1.54f\n{description}\n", metadata=None, **options)


def hyperstack(array, axes, flavour="imagej", **metadata):
    options = {flavour: True, "photometric": "minisblack"}
    return tiff(array, metadata={"axes": axes, **metadata}, **options)


def dicom_item(**elements):
    dataset = pytest.importorskip("pydicom").Dataset()
    dataset.update(elements)
    return [dataset]
