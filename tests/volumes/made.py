"""Small volumes, and files of them written by other libraries."""

import nibabel
import numpy as np
import pydicom
import zarr

from tests.io.made import dicom

OBLIQUE = np.array([[0, 0, -2.5, 31], [0.48, -0.64, 0, -12], [0.36, 0.8533333, 0, 7], [0, 0, 0, 1]])


def blobs(shape=(20, 30, 40), dtype=np.uint16, seed=0):
    """Bright balls of two kinds in noise, on a background that brightens along every axis."""
    random, grid = np.random.default_rng(seed), np.indices(shape)
    values = 200 + sum(axis * (n + 1) for n, axis in enumerate(grid)) + random.normal(0, 30, shape)
    for number in range(6):
        centre = [random.uniform(0, size) for size in shape]
        distance = sum((axis - at) ** 2 for axis, at in zip(grid, centre, strict=True))
        values[distance < random.uniform(3, 7) ** 2] += 600 + 500 * (number % 2)
    return (values / (16 if dtype == np.uint8 else 1)).astype(dtype)


def nifti(path, array, affine=OBLIQUE, kind=nibabel.Nifti1Image, **header):
    image = kind(array, affine)
    image.header.set_xyzt_units("mm")
    image.set_qform(affine, "scanner")
    for name, value in header.items():
        image.header[name] = value
    nibabel.save(image, path)
    return path


def dicom_series(folder, array, step=(0.0, -1.5, 2.0), skip=(), series="1.2.3.4", **elements):
    """Slices whose names and instance numbers are both out of order."""
    folder.mkdir(exist_ok=True)
    for index, number in enumerate(np.random.default_rng(1).permutation(len(array)).tolist()):
        if index in skip:
            continue
        own = {name: value(index) if callable(value) else value for name, value in elements.items()}
        usual = {
            "SeriesInstanceUID": series,
            "InstanceNumber": number,
            "Modality": "CT",
            "ImagePositionPatient": (np.array([-20, 5, 100]) + index * np.array(step)).tolist(),
            "ImageOrientationPatient": [1, 0, 0, 0, 0.8, 0.6],
            "PixelSpacing": [0.5, 0.75],
        }
        (folder / f"{series}-{number}.dcm").write_bytes(dicom(array[index], **usual | own))
    return folder


def enhanced_dicom(array, heights):
    def item(**elements):
        dataset = pydicom.Dataset()
        dataset.update(elements)
        return [dataset]

    shared = item(
        PixelMeasuresSequence=item(PixelSpacing=[0.5, 0.75]),
        PlaneOrientationSequence=item(ImageOrientationPatient=[1, 0, 0, 0, 1, 0]),
    )
    own = [item(PlanePositionSequence=item(ImagePositionPatient=[0, 0, z]))[0] for z in heights]
    return dicom(array, SharedFunctionalGroupsSequence=shared, PerFrameFunctionalGroupsSequence=own)


def ome_zarr(path, array, axes, version, chunks, scale, labels=()):
    kinds = {"t": {"type": "time"}, "c": {"type": "channel"}}
    steps = [
        {"type": "scale", "scale": scale},
        {"type": "translation", "translation": [0 if a in kinds else 7.5 for a in axes]},
    ]
    pyramid = {
        "axes": [{"name": a} | kinds.get(a, {"type": "space", "unit": "micrometer"}) for a in axes],
        "datasets": [{"path": "full", "coordinateTransformations": steps}],
    }
    described = {"multiscales": [pyramid], "omero": {"channels": [{"label": n} for n in labels]}}
    attributes = described if version == 2 else {"ome": {"version": "0.5", **described}}
    group = zarr.create_group(path, zarr_format=version, attributes=attributes)
    group.create_array("full", data=array, chunks=chunks)
    return path
