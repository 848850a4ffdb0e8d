import numpy as np
import pandas as pd
import pytest
from scipy import stats

import povineq as pv


@pytest.mark.parametrize(
    ("load", "rows", "unit", "units"),
    [(pv.datasets.load_vietnam, 5999, "commune", 194), (pv.datasets.load_eusilc, 14_827, "household", 6000)],
)
def test_bundled_data_are_whole_and_described(load, rows, unit, units):
    data = load()
    assert (len(data), data[unit].nunique()) == (rows, units) and data.notna().all().all()
    assert all(f"``{column}``" in load.__doc__ for column in data) and "Licence" in load.__doc__


def test_the_simulator_is_seeded():
    simulator = pv.datasets.SurveySimulator()
    pd.testing.assert_frame_equal(simulator.sample(3), simulator.sample(3))
    assert not simulator.sample(3).equals(simulator.sample(4))


def test_weighted_samples_follow_the_stated_distribution_and_are_clustered():
    simulator = pv.datasets.SurveySimulator(distribution=stats.gamma(2, scale=100), strata=500, psus=10, households=10)
    data, lines = simulator.sample(1), [50, 100, 200, 400]
    result = pv.FGT("income", simulator.design(1), line=lines).fit()
    assert (np.abs(result.params - simulator.distribution.cdf(lines)) < 3 * result.se()).all() and (
        result.deff() > 1.2
    ).all()
    assert (data["income"] <= 100).mean() > result.params[100] + 0.05


def test_the_population_gives_true_values():
    gini = pv.Gini("income", pv.datasets.SurveySimulator().population()).fit().params.item()
    assert gini == pytest.approx(2 * stats.norm.cdf(0.7 / 2**0.5) - 1, abs=1e-4)
