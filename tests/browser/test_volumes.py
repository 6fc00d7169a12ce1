import io
import zipfile

import nibabel
import numpy as np
import tifffile

import maapo
from tests.browser.driving import download, settle, upload
from tests.browser.segmenting import button, file, open_section, thresholds, visit
from tests.volumes.made import blobs, nifti


def test_a_scan_and_a_stack_are_segmented_as_volumes(page, app_url, tmp_path):
    volume, mask = blobs(), blobs(seed=5) > 260
    expected = maapo.segment(volume, 2, optimizer="exact", axes="ZYX")
    visit(page, app_url, "k=2&optimizer=exact")
    tifffile.imwrite(stack := io.BytesIO(), volume)
    upload(page, file("stack.tif", stack.getvalue()))
    assert thresholds(page) != expected.thresholds
    page.get_by_text("Treat as one volume").click()
    page.get_by_text("Histogram of all slices").wait_for()
    settle(page)
    assert thresholds(page) == expected.thresholds

    pictures = page.locator(".st-key-volume-slices img")
    before = [each.get_attribute("src") for each in pictures.all()]
    page.get_by_role("slider", name="Y slice").press("ArrowRight")
    page.get_by_alt_text("Slice 17 along Y").wait_for()
    changed = [
        each.get_attribute("src") != old for each, old in zip(pictures.all(), before, strict=True)
    ]
    assert changed == [False, True, False]

    upload(page, scan := nifti(tmp_path / "scan.nii.gz", volume.T))
    open_section(page, "Bands and pixels")
    upload(page, nifti(tmp_path / "mask.nii", mask.T.astype(np.uint8)), 1)
    expected = maapo.segment(scan, 2, optimizer="exact", mask=tmp_path / "mask.nii")
    assert thresholds(page) == expected.thresholds
    assert page.get_by_text("Volume (mm³)").is_visible()
    zipfile.ZipFile(io.BytesIO(download(page, button(page, "Labels (ZIP)")))).extractall(tmp_path)
    labels = nibabel.load(tmp_path / "scan-labels.nii.gz")
    assert np.array_equal(labels.get_fdata(), expected.labels)
    assert np.array_equal(labels.affine, nibabel.load(scan).affine)
