import sys

import numpy as np
import pytest

from maapo import MaapoError, read_image
from maapo.core.calibration import pixel_size
from maapo.io import sidecars_of, write
from maapo.io.options import ReadOptions
from maapo.io.reader import open_reader
from tests.io import made
from tests.io.made import STRIPES, assert_same, geotiff, noted, pillow, tiff

rasterio = pytest.importorskip("rasterio")
pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")

WORLD = b"30\n0\n0\n-30\n500015\n4099985\n"
UTM = rasterio.CRS.from_epsg(32633)


@pytest.fixture
def put(tmp_path):
    """Write files by name, and return the path of the first."""

    def put(files):
        for name, content in files.items():
            (tmp_path / name).write_bytes(content)
        return tmp_path / next(iter(files))

    return put


def aux(*bands, other=""):
    each = "".join(f'<PAMRasterBand band="{n}">{b}</PAMRasterBand>' for n, b in enumerate(bands, 1))
    return f"<PAMDataset>{other}{each}</PAMDataset>".encode()


def nodata(value):
    return f"<NoDataValue>{value}</NoDataValue>"


def output_place(image):
    """The transform and coordinate system that GDAL finds in a label file."""
    suffix, data = write.encode(write.placed(STRIPES, image))
    assert suffix == ".tif"
    with rasterio.MemoryFile(data) as memory, memory.open() as dataset:
        return dataset.transform[:6], dataset.crs


@pytest.mark.parametrize(
    ("name", "world", "kind"),
    [
        ("a.tif", "a.tfw", "TIFF"),
        ("a.TIF", "a.TFW", "TIFF"),
        ("a.tiff", "a.tiffw", "TIFF"),
        ("a.png", "a.pgw", "PNG"),
        ("a.jpg", "a.jgw", "JPEG"),
        ("a.jpeg", "a.wld", "JPEG"),
        ("a.jp2", "a.j2w", "JPEG2000"),
        ("a.gif", "a.gfw", "GIF"),
        ("a.bmp", "a.bpw", "BMP"),
    ],
)
def test_a_world_file_places_the_outputs(put, name, world, kind):
    path = put({name: pillow(kind, STRIPES), world: WORLD})
    assert output_place(read_image(path)) == (made.NORTH_UP, None)
    assert pixel_size(read_image(path)) is None  # its unit is unknown
    put({"a.prj": UTM.to_wkt(version="WKT1_ESRI").encode()})
    assert [each.name.lower() for each in sidecars_of(path)] == [world.lower(), "a.prj"]
    assert output_place(read_image(path)) == (made.NORTH_UP, UTM)
    assert pixel_size(read_image(path)) == (30, 30, "m")


def test_an_aux_file_overrides_the_tags_and_a_world_file_does_not(put):
    path = put({"a.tif": geotiff(STRIPES), "a.tfw": b"1\n0\n0\n-1\n0\n0\n"})
    assert output_place(read_image(path)) == (made.NORTH_UP, UTM)
    put({"a.tif.aux.xml": aux(other="<GeoTransform>5, 2, 1, 7, 1, -2</GeoTransform>")})
    assert output_place(read_image(path)) == ((2, 1, 5, 1, -2, 7), UTM)


@pytest.mark.parametrize("boxes", [{"gmljp2": "NO"}, {"geojp2": "NO"}])
def test_jpeg_2000_keeps_its_georeferencing(boxes, monkeypatch):
    data = geotiff(STRIPES, driver="JP2OpenJPEG", codec="JP2", **boxes)
    assert output_place(read_image(data)) == (made.NORTH_UP, UTM)
    monkeypatch.setitem(sys.modules, "rasterio", None)
    assert noted(read_image(data), "maapo[geo]")


@pytest.mark.parametrize(
    "data",
    [
        tiff(STRIPES),
        pillow("PNG", STRIPES),
        pillow("PNG", made.paletted(STRIPES, made.noise((256, 3)))),
    ],
    ids=["tiff", "png", "palette"],
)
def test_nodata_in_an_aux_file_is_left_out(put, data):
    image = read_image(put({"a.img": data, "a.img.aux.xml": aux(nodata(10))}))
    assert_same(image.band(0)[1], STRIPES != 10)


def test_an_aux_file_describes_each_band(put):
    bands = aux(nodata(10) + "<Description>nir</Description><Scale>0.5</Scale>", nodata(200), "")
    image = read_image(put({"a.tif": tiff(np.dstack([STRIPES] * 3)), "a.tif.aux.xml": bands}))
    assert_same(image.valid, np.dstack([STRIPES != 10, STRIPES != 200, STRIPES > 0]))
    assert image.band_names[0] == "nir" and image.metadata["scales"]["nir"] == (0.5, 0)


def test_a_mask_file_is_applied_to_the_image_and_to_a_window(put):
    path = put({"a.tif": geotiff(STRIPES)})
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False), rasterio.open(path, "r+") as dataset:
        dataset.write_mask(STRIPES > 10)
    assert_same(read_image(path).valid, STRIPES > 10)
    with open_reader(path, ReadOptions()) as reader:
        assert_same(reader.read(0, np.s_[2:5, 6:12]).valid, STRIPES[2:5, 6:12] > 10)
    for content, words in [(tiff(STRIPES[1:]), "size"), (b"<VRTDataset/>", "not a TIFF")]:
        put({"a.tif.msk": content})
        with pytest.raises(MaapoError, match=words):
            read_image(path)


def test_without_the_extra_a_note_names_what_was_ignored(put, monkeypatch):
    monkeypatch.setitem(sys.modules, "rasterio", None)
    files = {"a.tfw": WORLD, "a.tif.aux.xml": aux(nodata(10)), "a.tif.msk": tiff(STRIPES)}
    (note,) = read_image(put({"a.tif": tiff(STRIPES), **files})).notes
    assert all(word in note for word in (*files, "maapo[geo]"))


def test_useless_sidecars_change_nothing_and_damaged_ones_get_a_note(put):
    statistics = aux("<Metadata><MDI key='STATISTICS_MEAN'>3</MDI></Metadata>")
    path = put({"a.tif": tiff(STRIPES), "a.tif.aux.xml": statistics, "a.tif.ovr": tiff(STRIPES)})
    assert read_image(path).notes == () and len(sidecars_of(path)) == 2
    put({"a.tif.aux.xml": b"<PAMData", "a.tfw": b"30\nnorth\n"})
    image = read_image(path)
    assert noted(image, "damaged") and noted(image, "world file is not valid")
