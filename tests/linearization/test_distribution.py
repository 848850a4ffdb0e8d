import numpy as np
import pandas as pd
import pytest
from scipy import stats

import povineq as pv

RNG = np.random.default_rng(3)
Y, W = RNG.lognormal(size=200).round(1), RNG.uniform(1, 5, 200)


@pytest.mark.parametrize("p", [0.1, 0.3, 0.5, 0.7, 0.9])
def test_a_quantile_survives_rounding_in_the_cumulated_weights(p):
    assert pv.Distribution(np.arange(1, 11), np.full(10, 0.1)).quantile(p) == round(10 * p)


def test_quantiles_are_those_of_repeated_rows():
    counts = RNG.integers(1, 5, 200)
    for p in np.linspace(0.01, 0.99, 37):
        assert pv.Distribution(Y, counts).quantile(p) == np.quantile(np.repeat(Y, counts), p, method="inverted_cdf")


def test_primitives_match_their_definitions_with_ties():
    dist, shares = pv.Distribution(Y, W), W / W.sum()
    ranks = ((Y[:, None] > Y) + 0.5 * (Y[:, None] == Y)) @ shares
    assert dist.cdf(1.0).value == pytest.approx(shares @ (Y <= 1))
    assert dist.shortfall(1.0, 3).value == pytest.approx(shares @ np.maximum(1 - Y, 0) ** 3)
    assert dist.mean_below(np.sqrt, 1.0).value == pytest.approx(shares @ (np.sqrt(Y) * (Y <= 1)))
    assert dist.rank_mean().value == pytest.approx(shares @ (Y * ranks))
    assert dist.rank_mean(lambda y, z: z - y, 1.0).value == pytest.approx(shares @ (np.maximum(1 - Y, 0) * ranks))
    order = np.argsort(Y)
    corners = [np.append(0, np.cumsum(values[order])) for values in (shares, shares * Y / (shares @ Y))]
    for p in (0, 0.013, 0.4, 0.77, 1):
        assert dist.lorenz(p).value == pytest.approx(np.interp(p, *corners))


@pytest.mark.parametrize("kernel", ["gaussian", "epanechnikov"])
@pytest.mark.parametrize("bandwidth", ["silverman", "iqr", 0.4])
def test_a_quantiles_error_uses_the_stated_kernel_and_bandwidth(kernel, bandwidth):
    y = np.random.default_rng(1).lognormal(size=401)
    low, median, high = np.quantile(y, [0.25, 0.5, 0.75], method="inverted_cdf")
    rules = {"silverman": 0.9 * min(y.std(), (high - low) / 1.34), "iqr": 0.79 * (high - low)}
    width = rules[bandwidth] * 401**-0.2 if bandwidth in rules else bandwidth
    u = (y - median) / width
    heights = stats.norm.pdf(u) if kernel == "gaussian" else 0.75 / 5**0.5 * np.maximum(1 - u**2 / 5, 0)
    result = pv.Quantile("y", pd.DataFrame({"y": y})).fit(kernel=kernel, bandwidth=bandwidth)
    assert result.se().item() == pytest.approx(stats.sem(y <= median) / (heights.mean() / width))


def test_the_bandwidth_falls_back_on_the_standard_deviation():
    y = np.array([1.0] + [5.0] * 8 + [9.0])
    width = 0.9 * y.std() * 10**-0.2
    assert pv.Distribution(y).density(4.0) == pytest.approx(stats.norm.pdf(4.0, y, width).mean())


@pytest.mark.parametrize("options", [{"kernel": "box"}, {"bandwidth": "scott"}, {"bandwidth": 0}])
def test_unknown_smoothing_is_refused(options):
    with pytest.raises(pv.PovineqError, match=next(iter(options))):
        pv.Quantile("y", pd.DataFrame({"y": Y})).fit(**options)


@pytest.mark.parametrize(("y", "w"), [([1, np.nan], None), ([1, 2], [1]), ([1, 2], [0, 0])])
def test_unusable_arrays_are_refused(y, w):
    with pytest.raises(pv.PovineqError):
        pv.Distribution(y, w)
