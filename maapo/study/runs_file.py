"""Read a table of runs that were made elsewhere, as spreadsheets and scripts write it."""

import codecs
import csv
import io
import math
import os
import re
import unicodedata
from collections.abc import Iterator, Sequence
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from maapo._util.errors import MaapoError
from maapo.study.exports import output_names

# The accepted headings of each column, in order of preference.
HEADINGS = (
    ("optimizer", "optimiser", "algorithm"),
    ("problem", "function"),
    ("run",),
    ("value", "error", "score"),
)
MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "–"}
_BYTE_ORDER_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)


class Row(NamedTuple):
    line: int
    optimizer: str
    problem: str
    run: int
    value: float | None
    rounding: float  # half a unit of the value's last digit


class RunsFile(NamedTuple):
    name: str
    rows: list[Row]
    heading: str  # of the values
    notes: list[str]


def read_runs_file(file: str | os.PathLike[str], out: str | os.PathLike[str] | None) -> RunsFile:
    """Read a file, unless the study would overwrite it in the folder ``out``."""
    path = Path(file)
    if out is not None and path.resolve() in [Path(out, n).resolve() for n in output_names()]:
        raise MaapoError(f"The study would overwrite {path}. Choose another output folder.")
    try:
        return read_runs(path.read_bytes(), path.name)
    except OSError as error:
        raise MaapoError(f"Cannot read {path}: {error.strerror}.") from error


def read_runs(content: bytes, name: str) -> RunsFile:
    try:
        text, notes = _decode(content, name)
        delimiter, heading, cells = _find_table(text)
        values = _numbers([(line, row[3]) for line, row in cells], delimiter)
        rows = [_row(line, row, value) for (line, row), value in zip(cells, values, strict=True)]
        rows = _with_one_spelling(rows)
        lines: dict[tuple[str, str, int], int] = {}
        for row in rows:
            if (first := lines.setdefault(row[1:4], row.line)) != row.line:
                raise MaapoError(
                    f"Lines {first} and {row.line} both hold run {row.run} of {row.optimizer} "
                    f"on {row.problem}."
                )
        if all(row.value is None for row in rows):
            raise MaapoError("It has no values below its header.")
    except (MaapoError, csv.Error) as error:
        raise MaapoError(f"Cannot import {name}. {error}") from error
    return RunsFile(name, rows, heading, notes)


def _with_one_spelling(rows: list[Row]) -> list[Row]:
    """Names that differ only in case, width or a final full stop take the first one's spelling."""
    spellings: dict[tuple[str, str], str] = {}

    def first(column: str, name: str) -> str:
        simple = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
        return spellings.setdefault((column, simple), name)

    return [
        row._replace(
            optimizer=first("optimizer", row.optimizer), problem=first("problem", row.problem)
        )
        for row in rows
    ]


def _decode(content: bytes, name: str) -> tuple[str, list[str]]:
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"MATLAB 5", b"MATLAB 7")):
        raise MaapoError("It is a workbook or a MAT-file. Save it as CSV.")
    encoding = next((e for marks, e in _BYTE_ORDER_MARKS if content.startswith(marks)), "utf-8-sig")
    if encoding == "utf-8-sig" and content.count(0) > len(content) / 4:
        little_endian = content[1::2].count(0) > content[::2].count(0)
        encoding = "utf-16-le" if little_endian else "utf-16-be"
    try:
        return content.decode(encoding), []
    except UnicodeDecodeError:
        note = (
            f"{name} is not in Unicode, and was read as Windows-1252. If names look wrong, save it "
            "as “CSV UTF-8”."
        )
        return content.decode("cp1252", "backslashreplace"), [note]


def _records(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The line number and the cells of each record that is neither empty nor a comment."""
    reader = csv.reader(io.StringIO(text, None), delimiter=delimiter, skipinitialspace=True)
    for record in reader:
        cells = [" ".join(unicodedata.normalize("NFC", cell).split()) for cell in record]
        while cells and not cells[-1]:
            cells.pop()
        if cells and not cells[0].startswith(("# ", "% ")):
            yield reader.line_num, cells


def _find_table(text: str) -> tuple[str, str, list[tuple[int, list[str]]]]:
    """Return the delimiter, the values' heading, and each row's line number and four cells."""
    for delimiter in ",;\t|":
        records = _records(re.sub("[\ufeff\x00\x1a]", "", text), delimiter)
        for _, header in records:
            found = [cell.casefold() for cell in header]
            chosen = [next((name for name in names if name in found), "") for names in HEADINGS]
            if not all(chosen):
                continue
            for name in chosen:
                if found.count(name) > 1:
                    raise MaapoError(f"It has two columns named {name}.")
            places, rows = [found.index(name) for name in chosen], []
            for line, cells in records:
                if len(cells) > len(header):
                    raise MaapoError(
                        f"Line {line} has {len(cells)} cells, but the header has {len(header)}. "
                        "Decimal commas need semicolons between the cells."
                    )
                if cells != header:  # files that were joined repeat it
                    rows.append((line, [cells[p] if p < len(cells) else "" for p in places]))
            return delimiter, chosen[3], rows
    raise MaapoError("It needs a header line with the columns optimizer, problem, run and value.")


def _numbers(cells: Sequence[tuple[int, str]], delimiter: str) -> list[Decimal | None]:
    """Read all the values with one decimal mark: whichever suits every one of them."""
    texts = {line: text.replace("−", "-") for line, text in cells if text.lower() not in MISSING}
    readings = {mark: {line: _number(t, mark) for line, t in texts.items()} for mark in ".,"}
    unread = {m: [line for line, n in read.items() if n is None] for m, read in readings.items()}
    mark = min(".,", key=lambda mark: len(unread[mark]))
    for line in unread[mark]:
        either = any(read[line] is not None for read in readings.values())
        cause = "has another decimal mark than the others" if either else "is not a finite number"
        raise MaapoError(f"The value {texts[line]!r:.40} on line {line} {cause}.")
    with_commas = [line for line, text in texts.items() if "," in text]
    if with_commas and not any(unread.values()):  # each comma has three digits after it
        if delimiter == "," or any("." in text for text in texts.values()):
            line = with_commas[0]
            raise MaapoError(
                f"The comma in {texts[line]!r} on line {line} could mark decimals or thousands. "
                "Write the values with decimal points and without thousands separators."
            )
        mark = ","
    return [readings[mark].get(line) for line, _ in cells]


def _number(text: str, mark: str) -> Decimal | None:
    separator = "[, '’]" if mark == "." else "[. '’]"
    whole = rf"(?:[1-9]\d{{0,2}}(?:{separator}\d{{3}})+|\d*)"
    if not re.fullmatch(
        rf"[-+]?(?=[{mark}]?\d){whole}(?:[{mark}]\d*)?(?:[eE][-+]?\d{{1,3}})?", text
    ):
        return None
    number = Decimal(re.sub(separator, "", text).replace(",", "."))
    return number if math.isfinite(number) else None


def _row(line: int, cells: list[str], value: Decimal | None) -> Row:
    optimizer, problem, run, _ = cells
    for cell, names in zip(cells[:3], HEADINGS, strict=False):
        if not cell:
            raise MaapoError(f"Line {line} has no {names[0]}.")
    if not (number := re.fullmatch(r"(\d{1,15})(?:[.,]0*)?", run)):
        raise MaapoError(f"The run {run!r:.40} on line {line} is not a whole number.")
    if value is None:
        return Row(line, optimizer, problem, int(number[1]), None, 0.0)
    rounding = float(Decimal("0.5").scaleb(int(value.as_tuple().exponent)))
    return Row(line, optimizer, problem, int(number[1]), float(value), rounding)
