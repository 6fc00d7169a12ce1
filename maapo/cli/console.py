"""Standard output and error that no code page, closed pipe or full disk can crash."""

import codecs
import contextlib
import errno
import os
import sys
import unicodedata
from collections.abc import Iterator
from typing import Any, TextIO

from maapo._util.errors import MaapoError

_SPELLED = {
    **dict(zip("×–—−·“”‘’µμ", "x----\"\"''uu", strict=True)),
    "∞": "inf",
    "±": "+/-",
    "≥": ">=",
    "≤": "<=",
    "→": "->",
    "°": " deg",
    "²": "^2",
    "³": "^3",
    "α": "alpha",
    "β": "beta",
    "ε": "epsilon",
    "σ": "sigma",
    "χ": "chi",
    "ρ": "rho",
}


class _Stream:
    """Drops all output after a write fails, so that a command still finishes its files."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.failure: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._guarded():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._guarded():
            self._stream.flush()

    @contextlib.contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failure = self.failure or error
            with contextlib.suppress(OSError, ValueError), open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())


def output_is_lost() -> bool:
    return getattr(sys.stdout, "failure", None) is not None


@contextlib.contextmanager
def guarded_streams() -> Iterator[None]:
    """Guard both streams for the length of a command."""
    codecs.register_error("maapo", _spell_out)
    with contextlib.ExitStack() as stack:
        streams: list[Any] = []
        for stream in sys.stdout, sys.stderr:
            if reconfigure := getattr(stream, "reconfigure", None):
                reconfigure(errors="maapo")
            streams.append(_Stream(stream or stack.enter_context(open(os.devnull, "w"))))
        for stream in streams:
            stack.callback(stream.flush)
        stack.enter_context(contextlib.redirect_stdout(streams[0]))
        stack.enter_context(contextlib.redirect_stderr(streams[1]))
        yield


def check_output() -> None:
    """Raise if standard output could not be written. A reader that left early is no error."""
    sys.stdout.flush()
    failure = getattr(sys.stdout, "failure", None)
    if failure and failure.errno not in (errno.EPIPE, errno.EINVAL):  # the latter on Windows
        raise MaapoError(f"Cannot write to standard output: {failure.strerror}.")


def _spell_out(error: Any) -> tuple[str, int]:
    """Replace characters that the console lacks by their nearest ASCII, or by an escape."""

    def nearest(mark: str) -> str:
        plain = unicodedata.normalize("NFKD", mark).encode("ascii", "ignore").decode()
        return _SPELLED.get(mark) or plain or ascii(mark)[1:-1]

    return "".join(map(nearest, error.object[error.start : error.end])), error.end
