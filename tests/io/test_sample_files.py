"""Files from public test sets, against the values that independent readers get from them."""

import csv
import json

import numpy as np
import pytest

from maapo import cli, read_image
from maapo.io import is_image, read_frames

LOSSY = (".jpg", ".mpo", ".webp", ".avif", ".heif", ".jpg.tiff")
RESCALED = {"CT_small.dcm": -1024}
INCLUDED = {  # samples, minimum, maximum and mean without nodata
    "blue.tif": (46094, 8203, 59810, 13093.340),
    "cog_nonearth.tif": (79386, 0.06583121, 0.41954127, 0.22765183),
    "cog_scale.tif": (131060, -894, 13413, 4897.7903),
}


@pytest.fixture
def rows(sample_files):
    with (sample_files / "expected.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) >= 36
    return rows


def test_each_file_reads_as_expected(sample_files, rows, capfd):
    for row in rows:
        name = row["file"]
        image = read_image(sample_files / name)
        height, width, bands, bits, frames = (
            int(row[column]) for column in ("height", "width", "bands", "bit_depth", "frames")
        )
        assert image.pixels.shape == (height, width, bands)[: 2 + (bands > 1)], name
        assert (image.name, image.frames, image.metadata["bits"]) == (name, frames, bits)
        said = any("transparent" in note for note in image.notes)
        assert said == (row["has_alpha"] == "yes"), name
        assert is_image(sample_files / name)
        if row["mean"]:
            values = image.pixels.astype(np.float64) - RESCALED.get(name, 0)
            found = [np.nanmin(values), np.nanmax(values), np.nanmean(values)]
            expected = [float(row[column]) for column in ("min", "max", "mean")]
            slack = 0.01 * 2**bits if name.endswith(LOSSY) else 0
            assert found == pytest.approx(expected, rel=1e-7, abs=slack), name
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", INCLUDED)
def test_nodata_is_left_out(sample_files, name):
    image = read_image(sample_files / name)
    values = image.pixels[image.valid].astype(np.float64)
    found = (values.size, values.min(), values.max(), values.mean())
    assert found == pytest.approx(INCLUDED[name], rel=1e-7)


def test_every_frame_reads(sample_files, rows):
    for row in rows:
        if row["frames"] != "1":
            numbers = [frame.frame for frame in read_frames(sample_files / row["file"])]
            assert numbers == list(range(int(row["frames"])))


def test_each_file_segments_through_the_command_line(sample_files, rows, capsys, tmp_path):
    for row in rows:
        path = str(sample_files / row["file"])
        assert cli.main(["segment", path, "--json", "--out", str(tmp_path)]) == 0, path
        record = json.loads(capsys.readouterr().out)
        assert len(record["bands"]) == int(row["bands"]), path
        assert record["image"]["frames"] == int(row["frames"]), path
