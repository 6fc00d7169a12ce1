"""Users' text stays text, wherever it is put."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
} | {mark: f"\\{mark}" for mark in "&%$#_"}
_LATEX |= {"{": r"\{", "}": r"\}", "[": "{[}", "]": "{]}", "*": "{*}"}


def one_line(text: str) -> str:
    """Spell out line breaks, control codes and undecodable bytes."""
    return re.sub(
        r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]", lambda m: ascii(m[0])[1:-1], text
    )


def markdown(text: str) -> str:
    """Escape every mark that Markdown, or Streamlit's additions to it, would act on."""
    escaped = re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", one_line(text))
    # Links, emoji, icons and arrows are found after escapes are undone; a word joiner, which is
    # invisible, breaks their patterns.
    return re.sub(r"(\\[:@](?=\S)|\\[-<>~](?=\\[-=>])|(?i:www)(?=\\\.))", "\\1\u2060", escaped)


def latex(text: str) -> str:
    return "".join(_LATEX.get(mark, mark) for mark in one_line(text))


def csv_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A whole CSV table. See `csv_row`."""
    return csv_row(header) + "".join(map(csv_row, rows))


def csv_row(cells: Iterable[object]) -> str:
    """One CSV line. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    line = io.StringIO()
    csv.writer(line).writerow(_csv_text(c) if isinstance(c, str) else c for c in cells)
    return line.getvalue()


def _csv_text(text: str) -> str:
    text = one_line(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def counted(number: int, noun: str, plural: str = "") -> str:
    """A count with its noun: "1 band", "3 bands"."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"
