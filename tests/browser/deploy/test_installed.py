"""Every page, as the first that a server away from the checkout is asked for.

With MAAPO_TEST_URL, these run against that server instead, such as the container's.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder
from playwright.sync_api import expect

from tests.browser import driving
from tests.browser import segmenting as on

ROOT = Path(__file__).parents[3]


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """An environment with the wheel and our dependencies, in which the checkout is unknown."""
    home = tmp_path_factory.mktemp("installed")
    [wheel] = WheelBuilder(str(ROOT)).build(directory=str(home), versions=["standard"])
    venv.create(home, symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", vars={"base": home})
    python, packages = Path(paths["scripts"], "python"), Path(paths["purelib"])
    pip = [sys.executable, "-m", "pip", "--python", python, "install", "--quiet"]
    subprocess.run([*pip, "--no-deps", "--no-index", wheel], check=True)
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    for kernel in (ROOT / "maapo").rglob("*.kernel"):  # only to save time
        copy = packages / kernel.relative_to(ROOT)
        copy.parent.mkdir(exist_ok=True)
        shutil.copy(kernel, copy)
    code = "from maapo.cli.app import app_folder; print(app_folder())"
    folder = subprocess.check_output([python, "-c", code], cwd=home, text=True).strip()
    assert Path(folder).is_relative_to(home.resolve())
    return python


@pytest.fixture
def visit(page, request, tmp_path):
    """Open a link, and check the frame around the page."""

    def visit(name, query=""):
        page.goto(f"{url}/{name}?{query}")
        expect(page).to_have_title(f"{name.title() or 'Segment'} · MAAPO")
        expect(page.get_by_test_id("stTopNavLink")).to_have_count(len([*ROOT.glob("pages/*.py")]))
        expect(page.get_by_test_id("stSidebarNav")).to_have_count(0)
        expect(page.get_by_test_id("stApp")).to_have_css("color", "rgb(20, 33, 31)")
        expect(page.get_by_test_id("stHeaderLogo")).not_to_have_js_property("naturalWidth", 0)
        driving.settle(page, quiet=100)

    if url := os.environ.get("MAAPO_TEST_URL", "").rstrip("/"):
        yield visit
    else:
        with driving.serve(python=request.getfixturevalue("python"), cwd=tmp_path) as url:
            yield visit


def test_compare(page, visit):
    visit("compare", "compare.optimizers=DE&compare.runs=2&compare.evaluations=500")
    expect(page.locator(".st-key-table-leaderboard")).to_contain_text("DE")


def test_batch(page, visit):
    visit("batch", "optimizer=exact")
    on.button(page, "Try six tissue samples").click()
    on.button(page, "Segment 6 files").click()
    expect(page.get_by_text("Segmented 6 images")).to_be_visible()


def test_benchmark(page, visit):
    visit("benchmark", "benchmark.optimizers=DE&benchmark.functions=F1&benchmark.runs=2")
    on.button(page, "Run benchmark").click()
    expect(page.locator(".st-key-table-leaderboard")).to_contain_text("DE")


def test_method_and_on_to_segment(page, visit):
    visit("method")
    page.get_by_test_id("stTopNavLink").filter(has_text="Segment").click()
    expect(page.get_by_text("optimal", exact=True)).to_have_count(3)
    expect(page.locator(".st-key-pictures img").first).to_be_visible()
