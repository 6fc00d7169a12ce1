"""The ``maapo`` command.

Each subcommand is a module with ``configure(parser)`` and ``run(arguments) -> exit status``. Only
the chosen one is imported, and it imports the numerical core inside ``run``, so help is instant.
"""

import argparse
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from maapo import __version__
from maapo._util.errors import MaapoError
from maapo._util.text import one_line
from maapo.cli import console

INTERRUPTED = 130  # the exit status after Ctrl+C
COMMANDS = {
    "app": "open the web app",
    "segment": "segment one image, stack or volume",
    "batch": "segment every image in a folder",
    "fit": "find a recipe from example images and their masks",
    "compare": "compare optimizers on images",
    "benchmark": "compare optimizers on the CEC functions",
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


def _with_negative_values_joined(words: Sequence[str]) -> list[str]:
    """argparse takes -3.4e+38 and -5,10 for flags, unless they follow an equals sign."""
    joined: list[str] = []
    for word in words:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-(\.?\d|inf)", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _parser(words: Sequence[str]) -> _Parser:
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
        if name in words[:1]:
            module = import_module(f"maapo.cli.{name}")
            module.configure(command)
            command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    words = _with_negative_values_joined(sys.argv[1:] if argv is None else argv)
    with console.guarded_streams():
        try:
            try:
                arguments = _parser(words).parse_args(words)
            except SystemExit:  # after the help or the version
                console.check_output()
                raise
            if sys.stderr.isatty():
                _announce_compiling()
            status = int(arguments.run(arguments))
            console.check_output()
            return status
        except MaapoError as error:
            message, status = str(error), 2
        except OSError as error:
            message, status = f"{error.filename or 'The system'}: {error.strerror or error}.", 2
        except MemoryError:
            message, status = "There is not enough memory for this work.", 2
        except KeyboardInterrupt:
            message, status = "Interrupted.", INTERRUPTED
        print(f"maapo: {one_line(message)}", file=sys.stderr)
        return status
