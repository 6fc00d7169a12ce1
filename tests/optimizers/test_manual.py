"""The manual describes the optimizers as the registry does."""

import re
from pathlib import Path

from maapo.optimizers import OPTIMIZERS

DOCS = Path(__file__).parents[2] / "docs"


def test_every_optimizer_and_option_is_described_as_in_the_registry():
    page = (DOCS / "optimizers.md").read_text("utf-8")
    for each in OPTIMIZERS.values():
        facts = [each.summary] if each.ablation else [each.summary, each.citation, each.confidence]
        assert f" | {' | '.join(facts)} |" in page, each.name
        for option in each.parameters:
            assert re.search(rf"\| `{option.name}` \|.* {re.escape(option.help)} \|", page)
