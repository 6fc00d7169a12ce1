"""Reading an image as the settings ask."""

from collections.abc import Iterator
from typing import Any

from maapo._util.errors import MaapoError
from maapo.core.image import Image
from maapo.core.pixels import snapshot
from maapo.io import read_frames, read_image
from maapo.io.sources import Source, as_image, is_file
from maapo.pipeline.settings import Settings


def read(source: Source, settings: Settings, frame: int | None = None) -> Image:
    """Read a file, or copy an image that is in memory, so that the caller may reuse its arrays."""
    if is_file(source):
        return read_image(source, frame, **_arguments(settings))  # type: ignore[arg-type]
    image = as_image(source)
    _check_as_read(image, settings)
    return snapshot(image)


def read_all(source: Any, settings: Settings) -> Iterator[Image]:
    """Read every frame of a file, or of the chosen channel."""
    return read_frames(source, **_arguments(settings))


def _arguments(settings: Settings) -> dict[str, Any]:
    alpha = "band" if settings.alpha_band else "mask"
    return {"channel": settings.channel, "palette": settings.palette, "alpha": alpha}


def _check_as_read(image: Image, settings: Settings) -> None:
    """An image that came from a file must have been read in the way that the settings ask."""
    metadata = image.metadata
    channel = metadata.get("position", {}).get("channel")
    if channel is not None and settings.channel is not None:
        names = (channel, str(metadata.get("channel_name")).casefold())
        asked = settings.channel
        if (asked.casefold() if isinstance(asked, str) else asked) not in names:
            raise MaapoError(
                f"The image is of the channel with index {channel}, not {asked!r}. Pass the file "
                "itself, or give the channel to read_image."
            )
    elif settings.channel is not None:
        raise MaapoError("The image has no channels to choose from. To choose a band, use band=.")
    for name in "palette", "alpha_band":
        asked = getattr(settings, name)
        unread = asked != metadata.get("read_options", {}).get(name, getattr(Settings, name))
        if unread and asked != getattr(Settings, name) and "format" in metadata:
            raise MaapoError(
                f"The image was already read without {name}={asked!r}. Pass the file itself, or "
                "give that choice to read_image."
            )
