"""Decode a single-frame or multi-frame DICOM file, with the extra ``dicom``."""

import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any, BinaryIO

import imagecodecs
import numpy as np

from maapo._util.errors import MaapoError, import_extra
from maapo.core.calibration import Resolution
from maapo.io.conversion import LOST_SIZE_NOTE
from maapo.io.formats import jpeg, jpeg2000
from maapo.io.formats.dicom_values import Values, for_frame
from maapo.io.opening import MEGABYTE, check_file_size
from maapo.io.options import ReadOptions
from maapo.io.stored import Frames, Stored, check_size, require_whole

_PIXELS = ("PixelData", "FloatPixelData", "DoubleFloatPixelData")
_OVERLAY = 0x60003000
_CENTIMETRE = 3  # among the units of an ultrasound region


def open_frames(file: BinaryIO, options: ReadOptions) -> Frames:
    pydicom = import_extra("pydicom", "dicom", "Reading DICOM")
    _check_inflated_size(pydicom, file)
    dataset = pydicom.dcmread(file, force=True)
    if not dataset.get("Rows") or not dataset.get("Columns"):
        raise MaapoError("It holds no image: it is truncated, or a report, a plan or an index.")
    count = int(dataset.get("NumberOfFrames") or 1)
    paletted = dataset.get("PhotometricInterpretation") == "PALETTE COLOR"
    check_size(dataset.Columns, dataset.Rows, 3 if paletted else dataset.SamplesPerPixel, count)
    require_whole(any(dataset.get(keyword) for keyword in _PIXELS))
    if "TransferSyntaxUID" not in dataset.file_meta:
        dataset.file_meta.TransferSyntaxUID = _guess_syntax(pydicom, dataset)
    samples_of = _decoder(pydicom, dataset, count)
    values = Values(pydicom, dataset, count)

    def decode(index: int) -> Stored:
        samples = samples_of(index)
        stored = Stored(samples)
        _describe_size(stored, dataset, index)
        if _OVERLAY in dataset:
            stored.notes.append("The graphics that the file draws over the image were left out.")
        if paletted and options.indices:
            stored.metadata["indices"] = True
            return stored
        if paletted:
            stored.samples = pydicom.pixels.apply_color_lut(samples, dataset)[..., :3]
            stored.notes.append("The palette was expanded to red, green and blue.")
            return stored
        stored.bits = dataset.get("BitsStored") or 0
        if samples.ndim == 3:
            if dataset.PhotometricInterpretation.startswith("YBR_FULL"):
                stored.notes.append("YCbCr was converted to red, green and blue.")
            return stored
        values.convert(stored, index)
        return stored

    return Frames(count, decode)


def _check_inflated_size(pydicom: Any, file: BinaryIO) -> None:
    """Check a deflated file's size first, since pydicom inflates all of it to read the header."""
    pydicom.filereader.read_preamble(file, force=True)
    meta = pydicom.filereader.read_dataset(
        file, is_implicit_VR=False, is_little_endian=True, stop_when=lambda tag, *_: tag.group != 2
    )
    if meta.get("TransferSyntaxUID") == pydicom.uid.DeflatedExplicitVRLittleEndian:
        inflater, size = zlib.decompressobj(-zlib.MAX_WBITS), 1
        while not inflater.eof and (part := file.read(MEGABYTE // 100)):
            size += len(inflater.decompress(part))
            check_file_size(size)
    file.seek(0)


def _guess_syntax(pydicom: Any, dataset: Any) -> str:
    implicit, little_endian = dataset.original_encoding
    if implicit:
        return pydicom.uid.ImplicitVRLittleEndian
    return pydicom.uid.ExplicitVRLittleEndian if little_endian else pydicom.uid.ExplicitVRBigEndian


def _decoder(pydicom: Any, dataset: Any, count: int) -> Callable[[int], np.ndarray]:
    uid, syntax = pydicom.uid, dataset.file_meta.TransferSyntaxUID
    if syntax in uid.UncompressedTransferSyntaxes:
        present = len(next(dataset.get(keyword) for keyword in _PIXELS if keyword in dataset))
        require_whole(present >= pydicom.pixels.utils.get_expected_length(dataset))
    if syntax in (*uid.UncompressedTransferSyntaxes, uid.RLELossless):
        return lambda index: pydicom.pixels.pixel_array(dataset, index=index)
    # pydicom needs further packages for these, but imagecodecs is already installed.
    if syntax in uid.JPEGTransferSyntaxes:
        declared_size, decode = jpeg.declared_size, lambda data: _decode_jpeg(data, dataset)
    elif syntax in uid.JPEGLSTransferSyntaxes:
        declared_size, decode = jpeg.declared_size, imagecodecs.jpegls_decode
    elif syntax in uid.JPEG2000TransferSyntaxes:
        declared_size, decode = jpeg2000.declared_size, imagecodecs.jpeg2k_decode
    else:
        raise MaapoError(f"Its compression, {syntax.name!r}, is not supported.")
    streams = list(pydicom.encaps.generate_frames(dataset.PixelData, number_of_frames=count))
    require_whole(len(streams) >= count)
    size = (dataset.Columns, dataset.Rows, dataset.SamplesPerPixel)

    def samples_of(index: int) -> np.ndarray:
        if declared_size(streams[index]) != size:
            raise MaapoError("The file is damaged: a frame is not of the size that it declares.")
        samples = _as_declared(decode(streams[index]), dataset)
        if dataset.PhotometricInterpretation.startswith("YBR_FULL"):
            return pydicom.pixels.convert_color_space(samples, "YBR_FULL", "RGB")
        return samples

    return samples_of


def _decode_jpeg(data: bytes, dataset: Any) -> np.ndarray:
    """Decode without colour conversion, since only the dataset reliably states the colour space."""
    if dataset.SamplesPerPixel == 1:
        return imagecodecs.jpeg8_decode(data)
    return imagecodecs.jpeg8_decode(data, colorspace="RGB", outcolorspace="RGB")


def _as_declared(samples: np.ndarray, dataset: Any) -> np.ndarray:
    """Give the samples the layout and sign that the dataset declares."""
    if samples.ndim == 3 and samples.shape[:2] != (dataset.Rows, dataset.Columns):
        samples = np.moveaxis(samples, 0, -1)
    dtype = np.dtype(f"{'ui'[dataset.PixelRepresentation]}{max(1, dataset.BitsAllocated // 8)}")
    spare = 8 * dtype.itemsize - dataset.BitsStored
    return samples.astype(dtype) << spare >> spare


def _describe_size(stored: Stored, dataset: Any, index: int) -> None:
    spacing = (
        for_frame(dataset, index, "PixelMeasuresSequence").get("PixelSpacing")
        or dataset.get("ImagerPixelSpacing")
        or dataset.get("NominalScannedPixelSpacing")
    )
    regions = dataset.get("SequenceOfUltrasoundRegions") or ()
    with suppress(TypeError, ValueError):
        if spacing:
            down, across = map(float, spacing)
            stored.resolution = Resolution.of_pixel(across, down, "mm")
        elif regions:
            _describe_ultrasound(stored, regions)
    if (spacing or regions) and not stored.resolution:
        stored.notes.append(LOST_SIZE_NOTE)


def _describe_ultrasound(stored: Stored, regions: Any) -> None:
    """Each region of the screen has its own scale. Those that show tissue must agree."""
    spatial = [
        each
        for each in regions
        if each.get("PhysicalUnitsXDirection") == each.get("PhysicalUnitsYDirection") == _CENTIMETRE
    ]
    sizes = [(abs(each.get("PhysicalDeltaX")), abs(each.get("PhysicalDeltaY"))) for each in spatial]
    height, width = stored.samples.shape[:2]
    resized = any(  # since the regions were recorded
        each.get("RegionLocationMaxX1", 0) > width or each.get("RegionLocationMaxY1", 0) > height
        for each in spatial
    )
    if sizes and not resized and np.allclose(sizes, sizes[0], rtol=1e-4, atol=0):
        stored.resolution = Resolution.of_pixel(*sizes[0], "cm")
        if len(spatial) < len(regions):
            stored.notes.append("The pixel size holds for the 2-D image, and not for the traces.")
