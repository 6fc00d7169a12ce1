import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

REFERENCE = Path(os.environ.get("MAAPO_REFERENCE_DATA", Path(__file__).parents[2] / "shared"))

# These need signals, process groups, symbolic links, named pipes, permissions or nginx.
POSIX_ONLY = (
    "tests/batch/test_command.py::test_bad_files_are_listed_and_the_rest_go_on",
    "tests/batch/test_command.py::test_inputs_among_the_outputs_are_refused",
    "tests/batch/test_command.py::test_nothing_is_skipped_silently_and_content_outranks_names",
    "tests/batch/test_resuming.py::test_a_killed_batch_is_finished_by_the_same_command",
    "tests/browser/deploy/test_proxy.py",
    "tests/browser/deploy/test_users.py::test_sigterm_stops_a_busy_server_and_its_workers",
    "tests/browser/deploy/test_users.py::test_workers_keep_a_share_of_a_busy_machine",
    "tests/cli/test_consoles.py::test_a_closed_pipe_still_gives_the_whole_new_run",
    "tests/parallel/test_executors.py::test_ctrl_c_is_left_to_the_parent_and_main_runs_once",
    "tests/parallel/test_executors.py::test_workers_exit_when_their_parent_is_killed",
    "tests/ui/test_jobs.py::test_workers_run_at_a_slightly_lower_priority",
    "tests/ui/test_workspace.py::test_a_tabs_folder_is_private",
)
# These need /proc, /dev/full or a limit on the address space.
LINUX_ONLY = (
    "tests/io/test_limits.py::test_a_huge_header_is_refused_by_every_decoder_under_a_2_gb_cap",
    "tests/parallel/test_executors.py::test_workers_have_one_thread_and_one_that_dies_idle",
)


def pytest_collection_modifyitems(items):
    for item in items:
        if sys.platform == "win32" and item.nodeid.startswith(POSIX_ONLY):
            item.add_marker(pytest.mark.skip(reason="needs a POSIX system"))
        elif sys.platform != "linux" and item.nodeid.startswith(LINUX_ONLY):
            item.add_marker(pytest.mark.skip(reason="needs Linux"))


@pytest.fixture(autouse=True)
def _keep_the_main_module():
    """Streamlit's AppTest leaves its script as `__main__`, which a spawned process would run."""
    main = sys.modules["__main__"]
    yield
    sys.modules["__main__"] = main


def reference_folder(name):
    folder = REFERENCE / name
    if not folder.is_dir():
        pytest.skip(f"needs reference data that cannot be shipped ({name})")
    return folder


@pytest.fixture(scope="session")
def paper():
    """The paper's three images and its tables."""
    return reference_folder("paper")


@pytest.fixture(scope="session")
def sample_files():
    """Files from public test sets, with expected.csv."""
    return reference_folder("formats")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _without_skipping((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _without_skipping((yield))


def _without_skipping(report):
    """CI has all that the tests need, so a skip there is a check that silently did not run."""
    if report.skipped and os.environ.get("CI") and not hasattr(report, "wasxfail"):
        report.outcome, report.longrepr = "failed", f"Skipped in CI: {report.longrepr}"
    return report
