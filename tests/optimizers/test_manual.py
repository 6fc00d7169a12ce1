"""The manual's pages on the numerical core stay true."""

import re
import shlex
from pathlib import Path

import PIL.Image
import pytest
from skimage import data

from maapo.cli import main
from maapo.optimizers import OPTIMIZERS

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize("page", ["optimizers.md", "comparing.md", "metrics.md", "refinement.md"])
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```python\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)
    assert examples
    for example in examples:
        assert "assert " in example
        exec(example, {})


def test_the_commands_for_studies_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```(\w+)\n(.*?)```", (DOCS / "comparing.md").read_text("utf-8"), re.S)
    PIL.Image.fromarray(data.coins()[::6, ::6]).save("photo.png")
    Path("runs.csv").write_text(dict(blocks)["csv"])
    Path("mine.py").write_text(dict(blocks)["python"].partition("study =")[0])
    commands = [line for kind, text in blocks if kind == "sh" for line in text.splitlines()]
    assert len(commands) == 5
    for command in commands:
        words = shlex.split(command.replace("SEED", "7"))[1:]
        if words[0] != "segment" and "--from" not in words:
            words += ["--runs", "1", "--evaluations", "200", "--jobs", "1"]
        assert main(words) == 0, command


def test_every_optimizer_and_option_is_described_as_in_the_registry():
    page = (DOCS / "optimizers.md").read_text("utf-8")
    for each in OPTIMIZERS.values():
        facts = [each.summary] if each.ablation else [each.summary, each.citation, each.confidence]
        assert f" | {' | '.join(facts)} |" in page, each.name
        for option in each.parameters:
            assert re.search(rf"\| `{option.name}` \|.* {re.escape(option.help)} \|", page)
