"""Whatever a caller hands over as a volume, made into a `Volume`."""

import io
import os
import re
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import lru_cache
from importlib import import_module
from typing import Any

import numpy as np

from maapo._util.errors import MaapoError
from maapo._util.text import one_line
from maapo.core.image import Image
from maapo.io.opening import open_file, path_of
from maapo.io.options import ReadOptions
from maapo.io.reader import explained
from maapo.io.volumes import nifti, ome_zarr, stack
from maapo.io.volumes.registry import READERS, Request
from maapo.io.volumes.volume import Volume

_Choices = tuple[str | None, ReadOptions, bool]  # the first fields of a `Request`


def is_volume(source: object) -> bool:
    """Whether a file can only be read as a volume: NIfTI, Zarr, or an image too large to hold."""
    if isinstance(source, Volume) or ome_zarr.is_group(source):
        return True
    return nifti.recognises(source) or ome_zarr.recognises(source) or stack.is_too_large(source)


def wants_volume(source: object, axes: str | None, volume: bool) -> bool:
    """Whether a caller's arguments ask for a volume. Dask and Zarr arrays always do."""
    if volume or axes is not None or is_volume(source):
        return True
    if not (is_array(source) and hasattr(source, "chunks")):
        return False
    if len(shape := tuple(source.shape)) != 2:  # type: ignore[attr-defined]
        raise MaapoError(f'Name the axes of an array of shape {shape}, as in axes="ZYX".')
    return True


def is_array(source: object) -> bool:
    return isinstance(source, (list, tuple)) or hasattr(source, "shape")


def open_volume(
    source: Any,
    axes: str | None = None,
    options: ReadOptions | None = None,
    *,
    is_mask: bool = False,
) -> Volume:
    """Open a file, a folder or an array as a volume, without reading its samples.

    ``axes`` replaces the file's own axes. Without it, an array must be Y×X or Z×Y×X.
    """
    if isinstance(source, Volume):
        return source if axes is None else replace(source, axes=axes)
    if isinstance(source, Image):
        return _from_image(source, axes)
    if is_array(source):
        return _from_array(source, axes)
    if ome_zarr.is_group(source):
        with explained("the Zarr group", "Zarr"):
            return ome_zarr.from_node(source, axes)
    return _from_file(source, (axes, options or ReadOptions(), is_mask))


def _from_image(image: Image, axes: str | None) -> Volume:
    pixels = image.pixels if image.valid is None else np.ma.MaskedArray(image.pixels, ~image.valid)
    axes = axes or "YXC"[: pixels.ndim]
    return Volume(pixels, axes, image.name, channel_names=image.band_names, notes=image.notes)


def _from_array(array: Any, axes: str | None) -> Volume:
    if isinstance(array, (list, tuple)) or not isinstance(getattr(array, "dtype", None), np.dtype):
        try:
            array = np.asarray(array)
        except ValueError as error:
            raise MaapoError("The volume's rows are not all the same length.") from error
    shape = tuple(array.shape)
    if np.isnan(shape).any():
        raise MaapoError("The Dask array's shape is unknown. Call its compute_chunk_sizes() first.")
    if array.dtype == object:
        raise MaapoError("Expected an array of numbers, a path, bytes or a binary file.")
    if axes is None and len(shape) not in (2, 3):
        raise MaapoError(f'Name the axes of an array of shape {shape}, as in axes="CZYX".')
    chunks = getattr(array, "chunksize", None) or getattr(array, "chunks", None) or ()
    return Volume(array, "ZYX"[-len(shape) :] if axes is None else axes, chunks=tuple(chunks))


def _from_file(source: Any, choices: _Choices) -> Volume:
    path, place = path_of(source), ""
    if isinstance(source, (str, os.PathLike)) and (os.path.isfile(path) or os.path.isdir(path)):
        source, place = path, os.path.abspath(path)
    else:  # a stream or a pipe can be read only once
        with explained(path), open_file(source) as file:
            file.seek(0)
            source = io.BytesIO(file.read())
        source.name = path
    modules = {kind: import_module(f"maapo.io.volumes.{name}") for kind, name in READERS.items()}
    kind = next(kind for kind, module in modules.items() if module.recognises(source))
    with _explained(path, kind), ExitStack() as files:
        volume = modules[kind].open_volume(source, Request(*choices, files))
        array = _FileArray(volume.array, path, kind, place, choices)
        weakref.finalize(array, files.pop_all().close)
    return replace(volume, array=array, name=re.split(r"[/\\]", place or path)[-1], path=place)


@contextmanager
def _explained(path: str, kind: str) -> Iterator[None]:
    """An error that names a file in the folder need not name the folder too."""
    try:
        with explained(path, kind):
            yield
    except MaapoError as error:
        message = str(error).replace(f"Cannot read {one_line(path)}. Cannot read", "Cannot read", 1)
        raise MaapoError(message) from error.__cause__


class _FileArray:
    """A file's array. Its failures name the file, and another process opens the file anew."""

    def __init__(self, array: Any, path: str, kind: str, place: str, choices: _Choices) -> None:
        self._array, self._path, self._kind = array, path, kind
        self._origin = (place, choices, os.stat(place).st_mtime_ns) if place else None
        self.shape, self.dtype = array.shape, array.dtype

    def __getitem__(self, index: tuple[slice, ...]) -> np.ndarray:
        if self._array is None and self._origin:
            return _reopened(*self._origin)[index]
        with _explained(self._path, self._kind):
            return self._array[index]

    def __getstate__(self) -> dict[str, Any]:
        if not self._origin:
            raise MaapoError("A volume must be a file on disk to be shared with other processes.")
        return self.__dict__ | {"_array": None}


@lru_cache(maxsize=2)  # a volume and its mask
def _reopened(place: str, choices: _Choices, modified: int) -> _FileArray:
    if not os.path.exists(place):
        raise MaapoError(
            f"A worker of the cluster cannot see {place}. The workers must share the input's and "
            "the output's folders, at the same paths."
        )
    return _from_file(place, choices).array
