"""The choices of channel, palette and alpha, and PIL images."""

import io
import sys
import types

import imagecodecs
import numpy as np
import PIL.Image
import pytest

from maapo import MaapoError, read_image
from maapo.io import read_frames
from maapo.io.sources import as_image
from tests.io import made
from tests.io.made import assert_same, hyperstack, noise, noted, paletted, pillow, ramps, tiff

STACK = noise((2, 3, 2, 5, 6), "u2")
INDICES, COLOURS = noise((6, 8), top=3), noise((4, 3), seed=1)


@pytest.mark.parametrize(
    "data",
    [
        hyperstack(STACK, "TZCYX", Labels=["DAPI", "GFP"] * 6),
        hyperstack(np.moveaxis(STACK, 2, 0), "CTZYX", "ome", Channel={"Name": ["DAPI", "GFP"]}),
    ],
    ids=["imagej", "ome"],
)
@pytest.mark.parametrize("channel", [1, "GFP", "gfp"])
def test_a_channel_gives_only_its_own_frames(data, channel):
    frames = list(read_frames(data, channel=channel))
    assert_same(np.stack([each.pixels for each in frames]), STACK[:, :, 1].reshape(-1, 5, 6))
    image = read_image(data, 4, channel=channel)
    assert image.metadata["position"] == {"time": 1, "slice": 1, "channel": 1}
    assert image.metadata["channel_name"] == "GFP"
    assert_same(read_image(data, image.frame).pixels, STACK[1, 1, 1])


def test_a_missing_or_ambiguous_channel_is_refused():
    data = hyperstack(STACK[0], "ZCYX", "ome", Channel={"Name": ["a", "a"]})
    for source, options, words in [
        (data, {"channel": 2}, r"no channel number 3 \(index 2\).* 1 \(a\), 2 \(a\)"),
        (data, {"channel": "a"}, "Several"),
        (data, {"channel": -1}, "at least 0"),
        (data, {"channel": 0, "frame": 3}, "That channel has 3 frames"),
        (pillow("PNG", ramps()), {"channel": "red"}, "choose a band"),
        (data, {"palette": "index"}, "colours, indices"),
        (data, {"alpha": True}, "mask, band"),
    ]:
        with pytest.raises(MaapoError, match=words):
            read_image(source, **options)


def test_labels_of_single_planes_do_not_name_channels():
    data = hyperstack(STACK[0], "ZCYX", Labels=list("abcdef"))
    assert "channel_name" not in read_image(data).metadata


def palette_dicom():
    tables = {}
    for name, column in zip(("Red", "Green", "Blue"), COLOURS.T, strict=True):
        tables[f"{name}PaletteColorLookupTableDescriptor"] = [4, 0, 16]
        tables[f"{name}PaletteColorLookupTableData"] = column.astype("<u2").tobytes()
    return made.dicom(INDICES, "PALETTE COLOR", **tables)


def palette_jp2():
    colours = {index: (*colour, 255) for index, colour in enumerate(COLOURS.tolist())}
    lossless = {"reversible": "YES", "quality": 100, "codec": "JP2"}
    return made.geotiff(
        INDICES, driver="JP2OpenJPEG", edit=lambda out: out.write_colormap(1, colours), **lossless
    )


@pytest.mark.parametrize("kind", ["PNG", "GIF", "BMP", "TIFF", "DICOM", "JP2"])
def test_a_palette_gives_its_colours_or_its_indices(kind):
    special = {"DICOM": palette_dicom, "JP2": palette_jp2}.get(kind)
    data = special() if special else pillow(kind, paletted(INDICES, COLOURS))
    assert np.array_equal(read_image(data).pixels, COLOURS[INDICES])
    assert "read_options" not in read_image(data).metadata
    image = read_image(data, palette="indices")
    assert_same(image.pixels, INDICES)
    assert image.metadata["read_options"] == {"palette": "indices"} and noted(image, "indices")


@pytest.mark.parametrize("kind", ["PNG", "GIF"])
def test_an_animation_gives_each_frames_indices(kind):
    planes = [INDICES, 3 - INDICES, INDICES[::-1].copy()]
    data = pillow(kind, *(paletted(each, COLOURS) for each in planes), optimize=False)
    for image, expected in zip(read_frames(data, palette="indices"), planes, strict=True):
        assert_same(image.pixels, expected)


def test_gif_frames_with_different_palettes_keep_their_colours():
    data = pillow("GIF", paletted(INDICES, COLOURS), paletted(INDICES, COLOURS[::-1]))
    image = read_image(data, 1, palette="indices")
    assert_same(image.pixels, COLOURS[::-1][INDICES])
    assert noted(image, "palettes differ")


def test_indices_keep_a_class_maps_nodata():
    colours = dict.fromkeys(range(4), (9, 9, 9, 255))
    data = made.geotiff(
        INDICES, nodata=2, photometric="palette", edit=lambda out: out.write_colormap(1, colours)
    )
    assert_same(read_image(data, palette="indices").valid, INDICES != 2)
    assert noted(read_image(data), "--palette indices")


@pytest.mark.parametrize(
    "write",
    [
        made.geotiff,
        imagecodecs.png_encode,
        lambda pixels: pillow("WEBP", pixels, lossless=True, exact=True),
        lambda pixels: pillow("JPEG2000", pixels),
        PIL.Image.fromarray,
    ],
)
def test_alpha_can_be_a_band(write):
    pixels = noise((8, 8, 4))
    pixels[0, :, 3] = 0
    assert not read_image(write(pixels)).valid[0].any()
    image = read_image(write(pixels), alpha="band")
    assert_same(image.pixels, pixels)
    assert image.valid is None and image.band_names == ("red", "green", "blue", "band 4")
    assert image.metadata["read_options"] == {"alpha_band": True}


def test_alpha_between_other_bands_does_not_shift_their_names():
    def name(out):
        out.descriptions = ("r", "g", "b", "nir", "swir")

    data = made.geotiff(pixels := noise((4, 5, 5)), photometric="RGB", alpha="YES", edit=name)
    assert read_image(data).band_names == ("r", "g", "b", "swir")
    assert noted(read_image(data), "--alpha-band")
    assert_same(read_image(data, alpha="band").pixels, pixels)


def test_bands_are_named_by_their_colour_interpretation():
    colours = pytest.importorskip("rasterio.enums").ColorInterp

    def interpret(out):
        out.colorinterp = (colours.blue, colours.green, colours.red)

    image = read_image(made.geotiff(noise((4, 5, 3), "u2"), edit=interpret))
    assert image.band_names == ("blue", "green", "red")


PIL_FILES = {
    "grey": lambda: pillow("PNG", noise((6, 8)), dpi=(600, 300)),
    "bilevel": lambda: pillow("PNG", noise((6, 8)) > 99),
    "16-bit": lambda: pillow("PNG", noise((6, 8), "u2")),
    "big-endian": lambda: tiff(noise((6, 8), "u2"), byteorder=">"),
    "float": lambda: tiff(np.array([[1, np.nan, 3]], "f4")),
    "palette": lambda: pillow("PNG", paletted(INDICES, COLOURS), transparency=b"\xff\0\x80"),
    "gif": lambda: pillow("GIF", paletted(INDICES, COLOURS), transparency=2),
    "alpha": lambda: pillow("PNG", noise((6, 8, 4), top=2)),
    "grey-alpha": lambda: pillow("PNG", noise((6, 8, 2), top=2)),
    "colour-key": lambda: pillow("PNG", noise((6, 8, 3), top=1), transparency=(0, 1, 0)),
    "equal-bands": lambda: pillow("PNG", np.dstack([noise((6, 8))] * 3)),
    "cmyk": lambda: tiff(noise((6, 8, 4)), photometric="separated"),
    "lab": lambda: tiff(noise((6, 8, 3)), photometric="cielab"),
    "turned-png": lambda: pillow("PNG", noise((6, 8)), exif=made.exif(6)),
    "turned-tiff": lambda: tiff(noise((6, 8)), extratags=[(274, "H", 1, 3, True)]),
}


@pytest.mark.parametrize("kind", PIL_FILES)
def test_a_pil_image_is_read_as_its_file_is(kind, tmp_path):
    (path := tmp_path / "a.img").write_bytes(PIL_FILES[kind]())
    with PIL.Image.open(path) as picture:
        found, expected = as_image(picture), read_image(path)
    assert_same(found.pixels, expected.pixels)
    assert np.array_equal(found.valid, expected.valid)
    assert (found.name, found.band_names) == ("a.img", expected.band_names)
    assert found.metadata.get("colour_model") == ("lab" if kind == "lab" else None)


def test_a_note_says_what_a_pil_image_lacks():
    assert noted(as_image(PIL.Image.open(io.BytesIO(made.example("gif")))), "Only frame 1")
    assert noted(as_image(PIL.Image.open(io.BytesIO(made.geotiff(INDICES)))), "georeferencing")


def test_an_array_is_read_while_another_thread_imports_pillow(monkeypatch):
    monkeypatch.setitem(sys.modules, "PIL.Image", types.ModuleType("PIL.Image"))
    assert (as_image(INDICES).pixels == INDICES).all()


def test_an_array_that_may_be_a_volume_gets_a_warning_and_a_note():
    with pytest.warns(UserWarning, match='axes="ZYX"'):
        image = as_image(noise((6, 7, 5)))
    assert len(image.band_names) == 5 and noted(image, "axes=")
