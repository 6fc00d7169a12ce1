"""Choose the frames of one channel of a hyperstack."""

from collections.abc import Sequence

from maapo._util.errors import MaapoError, whole_number
from maapo.io.stored import Frames, Position


def frames_of_channel(frames: Frames, channel: str | int | None) -> Sequence[int]:
    """The indices of a channel's frames. A file without channels has the one channel 0."""
    if channel is None:
        return range(frames.number)
    positions = frames.positions or [Position({}, {})] * frames.number
    channels = [(each.indices.get("channel", 0), each.channel_name) for each in positions]
    if isinstance(channel, str):
        asked, chosen = repr(channel), _named(channels, channel)
        found = {(positions[n].indices.get("series"), channels[n][0]) for n in chosen}
        if len(found) > len(dict(found)):
            raise MaapoError(f"Several of its channels are named {asked}. Choose one by number.")
    else:
        index = whole_number("The channel's index", channel, 0)
        asked = f"number {index + 1} (index {index})"
        chosen = [n for n, (own, _) in enumerate(channels) if own == index]
    if chosen:
        return chosen
    known = sorted(set(channels))
    if known == [(0, "")]:
        raise MaapoError(
            f"It has no channel {asked}: it is not a hyperstack with channels. To threshold one "
            "colour or band of an image, choose a band."
        )
    listed = ", ".join(f"{own + 1} ({name})" if name else f"{own + 1}" for own, name in known[:30])
    raise MaapoError(f"It has no channel {asked}. Its channels are: {listed}.")


def _named(channels: list[tuple[int, str]], wanted: str) -> list[int]:
    """An exact match wins over one in another letter case."""
    names = [(n, name) for n, (_, name) in enumerate(channels) if name]
    exact = [n for n, name in names if name == wanted]
    return exact or [n for n, name in names if name.casefold() == wanted.strip().casefold()]
