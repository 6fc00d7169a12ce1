"""Optimizers side by side on the CEC functions, and beside the paper's figures."""

import streamlit as st

from maapo._util.errors import MaapoError
from maapo._util.text import markdown
from maapo.study import defaults, paper
from maapo.study.cec import benchmark_study, require_suite
from maapo.study.command import benchmark_command
from maapo.ui.common import shell
from maapo.ui.study import study_controls, study_import, study_results, study_state

shell.enter()
shell.heading(
    "Benchmark optimizers",
    "Compare search methods on standard test functions. No image is involved.",
)
try:
    require_suite()
except MaapoError as error:
    st.info(markdown(str(error)), icon=":material/info:")
    st.stop()
study_results.style()
left, right = st.container(key="result-first").columns([1, 3.2], gap="medium")
side = left.container(key="controls", gap="xsmall")

with side.container(border=True, gap="xsmall", key="image"):  # what stays first on a phone
    options = study_controls.functions()
    optimizers = study_controls.optimizers("benchmark", defaults.BENCHMARK_OPTIMIZERS)
    pressed = study_controls.run_button("Run benchmark")
with side, st.expander("Search settings"):
    runs, evaluations = defaults.BENCHMARK_RUNS, paper.EVALUATIONS
    options |= study_controls.runs_and_budget("benchmark", runs, evaluations)
    options |= study_controls.tuning("benchmark")
    options["optimizers"] = optimizers + study_controls.variants("benchmark")
with side:
    upload = study_import.choose("benchmark")
alone = upload if upload and upload.alone else None

with right:
    with st.container(), shell.problems():
        study = benchmark_study(**options)
        if pressed:
            study_state.begin("benchmark", options, study, benchmark_command(study))
        if not (alone or study_state.held("benchmark")):
            study_results.show_plan(study)
    if alone:
        study_results.show_imported(alone)
    elif state := study_state.held("benchmark"):
        study_results.show(state, options, upload)
