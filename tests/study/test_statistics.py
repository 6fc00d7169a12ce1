import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from maapo.study.paper import compare_with_paper, table6
from maapo.study.rankings import expected_evaluations, representative_run
from maapo.study.statistics import friedman, holm, signed_rank
from maapo.study.tables import Tables
from maapo.study.verdict import groups_note, verdict
from tests.study.made import dictated

LOW, HIGH = np.arange(1.0, 11), np.arange(1.0, 11) * 3


@pytest.mark.parametrize("pairs", [2, 6, 9, 20, 51])
@pytest.mark.parametrize("levels", [4, 10**9])
def test_signed_rank_is_scipys_on_the_pairs_that_differ(pairs, levels):
    first, second = np.random.default_rng(pairs).integers(levels, size=(2, pairs)).astype(float)
    second[:2] = first[:2] + 1
    test, differ = signed_rank(first, second), first != second
    assert (test.pairs, test.usable) == (pairs, differ.sum())
    assert test.p == pytest.approx(stats.wilcoxon(first[differ], second[differ]).pvalue)


def test_six_pairs_are_the_fewest_that_can_be_significant():
    five, six = (signed_rank(LOW[:n], HIGH[:n]) for n in (5, 6))
    assert (five.p, five.can_decide, five.sign(five.p)) == (2 / 32, False, "=")
    assert (six.p, six.can_decide, six.sign(six.p)) == (2 / 64, True, "+")
    assert signed_rank(HIGH, LOW).sign(0.01) == "−"


def test_holm_on_a_worked_example():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm([]) == []


@given(st.lists(st.floats(0, 1), max_size=12))
def test_holm_lies_between_no_correction_and_bonferronis(p_values):
    for raw, corrected in zip(p_values, holm(p_values), strict=True):
        assert raw <= corrected <= min(1, raw * len(p_values))


def test_friedman_shares_tied_ranks():
    table = np.array([[1.0, 2, 3], [5, 5, 9], [0, 7, 4], [1, 2, 3]])
    result = friedman(table)
    assert result.ranks == (4.5 / 4, 8.5 / 4, 11 / 4)
    assert result.p == pytest.approx(stats.friedmanchisquare(*table.T).pvalue)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("error", [0, 100])
@pytest.mark.parametrize("functions", [1, 3])
def test_all_runs_being_equal_breaks_nothing(error, functions):
    rankings = dictated({name: [[error] * 20] * functions for name in ("maapo", "apo", "de")})
    tables = Tables(rankings, rankings.specs[0])
    assert rankings.friedman.ranks == (2, 2, 2) and rankings.friedman.p is None
    for row in tables.wilcoxon().records():
        assert (row["ties"], row["usable"], row["p"], row["MAAPO is"]) == (20, 0, 1, "same")
        assert row["note"] == "Cannot reach significance"
    assert "nan" not in "".join(table.to_csv().decode() + table.to_text() for table in tables.all())
    assert ("Every run reached" if error == 0 else "shares") in verdict(rankings)


def test_rounding_noise_is_a_tie():
    rankings = dictated({"maapo": [[100.0] * 10], "apo": [100 + LOW * 1e-13]})
    assert rankings.tally(*rankings.specs) == (0, 1, 0)


def test_only_runs_that_both_have_finished_are_paired():
    rankings = dictated({"maapo": [LOW, LOW], "apo": [HIGH[:7]]})
    maapo, apo = rankings.specs
    assert rankings.tests(maapo, rankings.problems[0])[apo].result.pairs == 7
    assert rankings.tests(maapo, rankings.problems[1]) == {}
    assert rankings.friedman.blocks == 1


def test_expected_evaluations_charge_failed_runs_in_full():
    rankings = dictated({"maapo": [[0, 5, 0, 2]], "apo": [[1, 1]]})
    hitting, missing = map(rankings.runs, rankings.specs)
    assert expected_evaluations(hitting) == (1000 + 100_000 + 3000 + 100_000) / 2
    assert expected_evaluations(missing) == math.inf
    assert [representative_run(hitting, best).identity.run for best in (False, True)] == [3, 1]


@pytest.mark.parametrize(
    ("errors", "words"),
    [
        ({"maapo": [[]]}, "No run has finished."),
        ({"maapo": [[0, 1, 0]]}, "MAAPO reached the optimum in 2 of 3 runs."),
        (
            {"maapo": [HIGH], "de": [LOW]},
            "DE ranks first and reached the optimum in 0 of 10 runs; ",
        ),
        ({"maapo": [LOW], "de": [HIGH]}, "it is significantly better than DE (at 5%, after"),
        ({"maapo": [LOW], "de": [LOW[::-1] + 0.1]}, "it is not significantly better than DE ("),
        ({"maapo": [LOW], "de": [HIGH], "pso": [LOW]}, "better than DE, but not PSO ("),
        ({"maapo": [LOW[:5]], "de": [HIGH]}, "with 5 runs no difference can be significant"),
        ({"maapo": [LOW[:6]], "de": [HIGH], "pso": [HIGH]}, "that takes 7 or more."),
        ({"maapo": [LOW, LOW, HIGH], "de": [HIGH, HIGH, LOW]}, "better on 2, worse on 1 and"),
        ({"maapo": [LOW], "de": [[], LOW]}, "too few runs in common"),
    ],
)
def test_the_verdict_claims_only_what_the_tests_show(errors, words):
    assert words in verdict(dictated(errors))


def test_agreement_with_the_paper_is_two_standard_errors():
    published = table6()[5, "maapo"]
    margin = 2 * published.deviation / math.sqrt(51) + 0.005
    for share, agrees in ((0.99, True), (1.01, False), (-1.01, False)):
        errors = [[], [], [], [], [published.mean + share * margin] * 4]
        (cell,) = compare_with_paper(dictated({"maapo": errors}))
        assert cell.agrees == agrees


@pytest.mark.parametrize("other", [{"dimensions": 30}, {"evaluations": 50_000}, {"population": 50}])
def test_the_paper_is_shown_only_beside_its_own_settings(other):
    assert not list(compare_with_paper(dictated({"maapo": [LOW]}, **other)))
    cells = compare_with_paper(
        dictated({"maapo": [LOW], "maapo:epsilon=1": [LOW], "ms-apo": [LOW]})
    )
    assert [cell.spec.key for cell in cells] == ["maapo"]


def test_table_6_gives_the_papers_friedman_ranks():
    printed = {"maapo": 3.35, "maquatre": 3.37, "apo": 3.55, "de": 4.43, "aro": 5.25, "fpa": 6.9}
    printed |= {"ppso": 7.1, "igwo": 7.32, "goa": 7.95, "aoo": 9.03, "pso": 9.35, "gwo": 10.6}
    printed |= {"sga": 12.8}
    means = np.array([[table6()[f, name].mean for name in printed] for f in range(1, 31)])
    # The table's three digits tie some means that the paper could tell apart.
    assert friedman(means).ranks == pytest.approx(list(printed.values()), abs=0.12)


@pytest.mark.parametrize(("problems", "groups"), [(6, [["maapo", "de", "pso"]]), (7, [])])
def test_the_diagram_says_when_there_are_too_few_problems_to_separate_any_pair(problems, groups):
    errors = {
        name: [[n * (f + 1)] for f in range(problems)]
        for n, name in enumerate(["maapo", "de", "pso"])
    }
    rankings = dictated(errors)
    assert [[spec.name for spec in group] for group in rankings.groups()] == groups
    assert ("fewer than 7 functions" in groups_note(rankings)) == bool(groups)
