import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[2]


def declared(system, machine):
    """The direct requirements of maapo[all] on a platform."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    lines = project["dependencies"] + [
        line for extra in Requirement(extras["all"][0]).extras for line in extras[extra]
    ]
    platform = {"sys_platform": system, "platform_machine": machine}
    return [
        each
        for each in map(Requirement, lines)
        if each.name != "maapo" and (not each.marker or each.marker.evaluate(platform))
    ]


@pytest.mark.parametrize(
    ("system", "machine", "has_wheel"),
    [
        ("linux", "x86_64", True),
        ("linux", "aarch64", False),
        ("darwin", "x86_64", True),
        ("darwin", "arm64", True),
        ("win32", "AMD64", True),
        ("win32", "ARM64", False),
    ],
)
def test_minionpy_is_required_only_where_it_has_a_wheel(system, machine, has_wheel):
    names = [requirement.name for requirement in declared(system, machine)]
    assert ("minionpy" in names) == has_wheel
    assert names.count("numba") == 1


def test_the_images_pins_meet_every_declared_dependency():
    lines = (ROOT / "deploy" / "constraints.txt").read_text().splitlines()
    pins = dict(line.split("==") for line in lines)  # so no line is an option or an address
    for requirement in declared("linux", "x86_64"):
        assert pins[requirement.name] in requirement.specifier, requirement
