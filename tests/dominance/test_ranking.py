import numpy as np
import pandas as pd
import pytest
from scipy import stats

import povineq as pv
from povineq.report.hasse import essential

# "equal" crosses "middle" at order 1 and dominates it at order 2.
SHAPES = {"rich": (0.9, 0.6), "equal": (0.2, 0.25), "middle": (0, 0.7), "poor": (-0.5, 0.7)}
NORMAL = stats.norm.ppf(np.linspace(0.0005, 0.9995, 1500))
DATA = pd.concat(
    [
        pd.DataFrame({"y": np.exp(m + s * NORMAL), "g": name, "n": np.arange(1500) % 2})
        for name, (m, s) in SHAPES.items()
    ]
)
RANGE = {"line_range": (0.9, 1.9)}


@pytest.mark.parametrize(
    ("test", "options"),
    [
        (pv.TMin, RANGE),
        (pv.ELR, {**RANGE, "grid": 10}),
        (pv.SequentialMultidim, {"needs": "n", "needs_order": [0, 1], "grid": [0.9, 1.4, 1.9]}),
        (pv.BarrettDonald, {**RANGE, "grid": 10}),
    ],
)
def test_the_lowest_order_at_which_each_pair_is_ranked(test, options):
    result = pv.DominanceRanking("y ~ g", DATA, test=test, **options).fit(reps=99, seed=1)
    orders = result.orders
    assert (orders.loc["rich", "poor"], orders.loc["middle", "poor"], orders.loc["equal", "middle"]) == (1, 1, 2)
    assert orders.loc["poor"].isna().all()
    alone = test("y ~ g", DATA, dominant="middle", dominated="poor", **options).fit(reps=99, seed=result.seed)
    assert result.to_frame().loc[("middle", "poor", 1), ["statistic", "pvalue"]].tolist() == [
        alone.statistic,
        alone.pvalue,
    ]
    assert ("does not establish it" in " ".join(result.summary().notes)) == (test is pv.BarrettDonald)


def test_the_table_of_ranges():
    data = DATA[DATA["g"].isin(["equal", "middle"])]
    ranges = pv.DominanceRanking("y ~ g", data, **RANGE).fit(reps=99, seed=1).ranges().loc["equal", "middle"]
    claim = {"dominant": "equal", **RANGE}
    assert tuple(ranges["t, design"]) == pv.TMin("y ~ g", data, **claim).fit().dominance_ranges()[0]
    assert tuple(ranges["ELR"]) == pv.ELR("y ~ g", data, **claim).fit(reps=99, seed=1).dominance_ranges()[0]
    assert ranges["Estimates", "high"] == pytest.approx(np.exp(0.14 / 0.45), abs=0.005)


def test_a_pair_that_cannot_be_compared_is_named():
    data = pd.concat([DATA, pd.DataFrame({"y": [1.0], "g": ["single"], "n": [0]})])
    with pytest.warns(pv.PovineqWarning, match="equal and single are not compared"):
        assert pv.DominanceRanking("y ~ g", data, **RANGE).fit().orders["single"].isna().all()


def test_the_diagram_leaves_out_only_implied_arrows():
    assert essential({(0, 1): 1, (1, 2): 1, (0, 2): 1}) == {(0, 1): 1, (1, 2): 1}
    assert essential({(0, 1): 1, (1, 2): 2, (0, 2): 2}) == {(0, 1): 1, (1, 2): 2}
    # A chain through order 2 does not imply dominance at order 1.
    assert len(essential({(0, 1): 1, (1, 2): 2, (0, 2): 1})) == 3
    assert len(essential({(0, 1): 1, (1, 2): 1, (2, 0): 1})) == 3


@pytest.mark.parametrize(("options", "message"), [({"test": "TMin"}, "a test's class"), ({"order": 2}, "max_order")])
def test_bad_input(options, message):
    with pytest.raises(pv.PovineqError, match=message):
        pv.DominanceRanking("y ~ g", DATA, **RANGE, **options)
