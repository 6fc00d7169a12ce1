"""A mask that is itself a volume, kept as its file until a volume needs it."""

import hashlib
import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NoReturn

from maapo._util.errors import MaapoError
from maapo.core.image import Image
from maapo.io.masks import Mask, read_mask
from maapo.io.opening import check_file_size, open_file, path_of, size_of
from maapo.io.volumes import nifti


@dataclass(frozen=True, eq=False)
class VolumeMask(Mask):
    content: bytes = field(default=b"", repr=False)

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.content).hexdigest()

    def for_image(self, image: Image) -> NoReturn:
        raise MaapoError("The mask is a NIfTI volume, so it can only mask a whole volume.")


def read_any_mask(source: Any) -> Mask:
    """Read a mask for images or for volumes, where it is not yet known which it will serve."""
    if not nifti.recognises(source):
        return read_mask(source)
    with open_file(source) as file:
        check_file_size(size_of(file))
        return VolumeMask(re.split(r"[/\\]", path_of(source))[-1], (), content=file.read())
