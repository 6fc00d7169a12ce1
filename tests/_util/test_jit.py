"""The kernels' disk cache. Each start is a process of its own, as it would be for a user."""

import json
import os
import subprocess
import sys

import pytest

SOURCES = {
    "steps": "@kernel\ndef step(x):\n    return x + 1\n",
    "middle": "from steps import step\n@kernel\ndef twice(x):\n    return step(step(x))\n",
    "outer": "import middle\n@kernel\ndef f(x):\n    return middle.twice(x)\n",
    "constants": "SCALE = 10\n",
    "scaled": "from constants import SCALE\n@kernel\ndef f(x):\n    return SCALE * x\n",
    "apart": "@kernel\ndef f(x):\n    return -x\n",
}
START = """
import json, outer, scaled, apart
modules = outer, scaled, apart
values = [module.f(1) for module in modules]
compiled = [module.__name__ for module in modules if module.f.dispatcher.stats.cache_misses]
print(json.dumps([values, compiled]))
"""
EVERYTHING = ["outer", "scaled", "apart"]

NEW_AFTER_WARM_UP = """
import json, sys
import numpy as np, maapo
from maapo._util.jit import Kernel
from maapo.thresholding.criteria import CRITERIA
from maapo.optimizers import OPTIMIZERS
from maapo.warmup import warm_up

def loaded():
    modules = [module for name, module in sys.modules.items() if name.startswith("maapo.")]
    kernels = [k.dispatcher for m in modules for k in vars(m).values() if isinstance(k, Kernel)]
    return {f"{k.__module__}.{k.__name__}{types}" for k in kernels for types in k.signatures}

warm_up()
before, rng = loaded(), np.random.default_rng(1)
for name, optimizer in OPTIMIZERS.items():
    choices = [{p.name: choice} for p in optimizer.parameters for choice in p.choices]
    for options in [{}, *choices]:
        maapo.minimize(
            lambda x: x.sum(axis=1), [0], [1], name, evaluations=5_000, vectorized=True,
            options=options,
        )
for dtype in "uint8", "int16", "uint32", "float32":
    pixels = (rng.random((24, 24, 3)) * 250).astype(dtype)
    pixels.flags.writeable = False
    for criterion in CRITERIA:
        result = maapo.segment(pixels, 3, criterion=criterion, evaluations=300, sort=False)
    maapo.refine(result, evaluations=100)
    maapo.refine(result, "fsim", evaluations=24)
    maapo.segment(pixels[::-1, 1:, 0], optimizer="exact", region=(1, 1, 20, 20)).to_json()
    maapo.segment(pixels, "auto", optimizer="exact")
maapo.find_thresholds(np.arange(300), 2, optimizer="aro", evaluations=300)
maapo.segment(rng.integers(0, 256, (2048, 2048, 3), np.uint8), 2, optimizer="exact").segmented
maapo.compare(np.eye(16) * rng.random(16), "maapo-ls", 2, "kapur-2d", 1, 300)
print(json.dumps([len(before), sorted(loaded() - before)]))
"""


def run(code, cwd=None, env=None):
    return json.loads(subprocess.check_output([sys.executable, "-B", "-c", code], cwd=cwd, env=env))


@pytest.fixture
def start(tmp_path):
    """Returns three kernels' values, and which of them had to be compiled."""
    for name, source in SOURCES.items():
        (tmp_path / f"{name}.py").write_text(f"from maapo._util.jit import kernel\n{source}")
    home = str(tmp_path / "home")
    env = os.environ | {"HOME": home, "XDG_CACHE_HOME": home, "NUMBA_CACHE_DIR": ""}
    return lambda: run(START, tmp_path, env)


def test_a_change_recompiles_what_depends_on_it_and_nothing_else(start, tmp_path):
    assert start() == [[3, 10, -1], EVERYTHING]
    for name, old, new in ("steps.py", "x + 1", "x + 2"), ("constants.py", "10", "20"):
        (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, new))
    assert start() == [[5, 20, -1], ["outer", "scaled"]]

    damage = {
        "outer": lambda content: content[:140] + bytes(510) + content[650:],
        "scaled": lambda content: content[:-900] + bytes([content[-900] ^ 1]) + content[-899:],
        "apart": lambda content: content[:500],
    }
    for name, damaged in damage.items():
        [cached] = (tmp_path / "__pycache__").glob(f"{name}.*.kernel")
        cached.write_bytes(damaged(cached.read_bytes()))
    assert start() == [[5, 20, -1], EVERYTHING], "a damaged file is replaced"


def test_kernels_run_with_no_folder_to_write_to_and_are_kept_in_the_users_own(start, tmp_path):
    for name in "__pycache__", "home":  # files in the folders' places stop even root
        (tmp_path / name).touch()
    assert start() == [[3, 10, -1], EVERYTHING]
    (tmp_path / "home").unlink()
    assert start() == [[3, 10, -1], EVERYTHING]
    assert start() == [[3, 10, -1], []]


def test_the_warm_up_leaves_nothing_to_compile():
    warmed, new = run(NEW_AFTER_WARM_UP)
    assert warmed > 20
    assert new == []
