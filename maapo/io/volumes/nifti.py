"""NIfTI-1 and NIfTI-2, plain or compressed, through the extra ``nifti``."""

import gzip
import math
import re
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import numpy as np

from maapo._util import limits
from maapo._util.errors import MaapoError, import_extra
from maapo.io.opening import open_file
from maapo.io.stored import require_whole
from maapo.io.volumes.raw import RawArray
from maapo.io.volumes.registry import Request, head_of
from maapo.io.volumes.volume import Volume, spacing_of
from maapo.io.volumes.writing import Layout, Target, check_space

_AXES = "XYZTC"
_SIGNATURE = re.compile(rb".{4}n[+i]2\0\r\n\x1a\n|.{344}n[+i]1\0", re.DOTALL)
_GZIP = b"\x1f\x8b"
_HEADER = 544  # bytes, in the larger version
_PART = 1 << 22  # bytes that are copied at a time
_IN_MEMORY = 1 << 27  # bytes; a file that inflates to more goes to a temporary file
_MILLIMETRES = {"meter": 1000.0, "mm": 1.0, "micron": 0.001}
_UNITS = {"m": "meter", "mm": "mm", "µm": "micron"}


def recognises(source: Any) -> bool:
    return bool(_SIGNATURE.match(_header_bytes(source)))


def _header_bytes(source: Any) -> bytes:
    head = head_of(source, 4096)
    with suppress(zlib.error):
        if head.startswith(_GZIP):
            return zlib.decompressobj(16 + zlib.MAX_WBITS).decompress(head, _HEADER)
    return head


def open_volume(source: Any, request: Request) -> Volume:
    nibabel = import_extra("nibabel", "nifti", "Reading NIfTI")
    head = _header_bytes(source)
    kind = nibabel.Nifti2Header if head[4:7] in (b"n+2", b"ni2") else nibabel.Nifti1Header
    header = kind(head[: kind.sizeof_hdr], check=False)
    if b"i" in header["magic"].item():
        raise MaapoError(
            "It is the header of a .hdr and .img pair. Convert the pair to .nii first."
        )
    shape = header.get_data_shape()
    if not 2 <= len(shape) <= len(_AXES) or min(shape) < 1:
        raise MaapoError(f"It must have 2 to 5 dimensions, but its shape is {shape}.")
    if header.get_data_dtype().kind not in "iuf":
        label = header.get_value_label("datatype")
        raise MaapoError(f"Its samples are {label}; only real numbers can be thresholded.")
    if not isinstance(source, str):  # all of it will be held in memory
        limits.SAMPLES.check(math.prod(shape), f"It declares {math.prod(shape):,} samples")
    array = _Samples(nibabel, source, header, request.files)
    notes = list(array.notes)
    stated = nibabel.nifti1.unit_codes.label.get(int(header["xyzt_units"]) % 8)
    if stated not in _MILLIMETRES:
        notes.append("The file states no unit of length, so millimetres are assumed.")
    affine = header.get_best_affine()
    scale = _MILLIMETRES.get(stated, 1.0)
    return Volume(
        array,
        request.axes or _AXES[: len(shape)],
        chunks=(shape[0], *[1] * (len(shape) - 1)),
        spacing=spacing_of(affine),
        unit=next(unit for unit, name in _UNITS.items() if _MILLIMETRES[name] == scale),
        affine=np.diag([scale, scale, scale, 1]) @ affine,
        notes=tuple(notes),
        suffix=".nii.gz" if head_of(source, 2) == _GZIP else ".nii",
        metadata={"nifti": header, "rescaled": bool(array.notes)},
    )


class _Samples:
    """The file's values after its scaling. Whole numbers stay whole, as they do from DICOM."""

    def __init__(self, nibabel: Any, source: Any, header: Any, files: ExitStack) -> None:
        self.shape, stored = header.get_data_shape(), header.get_data_dtype()
        offset = max(header.get_data_offset(), header.single_vox_offset)
        end = offset + math.prod(self.shape) * stored.itemsize
        file: Any = files.enter_context(open_file(source))
        if head_of(source, 2) == _GZIP:
            file = _inflated(file, end, files)
        require_whole(file.seek(0, 2) >= end)
        self._stored = nibabel.arrayproxy.ArrayProxy(
            nibabel.openers.Opener(file), (self.shape, stored, offset, 1, 0), mmap=False
        )
        slope, intercept = header.get_slope_inter()
        self._slope, self._intercept = slope or 1.0, intercept or 0.0
        self.dtype, self.notes = stored, []
        if (self._slope, self._intercept) != (1, 0):
            self.dtype = self._scaled_type(stored)
            sign = "−" if self._intercept < 0 else "+"
            self.notes.append(
                f"Values were rescaled: {self._slope:g} × stored {sign} {abs(self._intercept):g}."
            )

    def _scaled_type(self, stored: np.dtype) -> np.dtype:
        if stored.kind != "f" and self._slope.is_integer() and self._intercept.is_integer():
            largest = abs(self._slope) * 256**stored.itemsize + abs(self._intercept)
            for dtype in np.int16, np.int32:
                if largest <= np.iinfo(dtype).max:
                    return np.dtype(dtype)
        return np.dtype(np.float64)

    def __getitem__(self, index: tuple[slice, ...]) -> np.ndarray:
        samples = self._stored[index]
        if (self._slope, self._intercept) == (1, 0):
            return samples
        return (samples * np.float64(self._slope) + self._intercept).astype(self.dtype, copy=False)


def _inflated(packed: IO[bytes], size: int, files: ExitStack) -> IO[bytes]:
    """A copy that can be read in any order, which a gzip stream cannot."""
    if size > _IN_MEMORY:
        check_space(tempfile.gettempdir(), size, "Decompressing it")
    copy = files.enter_context(tempfile.SpooledTemporaryFile(_IN_MEMORY))  # noqa: SIM115
    with gzip.open(packed) as stream:
        # The read that passes the end verifies the checksum.
        while copy.tell() <= size and (part := stream.read(_PART)):
            copy.write(part)
    return copy


@contextmanager
def create(path: Path, volume: Volume, layout: Layout) -> Iterator[Target]:
    nibabel = import_extra("nibabel", "nifti", "Writing NIfTI")
    axes = _AXES[: max(map(_AXES.index, layout.sizes)) + 1]
    shape = tuple(layout.sizes.get(axis, 1) for axis in axes)
    if "nifti" in volume.metadata:
        header = volume.metadata["nifti"].copy()
        axes, shape = "".join(layout.sizes), tuple(layout.sizes.values())
        if shape != header.get_data_shape():
            header.set_data_shape(shape)
    else:
        header = _new_header(nibabel, volume, shape)
    header.set_data_dtype(layout.dtype)
    header.set_slope_inter(1, 0)
    header.set_data_offset(header.single_vox_offset)
    header["cal_min"] = header["cal_max"] = 0
    if layout.content != "segmented":
        header.set_intent("vector" if len(shape) == len(_AXES) else "label")
    plain = path.with_name("uncompressed") if path.name.lower().endswith(".gz") else path
    with plain.open("wb") as file:
        header.write_to(file)
    offset = header.get_data_offset()
    yield Target(RawArray(plain, offset, shape[::-1], header.get_data_dtype()), axes[::-1])
    if plain != path:
        with plain.open("rb") as file, gzip.GzipFile(path, "wb", 1, mtime=0) as packed:
            shutil.copyfileobj(file, packed, _PART)


def _new_header(nibabel: Any, volume: Volume, shape: tuple[int, ...]) -> Any:
    header = nibabel.Nifti1Header() if max(shape) < 2**15 else nibabel.Nifti2Header()
    header.set_data_shape(shape)
    affine, unit = volume.affine, "mm"
    if affine is None:
        affine = np.diag([*(volume.spacing.get(axis, 1.0) for axis in "XYZ"), 1.0])
        unit = _UNITS.get(volume.unit, "unknown")
    header.set_xyzt_units(unit)
    header.set_sform(affine, "scanner")
    directions = affine[:3, :3] / np.linalg.norm(affine[:3, :3], axis=0)
    # The quaternion form cannot hold the shear of a tilted gantry.
    square = np.allclose(directions.T @ directions, np.eye(3), atol=1e-3)
    header.set_qform(affine, "scanner" if square else "unknown")
    return header
