"""Reading a result file, to put its thresholds on other images."""

import json
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from maapo._util.errors import MaapoError, finite_number
from maapo._util.text import counted
from maapo.core.image import RGB, Image
from maapo.pipeline.options import OPTIONS
from maapo.pipeline.record import FORMAT
from maapo.pipeline.result import Result, Thresholds
from maapo.pipeline.settings import Settings

_LARGEST = 64_000_000  # bytes; far above any result file


@dataclass(frozen=True)
class Saved:
    """The thresholds of an earlier result, with what they were found on."""

    settings: Settings
    thresholds: Thresholds
    band_names: tuple[str, ...]
    dtype: str | None  # None where the file does not say
    rescaled: bool = False  # whether the values are in physical units, whatever their type

    @classmethod
    def of(cls, result: Result) -> "Saved":
        image = result.image
        dtype, rescaled = image.pixels.dtype.name, bool(image.metadata.get("rescaled"))
        return cls(result.settings, result.thresholds, image.band_names, dtype, rescaled)

    def carried(self, **changes: Any) -> Settings:
        """Return the settings for another image: those that carry over, with these changes."""
        dropped = {name: option.default for name, option in OPTIONS.items() if not option.carries}
        return self.settings.changed(**dropped | changes)

    def check_fit(self, image: Image, settings: Settings) -> list[str]:
        """Refuse an image of other bands or another depth. Return notes on lesser differences."""
        names, dtype = image.band_names, image.pixels.dtype.name
        if len(names) != len(self.thresholds):
            raise MaapoError(
                f"The saved thresholds are for {counted(len(self.thresholds), 'band')} "
                f"({', '.join(self.band_names)}), but the image has {len(names)} "
                f"({', '.join(names)})."
            )
        if self.dtype not in (None, dtype) and not (
            self.rescaled and image.metadata.get("rescaled")
        ):
            raise MaapoError(
                f"The saved thresholds are for a depth of {self.dtype}, but the image is {dtype}."
            )
        if names != self.band_names and set(names) == set(self.band_names):
            raise MaapoError(
                f"The saved thresholds are for the bands {', '.join(self.band_names)}, but the "
                f"image has them in the order {', '.join(names)}."
            )
        notes = []
        if names != self.band_names and not {*names, *self.band_names} <= {"grey", *RGB}:
            notes.append(
                f"Thresholds saved for {', '.join(self.band_names)} were put on {', '.join(names)}."
            )
        if self.settings.region and not settings.region:
            notes.append("The saved result's rectangle was not carried over.")
        if self.settings.values_in("prepare") != settings.values_in("prepare"):
            notes.append("The saved thresholds were found on an image prepared in another way.")
        return notes


def load(source: str | os.PathLike[str] | bytes) -> Saved:
    """Read a result file in UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    name = "The result file" if isinstance(source, bytes) else os.fspath(source)
    record = _parsed(source if isinstance(source, bytes) else _read(Path(source)), name)
    if not isinstance(record, dict) or type(record.get("format")) not in (int, float):
        raise MaapoError(f"{name} is not a MAAPO result: it has no format number.")
    if "options" in record and "bands" not in record:
        raise MaapoError(f"{name} is a recipe, not a result: it has settings but no thresholds.")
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
            "or pool the stack. Pooling keeps channels apart, so choose one channel too."
        )
    return frames[0]


def _from_record(record: Any, name: str) -> Saved:
    try:
        bands, stored = record["bands"], record.get("settings", {})
        thresholds = tuple(
            tuple(finite_number("A threshold", t) for t in band["thresholds"]) for band in bands
        )
        if unknown := [key for key in stored.keys() if key not in OPTIONS]:  # noqa: SIM118
            raise MaapoError(
                f"It has the setting {', '.join(map(repr, unknown)):.200}, which this release of "
                "MAAPO does not know. Upgrade MAAPO, or correct the file."
            )
        if re.search(r"\.py:|\(Python function\)$", str(stored.get("optimizer"))):
            stored = stored | {"optimizer": Settings.optimizer}  # a file never makes us load code
        image = record.get("image", {})
        names = tuple(str(band.get("name", f"band {n}")) for n, band in enumerate(bands, 1))
        return Saved(
            Settings(**stored), thresholds, names, image.get("dtype"), bool(image.get("rescaled"))
        )
    except MaapoError as error:
        raise MaapoError(f"{name} cannot be used. {error}") from error
    except (AttributeError, KeyError, TypeError) as error:
        raise MaapoError(
            f"{name} is not a whole MAAPO result: it needs bands, each with a list of thresholds."
        ) from error
