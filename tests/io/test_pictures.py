"""PNG, JPEG, WebP, AVIF, HEIC, GIF, BMP, JPEG 2000 and PNM."""

import io
import struct
import zlib

import imagecodecs
import numpy as np
import PIL.Image
import PIL.ImageOps
import PIL.ImageSequence
import pytest

from maapo import MaapoError, read_image, segment_stack
from maapo.io import read_frames
from tests.io import made
from tests.io.made import assert_close, assert_same, noise, noted, pillow, ramps


@pytest.mark.parametrize("dtype", ["u1", "u2"])
@pytest.mark.parametrize("bands", [1, 2, 3, 4])
def test_png_keeps_its_depth_and_leaves_out_transparent_pixels(dtype, bands):
    stored = noise((5, 7, bands), dtype) | 1
    stored[2, 3, -1] = 0
    image = read_image(imagecodecs.png_encode(stored))
    assert_same(image.pixels, stored[..., :3] if bands > 2 else stored[..., 0])
    if bands % 2:
        assert image.valid is None
    else:
        assert image.valid.shape == image.pixels.shape
        assert {(row, column) for row, column, *_ in np.argwhere(~image.valid)} == {(2, 3)}
        assert noted(image, "1 transparent pixel") and noted(image, "Partly transparent")


@pytest.mark.parametrize(
    ("depth", "expected"), [(1, [0, 0, 0, 1, 1, 0, 1, 1]), (2, [0, 1, 2, 3]), (4, [1, 11])]
)
def test_shallow_png_is_not_stretched(depth, expected):
    image = read_image(made.png(8 // depth, 1, depth, 0, [b"\x1b"]))
    assert image.pixels.tolist() == [expected]
    assert noted(image, f"{depth}-bit")


@pytest.mark.parametrize(("colour_type", "bands"), [(0, 1), (2, 3)])
def test_a_transparent_colour_is_matched_on_all_16_bits(colour_type, bands):
    stored = np.array([[[300, 2, 1], [301, 2, 1]]], ">u2")[..., :bands]
    clear = made.chunk(b"tRNS", stored[0, 0].tobytes())
    image = read_image(made.png(2, 1, 16, colour_type, [stored.tobytes()], clear))
    assert image.pixels.ravel().tolist() == stored.ravel().tolist()
    assert image.band(0)[1].tolist() == [[False, True]]


def test_gamma_and_a_broken_profile_change_nothing_and_print_nothing(capfd, caplog):
    gamma = made.chunk(b"gAMA", struct.pack(">I", 100_000))
    profile = made.chunk(b"iCCP", b"x\0\0" + zlib.compress(b"junk"))
    assert read_image(made.png(2, 1, 8, 0, [b"\x10\x80"], gamma, profile)).pixels.tolist() == [
        [16, 128]
    ]
    assert capfd.readouterr() == ("", "") and not caplog.records


@pytest.mark.parametrize("format", ["PNG", "GIF", "BMP", "TIFF"])
@pytest.mark.parametrize("grey", [False, True])
def test_a_palette_is_expanded(format, grey):
    indices, colours = noise((6, 9), top=19), noise((20, 3), seed=1)
    if grey:
        colours[:] = colours[:, :1]
    image = read_image(pillow(format, made.paletted(indices, colours)))
    assert_same(image.pixels, colours[indices, 0] if grey else colours[indices])
    assert noted(image, "palette")


@pytest.mark.parametrize("format", ["PNG", "GIF"])
def test_a_transparent_palette_entry_is_left_out(format):
    indices = noise((6, 9), top=3)
    image = read_image(pillow(format, made.paletted(indices, noise((4, 3))), transparency=2))
    assert_same(image.valid, np.dstack([indices != 2] * 3))


@pytest.mark.parametrize("format", ["PNG", "BMP", "TIFF", "PPM"])
def test_one_bit_is_zero_for_black_and_one_for_white(format):
    white = noise((5, 11)) > 100
    assert_same(read_image(pillow(format, white)).pixels, white.astype(np.uint8))


@pytest.mark.parametrize("format", ["PNG", "BMP", "TIFF", "PPM", "JPEG2000", "WEBP"])
def test_three_equal_bands_are_one(format):
    grey = noise((6, 9))
    colour = np.dstack([grey] * 3)
    image = read_image(pillow(format, colour, lossless=True))
    assert_same(image.pixels, grey)
    assert image.band_names == ("grey",) and noted(image, "equal")
    colour[-1, -1, 2] ^= 1
    assert_same(read_image(pillow(format, colour, lossless=True)).pixels, colour)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("format", ["JPEG", "PNG", "WEBP", "AVIF", "TIFF", "HEIC"])
def test_orientation_is_applied_once(format, orientation):
    stored, exif = ramps(64, 96), made.exif(orientation)
    upright = PIL.ImageOps.exif_transpose(
        PIL.Image.open(io.BytesIO(pillow("PNG", stored, exif=exif)))
    )
    if format == "HEIC":
        data = made.heic(stored, exif=exif)
    elif format == "TIFF":
        data = made.tiff(stored, extratags=[(274, "H", 1, orientation, True)])
    else:
        data = pillow(format, stored, exif=exif, quality=95, speed=10)
    image = read_image(data)
    assert_close(image.pixels, np.asarray(upright), 2)
    assert bool(image.notes) == (orientation > 1)


def test_transparency_and_pixel_size_turn_with_the_image():
    stored = noise((2, 3, 4)) | 1
    stored[0, 0, 3] = 0
    image = read_image(pillow("PNG", stored, exif=made.exif(6), dpi=(254, 508)))
    assert np.argwhere(~image.valid[..., 0]).tolist() == [[0, 1]]
    assert image.metadata["resolution"][:3] == (200, 100, "centimeter")


@pytest.mark.parametrize("exif", [b"Exif\0\0junk", made.exif(6)[:-12], made.exif(0)])
def test_a_damaged_exif_block_spoils_nothing(exif, recwarn):
    assert_close(read_image(pillow("JPEG", ramps(), exif=exif, quality=95)).pixels, ramps(), 2)
    assert not recwarn


@pytest.mark.parametrize("options", [{}, {"progressive": True}, {"restart_marker_blocks": 1}])
@pytest.mark.parametrize("mode", ["L", "RGB", "CMYK"])
def test_jpeg_agrees_with_pillow(mode, options):
    picture = PIL.Image.frombytes(mode, (32, 24), noise((24, 32, len(mode))).tobytes())
    data = pillow("JPEG", picture, **options)
    expected = PIL.Image.open(io.BytesIO(data)).convert("L" if mode == "L" else "RGB")
    image = read_image(data + b"a video that the phone appended")
    assert_close(image.pixels, np.asarray(expected), 0.01)
    assert noted(image, "CMYK") == (mode == "CMYK")


def test_deep_jpeg_keeps_its_depth():
    assert_close(read_image(made.example("jpeg-12-bit")).pixels, ramps(top=4095), 30)
    deep = noise((9, 8), "u2")
    assert_same(read_image(made.lossless_jpeg(deep)).pixels, deep)


def test_a_jpeg_that_was_cut_and_closed_again_is_refused_but_a_grey_one_is_not():
    data = pillow("JPEG", noise((64, 64, 3)))
    with pytest.raises(MaapoError, match="truncated"):
        read_image(data[: len(data) * 2 // 3] + b"\xff\xd9")
    grey = np.full((64, 64), 128, np.uint8)
    assert_same(read_image(pillow("JPEG", grey)).pixels, grey)


def test_stereo_views_are_frames_but_previews_and_gain_maps_are_not():
    left, right = ramps(), ramps()[::-1]
    second = read_image(pillow("MPO", left, right, quality=95), frame=1)
    assert second.frames == 2
    assert_close(second.pixels, right, 2)
    image = read_image(pillow("MPO", left, left[::2, ::2]))
    assert image.frames == 1 and noted(image, "1 appended picture")


@pytest.mark.parametrize("format", ["PNG", "WEBP", "GIF", "AVIF", "TIFF"])
def test_an_animation_gives_whole_frames_in_any_order(format):
    frames = [ramps(12, 16)]
    for step in range(1, 4):  # a writer stores only the part that changes
        frames.append(frames[-1].copy())
        frames[-1][step : step + 4, 3 * step : 3 * step + 4] = (250, 60 * step, 0)
    exact = {"quality": 100, "subsampling": "4:4:4"} if format == "AVIF" else {"lossless": True}
    data, slack = pillow(format, *frames, **exact), format == "AVIF"
    for index, image in enumerate(read_frames(data)):
        assert_close(image.pixels, frames[index], slack)
        assert_same(read_image(data, frame=index).pixels, image.pixels)
        assert (image.frame, image.frames, image.valid) == (index, 4, None)
        assert noted(image, f"frame {index + 1} of 4")
    assert index == 3


@pytest.mark.parametrize("format", ["PNG", "WEBP", "GIF", "TIFF"])
def test_the_frames_of_one_film_have_the_same_bands(format):
    every_grey = np.arange(256, dtype=np.uint8).reshape(16, 16)
    grey, colour = np.dstack([every_grey] * 3), noise((16, 16, 3), top=3) * 80
    first = every_grey if format == "GIF" else grey
    film = pillow(format, first, colour, lossless=True)
    for image, expected in zip(read_frames(film), (grey, colour), strict=True):
        assert_same(image.pixels, expected)
    assert len(list(segment_stack(film, pooled=True, k=1, optimizer="exact"))) == 2
    all_grey = pillow(format, grey, grey[::-1], lossless=True)
    assert [image.pixels.shape for image in read_frames(all_grey)] == [(16, 16)] * 2


@pytest.mark.parametrize("disposal", [0, 1, 2])
@pytest.mark.parametrize("blend", [0, 1])
def test_animated_png_is_drawn_as_the_standard_says(disposal, blend):
    frames = [noise((8, 9, 4), seed=seed) for seed in range(4)]
    for frame in frames:
        frame[..., 3] = np.where(frame[..., 3] > 128, 255, 0)
    data = pillow("PNG", *frames, disposal=[0, *[disposal] * 3], blend=blend)
    canvas = blank = np.zeros_like(frames[0])
    for image, frame in zip(read_frames(data), frames, strict=True):
        shown = np.where(frame[..., 3:], frame, canvas) if blend else frame
        visible = shown[..., 3] > 0
        assert_same(image.valid[..., 0], visible)
        assert_same(image.pixels[visible], shown[visible, :3])
        canvas = (shown, blank, canvas)[disposal if image.frame else 0]


def test_the_still_picture_of_an_animated_png_is_no_frame():
    frames = [noise((4, 5, 3), seed=seed) for seed in range(3)]
    image = read_image(pillow("PNG", *frames, default_image=True))
    assert image.frames == 2 and noted(image, "still picture")
    assert_same(image.pixels, frames[1])


def test_deep_animations_keep_their_depth():
    frames = noise((3, 16, 16, 3), "u2", top=1023)
    avif = imagecodecs.avif_encode(frames, level=100, bitspersample=10, speed=10)
    for data in (imagecodecs.apng_encode(frames), avif):
        assert_same(np.stack([image.pixels for image in read_frames(data)]), frames)


@pytest.mark.parametrize("bits", [8, 10, 12])
@pytest.mark.parametrize("bands", [1, 4])
def test_avif_keeps_its_depth(bits, bands):
    stored = noise((16, 16, bands), "u1" if bits == 8 else "u2", top=2**bits - 1)
    stored[0, 0, -1] = 0
    image = read_image(imagecodecs.avif_encode(stored, level=100, bitspersample=bits, speed=10))
    assert_same(image.pixels, stored[..., :3].squeeze())
    assert image.metadata["bits"] == bits and (image.valid is None) == (bands == 1)


def test_heic_keeps_its_depth_and_starts_with_the_primary_image():
    assert_close(read_image(made.heic(ramps(64, 70, 65535))).pixels, ramps(64, 70, 1023), 2)
    colour, grey = ramps(64, 64), ramps(80, 66)[..., 0]
    first, second = read_frames(made.heic(colour, grey, primary_index=1))
    assert_close(first.pixels, grey, 1)
    assert_close(second.pixels, colour, 1)


@pytest.mark.parametrize("format", ["WEBP", "JPEG2000", "TIFF", "HEIC"])
def test_alpha_is_no_band(format):
    stored = np.dstack((ramps(64, 64), np.full((64, 64), 255, np.uint8)))
    stored[:8, :, 3] = 0
    data = made.heic(stored) if format == "HEIC" else pillow(format, stored, lossless=True)
    image = read_image(data)
    assert_close(image.pixels[8:], stored[8:, :, :3], format == "HEIC")
    assert_same(image.valid, np.dstack([stored[..., 3] > 0] * 3))


@pytest.mark.parametrize("container", ["jp2", "j2k"])
@pytest.mark.parametrize(
    ("shape", "dtype"), [((9, 8), "i2"), ((9, 8, 3), "u2"), ((9, 8, 5), "u2"), ((3, 8, 3), "u1")]
)
def test_jpeg_2000_keeps_its_depth_sign_and_bands(container, shape, dtype):
    stored = noise(shape, dtype)
    data = imagecodecs.jpeg2k_encode(stored, codecformat=container, planar=False, mct=False)
    assert_same(read_image(data).pixels, stored)


def test_a_bitmap_whose_alpha_is_unused_is_opaque():
    header = struct.pack("<IiiHHI20x4I", 56, 2, 1, 1, 32, 3, 0xFF0000, 0xFF00, 0xFF, 0xFF000000)
    start = struct.pack("<2sI4xI", b"BM", 78, 70) + header
    image = read_image(start + bytes([1, 2, 3, 0, 4, 5, 6, 0]))
    assert image.pixels.tolist() == [[[3, 2, 1], [6, 5, 4]]] and image.valid is None
    assert read_image(start + bytes([1, 2, 3, 0, 4, 5, 6, 255])).valid[0, :, 0].tolist() == [0, 1]


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (b"P1\n# a comment\n3 2\n101\n0 1 0\n", [[0, 1, 0], [1, 0, 1]]),
        (b"P2 2 1 1000 7 # here too\n 1000\n", [[7, 1000]]),
        (b"P3\r\n1 1\r\n15\r\n1 2 15\r\n", [[[1, 2, 15]]]),
        (b"P4 3 2\n\xa0\x40", [[0, 1, 0], [1, 0, 1]]),
        (b"P5 2 1 100\n\n\x20", [[10, 32]]),
        (b"P5\r\n2 1\r\n255\r\n\x01\x02", [[1, 2]]),
        (b"P5 2 1 4095\n\x0f\xff\x01\x00", [[4095, 256]]),
        (b"P6 1 1 65535\n\x01\x02\x03\x04\xff\xff", [[[258, 772, 65535]]]),
        (
            b"P7\nWIDTH 1\nHEIGHT 1\nDEPTH 2\nMAXVAL 9\nTUPLTYPE GRAYSCALE_ALPHA\nENDHDR\n\3\t",
            [[3]],
        ),
        (b"Pf\n1 2\n-1.0\n" + struct.pack("<2f", 0.5, -2), [[-2], [0.5]]),
        (b"PF\n1 1\n1.0\n" + struct.pack(">3f", 1, 2, 3), [[[1, 2, 3]]]),
    ],
)
def test_pnm_is_not_rescaled(data, expected):
    assert read_image(data).pixels.tolist() == expected


def test_joined_pnm_files_are_frames():
    frames = read_frames(b"P5 1 1 255\n\x07P5 2 1 255\n\x08\x09")
    assert [image.pixels.tolist() for image in frames] == [[[7]], [[8, 9]]]


@pytest.mark.parametrize(
    "data",
    [b"P2 2 1 9 3", b"P2 1 1 9 ", b"P2 2 1 9 3 x", b"P2 1 1 9 10", b"P5 0 1 9\n", b"P1 1 1 2"],
)
def test_a_senseless_pnm_is_refused(data):
    with pytest.raises(MaapoError):
        read_image(data)
