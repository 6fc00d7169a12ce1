"""A table of results, and how it is written as CSV, LaTeX, HTML and plain text."""

import html
import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from maapo._util.tables import CsvStyle
from maapo._util.text import latex, one_line

SIGNATURE = "% A table of a MAAPO study, written again whenever the study is."
LONGEST_FLOAT = 36  # rows on a page
_MATH = {"−": "$-$", "–": "--", "±": r"$\pm$", "∞": r"$\infty$", "·": r"$\cdot$", "…": r"\dots{}"}
_ACCENTED = re.compile(r"[A-Za-z][\u0300-\u030c\u0327]|[ßÆæØøŁłŒœ]")


@dataclass(frozen=True)
class Column:
    """``name`` heads the column in CSV, where a tuple of values spreads over a tuple of names."""

    name: str | tuple[str, ...]
    title: str
    show: Callable[[Any], str] = str
    numeric: bool = True
    help: str = ""
    missing: str = "–"


@dataclass(frozen=True, repr=False)
class Table:
    name: str  # the stem of its files
    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Any]]  # None where there is no value
    note: str = ""
    across: int | None = None  # how many columns fit a printed page beside the first, if not all

    def shown(self) -> Iterator[list[str]]:
        """The rows as people read them."""
        for row in self.rows:
            cells = zip(self.columns, row, strict=True)
            yield [
                column.missing if value is None else column.show(value) for column, value in cells
            ]

    def records(self) -> list[dict[str, Any]]:
        """The rows at full precision, by their names in CSV."""
        return [dict(zip(self._names(), self._spread(row), strict=True)) for row in self.rows]

    def to_csv(self, style: CsvStyle = CsvStyle.COMMA) -> bytes:
        return style.table(self._names(), map(self._spread, self.rows))

    def to_latex(self) -> str:
        """A float that shrinks to the page's width; for a large table, one such on each page."""
        lines = [SIGNATURE, r"% \usepackage{booktabs,graphicx}"]
        for index, page in enumerate(self._pages()):
            layout = "".join("r" if column.numeric else "l" for column in page.columns)
            header, *body = (
                " & ".join(map(_latex, cells)) + r" \\" for cells in [page._titles(), *page.shown()]
            )
            if index:
                lines.append(r"\clearpage\addtocounter{table}{-1}")
            caption = f"{self.title}, continued." if index else f"{self.title}. {self.note}"
            lines += [
                r"\begin{table}",
                r"\centering",
                rf"\caption{'[]' if index else ''}{{{_latex(caption.strip())}}}\smallskip",
                r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
                rf"\begin{{tabular}}{{{layout}}}",
                *(r"\toprule", header, r"\midrule", *body, r"\bottomrule"),
                r"\end{tabular}}",
                r"\end{table}",
            ]
        return "\n".join(lines) + "\n"

    def to_text(self) -> str:
        rows = [[one_line(cell) for cell in row] for row in [self._titles(), *self.shown()]]
        widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
        pads = [str.rjust if column.numeric else str.ljust for column in self.columns]
        return "\n".join(
            "  ".join(pad(c, w) for pad, c, w in zip(pads, row, widths, strict=True)).rstrip()
            for row in rows
        )

    def to_html(self, colours: dict[str, str]) -> str:
        """``colours`` gives the dot that goes before a label, wherever that fills a cell."""

        def cell(tag: str, column: Column, text: str) -> str:
            kind = ' class="number"' if column.numeric else ""
            hint = f' title="{html.escape(column.help)}"' if tag == "th" and column.help else ""
            dot = f'<i style="background:{colours[text]}"></i>' if text in colours else ""
            return f"<{tag}{kind}{hint}>{dot}{html.escape(one_line(text))}</{tag}>"

        def row(tag: str, texts: Sequence[str]) -> str:
            cells = (cell(tag, *pair) for pair in zip(self.columns, texts, strict=True))
            return f"<tr>{''.join(cells)}</tr>"

        body = "".join(row("td", texts) for texts in self.shown())
        return (
            f'<div class="study-table" tabindex="0"><table aria-label="{html.escape(self.title)}">'
            f"<thead>{row('th', self._titles())}</thead><tbody>{body}</tbody></table></div>"
        )

    def __repr__(self) -> str:
        return "\n".join([one_line(self.title), self.to_text(), one_line(self.note)])

    def _repr_html_(self) -> str:
        title, note = (html.escape(one_line(text)) for text in (self.title, self.note))
        return f"<p><b>{title}</b></p>{self.to_html({})}<p><small>{note}</small></p>"

    def _pages(self) -> Iterator["Table"]:
        step = self.across or len(self.columns)
        for left in range(1, max(len(self.columns), 2), step):
            columns = [self.columns[0], *self.columns[left : left + step]]
            rows = [[row[0], *row[left : left + step]] for row in self.rows]
            for top in range(0, len(rows), LONGEST_FLOAT):
                yield replace(self, columns=columns, rows=rows[top : top + LONGEST_FLOAT])

    def _titles(self) -> list[str]:
        return [column.title for column in self.columns]

    def _names(self) -> list[str]:
        names = ((c.name,) if isinstance(c.name, str) else c.name for c in self.columns)
        return [name for group in names for name in group]

    def _spread(self, row: Sequence[Any]) -> list[Any]:
        cells: list[Any] = []
        for column, value in zip(self.columns, row, strict=True):
            cells += [value] if isinstance(column.name, str) else value or [None] * len(column.name)
        return cells


def _latex(text: str) -> str:
    return "".join(mark if mark.isascii() else _beyond_ascii(mark) for mark in latex(text))


def _beyond_ascii(mark: str) -> str:
    """pdfLaTeX stops at a character that it lacks, so it gets the code point instead."""
    if mark in _MATH:
        return _MATH[mark]
    if ord(mark) < 0x180 and _ACCENTED.fullmatch(unicodedata.normalize("NFD", mark)):
        return mark
    return rf"\ifdefined\Umathchar {mark}\else(U+{ord(mark):04X})\fi{{}}"


def finite(layout: str) -> Callable[[float], str]:
    """A formatter that writes infinity as ∞."""
    return lambda value: "∞" if value == math.inf else format(value, layout)


def scientific(value: float) -> str:
    return f"{value:.2e}" if value else "0"
