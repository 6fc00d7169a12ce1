"""The command and the Python call that give a result again."""

import shlex
from typing import Any

from maapo.export.files import stem_of
from maapo.pipeline.result import Result
from maapo.pipeline.settings import EXACT, Settings
from maapo.thresholding.criteria import DEFAULT_ALPHA


def was_searched(result: Result) -> bool:
    """Whether the settings alone give this result. Otherwise it takes its thresholds."""
    return result.origin == "search" and not any(band.stopped for band in result.bands)


def result_stem(result: Result) -> str:
    """What the names of a result's files start with."""
    image = result.image
    frame = f"-frame-{image.frame + 1:0{len(str(image.frames))}}" if image.frames > 1 else ""
    return stem_of(image.name) + frame


def command(result: Result) -> str:
    """For a POSIX shell."""
    image = result.image
    words = ["maapo", "segment", _path(image.name or "image")]
    if image.frames > 1:
        words += _flag("frame", image.frame + 1)
    if not was_searched(result):
        words += _flag("apply", _path(f"{result_stem(result)}-result.json"))
    for name, value in _arguments(result).items():
        match name:
            case "options":
                words += [word for n, v in value.items() for word in _flag("option", f"{n}={v}")]
            case "ignore":
                words += [word for number in value for word in _flag(name, number)]
            case "sort":
                words.append("--unsorted")
            case "region":
                words += _flag(name, ",".join(map(str, value)))
            case "band":
                words += _flag(name, value + 1 if isinstance(value, int) else value)
            case _:
                words += _flag(name, value)
    return shlex.join([*words, "--out", "results"])


def python(result: Result) -> str:
    image = result.image
    frame = f", frame={image.frame}" if image.frames > 1 else ""
    arguments = [f"{name}={value!r}" for name, value in _arguments(result).items()]
    function = "segment"
    if not was_searched(result):
        function = "apply_thresholds"
        arguments.insert(0, repr([list(band) for band in result.thresholds]))
    return (
        f"import maapo\n\nimage = maapo.read_image({image.name or 'image'!r}{frame})\n"
        f"result = maapo.{function}(image, {', '.join(arguments)})"
    )


def _arguments(result: Result) -> dict[str, Any]:
    """The main choices, and whichever others are not at their defaults."""
    settings = result.settings
    usual: dict[str, Any] = Settings(optimizer=settings.optimizer).to_dict() | {
        "alpha": DEFAULT_ALPHA
    }
    main, rest = ["criterion"], ["alpha", "band", "ignore", "region"]
    if was_searched(result):
        main = ["k", "criterion", "optimizer"]
        if settings.optimizer != EXACT:
            main, rest = [*main, "seed"], ["population", "evaluations", "sort", "options", *rest]
    values = settings.to_dict()
    values["options"] = {n: v for n, v in settings.options.items() if v != usual["options"][n]}
    chosen = main + [name for name in rest if values[name] not in (None, {}, usual[name])]
    arguments = {name: values[name] for name in chosen}
    if result.selection.mask_name is not None:
        arguments["mask"] = result.selection.mask_name or "mask.png"
    return arguments


def _flag(name: str, value: object) -> list[str]:
    flag, text = "-k" if name == "k" else f"--{name}", str(value)
    return [f"{flag}={text}"] if text.startswith("-") else [flag, text]


def _path(name: str) -> str:
    return f"./{name}" if name.startswith("-") else name
