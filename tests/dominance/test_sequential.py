import numpy as np
import pandas as pd
import pytest

import povineq as pv
from tests.catalogue import DESIGNS, clustered, dominance_curve, group_difference, survey

DATA = survey(strata=20).assign(need=lambda d: np.array(["high", "middle", "low"])[d["household"] % 3])
ORDER, LINES = ["high", "middle", "low"], [7000, 10_000, 14_000]


def fit(data=DATA, formula="income ~ group", **options):
    options = {"dominant": "a", "needs": "need", "needs_order": ORDER, "grid": LINES, **options}
    return pv.SequentialMultidim(formula, clustered(data), **options).fit(reps=99, seed=1)


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("shift", [0, -12_000], ids=["income", "negative welfare"])
def test_the_surface_against_brute_force(order, shift):
    surface = fit(DATA.assign(income=DATA["income"] + shift), order=order, grid=np.add(LINES, shift)).surface
    each = np.array([dominance_curve([y], [1], LINES, order) for y in DATA["income"]])
    for count, level in enumerate(ORDER, 1):
        difference, se = group_difference(DATA, each * DATA["need"].isin(ORDER[:count]).to_numpy()[:, None])
        np.testing.assert_allclose(surface[level], difference / se)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("kind", ["simple", "clustered", "replicates"])
def test_with_one_needs_group_it_is_elr(order, kind):
    data = DATA.assign(need="all", income=DATA["income"] / (1 + 0.25 * (DATA["group"] == "a")))
    arguments, options = ("income ~ group", DESIGNS[kind](data)), {"dominant": "a", "grid": LINES, "order": order}
    ours, elr = (
        pv.SequentialMultidim(*arguments, needs="need", **options).fit(seed=1),
        pv.ELR(*arguments, **options).fit(seed=1),
    )
    assert ours.statistic == pytest.approx(elr.statistic) and (ours.pvalue, ours.t_pvalue) == (elr.pvalue, elr.t_pvalue)
    assert elr.statistic > 0


def test_a_ranking_that_fails_for_the_neediest_is_refused():
    data = DATA.assign(
        income=DATA["income"] * np.where(DATA["group"] == "b", 1, np.where(DATA["need"] == "high", 0.5, 2))
    )
    assert pv.ELR("income ~ group", clustered(data), dominant="a", grid=LINES).fit(seed=1).reject()
    result = fit(data)
    assert (result.pvalue, result.level) == (1, "high") and "need = high" in result.summary().facts["Binding cell"]


def test_upper_lines_and_levels_choose_the_cells():
    limited = fit(upper_lines={"low": 7000, "high": 14_000, "middle": 12_000})
    assert limited.surface.notna().sum().tolist() == [3, 2, 1] and len(limited.to_frame()) == 6
    assert limited.t_statistic == limited.surface.min().min()
    pd.testing.assert_frame_equal(fit(levels=["middle"]).surface, fit().surface[["middle"]])


def test_only_a_test_over_all_lines_is_called_welfare_dominance():
    def stated(**options):
        test = pv.SequentialMultidim("income ~ group", DATA, dominant="a", needs="need", needs_order=ORDER, **options)
        return test.fit(seed=1).summary().facts["Upper lines"]

    assert stated() == "none: welfare dominance"
    assert stated(line_range=(5000, 9000)) == stated(grid=[5000, 9000]) == "none"


def test_a_count_of_lines_is_pooled_quantiles():
    dist = pv.Distribution(DATA["income"], DATA["weight"])
    assert fit(grid=3).surface.index.tolist() == [dist.quantile(p).value for p in (0.25, 0.5, 0.75)]


def test_an_ordered_categorical_needs_no_order():
    ordered = DATA.astype({"need": pd.CategoricalDtype(ORDER, ordered=True)})
    pd.testing.assert_frame_equal(fit(ordered, needs_order=None).surface, fit().surface)


def test_absent_and_missing_needs_are_reported():
    with pytest.warns(pv.PovineqWarning, match="a has no rows with need 'middle'"):
        fit(DATA[(DATA["group"] == "b") | (DATA["need"] != "middle")])
    with pytest.warns(pv.PovineqWarning, match="'need' is missing in 80 rows"):
        holes = fit(DATA.assign(need=DATA["need"].mask(DATA["household"] == 0)))
    np.testing.assert_allclose(holes.surface, fit(DATA[DATA["household"] > 0]).surface)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"needs_order": ["high", "low"]}, "does not so list 'middle'"),
        ({"needs_order": ["high", "midle", "low"]}, "Did you mean 'middle'"),
        ({"needs_order": None}, "needs_order="),
        ({"upper_lines": [9000, 12_000, 8000]}, "'middle' is above that of 'high'"),
        ({"upper_lines": [9000, 8000]}, "one line for each"),
        ({"needs": "income"}, "continuous variable"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(pv.PovineqError, match=message):
        fit(**options)
