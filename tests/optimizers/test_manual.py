"""The manual's pages on the numerical core stay true."""

import re
from pathlib import Path

import pytest

from maapo.optimizers import OPTIMIZERS

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize("page", ["optimizers.md", "metrics.md", "refinement.md"])
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```python\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)
    assert examples
    for example in examples:
        assert "assert " in example
        exec(example, {})


def test_every_optimizer_and_option_is_described_as_in_the_registry():
    page = (DOCS / "optimizers.md").read_text("utf-8")
    for each in OPTIMIZERS.values():
        facts = [each.summary] if each.ablation else [each.summary, each.citation, each.confidence]
        assert f" | {' | '.join(facts)} |" in page, each.name
        for option in each.parameters:
            assert re.search(rf"\| `{option.name}` \|.* {re.escape(option.help)} \|", page)
