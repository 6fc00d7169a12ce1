"""The formats that can be read, and how each is recognised."""

import re
from typing import NamedTuple

HEAD = 1024  # bytes at the start of a file that identify its format


class Format(NamedTuple):
    name: str
    module: str  # in maapo.io.formats; it has ``open_frames(file, options)``
    extensions: str
    signature: bytes  # a regular expression for the file's start
    partial: bool = False  # whether a file on disk is read in parts, and so may have any size


_BRANDS = rb".{4}ftyp(?:.{4}){0,12}"

# The first match wins. A DICOM file may start with a TIFF header, and AVIF is a kind of HEIF.
FORMATS = (
    Format("DICOM", "dicom", ".dcm .dicom .ima", rb".{128}DICM|[\x02\x08]\0[\0-\x16]\0..[\0-Z]\0"),
    Format("PNG", "png", ".png .apng", rb"\x89PNG\r\n\x1a\n"),
    Format("JPEG", "jpeg", ".jpg .jpeg .jpe .jfif .mpo", rb"\xff\xd8\xff"),
    Format(
        "TIFF", "tiff", ".tif .tiff .btf .tf8 .lsm .stk .svs", rb"II[*+]\0|MM\0[*+]", partial=True
    ),
    Format("WebP", "webp", ".webp", rb"RIFF.{4}WEBP"),
    Format("AVIF", "avif", ".avif", _BRANDS + rb"avi[fs]"),
    Format("HEIC", "heif", ".heic .heif .hif", _BRANDS + rb"(?:he[iv][cxms]|m[is]f1)"),
    Format("GIF", "gif", ".gif", rb"GIF8[79]a"),
    Format("BMP", "bmp", ".bmp", rb"BM.{12}[\x0c-\x7c]\0\0\0"),
    Format("JPEG 2000", "jpeg2000", ".jp2 .j2k .j2c .jpf .jpx", rb"\0\0\0\x0cjP  |\xffO\xffQ"),
    Format("PNM", "pnm", ".pbm .pgm .ppm .pnm .pam .pfm", rb"P[1-6Ff]\s+[#\d]|P7\n[#A-Z]"),
)
EXTENSIONS = tuple(extension for each in FORMATS for extension in each.extensions.split())


def identify(head: bytes) -> Format | None:
    return next((each for each in FORMATS if re.match(each.signature, head, re.DOTALL)), None)
