"""Freely licensed images that ship with scikit-image, for use as examples."""

from dataclasses import dataclass
from importlib.resources import files

from maapo.core.image import Image
from maapo.io import read_image


@dataclass(frozen=True)
class Sample:
    label: str
    file: str
    credit: str

    @property
    def path(self) -> str:
        return str(files("skimage") / "data" / self.file)


SAMPLES = {
    "coffee": Sample("Photo", "coffee.png", "Rachel Michetti, CC0"),
    "tissue": Sample(
        "Tissue",
        "ihc.png",
        "Center for Microscopy and Molecular Imaging, no known copyright restrictions",
    ),
    "coins": Sample("Grey", "coins.png", "Brooklyn Museum, no known copyright restrictions"),
}


def load(name: str) -> Image:
    return read_image(SAMPLES[name].path)
