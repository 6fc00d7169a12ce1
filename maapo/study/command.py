"""The command that makes a study's runs again, for a POSIX shell."""

import shlex
from collections.abc import Iterable

from maapo.pipeline.settings import Settings
from maapo.study.design import Study
from maapo.study.images import Comparison


def benchmark_command(study: Study) -> str:
    columns = [problem.columns for problem in study.problems]
    flags = {
        "--functions": _listed(each["function"] for each in columns),
        "--dimensions": columns[0]["dimensions"],
    }
    return _command(["benchmark"], flags.items(), study)


def compare_command(comparison: Comparison, included: Settings) -> str:
    """``included`` has the band, ignored values and region that the images were selected with."""
    selections = list(comparison.selections.values())
    settings = [problem.settings for problem in comparison.problems.values()]
    names = (selection.image.name or "image" for selection in selections)
    files = [f"./{name}" if name.startswith("-") else name for name in names]
    first, band = selections[0], included.band
    flags = [
        ("--frame", first.image.frame + 1 if first.image.frame else None),
        ("--band", band + 1 if isinstance(band, int) else band),
        *(("--ignore", value) for value in included.ignore),
        ("--region", included.region and ",".join(map(str, included.region))),
        ("--mask", first.mask_name),
        ("-k", _listed(each.k for each in settings)),
        ("--criteria", _listed(each.criterion for each in settings)),
        ("--alpha", next((each.alpha for each in settings if each.alpha), None)),
    ]
    unsorted = [] if settings[0].sort else ["--unsorted"]
    return _command(["compare", *files, *unsorted], flags, comparison.study)


def _command(words: list[str], flags: Iterable[tuple[str, object]], study: Study) -> str:
    shared = {
        "--optimizers": _listed(spec.key for spec in study.specs),
        "--runs": study.runs,
        "--evaluations": study.evaluations,
        "--population": study.population,
        "--seed": study.seed,
        "--out": "results",
    }
    for flag, value in (*flags, *shared.items()):
        if value is not None:
            words += [f"{flag}={value}"] if str(value).startswith("-") else [flag, str(value)]
    return shlex.join(["maapo", *words])


def _listed(values: Iterable[object]) -> str:
    return ",".join(map(str, dict.fromkeys(values)))
