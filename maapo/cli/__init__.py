"""The ``maapo`` command.

Each subcommand is a module with ``configure(parser)`` and ``run(arguments) -> exit status``. Only
the chosen one is imported, and it imports the numerical core inside ``run``, so help is instant.
"""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from maapo import __version__
from maapo._util.errors import MaapoError
from maapo._util.text import one_line

INTERRUPTED = 130  # the exit status after Ctrl+C
COMMANDS = {
    "app": "open the web app",
    "segment": "segment one image or stack",
    "batch": "segment every image in a folder",
    "compare": "compare optimizers on images",
    "benchmark": "compare optimizers on the CEC2017 functions",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise MaapoError(f"{message} (see {self.prog} --help)")


def _announce_compiling() -> None:
    import logging

    log = logging.getLogger("maapo._util.jit")

    def once(_: object) -> bool:
        print("Compiling for this machine. Only a method's first use waits.", file=sys.stderr)
        log.setLevel(logging.WARNING)
        return False

    log.setLevel(logging.INFO)
    log.addFilter(once)


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    parser = _Parser(
        prog="maapo",
        description="Multilevel image thresholding, with every search beside the proven optimum.",
    )
    parser.add_argument("--version", action="version", version=f"maapo {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        # Abbreviations are off: a later option must not make a script's flag ambiguous.
        command = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            allow_abbrev=False,
        )
        if words[:1] == [name]:
            module = import_module(f"maapo.cli.{name}")
            module.configure(command)
            command.set_defaults(run=module.run)
    try:
        arguments = parser.parse_args(words)
        if sys.stderr.isatty():
            _announce_compiling()
        return int(arguments.run(arguments))
    except MaapoError as error:
        print(f"maapo: {one_line(str(error))}", file=sys.stderr)
        return 2
    except MemoryError:
        print("maapo: There is not enough memory for this work.", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("maapo: Interrupted.", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:  # the reader left, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
