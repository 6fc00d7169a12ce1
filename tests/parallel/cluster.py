"""A real Dask scheduler and workers, as processes, with every port on loopback."""

import contextlib
import json
import os
import subprocess
import sys
from pathlib import Path

from maapo.parallel.worker import ONE_THREAD
from tests.parallel.tasks import eventually

ROOT = Path(__file__).parents[2]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self, folder, **environment):
        self.folder = folder
        self.environment = os.environ | ONE_THREAD | {"PYTHONPATH": str(ROOT)} | environment
        self.processes = []

    def __enter__(self):
        card = self.folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", card)

        def address():
            assert self.scheduler.poll() is None, self.log()
            with contextlib.suppress(OSError, ValueError):
                return json.loads(card.read_text())["address"]

        self.address = eventually(address)
        return self

    def __exit__(self, *_):
        for process in self.processes:
            process.kill()
            process.wait()

    def add_workers(self, count, nanny=False):
        """Start workers and wait for them. One with a nanny is restarted when it dies."""
        wanted = self.log().count("Registered to") + count
        options = ["--nthreads", "1", "--local-directory", self.folder]
        options.append("--nanny" if nanny else "--no-nanny")
        workers = [self._start("worker", self.address, *options) for _ in range(count)]
        eventually(lambda: self.log().count("Registered to") >= wanted)
        return workers

    def log(self):
        return (self.folder / "log").read_text()

    def _start(self, *words):
        with (self.folder / "log").open("a") as log:
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", *words, *LOOPBACK],
                cwd=self.folder,
                env=self.environment,
                stdout=log,
                stderr=log,
            )
        self.processes.append(process)
        return process
