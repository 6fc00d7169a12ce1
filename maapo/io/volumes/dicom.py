"""A DICOM series, as a folder of slices or as one file of many frames."""

import math
import os
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from maapo._util import limits
from maapo._util.errors import MaapoError, import_extra
from maapo._util.text import counted, one_line
from maapo.core.image import Image
from maapo.io.formats.dicom_values import for_frame
from maapo.io.opening import open_file
from maapo.io.reader import explained, open_reader
from maapo.io.registry import HEAD, identify
from maapo.io.volumes.frames import (
    FrameArray,
    Window,
    cropped,
    frame_text,
    general_notes,
    unequal,
)
from maapo.io.volumes.registry import Request, head_of
from maapo.io.volumes.volume import Volume, spacing_of

_SUFFIXES = (".dcm", ".dicom", ".ima")
_TOLERANCE = 0.1  # of the distance between slices: files round their positions
_KEPT_BYTES = 1 << 27  # of decoded slices, which then need no second decoding
_TO_RAS = np.diag([-1.0, -1.0, 1.0, 1.0])  # DICOM counts towards the left and the back


class _Slice(NamedTuple):
    source: Any
    frame: int
    frames: int
    series: tuple[str, str]  # its UID, and its number and description
    position: np.ndarray | None
    directions: np.ndarray | None  # of a row and of a column
    pixel: np.ndarray | None  # the distances between rows and between columns
    thickness: float

    @property
    def name(self) -> str:
        file = one_line(os.path.basename(self.source)) if isinstance(self.source, str) else "it"
        return f"frame {self.frame + 1} of {file}" if self.frames > 1 else file


def recognises(source: Any) -> bool:
    return (isinstance(source, str) and os.path.isdir(source)) or _is_dicom(source)


def _is_dicom(source: Any) -> bool:
    known = identify(head_of(source, HEAD))
    return known is not None and known.name == "DICOM"


def is_slice(path: str) -> bool:
    """Whether a file is DICOM of at most one frame. A damaged one counts, and fails its series."""
    if not _is_dicom(path):
        return path.lower().endswith(_SUFFIXES)
    with suppress(MaapoError), explained(path):
        return len(_slices_of(path)) <= 1
    return True


def open_volume(source: Any, request: Request) -> Volume:
    in_folder = isinstance(source, str) and os.path.isdir(source)
    slices, notes = _slices_in(Path(source)) if in_folder else (_slices_of(source), [])
    if not slices:
        raise MaapoError(
            "It holds no DICOM images. A volume is one folder with the slices of one series, "
            "without subfolders."
        )
    limits.FRAMES.check(len(slices), f"It has {len(slices):,} slices")
    _check_one_series(slices)
    affine = None
    if in_folder or slices[0].position is not None:
        slices, affine = _placed(slices)
    else:
        notes.append("The file gives no positions, so its frames are taken as slices, in order.")
    array, first, conversions = _decoded(slices, request)
    return Volume(
        array,
        request.axes or "ZYXC"[: len(array.shape)],
        chunks=(1, *array.shape[1:]),
        spacing={} if affine is None else spacing_of(affine),
        unit="mm",
        affine=affine,
        channel_names=first.band_names,
        notes=(*notes, *conversions),
        suffix=".nii.gz",
        metadata={"rescaled": first.metadata.get("rescaled")},
    )


def _slices_in(folder: Path) -> tuple[list[_Slice], list[str]]:
    slices: list[_Slice] = []
    others = 0
    for path in sorted(folder.iterdir()):
        if path.name.startswith(".") or path.is_dir():
            continue
        found = []
        with explained(str(path), "DICOM"):
            if _is_dicom(path):
                found = _slices_of(str(path))
            elif path.suffix.lower() in _SUFFIXES:
                raise MaapoError("It is damaged or truncated: it does not start as DICOM does.")
        slices += found
        others += not found
    if not others:
        return slices, []
    return slices, [f"Left out {counted(others, 'file')} of the folder without a DICOM image."]


def _slices_of(source: Any) -> list[_Slice]:
    pydicom = import_extra("pydicom", "dicom", "Reading DICOM")
    with open_file(source) as file:
        dataset = pydicom.dcmread(file, force=True, stop_before_pixels=True)
    if not dataset.get("Rows"):
        kind = dataset.file_meta.get("MediaStorageSOPClassUID") or dataset.get("SOPClassUID")
        if not kind or kind.is_private or "Image" in kind.name or kind.name == kind:
            raise MaapoError("It is damaged or truncated: it ends before its image.")
        return []  # a report, a plan or an index

    def numbers(frame: int, group: str, keyword: str, count: int) -> np.ndarray | None:
        values = np.array(for_frame(dataset, frame, group).get(keyword) or (), float).ravel()
        return values if len(values) == count and np.isfinite(values).all() else None

    label = f"{dataset.get('SeriesNumber') or ''} {dataset.get('SeriesDescription') or ''}"
    series = str(dataset.get("SeriesInstanceUID", "")), one_line(label.strip())
    frames = int(dataset.get("NumberOfFrames") or 1)
    limits.FRAMES.check(frames, f"It declares {frames:,} frames")
    own_positions = frames == 1 or "PerFrameFunctionalGroupsSequence" in dataset
    offsets = dataset.get("GridFrameOffsetVector")  # in a dose grid
    slices = []
    for frame in range(frames):
        position = numbers(frame, "PlanePositionSequence", "ImagePositionPatient", 3)
        directions = numbers(frame, "PlaneOrientationSequence", "ImageOrientationPatient", 6)
        if position is not None and directions is not None and not own_positions:
            normal = np.cross(directions[:3], directions[3:])
            position = position + normal * (offsets[frame] - offsets[0]) if offsets else None
        pixel = numbers(frame, "PixelMeasuresSequence", "PixelSpacing", 2)
        thickness = float(dataset.get("SliceThickness") or 1)
        slices.append(_Slice(source, frame, frames, series, position, directions, pixel, thickness))
    return slices


def _check_one_series(slices: list[_Slice]) -> None:
    counts = Counter(each.series[0] for each in slices)
    if len(counts) > 1:
        labels = dict(each.series for each in slices)
        listed = [
            f"{labels[uid] or one_line(uid)} ({counted(count, 'slice')})"
            for uid, count in counts.most_common(6)
        ]
        raise MaapoError(
            f"It mixes {len(counts)} series, among them {'; '.join(listed)}. Put each series in "
            "a folder of its own."
        )


def _placed(slices: list[_Slice]) -> tuple[list[_Slice], np.ndarray]:
    """The slices in order along their normal, and the affine of the grid that they lie on."""
    first: Any = slices[0]
    for each in slices:
        if each.position is None or each.directions is None or each.pixel is None:
            raise MaapoError(
                f"The slices cannot be placed: {each.name} does not state its position, "
                "orientation and pixel spacing."
            )
        for what, own, usual in (
            ("orientation", each.directions, first.directions),
            ("pixel spacing", each.pixel, first.pixel),
        ):
            if not np.allclose(own, usual, atol=1e-3):
                raise MaapoError(
                    f"The slices do not form one volume: {each.name} and {first.name} differ in "
                    f"{what}. Remove any localizer images."
                )
    across, down = first.directions[:3], first.directions[3:]
    normal = np.cross(across, down)
    slices = sorted(slices, key=lambda each: each.position @ normal)
    positions = np.array([each.position for each in slices])
    step = normal * first.thickness
    if len(slices) > 1:
        step = (positions[-1] - positions[0]) / (len(slices) - 1)
        _check_even(slices, positions, normal, step)
    affine = np.eye(4)
    affine[:3] = np.transpose([across * first.pixel[1], down * first.pixel[0], step, positions[0]])
    return slices, _TO_RAS @ affine


def _check_even(
    slices: list[_Slice], positions: np.ndarray, normal: np.ndarray, step: np.ndarray
) -> None:
    gaps = np.diff(positions @ normal)

    def pair(index: Any) -> str:
        return f"{slices[index].name} and {slices[index + 1].name}"

    if gaps.min() < 1e-3:
        raise MaapoError(
            f"Two slices lie at one position: {pair(gaps.argmin())}. Remove copies, and put each "
            "time point or echo in a folder of its own."
        )
    grid = positions[0] + np.arange(len(slices))[:, None] * step
    if np.linalg.norm(positions - grid, axis=1).max() <= _TOLERANCE * np.linalg.norm(step):
        return
    usual = np.sort(gaps)[(len(gaps) - 1) // 2]
    worst, steps = np.abs(gaps - usual).argmax(), np.rint(gaps / usual)
    missing = int((steps - 1).sum())
    cause = "The slices are not evenly spaced along one line"
    if missing > 0 and np.abs(gaps / usual - steps).max() < 2 * _TOLERANCE:
        cause = f"{counted(missing, 'slice is', 'slices are')} missing"
    raise MaapoError(
        f"{cause}: {pair(worst)} are {gaps[worst]:.4g} mm apart, and the usual distance is "
        f"{usual:.4g} mm."
    )


def _decoded(slices: list[_Slice], request: Request) -> tuple[FrameArray, Image, list[str]]:
    """Every slice is decoded once now, because each may have a rescaling and a type of its own."""
    readers: dict[Any, Any] = {}

    def decode(index: int) -> Image:
        source, frame, frames = slices[index][:3]
        if frames == 1:
            with open_reader(source, request.options) as reader:
                return request.convert(reader.read(0))
        if source not in readers:
            readers[source] = request.files.enter_context(open_reader(source, request.options))
        return request.convert(readers[source].read(frame))

    first = decode(0)
    shape, dtype = first.pixels.shape, first.pixels.dtype
    notes, kept = dict.fromkeys(general_notes(first), 0), {}
    for index, each in enumerate(slices):
        image = decode(index) if index else first
        if image.pixels.shape != shape:
            other = f"{each.name} has {frame_text(image.pixels.shape)}"
            raise unequal(f"{slices[0].name} has {frame_text(shape)}", other)
        dtype = np.promote_types(dtype, image.pixels.dtype)
        for note in notes.keys() & image.notes:
            notes[note] += 1
        if (index + 1) * math.prod(shape) * dtype.itemsize <= _KEPT_BYTES:
            kept[index] = image
    conversions = [
        note if count == len(slices) else f"In {counted(count, 'slice')}: {note}"
        for note, count in notes.items()
    ]

    def read(index: int, window: Window) -> Image:
        return cropped(kept.get(index) or decode(index), window)

    return FrameArray(read, (len(slices),), shape, dtype), first, conversions
