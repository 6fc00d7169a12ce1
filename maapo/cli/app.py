"""``maapo app``: serve the web app, from a checkout or from an installed package."""

import contextlib
import gc
import os
import runpy
import signal
import socket
import sys
import threading
import time
from argparse import ArgumentParser, Namespace

from maapo._util import limits, startup, streamlit_internals
from maapo._util.errors import MaapoError, whole_number
from maapo._util.paths import app_folder

PORTS = range(8501, 8601)


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--port", type=int, metavar="N", help="(default: 8501, or the next that is free)"
    )
    parser.add_argument(
        "--host",
        default="127.0.0.1",
        metavar="H",
        help="the address to listen on; the app has no login (default: 127.0.0.1)",
    )
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser tab")


def run(arguments: Namespace) -> int:
    host = arguments.host
    port = _free_port(host, arguments.port)
    # A container's first process would ignore SIGTERM until Streamlit has set its own handler.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    flags: dict[str, object] = {
        "server.address": host,
        "server.port": port,
        "server.maxUploadSize": limits.FILE_MB.value,
        "server.fileWatcherType": "none",
    }
    if arguments.no_browser:
        flags["server.headless"] = "true"

    streamlit_internals.stay_offline()
    base = os.environ.get("STREAMLIT_SERVER_BASE_URL_PATH", "").strip("/")
    address = f"http://{f'[{host}]' if ':' in host else host}:{port}/{base}"
    print(f"MAAPO is at {address} (Ctrl+C stops it)", file=sys.stderr, flush=True)
    words = [f"--{name}={value}" for name, value in flags.items()]
    gc.disable()  # imports make many objects and little garbage
    startup.run_in_background(lambda: _preload_once_listening(host, port))
    sys.argv = ["streamlit", "run", str(app_folder() / "app.py"), *words]
    runpy.run_module("streamlit", run_name="__main__")  # as `python -m streamlit` does
    return 0


def preload() -> None:
    """Import the libraries and load or compile the kernels that the app's first result needs."""
    import numpy as np

    import maapo

    pixels = np.random.default_rng(0).integers(0, 256, (32, 32, 3), np.uint8)
    result = maapo.segment(pixels, evaluations=1_000)
    for metric in ("psnr", "ssim", "fsim"):
        getattr(result, metric)


def _preload_once_listening(host: str, port: int) -> None:
    """Preload while the browser fetches its scripts. Any earlier would delay the server's start."""
    address = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host), port
    deadline = time.monotonic() + 10
    while threading.main_thread().is_alive() and time.monotonic() < deadline:
        with contextlib.suppress(OSError), socket.create_connection(address, timeout=1):
            break
        time.sleep(0.05)
    try:
        if threading.main_thread().is_alive():
            with contextlib.suppress(MaapoError):  # such as a bad limit, which the page reports
                preload()
    finally:
        gc.collect()
        gc.freeze()
        gc.enable()


def _free_port(host: str, asked: int | None) -> int:
    ports = PORTS if asked is None else [whole_number("The port", asked, 1, 65_535)]
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.getaddrinfo(host, None, family)
    except (OSError, UnicodeError) as error:
        raise MaapoError(f"Cannot listen on {host!r}: there is no such host.") from error
    for port in ports:
        try:
            socket.create_server((host, port), family=family).close()
            return port
        except OSError as error:
            cause = os.strerror(error.errno or 0)
    raise MaapoError(f"Cannot listen on {host}, port {ports[0]}: {cause}.")
