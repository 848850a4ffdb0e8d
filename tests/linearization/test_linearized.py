import math

import numpy as np
import pandas as pd
import pytest

import povineq as pv
from tests.catalogue import derivatives

FORMULAS = {
    "sum": lambda a, b: a + b + 1,
    "difference": lambda a, b: 3 - a - b,
    "product": lambda a, b: 2 * a * b,
    "ratio": lambda a, b: a / b + 1 / a,
    "powers": lambda a, b: a**b + 2**a + b**-1.5,
    "signs": lambda a, b: abs(-a) + (+b),
    "log and exp": lambda a, b: np.log(a) * np.exp(b) + np.log10(a) + np.log1p(b) + np.expm1(a) + np.log2(b),
    "roots": lambda a, b: np.sqrt(a) + np.power(b, a) + np.square(a),
    "NumPy's numbers": lambda a, b: np.float64(2) * a - np.int64(3) / b,
    "extremes": lambda a, b: np.maximum(a, b) - 2 * np.minimum(a, b),
}
DATA = pd.DataFrame({"y": [0.5, 1.5, 2.0, 4.0], "weight": [1.0, 2.0, 3.0, 1.5]})


@pytest.mark.parametrize("formula", FORMULAS.values(), ids=FORMULAS)
def test_chain_rule_gives_the_derivative_in_each_weight(formula):
    class Custom(pv.Index):
        def evaluate(self, dist):
            return formula(dist.mean(), dist.mean(np.sqrt))

    def plain(data):
        return formula(*(np.average(values, weights=data["weight"]) for values in (data["y"], data["y"] ** 0.5)))

    result = Custom("y", pv.SurveyDesign(DATA, weights="weight")).fit()
    assert result.params.item() == pytest.approx(plain(DATA))
    np.testing.assert_allclose(result.influence()["all"], derivatives(plain, DATA, range(4)), rtol=1e-6)


@pytest.mark.parametrize("loses_it", [float, math.log, np.sin, lambda x: x * np.ones(3), lambda x: np.ones(3) * x])
def test_influence_is_never_lost_in_silence(loses_it):
    with pytest.raises(pv.PovineqError):
        loses_it(pv.Distribution([1, 2]).mean())


@pytest.mark.parametrize("undefined", [lambda x: 1 / (x - x), lambda x: np.log(-x), lambda x: (-x) ** 0.5])
def test_an_undefined_value_is_an_error(undefined):
    with pytest.raises(pv.PovineqError):
        undefined(pv.Distribution([1, 2]).mean())


def test_comparisons_look_at_the_value():
    mean = pv.Distribution([1, 3]).mean()
    assert mean == 2 and 1 < mean <= 2 and mean >= mean and not mean > 2
