"""The manual's links resolve, and its examples run.

Each page's code blocks run in order, in a folder of small inputs. An ``output`` block holds lines
that the block before it must print. A command that cannot run here must be in `COVERED_ELSEWHERE`.
"""

import argparse
import re
import runpy
import shlex
import sys
import textwrap
from pathlib import Path

import numpy as np
import PIL.Image
import pytest
import tifffile
from skimage import data, draw

from benchmarks.__main__ import GROUPS
from maapo import cli
from tests.volumes.made import dicom_series, nifti

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
NOT_CODE = {"text", "json", "csv", "mermaid"}
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)

# The start of a command, and the test or CI step that does the same.
COVERED_ELSEWHERE = {
    r"make (test|lint)|python -m (venv|pip install|pytest)": ".ci/run",
    r"docker (build|run)": ".ci/image",
    r"dask (scheduler|worker)": "tests/parallel/test_cluster.py",
    r"echo .* /etc/nginx/": "tests/browser/deploy/test_proxy.py",
    r"uv pip compile": "tests/deploy/test_pins.py",
}
# Added to a command so that it starts no processes and a study ends quickly.
SMALL_BUDGET = {
    "batch": "--jobs 1",
    "compare": "--jobs 1 --runs 2 --evaluations 200",
    "benchmark": "--jobs 1 --runs 2 --evaluations 200",
}


def anchors(page):
    headings = re.findall(r"^#+ (.+)", BLOCK.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    contents = PAGES[0].read_text("utf-8").partition("## Documentation")[2]
    assert set(re.findall(r"\(docs/(\w+\.md)\)", contents)) == {page.name for page in PAGES[1:]}


@each_page
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_inputs()
    names = {"__name__": "example"}
    for _, language, code in BLOCK.findall(page.read_text("utf-8")):
        code, printed = textwrap.dedent(code), capsys.readouterr().out
        if language == "python":
            (script := Path("example.py")).write_text(code, "utf-8")  # a kernel needs a file
            exec(compile(code, script.resolve(), "exec"), names)
        elif language in ("sh", "bat"):
            for line in code.replace("\\\n", " ").splitlines():
                run_command(line, monkeypatch)
        elif language == "output":
            assert set(code.splitlines()) <= set(printed.splitlines()), printed
        else:
            assert language in NOT_CODE, f"This block needs a known language:\n{code}"


def run_command(line, monkeypatch):
    line = re.sub(r"\.venv(/bin/|\\Scripts\\)", "", line)
    line = re.sub(r"^py ", "python ", line)
    words = shlex.split(line, comments=True)
    with monkeypatch.context() as patch:
        while words and re.match(r"[A-Z_]+=", words[0]):
            patch.setenv(*words.pop(0).split("=", 1))
        match words:
            case ["make", "run" | "bench" as target, *rest]:
                arguments = shlex.split(" ".join(rest).removeprefix("ARGS="))
                module = ["maapo", "app"] if target == "run" else ["benchmarks"]
                only_parse([*module, *arguments], patch)
            case ["maapo", *arguments] if arguments[0] == "app" or "--scheduler" in arguments:
                only_parse(words, patch)
            case ["maapo", *arguments]:
                budget = "" if "--from" in arguments else SMALL_BUDGET.get(arguments[0], "")
                assert cli.main(arguments + budget.split()) == 0, line
            case ["python", "-m", module, *_] if module.startswith("benchmarks"):
                only_parse(words[2:], patch)
            case [_, *_]:
                command = " ".join(words)
                found = [at for start, at in COVERED_ELSEWHERE.items() if re.match(start, command)]
                assert found and (ROOT / found[0]).exists(), f"No test covers this command: {line}"


def only_parse(words, patch):
    """Start a server or a benchmark as ``python -m`` would, and stop once it has its arguments."""

    class Parsed(Exception):
        pass

    def parse_and_stop(*arguments):
        assert set(getattr(parse(*arguments), "groups", ())) <= set(GROUPS)
        raise Parsed

    parse = argparse.ArgumentParser.parse_args
    patch.setattr(argparse.ArgumentParser, "parse_args", parse_and_stop)
    patch.setattr(sys, "argv", list(words))
    module = words[0] if "." in words[0] else f"{words[0]}.__main__"
    patch.delitem(sys.modules, module, raising=False)  # runpy warns of one that is imported
    with pytest.raises(Parsed):
        runpy.run_module(words[0], run_name="__main__")


def write_inputs():
    """Write the files that the examples name, in the current folder."""
    rng = np.random.default_rng(0)
    truth = np.zeros((64, 96), bool)
    for centre in (20, 20), (40, 50), (24, 76):
        truth[draw.disk(centre, 9)] = True
    cells = rng.normal(60 + 100 * truth, 8, (4, *truth.shape)).astype(np.uint8)
    photo, other = data.coffee()[::6, ::6], data.chelsea()[::5, ::5]
    pictures = {
        "photo.png": photo,
        "other.png": other,
        "slides/a.png": photo,
        "slides/b.png": other,
        "scan.png": 255 - cells[0],
        "cells.tif": cells[0],
        **{f"images/{n}.png": cells[n] for n in range(2)},
        **{f"masks/{n}.png": truth for n in range(2)},
    }
    for name, pixels in pictures.items():
        Path(name).parent.mkdir(exist_ok=True)
        PIL.Image.fromarray(pixels).save(name)
    tifffile.imwrite("stack.tif", cells, imagej=True, metadata={"axes": "ZYX"})
    nifti(Path("scan.nii.gz"), cells.T)
    Path("scans").mkdir()
    for folder in "ct", "scans/ct":
        dicom_series(Path(folder), cells.astype(np.uint16))

    Path("mine.py").write_text("def search(problem):\n    problem(problem.lower)\n")
    rows = (f"{o},F{f},{run},{rng.random()}\n" for o in "AB" for f in (1, 5) for run in (1, 2, 3))
    Path("runs.csv").write_text("optimizer,problem,run,value\n" + "".join(rows))
