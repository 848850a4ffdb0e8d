import numpy as np
import pandas as pd
import pytest

import povineq as pv
from tests.catalogue import clustered


def crossing(order, seed):
    """Unequal sizes, so that the variance shows if it gave one group the other's."""
    rng = np.random.default_rng(seed)
    incomes = np.append(rng.lognormal(0, 0.3, 500), rng.lognormal(0.1 * (order - 1), 0.9, 2000))
    data = pd.DataFrame({"y": incomes, "g": np.repeat([0, 1], [500, 2000])})
    return pv.CriticalLine("y ~ g", data, dominant=0, line_range=(0.5, 4), order=order).fit()


@pytest.mark.parametrize("order", [1, 2])
def test_the_standard_error_is_the_spread_over_samples(order):
    fits = [crossing(order, seed) for seed in range(600)]
    spread = np.std([fit.line for fit in fits], ddof=1)
    assert np.mean([fit.se().item() for fit in fits]) == pytest.approx(spread, rel=3 / np.sqrt(2 * 600))


def test_above_order_one_the_crossing_lies_between_incomes():
    data = pd.DataFrame({"y": [3, 3, 1, 9], "g": list("aabb")})
    assert pv.CriticalLine("y ~ g", data, dominant="a", order=2).fit().line == pytest.approx(5)


def test_curves_that_do_not_cross_get_a_plain_answer():
    result = pv.CriticalLine("income ~ group", clustered(), dominant="a", line_range=(6000, 16_000)).fit()
    assert not result.crosses and result.line is None and result.to_frame().empty
    assert result.summary().facts["Answer"].startswith("the curves do not cross")
