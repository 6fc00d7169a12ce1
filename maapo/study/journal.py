"""A study's finished runs, kept in its output folder so that it can be resumed or extended.

The file has one JSON object a line: first the settings that all its runs share, then the runs.
"""

import json
from pathlib import Path

from maapo import __version__
from maapo._util.errors import MaapoError
from maapo._util.storage import write_file
from maapo.study.design import CHECKPOINTS, Identity, Study, Trial

NAME = "journal.jsonl"
FORMAT = 1


class Journal:
    """Opens the folder's journal, or starts one. ``trials`` is every run that it holds."""

    def __init__(self, folder: Path, study: Study) -> None:
        self._path = folder / NAME
        settings = {
            "study": study.kind.title,
            "seed": study.seed,
            "population": study.population,
            "evaluations": study.evaluations,
        }
        try:
            content = self._path.read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            content = b""
        except OSError as error:
            raise MaapoError(f"Cannot read {self._path}: {error.strerror}.") from error
        if not content:
            content = _line({"format": FORMAT, "maapo": __version__, "settings": settings})
            write_file(self._path, content)
        header, *lines = content.splitlines()
        self._check(header, settings)
        self.trials = {t.identity: t for line in lines if (t := _read_trial(line, study))}
        if not content.endswith(b"\n"):  # a kill in mid-line must not spoil the next line too
            self._append(b"\n")

    def add(self, trial: Trial) -> None:
        curve = [float(f"{gap:.5g}") for gap in trial.curve]
        self._append(_line(vars(trial) | {"curve": curve}))
        self.trials[trial.identity] = trial

    def _append(self, line: bytes) -> None:
        try:
            with self._path.open("ab") as file:
                file.write(line)
        except OSError as error:
            raise MaapoError(f"Cannot write {self._path}: {error.strerror}.") from error

    def _check(self, header: bytes, settings: dict[str, object]) -> None:
        try:
            record = json.loads(header)
            found = {name: record["settings"][name] for name in settings}
            readable = record["format"] == FORMAT
        except (ValueError, KeyError, TypeError):
            readable = False
        if not readable:
            raise MaapoError(
                f"{self._path} is not a journal that this version can read. Choose another folder."
            )
        for name, value in settings.items():
            if found[name] != value:
                raise MaapoError(
                    f"{self._path.parent} holds runs made with {name} = {found[name]}, not "
                    f"{value}. Choose another folder, or the same settings to add to it."
                )


def _line(record: dict[str, object]) -> bytes:
    return json.dumps(record, separators=(",", ":")).encode() + b"\n"


def _read_trial(line: bytes, study: Study) -> Trial | None:
    """None for a damaged line, whose run is then made again."""
    try:
        record = json.loads(line)
        record["identity"] = Identity(*record["identity"])
        record["curve"] = tuple(record["curve"])
        record["solution"] = tuple(map(tuple, record["solution"]))
        trial = Trial(**record)
    except (ValueError, KeyError, TypeError):
        return None
    sound = trial.seed == study.seed_of(trial.identity) and len(trial.curve) == CHECKPOINTS
    return trial if sound else None
