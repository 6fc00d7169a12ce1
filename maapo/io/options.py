"""The choices that change how a file's samples are interpreted."""

from typing import NamedTuple

from maapo._util.errors import choice


class ReadOptions(NamedTuple):
    indices: bool = False  # read a palette image's indices instead of its colours
    alpha_band: bool = False  # read the alpha channel as a band of data

    @classmethod
    def parse(cls, palette: str, alpha: str) -> "ReadOptions":
        return cls(
            choice("palette mode", palette, {"colours": False, "indices": True}),
            choice("alpha mode", alpha, {"mask": False, "band": True}),
        )

    def metadata(self) -> dict[str, dict[str, object]]:
        """The choices that differ from the defaults, named as the command's flags are."""
        chosen: dict[str, object] = {}
        if self.indices:
            chosen["palette"] = "indices"
        if self.alpha_band:
            chosen["alpha_band"] = True
        return {"read_options": chosen} if chosen else {}
