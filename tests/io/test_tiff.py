import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from maapo import MaapoError, read_image
from maapo.io import read_frames
from tests.io import made
from tests.io.made import assert_close, assert_same, noise, noted, ramps, tiff, tiff_pages


@given(
    dtype=st.sampled_from(["u1", "i1", "u2", "i2", "u4", "i4", "f4", "f8"]),
    shape=st.tuples(st.integers(1, 40), st.integers(2, 40), st.integers(1, 6)),
    planar=st.booleans(),
    byteorder=st.sampled_from("<>"),
    bigtiff=st.booleans(),
    tile=st.sampled_from([None, (16, 16)]),
    compression=st.sampled_from([None, "lzw", "zlib", "zstd", "packbits"]),
)
def test_every_layout_gives_the_stored_samples(dtype, shape, planar, **options):
    stored = noise(shape, dtype)
    if shape[2] == 1:
        data = tiff(stored := stored[..., 0], **options)
    else:
        data = tiff(
            np.moveaxis(stored, 2, 0) if planar else stored,
            photometric="minisblack",
            planarconfig="separate" if planar else "contig",
            **options,
        )
    image = read_image(data)
    assert_same(image.pixels, stored)
    assert image.pixels.flags.c_contiguous and image.pixels.flags.writeable
    assert (image.frames, image.valid, image.notes) == (1, None, ())
    assert "red" not in image.band_names


@pytest.mark.parametrize("bits", [2, 4, 10, 12, 14])
def test_packed_samples_keep_their_values(bits):
    stored = noise((5, 8), "u1" if bits < 8 else "u2", top=2**bits - 1)
    image = read_image(tiff(stored, bitspersample=bits))
    assert_same(image.pixels, stored)
    assert noted(image, f"{bits}-bit")
    inverse = read_image(tiff(stored, bitspersample=bits, photometric="miniswhite"))
    assert_same(inverse.pixels, 2**bits - 1 - stored)


@pytest.mark.parametrize("dtype", ["u1", "u2", "i2", "f4"])
def test_white_is_zero_is_turned_round(dtype):
    image = read_image(tiff(np.array([[0, 50, 100]], dtype), photometric="miniswhite"))
    assert image.pixels[0, 0] > image.pixels[0, 1] > image.pixels[0, 2]
    assert noted(image, "inverted")


@pytest.mark.parametrize(("dtype", "full"), [("u1", 255), ("u2", 65535), ("f4", 1)])
def test_cmyk_becomes_rgb_at_its_own_depth(dtype, full):
    inks = np.array([[[0, 0, 0, 0], [1, 0, 0, 0], [0, 1, 1, 0], [0, 0, 0, 1]]]) * full
    expected = np.array([[[1, 1, 1], [0, 1, 1], [1, 0, 0], [0, 0, 0]]]) * full
    image = read_image(tiff(inks.astype(dtype), photometric="separated"))
    assert_same(image.pixels, expected.astype(dtype))


def test_ycbcr_becomes_rgb_once():
    coded = made.PIL.Image.fromarray(ramps()).convert("YCbCr")
    for data in (made.pillow("TIFF", coded), made.example("tiff-jpeg")):
        assert_close(read_image(data).pixels, ramps(), 3)


def test_lab_bands_are_named_and_run_in_order():
    stored = np.array([[[50, -20, 0], [60, 0, 9], [70, 20, -9]]], np.int8).view(np.uint8)
    image = read_image(tiff(stored, photometric="cielab"))
    assert image.band_names == ("L*", "a*", "b*")
    assert image.pixels[0, :, 1].tolist() == [108, 128, 148]


def test_only_a_band_marked_as_alpha_is_alpha():
    stored = noise((4, 5, 5), "u2") | 1
    stored[1, 2, 3] = 0
    options = {"photometric": "rgb", "planarconfig": "contig"}
    image = read_image(tiff(stored, extrasamples=[0, 0], **options))
    assert image.band_names == ("red", "green", "blue", "band 4", "band 5") and image.valid is None
    image = read_image(tiff(stored, extrasamples=[2, 0], **options))
    assert_same(image.pixels, stored[..., [0, 1, 2, 4]])
    assert (~image.valid).sum() == (~image.valid[1, 2]).sum() == 4


def test_half_floats_are_widened_and_complex_numbers_refused():
    assert_same(read_image(tiff(np.array([[0.5, 3]], "f2"))).pixels, np.array([[0.5, 3]], "f4"))
    with pytest.raises(MaapoError, match="complex64"):
        read_image(tiff(np.ones((2, 2), "c8")))


@pytest.mark.parametrize(
    ("dtype", "text", "value"),
    [
        ("u2", "0", 0),
        ("i2", "-9999", -9999),
        ("u1", "255.0", 255),
        ("f4", "-9999.9", -9999.9),
        ("f4", "nan", np.nan),
        ("f4", "-9999", np.inf),
        ("f4", "-3.4028226550889045e+38", -3.4028226550889045e38),
        ("f4", "-3.40282346639e+38", np.finfo("f4").min),
        ("f4", "-3.402823e+38", np.finfo("f4").min),
    ],
)
def test_nodata_is_left_out_band_by_band(dtype, text, value, caplog):
    stored = np.arange(1, 25).reshape(3, 4, 2).astype(dtype)
    stored[1, 2, 0] = value
    tags = [made.nodata_tag(text)]
    image = read_image(tiff(stored, planarconfig="contig", extratags=tags))
    assert_same(image.pixels, stored)
    assert np.argwhere(~image.valid).tolist() == [[1, 2, 0]]
    assert noted(image, "Left out 1 ") and not caplog.records


@pytest.mark.parametrize("text", ["-9999", "0.5", "nan", "none"])
def test_nodata_that_no_sample_can_hold_leaves_nothing_out(text):
    image = read_image(tiff(np.arange(256, dtype="u1")[None], extratags=[made.nodata_tag(text)]))
    assert image.valid is None and image.nodata is None


def test_omitted_tiles_are_nodata():
    tiles = iter([np.ones((16, 16), "f4"), None])
    tags = [made.nodata_tag("-3.4028226550889045e+38")]
    image = read_image(tiff(tiles, shape=(16, 32), dtype="f4", tile=(16, 16), extratags=tags))
    assert image.valid[:, :16].all() and not image.valid[:, 16:].any()


def test_overviews_and_masks_are_no_frames():
    stored = noise((16, 20, 3))
    keep = stored[..., 0] > 99
    image = read_image(
        tiff_pages(
            (stored, {}),
            (keep, {"subfiletype": 4}),
            (stored[::2, ::2], {"subfiletype": 1}),
            (keep[::2, ::2], {"subfiletype": 5}),
        )
    )
    assert image.frames == 1 and noted(image, "1 overview") and noted(image, "own mask")
    assert_same(image.valid, np.dstack([keep] * 3))


@pytest.mark.parametrize("beneath", [{}, {"subifds": 1}])
def test_a_thumbnail_that_comes_first_is_passed_over(beneath):
    stored = noise((16, 20), "u2")
    image = read_image(tiff_pages((ramps(4, 5), {"subfiletype": 1} | beneath), (stored, {})))
    assert image.frames == 1
    assert_same(image.pixels, stored)


def test_a_raw_photo_is_refused_rather_than_read_as_its_preview():
    raw = (noise((16, 20), "u2"), {"photometric": "cfa"})
    with pytest.raises(MaapoError, match="raw"):
        read_image(tiff_pages((ramps(4, 5), {"subfiletype": 1, "subifds": 1}), raw))


def test_unlike_pages_are_frames_in_the_files_order():
    pages = [noise((16, 16)), noise((8, 8)), noise((5, 7, 3), "u2"), noise((16, 16), seed=1)]
    frames = read_frames(tiff_pages(*((page, {}) for page in pages)))
    for image, page in zip(frames, pages, strict=True):
        assert_same(image.pixels, page)


def test_three_pages_are_not_colour_and_three_planes_are():
    stored = noise((3, 8, 9), "u2")
    assert read_image(tiff(stored, photometric="minisblack")).frames == 3
    image = read_image(tiff(stored, photometric="rgb", planarconfig="separate"))
    assert image.frames == 1
    assert_same(image.pixels, np.moveaxis(stored, 0, 2))


@pytest.mark.parametrize(
    "flavour",
    [{"imagej": True}, {"imagej": True, "truncate": True}, {"ome": True}, {"compression": "zlib"}],
)
def test_each_frame_of_a_hyperstack_says_where_it_lies(flavour):
    stored = noise((2, 4, 3, 5, 6), "u2")
    data = tiff(stored, photometric="minisblack", metadata={"axes": "TZCYX"}, **flavour)
    assert_same(np.stack([image.pixels for image in read_frames(data)]), stored.reshape(-1, 5, 6))
    image = read_image(data, frame=17)
    assert noted(image, "frame 18 of 24 (time point 2 of 2, slice 2 of 4, channel 3 of 3)")
    assert image.metadata["position"] == {"time": 1, "slice": 1, "channel": 2}
    assert image.metadata["sizes"] == {"time": 2, "slice": 4, "channel": 3}


@pytest.mark.parametrize("flavour", [{"imagej": True}, {"ome": True}])
def test_a_colour_stack_has_colour_frames(flavour):
    stored = noise((4, 5, 6, 3))
    data = tiff(stored, photometric="rgb", metadata={"axes": "ZYXS"}, **flavour)
    assert_same(np.stack([image.pixels for image in read_frames(data)]), stored)


def test_a_page_with_depth_is_a_stack():
    stored = noise((5, 16, 32), "u2")
    data = tiff(stored, volumetric=True, tile=(2, 16, 16), photometric="minisblack")
    assert_same(np.stack([image.pixels for image in read_frames(data)]), stored)


def test_a_display_table_leaves_the_stored_values():
    stored = noise((5, 6))
    image = read_image(tiff(stored, imagej=True, colormap=noise((3, 256), "u2")))
    assert_same(image.pixels, stored)
    assert noted(image, "for display")


def test_every_ome_series_is_read_with_its_own_names_and_pixel_size():
    first, second = noise((2, 16, 16), "u2"), noise((6, 7), "i2")
    about = {"axes": "CYX", "Channel": {"Name": ["DAPI", "GFP"]}}
    size = {"PhysicalSizeX": 0.5, "PhysicalSizeY": 250, "PhysicalSizeYUnit": "nm"}
    data = tiff_pages(
        (first, {"metadata": about, "subifds": 1}),
        (first[:, ::2, ::2], {"subfiletype": 1}),
        (second, {"metadata": size}),
        (ramps(4, 4), {"metadata": {"Name": "thumbnail"}}),
        ome=True,
    )
    frames = list(read_frames(data))
    assert [image.band_names for image in frames] == [("DAPI",), ("GFP",), ("grey",)]
    assert_same(frames[1].pixels, first[1])
    assert_same(frames[2].pixels, second)
    assert noted(frames[2], "series 2 of 2") and noted(frames[2], "2 overviews")
    assert frames[2].metadata["resolution"][:3] == (20_000, 40_000, "centimeter")


def test_an_ome_file_never_reads_the_files_that_it_names(tmp_path):
    mine = noise((4, 4))
    (tmp_path / "other.tif").write_bytes(tiff(mine + 1))
    xml = (
        '<OME><Image><Pixels DimensionOrder="XYCZT" SizeX="4" SizeY="4" SizeC="1" SizeZ="1" '
        'SizeT="1"><TiffData><UUID FileName="other.tif">2</UUID></TiffData></Pixels></Image></OME>'
    )
    (tmp_path / "mine.tif").write_bytes(tiff(mine, description=xml, metadata=None))
    image = read_image(tmp_path / "mine.tif")
    assert_same(image.pixels, mine)
    assert noted(image, "OME description")


def test_band_names_from_the_file_are_distinct_and_on_one_line():
    items = "".join(
        f'<Item name="DESCRIPTION" sample="{band}" role="description">{name}</Item>'
        for band, name in enumerate(["NIR", "nir", "a\nb"])
    )
    tags = [(42112, "s", 0, f"<GDALMetadata>{items}</GDALMetadata>", True)]
    image = read_image(tiff(noise((4, 5, 3)), extratags=tags))
    assert image.band_names == ("NIR (1)", "nir (2)", "a\\nb (3)")


def test_pages_that_form_a_loop_are_refused():
    data = bytearray(tiff(noise((4, 4))))
    link = 10 + 12 * data[8]
    data[link : link + 4] = data[4:8]
    with pytest.raises(MaapoError, match="loop"):
        read_image(data)


def test_strips_that_are_not_listed_are_not_made_up():
    with pytest.raises(MaapoError, match="truncated"):
        read_image(made.retagged(made.example("tiff-lzw"), ImageLength=24))


@pytest.mark.parametrize("options", [{}, {"compression": "zlib"}])
@pytest.mark.parametrize(
    ("shape", "axes"),
    [((30, 40, 2), None), ((64, 64, 13), None), ((6, 7, 20), "YXC"), ((2, 6, 7, 5), "TYXC")],
)
def test_an_array_saved_with_its_bands_last_is_no_stack_of_rows(shape, axes, options):
    stored = noise(shape, "u2")
    frames = list(read_frames(tiff(stored, metadata={"axes": axes} if axes else {}, **options)))
    assert_same(np.stack([image.pixels for image in frames]), stored.reshape(-1, *shape[-3:]))
    assert noted(frames[0], "height × width × bands")


@pytest.mark.parametrize(
    ("shape", "axes"), [((100, 16, 16), None), ((200, 200, 32), None), ((30, 40, 5), "ZYX")]
)
def test_a_stack_of_small_frames_stays_a_stack(shape, axes):
    image = read_image(tiff(noise(shape), metadata={"axes": axes} if axes else {}))
    assert (image.frames, *image.pixels.shape) == shape


@pytest.mark.parametrize(("dtype", "opaque"), [("u1", 255), ("u2", 65535), ("f4", 1)])
def test_opencvs_unmarked_fourth_band_is_alpha_only_if_it_looks_so(dtype, opaque):
    stored = noise((9, 8, 4), dtype)
    kept = read_image(cv2.imencode(".tif", stored)[1].tobytes())
    assert_same(kept.pixels, stored[..., [2, 1, 0, 3]])
    assert noted(kept, "fourth band")
    visible = noise((9, 8)) > 80
    stored[..., 3] = visible * opaque
    image = read_image(cv2.imencode(".tif", stored)[1].tobytes())
    assert_same(image.pixels, stored[..., 2::-1])
    assert_same(image.valid[..., 0], visible)
