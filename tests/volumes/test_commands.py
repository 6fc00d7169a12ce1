import csv
import json

import nibabel
import numpy as np
import pytest
import tifffile
import zarr

import maapo
from maapo import MaapoError
from maapo.api import make_plan
from maapo.batch.entries import Entry
from maapo.batch.job import BatchJob
from maapo.batch.tasks import Task, make
from maapo.cli import main
from maapo.volumes import selection
from tests.parallel.cluster import Cluster
from tests.volumes import made
from tests.volumes.made import blobs

VOLUME = blobs()
FLAGS = ["-k", "2", "--optimizer", "exact"]
EXPECTED = maapo.segment(VOLUME, 2, optimizer="exact", axes="ZYX")


@pytest.fixture
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (folder := tmp_path / "in").mkdir()
    tifffile.imwrite(folder / "stack.tif", VOLUME)
    made.nifti(folder / "scan.nii.gz", VOLUME.T)
    made.ome_zarr(folder / "cells.zarr", VOLUME, "zyx", 3, (10, 30, 40), [2, 1, 1])
    made.dicom_series(folder / "ct", VOLUME)
    return folder


def labels_in(path):
    if path.suffix == ".zarr":
        return zarr.open_group(path, mode="r")["0"][:]
    return tifffile.imread(path) if path.suffix == ".tif" else nibabel.load(path).get_fdata().T


def rows_of(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


OUTPUTS = {
    "stack.tif": "stack-labels.tif",
    "scan.nii.gz": "scan-labels.nii.gz",
    "cells.zarr": "cells-labels.zarr",
    "ct": "ct-labels.nii.gz",
}


@pytest.mark.parametrize(("name", "labels"), OUTPUTS.items())
def test_a_volume_gives_one_label_file_of_its_kind(inputs, tmp_path, capsys, name, labels):
    flag = ["--volume"] if name in ("stack.tif", "ct") else []
    words = ["segment", f"in/{name}", *flag, *FLAGS, "--out", "out", "--json"]
    assert main([*words, "--objects"]) == 0
    capsys.readouterr()
    assert main(words) == 0  # it replaces the first run's files, and removes its objects
    stem, out, printed = labels.partition("-")[0], tmp_path / "out", capsys.readouterr()
    assert {each.name for each in out.iterdir()} == {
        labels,
        f"{stem}-classes.csv",
        f"{stem}-result.json",
    }
    assert np.array_equal(labels_in(out / labels), EXPECTED.labels)
    assert printed.out == (out / f"{stem}-result.json").read_text()
    assert "Counting" in printed.err and "Writing" in printed.err


def test_tables_and_the_report_give_physical_volumes(inputs, tmp_path, capsys):
    assert main(["segment", "in/ct", "--volume", *FLAGS, "--objects", "--out", "out"]) == 0
    voxel, counts = 0.75 * 0.5 * 2.5, np.bincount(EXPECTED.labels.ravel())
    classes, objects = (rows_of(tmp_path / f"out/ct-{name}.csv") for name in ("classes", "objects"))
    assert [(float(row["volume"]), row["unit"]) for row in classes] == [
        (n * voxel, "mm") for n in counts
    ]
    assert sum(float(row["volume"]) for row in objects) == pytest.approx(counts[1:].sum() * voxel)
    assert "area" not in objects[0]
    assert np.array_equal(labels_in(tmp_path / "out/ct-objects.nii.gz"), EXPECTED.objects)
    report = capsys.readouterr().out
    assert "ct: 20 × 30 × 40 (ZYX), 16-bit" in report and "volumes in mm³" in report
    assert "Sizes use the file's voxel size, 0.75 × 0.5 × 2.5 mm." in report


def test_the_slices_of_a_scan_can_be_a_stack(inputs, capsys):
    assert main(["segment", "in/scan.nii.gz", "--stack", "--pooled", *FLAGS, "--json"]) == 0
    results = json.loads(capsys.readouterr().out)["results"]
    assert [each["bands"][0]["thresholds"] for each in results] == [
        list(EXPECTED.thresholds[0])
    ] * 20


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("in/stack.tif --volume --stack", "cannot be used together"),
        ("in/scan.nii.gz --frame 2", "--frame cannot be used with a volume"),
        ("in/scan.nii.gz --refine ssim", "cannot be refined"),
        ("in/scan.nii.gz --parts labels,masks --out out", "no output 'masks'"),
        ("in/stack.tif --pool-channels", "--pool-channels needs --volume"),
        ("in/ct", "--volume"),
        ("in --volume", "no DICOM images"),
    ],
)
def test_flags_that_do_not_fit_are_refused(inputs, capsys, words, message):
    assert main(["segment", *words.split()]) == 2
    assert message in capsys.readouterr().err


def test_a_batch_takes_volumes_of_every_kind_and_resumes(inputs, tmp_path, capsys):
    words = ["batch", "in", "--volume", *FLAGS, "--out", "out", "--jobs", "1"]
    assert main(words) == 0
    rows = rows_of(tmp_path / "out/summary.csv")
    assert {row["file"] for row in rows} == OUTPUTS.keys()
    for row in rows:
        path = tmp_path / "out" / row["outputs"] / OUTPUTS[row["file"]]
        assert np.array_equal(labels_in(path), EXPECTED.labels)
    made.dicom_series(inputs / "ct", VOLUME // 2)
    assert main(words) == 0
    assert "Segmented 4 images (3 kept from an earlier run)" in capsys.readouterr().err


def test_a_batch_pools_scans_within_one_mask(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").mkdir()
    mask, scans = blobs(seed=5) > 280, [VOLUME, blobs(seed=1)]
    made.nifti("mask.nii", mask.T.astype(np.uint8))
    for number, scan in enumerate(scans):
        made.nifti(f"in/{number}.nii", scan.T)
    words = ["batch", "in", "--pooled", "--mask", "mask.nii", "--objects", "--jobs", "1"]
    assert main([*words, *FLAGS, "--out", "out"]) == 0
    (pooled,) = maapo.segment(np.array([s[mask] for s in scans]), 2, optimizer="exact").thresholds
    labels = labels_in(tmp_path / "out/per-image/1_nii/1-labels.nii")
    assert np.array_equal(labels, np.where(mask, np.digitize(scans[1], pooled), 255))
    assert "area" not in rows_of(tmp_path / "out/objects.csv")[0]


def test_a_cluster_writes_the_same_labels(inputs, tmp_path, monkeypatch):
    monkeypatch.setattr(selection, "STAGED_BLOCK", 20_000)
    expected = maapo.segment(VOLUME, 2, optimizer="exact", axes="ZYX", smooth=0.5)
    (tmp_path / "cluster").mkdir()
    with Cluster(tmp_path / "cluster") as cluster:
        cluster.add_workers(1)
        flags = [*FLAGS, "--smooth", "0.5", "--scheduler", cluster.address, "--out", "out"]
        assert main(["segment", "in/stack.tif", "--volume", *flags]) == 0
    assert np.array_equal(labels_in(tmp_path / "out/stack-labels.tif"), expected.labels)
    assert (tmp_path / "out/stack-result.json").read_text().count(str(expected.psnr)) == 1


def test_a_worker_without_the_files_sends_back_a_volume_s_outputs(inputs):
    job = BatchJob(make_plan({"k": 2, "optimizer": "exact"}), thumbnails=True)
    task = Task.with_contents(0, Entry("scan.nii.gz", "in/scan.nii.gz", outputs="own"))
    (_, thumbnail), (name, labels), *_ = make(job, None, task).unsaved[0]
    assert maapo.read_image(thumbnail).pixels.shape[:2].count(360) == 1
    assert name == "own/scan-labels.nii.gz"
    assert np.array_equal(maapo.apply_thresholds(labels, [1, 2]).labels.T, EXPECTED.labels)
    with pytest.raises(MaapoError, match="cannot be sent to a cluster"):
        Task.with_contents(0, Entry("cells.zarr", "in/cells.zarr"))
