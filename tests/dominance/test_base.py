"""What all tests share, and users' own."""

import numpy as np
import pandas as pd
import pytest

import povineq as pv
from tests.catalogue import clustered

TESTS = {
    pv.TMin: {"line_range": (2, 6)},
    pv.ELR: {"line_range": (2, 6)},
    pv.SequentialMultidim: {"needs": "n", "needs_order": [0, 1]},
    pv.Wald: {"line": pv.RelativeLine(1.1)},
    pv.BarrettDonald: {"line": 6},
}
AWKWARD = {
    "identical": (np.arange(1, 21), np.arange(1, 21)),
    "one value": (np.full(20, 4), np.full(20, 4)),
    "two values": (np.full(20, 5), np.full(20, 3)),
    "heaped": (np.repeat([2, 4, 9, 9], 5), np.repeat([2, 2, 4, 9], 5)),
    "no one in the range": (np.arange(50, 70), np.arange(1, 21)),
    "two rows": ([3, 8], np.arange(1, 21)),
}


def frame(first, second):
    data = pd.DataFrame({"y": np.append(first, second), "g": np.repeat([0, 1], [len(first), len(second)])})
    return data.assign(n=data.index % 2, w=1 + data.index % 2)


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_samples_have_a_p_value_and_a_summary(test, case):
    data = frame(*AWKWARD[case])
    for design in (data, pv.SurveyDesign(data, weights="w")):
        for dominant, order in ((0, 1), (1, 1), (0, 2), (1, 2)):
            result = test("y ~ g", design, dominant=dominant, order=order, **TESTS[test]).fit(reps=39, seed=1)
            assert 0 <= result.pvalue <= 1 and not np.isnan(result.statistic) and "Verdict" in result.summary().facts
            if case in ("identical", "one value"):
                assert result.pvalue >= 0.5 and any("identical" in note for note in result.summary().notes)


@pytest.mark.parametrize("test", TESTS)
def test_a_group_of_one_row_and_bad_draws_are_refused(test):
    with pytest.raises(pv.PovineqError, match="1 usable row"):
        test("y ~ g", frame([3], np.arange(20)), dominant=0, **TESTS[test]).fit()
    for reps in (0, -1, 2.5, "399", True):
        with pytest.raises(pv.PovineqError, match="reps must be a positive integer"):
            test("y ~ g", frame(*AWKWARD["heaped"]), dominant=0, **TESTS[test]).fit(reps=reps)


def test_a_users_statistic_gets_the_recentred_bootstrap():
    class LargestViolation(pv.DominanceTest):
        def statistic(self, difference, se):
            return -difference.min()

    options = {"dominant": 0, "line_range": (6000, 16_000), "grid": 20}
    own, ours = (
        test("income ~ I(psu % 2)", clustered(), **options).fit(seed=5) for test in (LargestViolation, pv.BarrettDonald)
    )
    assert 0.01 < own.pvalue == ours.pvalue < 0.99


def test_a_users_test_of_no_dominance_needs_its_own_p_value():
    class Least(pv.DominanceTest):
        null = "no dominance"

        def statistic(self, difference, se):
            return difference.min()

    with pytest.raises(pv.PovineqError, match="Define pvalue"):
        Least("income ~ group", clustered(), dominant="a", line_range=(6000, 16_000)).fit()
