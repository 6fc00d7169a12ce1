"""Reading a result file, to put its thresholds on other images."""

import json
import os
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from maapo._util.errors import MaapoError, finite_number
from maapo._util.text import counted
from maapo.core.image import RGB
from maapo.io.sources import Source
from maapo.pipeline.result import FORMAT, Result, Thresholds, given
from maapo.pipeline.selection import select
from maapo.pipeline.settings import Settings

_LARGEST = 64_000_000  # bytes; far above any result file


@dataclass(frozen=True)
class Saved:
    settings: Settings
    thresholds: Thresholds
    band_names: tuple[str, ...]
    dtype: str | None  # None where the file does not say

    @classmethod
    def of(cls, result: Result) -> "Saved":
        image = result.image
        return cls(result.settings, result.thresholds, image.band_names, image.pixels.dtype.name)

    def apply(
        self,
        source: Source,
        mask: Source | None = None,
        *,
        may_be_empty: bool = False,
        **changes: Any,
    ) -> Result:
        """The band, ignored values and criterion carry over; a rectangle is one image's own."""
        carried: dict[str, Any] = {"region": None} | (
            {"alpha": None} if "criterion" in changes else {}
        )
        settings = replace(self.settings, **carried | changes)
        selection = select(source, settings, mask, may_be_empty=may_be_empty)
        names, dtype = selection.image.band_names, selection.image.pixels.dtype.name
        if len(names) != len(self.thresholds):
            raise MaapoError(
                f"The saved thresholds are for {counted(len(self.thresholds), 'band')} "
                f"({', '.join(self.band_names)}), but the image has {len(names)} "
                f"({', '.join(names)})."
            )
        if self.dtype not in (None, dtype):
            raise MaapoError(
                f"The saved thresholds are for a depth of {self.dtype}, but the image is {dtype}."
            )
        if names != self.band_names and set(names) == set(self.band_names):
            raise MaapoError(
                f"The saved thresholds are for the bands {', '.join(self.band_names)}, but the "
                f"image has them in the order {', '.join(names)}."
            )
        remarks = []
        if names != self.band_names and not {*names, *self.band_names} <= {"grey", *RGB}:
            remarks.append(
                f"Thresholds saved for {', '.join(self.band_names)} were put on {', '.join(names)}."
            )
        if self.settings.region and not settings.region:
            remarks.append("The saved result's rectangle was not carried over.")
        return replace(given(selection, settings, self.thresholds), remarks=tuple(remarks))


def load(source: str | os.PathLike[str] | bytes) -> Saved:
    """Read a result file in UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    name = "The result file" if isinstance(source, bytes) else os.fspath(source)
    record = _parsed(source if isinstance(source, bytes) else _read(Path(source)), name)
    if not isinstance(record, dict) or type(record.get("format")) not in (int, float):
        raise MaapoError(f"{name} is not a MAAPO result: it has no format number.")
    if record["format"] > FORMAT:
        raise MaapoError(f"{name} has format {record['format']}, which needs a newer MAAPO.")
    if "results" in record:
        return _of_stack(record["results"], name)
    return _from_record(record, name)


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(_LARGEST + 1)
    except OSError as error:
        raise MaapoError(f"Cannot read {path}: {error.strerror}.") from error


def _parsed(content: bytes, name: str) -> object:
    if not content:
        raise MaapoError(f"{name} is empty.")
    if len(content) > _LARGEST:
        raise MaapoError(f"{name} is too large to be a MAAPO result.")
    try:
        try:
            return json.loads(content)
        except UnicodeDecodeError:  # a Windows code page, which can change names but no number
            return json.loads(content.decode("cp1252", errors="replace"))
    except json.JSONDecodeError as error:
        raise MaapoError(
            f"{name} is not valid JSON (line {error.lineno}, column {error.colno}: {error.msg})."
        ) from error
    except (ValueError, RecursionError) as error:
        raise MaapoError(f"{name} is not valid JSON.") from error


def _of_stack(records: object, name: str) -> Saved:
    frames = [_from_record(r, name) for r in records] if isinstance(records, list) else []
    if len({frame.thresholds for frame in frames}) != 1:
        raise MaapoError(
            f"{name} holds other thresholds for each frame of a stack. Use one frame's result, "
            "or pool the stack."
        )
    return frames[0]


def _from_record(record: Any, name: str) -> Saved:
    try:
        bands, stored = record["bands"], record.get("settings", {})
        thresholds = tuple(
            tuple(finite_number("A threshold", t) for t in band["thresholds"]) for band in bands
        )
        known = {f.name: stored[f.name] for f in fields(Settings) if f.name in stored}
        names = tuple(str(band.get("name", f"band {n}")) for n, band in enumerate(bands, 1))
        return Saved(Settings(**known), thresholds, names, record.get("image", {}).get("dtype"))
    except MaapoError as error:
        raise MaapoError(f"{name} cannot be used. {error}") from error
    except (AttributeError, KeyError, TypeError) as error:
        raise MaapoError(
            f"{name} is not a whole MAAPO result: it needs bands, each with a list of thresholds."
        ) from error
