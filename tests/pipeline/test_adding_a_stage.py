"""The manual's example of a new stage: one file and one line, tried on a copy of the package."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
TRIAL = """
import json, maapo, maapo.cli, PIL.Image
from skimage import data
from streamlit.testing.v1 import AppTest
from maapo.export import repeat

PIL.Image.fromarray(data.coins()).save("images/a.png")
result = maapo.segment("images/a.png", 2, optimizer="exact", ceiling=150)
flags = "-k 2 --optimizer exact --ceiling 150 --jobs 1 --out out".split()
assert maapo.cli.main(["batch", "images", *flags]) == 0
app = AppTest.from_file("app.py", default_timeout=120)
app.query_params.update(sample="coins", k="2", optimizer="exact", ceiling="150")
app.session_state["section-Steps and measuring"] = True
app.run()
others = [
    maapo.apply_thresholds(data.coins(), "out/per-image/a_png/a-result.json"),
    app.session_state["browser-tab"].state["result"],
    maapo.segment(data.coins()[None], 2, optimizer="exact", ceiling=150, axes="ZYX"),
    maapo.segment(data.coins().clip(0, 150), 2, optimizer="exact"),
]
agree = [bool((other.labels == result.labels).all()) for other in others]
print(json.dumps([agree, repeat.command(result), app.number_input("ceiling").value]))
"""


def test_a_new_stage_works_everywhere(tmp_path):
    for name in "maapo", "pages", "assets":
        shutil.copytree(ROOT / name, tmp_path / name)
    shutil.copy(ROOT / "app.py", tmp_path)
    (tmp_path / "images").mkdir()
    [code] = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/development.md").read_text("utf-8"), re.S
    )
    stages = tmp_path / "maapo/pipeline/stages"
    (stages / "ceiling.py").write_text(code)
    registry = (stages / "__init__.py").read_text()
    (stages / "__init__.py").write_text(registry.replace('"smooth"', '"ceiling", "smooth"'))
    (tmp_path / "trial.py").write_text(TRIAL)
    env = os.environ | {"PYTHONPATH": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "trial.py"], cwd=tmp_path, env=env)
    agree, command, shown = json.loads(printed)
    assert (agree, shown) == ([True] * 4, 150)
    assert "--ceiling 150" in command
