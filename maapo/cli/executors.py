"""The command-line options that choose an executor."""

from argparse import ArgumentParser


def add_executor_options(parser: ArgumentParser) -> None:
    """Add ``--jobs`` and ``--scheduler``, the two arguments of `open_executor`."""
    group = parser.add_argument_group("where the work runs")
    group.add_argument(
        "--jobs", type=int, metavar="N", help="worker processes (default: one per core)"
    )
    group.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="run on the Dask cluster at this address, such as tcp://127.0.0.1:8786",
    )
