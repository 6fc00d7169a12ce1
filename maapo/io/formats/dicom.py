"""DICOM, through the extra ``dicom``: one file, with one frame or many."""

import zlib
from collections.abc import Callable
from typing import Any, BinaryIO

import imagecodecs
import numpy as np

from maapo._util.errors import MaapoError, import_extra
from maapo._util.text import counted
from maapo.core.calibration import Resolution
from maapo.io.conversion import count_false, inverted
from maapo.io.formats import jpeg, jpeg2000
from maapo.io.opening import MEGABYTE, check_file_size
from maapo.io.options import ReadOptions
from maapo.io.stored import Frames, Stored, check_size, require_whole

_PIXELS = ("PixelData", "FloatPixelData", "DoubleFloatPixelData")
_OVERLAY = 0x60003000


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
        dataset.file_meta.TransferSyntaxUID = _syntax_found(pydicom, dataset)
    samples_of = _decoder(pydicom, dataset, count)
    rescales = [_rescale(dataset, index) for index in range(count)]
    rescaled = any(each != (1, 0) for each in rescales)
    whole = all(float(number).is_integer() for each in rescales for number in each)

    def decode(index: int) -> Stored:
        samples = samples_of(index)
        stored = Stored(samples, resolution=_resolution(dataset, index))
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
        stored.metadata["rescaled"] = True
        _leave_out_padding(stored, dataset)
        if white_is_lowest := dataset.PhotometricInterpretation == "MONOCHROME1":
            stored.samples = inverted(samples, stored.bits)
            stored.notes.append(
                "The file stores white as lowest (MONOCHROME1), so it was inverted."
            )
        if dataset.get("ModalityLUTSequence"):
            stored.samples = pydicom.pixels.apply_modality_lut(stored.samples, dataset)
            stored.bits = 0
            stored.notes.append("Values were mapped through the file's modality table.")
        elif rescaled:
            _apply_rescale(stored, *rescales[index], whole=whole, alone=count == 1)
            if dataset.get("Modality") == "CT" and not white_is_lowest:
                stored.notes[-1] += " They are in Hounsfield units."
        return stored

    return Frames(count, decode)


def _check_inflated_size(pydicom: Any, file: BinaryIO) -> None:
    """pydicom inflates a deflated file whole, before any header can be seen."""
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


def _syntax_found(pydicom: Any, dataset: Any) -> str:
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
    # pydicom needs further packages for these, and imagecodecs is at hand.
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
    """Colours are left as coded: the dataset says what they are, and the stream often does not."""
    if dataset.SamplesPerPixel == 1:
        return imagecodecs.jpeg8_decode(data)
    return imagecodecs.jpeg8_decode(data, colorspace="RGB", outcolorspace="RGB")


def _as_declared(samples: np.ndarray, dataset: Any) -> np.ndarray:
    """A codestream need not know the sign of its samples."""
    if samples.ndim == 3 and samples.shape[:2] != (dataset.Rows, dataset.Columns):
        samples = np.moveaxis(samples, 0, -1)
    dtype = np.dtype(f"{'ui'[dataset.PixelRepresentation]}{max(1, dataset.BitsAllocated // 8)}")
    spare = 8 * dtype.itemsize - dataset.BitsStored
    return samples.astype(dtype) << spare >> spare


def _for_frame(dataset: Any, index: int, group: str) -> Any:
    """Enhanced files keep a value per frame or for all frames; others in the dataset itself."""
    own = (dataset.get("PerFrameFunctionalGroupsSequence") or ())[index : index + 1]
    for holder in (*own, *(dataset.get("SharedFunctionalGroupsSequence") or ())):
        if holder.get(group):
            return holder.get(group)[0]
    return dataset


def _rescale(dataset: Any, index: int) -> tuple[float, float]:
    holder = _for_frame(dataset, index, "PixelValueTransformationSequence")
    slope = holder.get("RescaleSlope") or dataset.get("DoseGridScaling") or 1
    return float(slope), float(holder.get("RescaleIntercept") or 0)


def _apply_rescale(
    stored: Stored, slope: float, intercept: float, whole: bool, alone: bool
) -> None:
    """Whole numbers stay whole. The frames of one file get one type, whatever their values."""
    values = stored.samples * np.float64(slope) + intercept
    if whole and stored.samples.dtype.kind != "f":
        reach = np.abs(values).max() if alone else abs(slope) * 2**stored.bits + abs(intercept)
        fitting = [dtype for dtype in (np.int16, np.int32) if reach <= np.iinfo(dtype).max]
        values = values.astype(fitting[0]) if fitting else values
    stored.samples, stored.bits = values, 0
    sign = "−" if intercept < 0 else "+"
    stored.notes.append(f"Values were rescaled: {slope:g} × stored {sign} {abs(intercept):g}.")


def _leave_out_padding(stored: Stored, dataset: Any) -> None:
    """Scanners pad the corners outside their field of view with a value, or a range of them."""
    samples = stored.samples
    stated = [dataset.get(f"PixelPadding{part}") for part in ("Value", "RangeLimit")]
    ends = [
        int.from_bytes(end, "little") if isinstance(end, bytes) else end
        for end in stated
        if end is not None
    ]
    if not ends or samples.dtype.kind == "f":
        return
    padding = np.array(ends).astype(samples.dtype)  # the tag's sign is often not the samples'
    stored.mask = (samples < padding.min()) | (samples > padding.max())
    if hidden := count_false(stored.mask):
        stored.notes.append(f"Left out {counted(hidden, 'pixel')} that the file marks as padding.")


def _resolution(dataset: Any, index: int) -> Resolution | None:
    holder = _for_frame(dataset, index, "PixelMeasuresSequence")
    try:
        down, across = holder.get("PixelSpacing") or dataset.get("ImagerPixelSpacing")  # in mm
        return Resolution(10 / across, 10 / down, "centimeter")
    except (TypeError, ValueError, ZeroDivisionError):
        return None
