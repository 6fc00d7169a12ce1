"""Named sets of options for common jobs. A preset does nothing but fill in options."""

from collections.abc import Mapping
from typing import Any, NamedTuple


class Preset(NamedTuple):
    label: str
    summary: str
    options: Mapping[str, Any]


PRESETS: dict[str, Preset] = {}
