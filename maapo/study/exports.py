"""A study's results as CSV and LaTeX files."""

import contextlib
import os
from collections.abc import Container, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from maapo._util.errors import MaapoError
from maapo._util.tables import CsvStyle
from maapo.study.journal import NAME as JOURNAL
from maapo.study.table import SIGNATURE

if TYPE_CHECKING:
    from maapo.study.tables import Tables

REPORT, RUNS, FIGURES = "report.html", "runs.csv", "figures"
TABLES = (
    "leaderboard",
    "results",
    "means",
    "friedman",
    "wilcoxon",
    "pairwise",
    "failures",
    "agreement",
    "table6",
)


def table_files(tables: "Tables", style: CsvStyle = CsvStyle.COMMA) -> Iterator[tuple[str, bytes]]:
    """``(name, content)``: every run, then each table that applies to this study."""
    yield RUNS, tables.runs().to_csv(style)
    for table in tables.all():
        yield f"{table.name}.csv", table.to_csv(style)
        yield f"{table.name}.tex", table.to_latex().encode()


def output_names() -> list[str]:
    return [REPORT, RUNS, *(f"{name}.{kind}" for name in TABLES for kind in ("csv", "tex"))]


def refuse_overwriting(folder: Path) -> None:
    """Unless a study already uses the folder, it must hold no file that a study writes."""
    if os.path.exists(folder / JOURNAL):
        return
    for name in (*output_names(), FIGURES):
        if os.path.exists(folder / name):
            raise MaapoError(
                f"A study would overwrite {folder / name}. Move it, or choose another folder."
            )


def remove_stale_tables(folder: Path, current: Container[str]) -> None:
    """Remove tables that an earlier study wrote and this one has not, and nothing else."""
    for name in TABLES:
        path = folder / f"{name}.tex"
        with contextlib.suppress(OSError):
            if path.name not in current and path.read_bytes().startswith(SIGNATURE.encode()):
                path.unlink()
                path.with_suffix(".csv").unlink()
