"""CSV that spreadsheets open correctly."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from enum import StrEnum
from numbers import Real

from maapo._util.text import one_line

BYTE_ORDER_MARK = "\ufeff"  # without it, Excel reads text beyond ASCII in the local code page


class CsvStyle(StrEnum):
    """Excel expects semicolons and decimal commas wherever the decimal mark is a comma."""

    COMMA = "comma"
    SEMICOLON = "semicolon"

    def row(self, cells: Iterable[object]) -> str:
        """One line. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
        line = io.StringIO()
        delimiter = ";" if self is CsvStyle.SEMICOLON else ","
        csv.writer(line, delimiter=delimiter).writerow(map(self._cell, cells))
        return line.getvalue()

    def table(self, header: Sequence[str], rows: Iterable[Iterable[object]]) -> bytes:
        """A whole file."""
        text = self.row(header) + "".join(map(self.row, rows))
        return (text if text.isascii() else BYTE_ORDER_MARK + text).encode()

    def records(self, columns: Sequence[str], rows: Sequence[Mapping[str, object]]) -> bytes:
        """A whole file with these columns, followed by any others that the rows have."""
        header = list(dict.fromkeys([*columns, *(name for row in rows for name in row)]))
        return self.table(header, (map(row.get, header) for row in rows))

    def _cell(self, cell: object) -> object:
        if isinstance(cell, str):
            text = one_line(cell)
            return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
        if self is CsvStyle.SEMICOLON and isinstance(cell, Real):
            return str(cell).replace(".", ",")
        return cell
