"""Code pages, closed pipes, full disks and kills."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import PIL.Image
import pytest
import tifffile

from maapo._util.text import shell_command
from maapo.cli import main
from maapo.cli.options import expand_wildcards

STRIPES = np.array([[10, 100, 200]], np.uint8).repeat(8, 1).repeat(16, 0)
STACK = ["segment", "stack.tif", "--stack", "--optimizer", "exact", "--out"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes and devices")


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    PIL.Image.fromarray(STRIPES).save("5µm 細胞.png")
    tifffile.imwrite(
        "stack.tif", np.stack([STRIPES + n for n in range(3)]), photometric="minisblack"
    )


def command(*words, code="pass", **options):
    start = f"import sys, maapo.cli; {code}; sys.exit(maapo.cli.main())"
    return subprocess.run([sys.executable, "-c", start, *words], stderr=subprocess.PIPE, **options)


def contents(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


@pytest.mark.parametrize("encoding", ["cp1252", "cp1251", "cp932"])
def test_any_console_gets_a_readable_report(encoding):
    words = "segment", "5µm 細胞.png", "-k", "2", "--optimizer", "exact"
    done = command(*words, stdout=subprocess.PIPE, env=os.environ | {"PYTHONIOENCODING": encoding})
    report = done.stdout.decode(encoding)
    assert (done.returncode, done.stderr) == (0, b"")
    assert "11 101" in report
    assert "PSNR inf dB" in report or "PSNR ∞ dB" in report


@posix
def test_a_closed_pipe_still_gives_the_whole_new_run():
    main([*STACK, "old", "-k", "2"])
    main([*STACK, "new", "-k", "1"])
    reader, writer = os.pipe()
    os.close(reader)
    done = command(*STACK, "old", "-k", "1", stdout=writer)
    os.close(writer)
    assert (done.returncode, b"Traceback" in done.stderr) == (0, False)
    assert contents("old") == contents("new")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("words", [["--version"], STACK[:-1]])
def test_a_full_standard_output_is_one_line_and_status_2(words):
    with open("/dev/full", "w") as full:
        done = command(*words, stdout=full)
    assert (done.returncode, done.stderr.count(b"\n")) == (2, 1)
    assert b"No space left" in done.stderr


@pytest.mark.parametrize(
    ("failure", "status"), [(OSError(28, "No space"), 2), (KeyboardInterrupt(), 130)]
)
def test_a_run_that_fails_midway_leaves_the_old_outputs_whole(failure, status, monkeypatch):
    main([*STACK, "out", "-k", "2"])
    before, write, written = contents("out"), Path.write_bytes, []

    def failing(path, content):
        written.append(path)
        if len(written) == 7:
            raise failure
        return write(path, content)

    monkeypatch.setattr(Path, "write_bytes", failing)
    assert main([*STACK, "out", "-k", "1"]) == status
    assert contents("out") == before


def test_a_kill_while_moving_leaves_no_result_file_and_the_next_run_cleans_up():
    main([*STACK, "out", "-k", "2"])
    dying = (
        "import os; move = os.replace; "
        "os.replace = lambda a, b: os._exit(9) if 'frame-2' in str(b) else move(a, b)"
    )
    assert command(*STACK, "out", "-k", "1", code=dying, stdout=subprocess.DEVNULL).returncode == 9
    assert "stack-result.json" not in contents("out")
    for folder in "out", "new":
        main([*STACK, folder, "-k", "1"])
    assert contents("out") == contents("new")


def test_wildcards_are_expanded_but_a_real_name_stays_itself():
    Path("a[1].png").touch()
    assert expand_wildcards(["*.tif", "a[1].png", "a[1]*"]) == ["stack.tif", "a[1].png", "a[1].png"]


def test_the_shown_command_is_quoted_for_cmd_on_windows():
    words = ["maapo", "my scan.png", "a&b", "50%x%.png", 'say "a"', "C:\\in dir\\", "0,255", "-k"]
    assert shell_command(words, windows=True) == (
        'maapo "my scan.png" "a&b" "50"^%"x"^%".png" "say ""a""" "C:\\in dir\\\\" "0,255" -k'
    )
