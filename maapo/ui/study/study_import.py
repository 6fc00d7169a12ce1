"""The controls that import runs made elsewhere."""

from typing import NamedTuple

import streamlit as st

from maapo._util import limits
from maapo._util.errors import MaapoError
from maapo.study.runs_file import RunsFile, read_runs
from maapo.ui.common import shell, uploads, work

MOST_BYTES = 20_000_000
EXAMPLE = "optimizer,problem,run,value\nMine,F5,1,2.98\nMine,F5,2,1.99"


class Upload(NamedTuple):
    file: RunsFile
    alone: bool  # otherwise the runs are added to the page's study
    maximize: bool


def choose(page: str) -> Upload | None:
    with st.expander("Import runs (CSV)"):
        uploaded = uploads.uploader(
            "Runs made elsewhere",
            f"{page}-runs",
            help="For example in MATLAB. They get the same statistics and figures.",
        )
        if uploaded is None:
            st.caption("A table with these four columns:")
            st.code(EXAMPLE, None)
            return None
        ways = {
            "On their own": "In place of this page's study",
            "Added to this study": "Problems must have the same names",
        }
        alone = st.radio("Show them", ways, captions=list(ways.values())) == "On their own"
        maximize = alone and st.toggle("Higher values are better")
        with shell.problems():
            if uploaded.size > MOST_BYTES:
                raise MaapoError(f"A table of runs may have up to {MOST_BYTES // 10**6} MB here.")
            with work.turn():
                file = read_runs(uploaded.getvalue(), uploaded.name)
            limits.STUDY_RUNS.check(len(file.rows), f"{file.name} has {len(file.rows):,} runs")
            return Upload(file, alone, maximize)
    return None
