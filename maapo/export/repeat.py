"""The command and the Python call that give a result again."""

from collections.abc import Mapping
from typing import Any

from maapo._util.text import flag_words, path_word, shell_command
from maapo.export.names import frame_stem
from maapo.pipeline.option import Switch
from maapo.pipeline.options import EXACT, OPTIONS
from maapo.pipeline.result import Result


def was_searched(result: Result) -> bool:
    """Whether the settings alone give this result. Otherwise it takes its thresholds."""
    return result.origin == "search" and not any(band.stopped for band in result.bands)


def command(result: Result) -> str:
    image = result.image
    words = ["maapo", "segment", path_word(image.name or "image")]
    if image.frames > 1:
        words += ["--frame", str(image.frame + 1)]
    if not was_searched(result):
        words += ["--apply", path_word(f"{frame_stem(image)}-result.json")]
        if result.settings.channel is not None:  # or the frame would count within the channel
            words += ["--channel", "none"]
    words += option_words(_arguments(result))
    if (mask := _mask(result)) is not None:
        words += flag_words("--mask", mask)
    return shell_command([*words, "--out", "results"])


def python(result: Result) -> str:
    image, arguments = result.image, _arguments(result)
    reading = [repr(image.name or "image")]
    if image.frames > 1:
        reading.append(f"frame={image.frame}")
    if arguments.pop("palette", None):
        reading.append('palette="indices"')
    if arguments.pop("alpha_band", None):
        reading.append('alpha="band"')
    if "optimizer" in arguments:
        arguments["optimizer"] = OPTIONS["optimizer"].text(arguments["optimizer"])
    if (mask := _mask(result)) is not None:
        arguments["mask"] = mask
    words = [f"{name}={value!r}" for name, value in arguments.items()]
    function = "segment"
    if not was_searched(result):
        function = "apply_thresholds"
        words.insert(0, repr([list(band) for band in result.thresholds]))
    return (
        f"import maapo\n\nimage = maapo.read_image({', '.join(reading)})\n"
        f"result = maapo.{function}(image, {', '.join(words)})"
    )


def option_words(values: Mapping[str, Any]) -> list[str]:
    """Return the flags that give these values of options."""
    words = []
    for name, value in values.items():
        option = OPTIONS[name]
        if isinstance(option.kind, Switch):
            words.append(option.flag)
        else:
            words += flag_words(option.flag, option.text(value))
    return words


def _arguments(result: Result) -> dict[str, Any]:
    """The main choices, and whichever others are not at their defaults."""
    settings, searched = result.settings, was_searched(result)
    main = ["k", "criterion", "optimizer"] if searched else ["criterion"]
    searched = searched and settings.optimizer != EXACT
    if searched:
        main.append("seed")
    others = {
        name: value
        for name, value in settings.non_default().items()
        if (searched or OPTIONS[name].group != "search") and name != "channel"  # the frame says it
    }
    return {name: getattr(settings, name) for name in main} | others


def _mask(result: Result) -> str | None:
    name = result.selection.mask_name
    return name if name is None else name or "mask.png"
