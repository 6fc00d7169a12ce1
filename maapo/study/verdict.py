"""Summarise a study's statistics in one sentence."""

from collections.abc import Sequence

from maapo._util.text import counted
from maapo.study.rankings import Rankings, expected_evaluations, hit_rate
from maapo.study.specs import OptimizerSpec
from maapo.study.statistics import FEWEST_PAIRS, LEVEL

MOST_NAMED = 4


def verdict(rankings: Rankings) -> str:
    sentence = _finding(rankings)
    basis = " (at 5%, after Holm's correction)" if "significantly" in sentence else ""
    return f"{sentence}{basis}."


def groups_note(rankings: Rankings) -> str:
    """The caption of the critical-difference diagram."""
    note = (
        "A bar joins optimizers that do not differ significantly (Wilcoxon signed-rank tests of "
        "every pair, at 5% after Holm's correction)."
    )
    needed = _fewest_pairs(len(rankings.pairwise))
    if rankings.friedman and rankings.friedman.blocks < needed:
        noun = "run" if len(rankings.problems) == 1 else rankings.study.kind.problem
        note += f" With fewer than {counted(needed, noun)}, as here, no pair can differ."
    return note


def _finding(rankings: Rankings) -> str:
    order = rankings.order
    if not order:
        return "No run has finished"
    leader, runs = order[0], rankings.runs(order[0])
    reached = f"reached the optimum in {round(hit_rate(runs) * len(runs))} of {_runs(len(runs))}"
    has_optimum = rankings.study.kind.has_optimum
    if len(order) == 1:
        return f"{leader.label} {reached if has_optimum else 'is the only optimizer'}"
    if rankings.friedman is None:
        return "The optimizers have too few runs in common to be compared"
    if all(trial.hit_at is not None for trial in rankings.trials):
        return (
            "Every run reached the optimum, so the final results cannot tell the optimizers "
            f"apart; {leader.label} got there soonest, after "
            f"{expected_evaluations(runs):,.0f} evaluations on average"
        )
    tied = [c for c in order if rankings.rank(c) == rankings.rank(leader)]
    if len(rankings.problems) == 1:
        place = "ranks first" if len(tied) == 1 else "shares first place"
        if has_optimum:
            place += f" and {reached}"
        return f"{leader.label} {place}{_on_one_problem(rankings)}"
    over = counted(rankings.friedman.blocks, rankings.study.kind.problem)
    place = f"{'has' if len(tied) == 1 else 'shares'} the best average rank over {over}"
    return f"{leader.label} {place}{_on_several_problems(rankings)}"


def _on_one_problem(rankings: Rankings) -> str:
    leader, *others = rankings.order
    tests = rankings.tests(leader, rankings.problems[0])
    if caveat := _too_few(rankings):
        return caveat
    beaten, level, ahead = ([c for c in others if tests[c].holm_sign == s] for s in "+=−")
    if ahead:
        return f", yet it is significantly worse than {_names(ahead)} run by run"
    if not beaten:
        return f", but it is not significantly better than {_names(level, 'or')}"
    if not level:
        rest = _names(beaten) if len(beaten) == 1 else "every other optimizer here"
        return f"; it is significantly better than {rest}"
    return f"; it is significantly better than {_names(beaten)}, but not {_names(level, 'or')}"


def _on_several_problems(rankings: Rankings) -> str:
    leader, second = rankings.order[:2]
    wins, draws, losses = rankings.tally(leader, second, corrected=True)
    if caveat := _too_few(rankings):
        return caveat
    if not wins and not losses:
        return f", but on none does it differ significantly from the runner-up, {second.label}"
    return (
        f"; against the runner-up, {second.label}, it is significantly better on {wins}, "
        f"worse on {losses} and not shown to differ on {draws}"
    )


def _too_few(rankings: Rankings) -> str:
    """A clause for when no test could be significant, however clear the difference."""
    leader = rankings.order[0]
    tests = [t for p in rankings.problems for t in rankings.tests(leader, p).values()]
    pairs = max((test.result.pairs for test in tests), default=0)
    needed = _fewest_pairs(len(rankings.specs) - 1)
    if pairs >= needed:
        return ""
    basis = " after Holm's correction" if needed > FEWEST_PAIRS else ""
    return (
        f", but with {_runs(pairs)} no difference can be significant{basis}: "
        f"that takes {needed} or more"
    )


def _fewest_pairs(tests: int) -> int:
    """Holm's correction multiplies the least p-value by the number of tests."""
    needed = FEWEST_PAIRS
    while 2 / 2**needed * tests >= LEVEL:
        needed += 1
    return needed


def _runs(number: int) -> str:
    return counted(number, "run")


def _names(specs: Sequence[OptimizerSpec], conjunction: str = "and") -> str:
    labels = [spec.label for spec in specs]
    if len(labels) > MOST_NAMED:
        labels[MOST_NAMED - 1 :] = [f"{len(labels) - MOST_NAMED + 1} others"]
    return f" {conjunction} ".join(filter(None, [", ".join(labels[:-1]), labels[-1]]))
