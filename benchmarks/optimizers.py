"""Our optimizers beside mealpy's, on Otsu's criterion for one 8-bit band.

Ours are timed through `maapo.find_thresholds`, so their time includes the table of class terms and
the exact optimum. mealpy is handed the table ready-made, logs nothing, and is timed without its
imports. Its one run takes seconds, so ours is the mean of many, not the luckiest.
"""

import json
import os
import subprocess
import sys
import tempfile
import venv
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from skimage import data

import maapo
from benchmarks.timing import Row, best_of

K, POPULATION, EVALUATIONS = 7, 100, 100_000
PEERS = {"maapo": "pso", "pso": "pso", "gwo": "gwo", "de": "de", "aro": "aro"}
ROUNDS, SEEDS = 2, 50

MEALPY = "3.0.3"
ENVIRONMENT = Path(__file__).parents[1] / ".venv-mealpy"  # mealpy needs an old NumPy
NO_MEALPY = f"mealpy could not be installed in {ENVIRONMENT}. It needs Python 3.11 or 3.12."


def rows() -> Iterator[Row]:
    counts = np.bincount(data.camera().ravel(), minlength=256)
    try:
        python = mealpy_python()
    except (OSError, subprocess.CalledProcessError):
        print(f"Not measured: {NO_MEALPY}", file=sys.stderr)
        return
    for ours, theirs in PEERS.items():
        rounds = [
            (our_seconds(counts, ours), mealpy_seconds(python, counts, theirs))
            for _ in range(ROUNDS)
        ]
        seconds, peer_seconds = map(min, zip(*rounds, strict=True))
        work = f"{ours.upper()}, k = {K}, {EVALUATIONS:,} evaluations"
        yield Row(work, f"mealpy {MEALPY}'s {theirs.upper()}", seconds, peer_seconds)


def our_seconds(counts: np.ndarray, optimizer: str) -> float:
    def searches() -> None:
        for seed in range(SEEDS):
            maapo.find_thresholds(counts, K, "otsu", optimizer, seed, POPULATION, EVALUATIONS)

    return best_of(1, searches) / SEEDS


def mealpy_seconds(python: Path, counts: np.ndarray, optimizer: str) -> float:
    """One run, which must spend the same budget and come near the same optimum."""
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "table.npy")
        np.save(table, otsu_terms(counts))
        script = Path(__file__).with_name("mealpy_peer.py")
        command = [python, "-I", script, table, optimizer, K, POPULATION, EVALUATIONS]
        run = json.loads(subprocess.check_output(list(map(str, command))))
    optimum = maapo.find_thresholds(counts, K, optimizer="exact").optimum
    if run["evaluations"] != EVALUATIONS or not np.isclose(run["score"], optimum, rtol=0.01):
        raise RuntimeError(f"mealpy's {optimizer} did other work: {run}; the optimum is {optimum}.")
    return run["seconds"]


def otsu_terms(counts: np.ndarray) -> np.ndarray:
    """``terms[start, stop]``: what the class of those levels adds to the between-class variance."""
    shares, levels = counts / counts.sum(), np.arange(len(counts))
    weight = np.append(0, shares.cumsum())
    moment = np.append(0, (shares * (levels - shares @ levels)).cumsum())
    weights, moments = weight - weight[:, np.newaxis], moment - moment[:, np.newaxis]
    return np.divide(moments**2, weights, out=np.zeros_like(weights), where=weights > 0)


def mealpy_python() -> Path:
    """The interpreter of mealpy's environment, which is made or completed if need be."""
    python = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        venv.create(ENVIRONMENT, with_pip=True)
    install = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    subprocess.run([python, *install, "--only-binary=numpy", f"mealpy=={MEALPY}"], check=True)
    return python
