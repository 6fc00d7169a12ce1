"""Taking a frame from Pillow.

Decoders make Pillow's file classes themselves. ``PIL.Image.open`` would apply Pillow's own size
limit, which can only be lifted for the whole process.
"""

import numpy as np
import PIL.Image

from maapo.io.conversion import strips
from maapo.io.stored import Stored, split_alpha


def stored_of(picture: PIL.Image.Image) -> Stored:
    picture.load()
    width, height = picture.size
    corner = np.asarray(picture.crop((0, 0, 1, 1)))
    samples = np.empty((height, width, *corner.shape[2:]), corner.dtype)
    for rows in strips(samples):  # all at once, Pillow would make two more copies
        samples[rows] = np.asarray(picture.crop((0, rows.start, width, rows.stop)))
    stored = Stored(*split_alpha(samples))
    if picture.mode == "P":
        colours = np.array(picture.getpalette() or [], np.uint8).reshape(-1, 3)
        stored.palette = np.pad(colours, ((0, 256 - len(colours)), (0, 0)))
    if isinstance(clear := picture.info.get("transparency"), int) and samples.ndim == 2:
        stored.alpha = samples != clear
    return stored
