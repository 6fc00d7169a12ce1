"""What holds for every format: sources, names, frames, silence and threads."""

import io
import logging
import os
import pickle
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import PIL.Image
import pytest
import tifffile

from maapo import MaapoError, read_image
from maapo.io import is_image, read_frames
from maapo.io.quiet import quietly
from tests.io import made
from tests.io.made import KINDS, assert_same, example, noise


@pytest.mark.parametrize("kind", KINDS)
def test_the_content_decides_the_format(kind, tmp_path):
    path = tmp_path / "細胞 é.JPG"
    path.write_bytes(example(kind))
    image = pickle.loads(pickle.dumps(read_image(path)))
    assert is_image(path) and image.name == path.name
    assert_same(image.pixels, read_image(example(kind)).pixels)


@pytest.mark.parametrize("text", ["", "BMI,age\n21,30\n" * 3, "P1 was absent\n", "II. Methods"])
def test_text_is_no_image_whatever_its_name(text, tmp_path):
    (path := tmp_path / "notes.png").write_text(text)
    assert not is_image(path)
    assert not is_image(tmp_path) and not is_image(tmp_path / "missing.png")


@pytest.mark.parametrize("name", ["cells.png", "plate/cells.png", "C:\\plate\\cells.png"])
def test_an_upload_keeps_its_bare_name_and_can_be_read_again(name):
    upload = io.BytesIO(example("png"))
    upload.name = name
    upload.read()
    assert read_image(upload).name == read_image(upload).name == "cells.png"


def test_open_files_and_pipes_are_read_and_left_open(tmp_path):
    (path := tmp_path / "a.tif").write_bytes(example("tiff"))
    with path.open("rb") as file:
        assert read_image(file).name == read_image(file).name == "a.tif"
    reading, writing = os.pipe()
    os.write(writing, example("tiff"))
    os.close(writing)
    with open(reading, "rb") as pipe:
        image = read_image(pipe)
    assert image.name == ""
    assert_same(image.pixels, read_image(path).pixels)


def test_what_cannot_be_read_is_named_with_its_cause_on_one_line(tmp_path):
    (tmp_path / "empty.png").touch()
    (tmp_path / "two\nlines.png").write_text("<html>")
    closed = io.BytesIO()
    closed.close()
    for source, cause in [
        (tmp_path / "missing.png", "missing.png. There is no such file"),
        (tmp_path, "folder"),
        (tmp_path / "empty.png", "empty.png. The file is empty"),
        (tmp_path / "empty.png" / "x", "Not a directory"),
        (tmp_path / "two\nlines.png", "not an image"),
        ("a\0b", "no such file|null"),
        (b"", "empty"),
        (io.StringIO("P2 1 1 1 1"), '"rb"'),
        (closed, "closed"),
        (None, "not NoneType"),
        (3, "not int"),
    ]:
        with pytest.raises(MaapoError, match=cause) as caught:
            read_image(source)
        assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("frame", "cause"),
    [(3, "3 frames, so there is no frame 4"), (-1, "at least 0"), ("1", "whole")],
)
def test_a_frame_that_does_not_exist_is_refused(frame, cause):
    with pytest.raises(MaapoError, match=cause):
        read_image(example("gif"), frame=frame)


@pytest.mark.parametrize(
    ("format", "owner", "method"),
    [("TIFF", tifffile.TiffPage, "asarray"), ("PNG", made.imagecodecs, "png_decode")],
)
def test_each_frame_is_decoded_once_and_only_when_asked_for(format, owner, method, monkeypatch):
    data = made.pillow(format, *(noise((4, 4, 3), seed=seed) for seed in range(30)))
    calls, decode = [], getattr(owner, method)
    monkeypatch.setattr(owner, method, lambda *a, **k: calls.append(1) or decode(*a, **k))
    for number, _ in enumerate(read_frames(data), 1):
        assert len(calls) == number
    assert number == 30


@pytest.mark.parametrize(("kind", "module"), [("heic", "pillow_heif"), ("dicom", "pydicom")])
def test_a_missing_extra_names_itself(kind, module, monkeypatch):
    data = example(kind)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(MaapoError, match=rf"maapo\[{kind}\]"):
        read_image(data)


def test_only_the_decoder_that_is_needed_is_imported():
    script = (
        "import sys, maapo; maapo.read_image(b'P2 1 1 9 3 ');"
        "print({'PIL', 'imagecodecs', 'tifffile', 'pydicom', 'pillow_heif'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_threads_read_alike_and_leave_no_trace():
    files = [example(kind) for kind in KINDS]
    alone = [read_image(data).pixels for data in files]
    before = (list(warnings.filters), PIL.Image.MAX_IMAGE_PIXELS)
    with ThreadPoolExecutor(8) as pool:
        for image, expected in zip(pool.map(read_image, files * 4), alone * 4, strict=True):
            assert_same(image.pixels, expected)
    assert (warnings.filters, PIL.Image.MAX_IMAGE_PIXELS) == before


def test_only_the_reading_thread_is_silenced(recwarn, caplog):
    def speak(words):
        warnings.warn(words, stacklevel=1)
        logging.getLogger("tifffile").warning(words)

    with quietly():
        speak("inside")
        (other := threading.Thread(target=speak, args=["beside"])).start()
        other.join()
    speak("after")
    assert [str(each.message) for each in recwarn] == caplog.messages == ["beside", "after"]
