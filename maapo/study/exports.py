"""A study's results as CSV and LaTeX files."""

import contextlib
import os
from collections.abc import Container, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from maapo._util.errors import MaapoError
from maapo.study.journal import NAME as JOURNAL
from maapo.study.table import SIGNATURE

if TYPE_CHECKING:
    from maapo.study.tables import Tables

REPORT, RUNS = "report.html", "runs.csv"
OPTIONAL_TABLES = ("results", "means", "friedman", "wilcoxon", "agreement", "table6")


def table_files(tables: "Tables") -> Iterator[tuple[str, str]]:
    """``(name, content)``: every run, then each table that applies to this study."""
    yield RUNS, tables.runs().to_csv()
    for table in tables.all():
        yield f"{table.name}.csv", table.to_csv()
        yield f"{table.name}.tex", table.to_latex()


def refuse_overwriting(folder: Path) -> None:
    """A folder that is no study's yet must not hold a file by one of a study's names."""
    if os.path.exists(folder / JOURNAL):
        return
    tables = (
        f"{name}.{kind}" for name in ("leaderboard", *OPTIONAL_TABLES) for kind in ("csv", "tex")
    )
    for name in (REPORT, RUNS, *tables):
        if os.path.exists(folder / name):
            raise MaapoError(
                f"A study would overwrite {folder / name}. Move it, or choose another folder."
            )


def remove_stale_tables(folder: Path, current: Container[str]) -> None:
    """Remove tables that an earlier study wrote and this one has not, and nothing else."""
    for name in OPTIONAL_TABLES:
        path = folder / f"{name}.tex"
        with contextlib.suppress(OSError):
            if path.name not in current and path.read_bytes().startswith(SIGNATURE.encode()):
                path.unlink()
                path.with_suffix(".csv").unlink()
