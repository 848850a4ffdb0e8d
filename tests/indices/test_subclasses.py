import numpy as np
import pytest

import povineq as pv
from tests.catalogue import DESIGNS, clustered, survey


class OwnPalma(pv.Index):
    def evaluate(self, dist):
        return (1 - dist.lorenz(0.9)) / dist.lorenz(0.4)


class OwnWatts(pv.PovertyIndex):
    def evaluate_at(self, dist, z):
        return np.log(z) * dist.cdf(z) - dist.mean_below(np.log, z)


class OwnSquaredGap(pv.DecomposablePovertyIndex):
    def deprivation(self, y, z):
        return (1 - y / z) ** 2


@pytest.mark.parametrize("kind", ["clustered", "calibrated", "replicates", "imputed", "stacked"])
def test_a_users_index_equals_the_built_in_one(kind):
    arguments, line = (
        ("income ~ group", DESIGNS[kind](survey())),
        [9000, pv.RelativeLine(0.7), pv.RelativeLine(0.5, "mean")],
    )
    for own, ours in [
        (OwnPalma(*arguments), pv.Palma(*arguments)),
        (OwnWatts(*arguments, line=line), pv.Watts(*arguments, line=line)),
        (OwnSquaredGap(*arguments, line=line), pv.FGT(*arguments, line=line, alpha=2)),
    ]:
        np.testing.assert_allclose(own.fit().to_frame(), ours.fit().to_frame(), rtol=1e-7)


def test_a_supplied_derivative_is_used():
    class Flat(OwnSquaredGap):
        def deprivation_derivative(self, y, z):
            return 0.0

    result = Flat("income", clustered(), line=pv.RelativeLine(0.7)).fit()
    fixed = OwnSquaredGap("income", clustered(), line=result.lines["estimate"].item()).fit()
    assert result.se().item() == pytest.approx(fixed.se().item())


def test_deprivation_sees_money_under_a_line_for_each_row():
    class Shortfall(pv.DecomposablePovertyIndex):
        def deprivation(self, y, z):
            return z - y

    data = survey().assign(z=lambda d: 3000.0 * d["size"])
    gaps = np.maximum(data["z"] - data["income"], 0)
    result = Shortfall("income", data, line="z").fit()
    assert [result.params.item(), result.se().item()] == pytest.approx([gaps.mean(), gaps.sem()])


def test_an_index_without_influence_is_refused():
    class Plain(pv.Index):
        def evaluate(self, dist):
            return dist.incomes.mean()

    with pytest.raises(pv.PovineqError, match="no standard error"):
        Plain("income", survey()).fit()


def test_a_formula_that_is_not_finite_counts_the_incomes():
    class Logarithm(pv.Index):
        def evaluate(self, dist):
            return dist.mean(np.log)

    with pytest.raises(pv.PovineqError, match="not finite at 24 incomes"):
        Logarithm("I(income * (household > 0))", survey()).fit()
