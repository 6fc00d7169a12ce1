"""The command that makes a study's runs again."""

from collections.abc import Iterable

from maapo._util.text import flag_words, path_word, shell_command
from maapo.export.repeat import option_words
from maapo.pipeline.settings import Settings
from maapo.study import defaults
from maapo.study.cec import Function
from maapo.study.design import Study
from maapo.study.images import Comparison


def benchmark_command(study: Study) -> str:
    functions = [problem for problem in study.problems if isinstance(problem, Function)]
    flags = {
        "--suite": None if functions[0].suite == Function.suite else functions[0].suite,
        "--functions": _listed(function.number for function in functions),
        "--dimensions": functions[0].dimensions,
    }
    return _command(["benchmark"], flags.items(), study)


def compare_command(comparison: Comparison, included: Settings) -> str:
    """``included`` has the band, ignored values and region that the images were selected with."""
    selections = list(comparison.selections.values())
    settings = [problem.settings for problem in comparison.problems.values()]
    files = [path_word(selection.image.name or "image") for selection in selections]
    changed = included.non_default()
    chosen = option_words({n: changed[n] for n in defaults.SELECTION_OPTIONS if n in changed})
    first = selections[0]
    flags = [
        ("--frame", first.image.frame + 1 if first.image.frame else None),
        ("--mask", first.mask_name),
        ("-k", _listed(each.k for each in settings)),
        ("--criteria", _listed(each.criterion for each in settings)),
        ("--alpha", next((each.alpha for each in settings if each.alpha), None)),
    ]
    unsorted = [] if settings[0].sort else ["--unsorted"]
    return _command(["compare", *files, *chosen, *unsorted], flags, comparison.study)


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
            words += flag_words(flag, str(value))
    return shell_command(["maapo", *words])


def _listed(values: Iterable[object]) -> str:
    return ",".join(map(str, dict.fromkeys(values)))
