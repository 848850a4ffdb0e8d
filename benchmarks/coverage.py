"""How often 95% intervals hold the true value: every index, in samples of 2,000 households and a tenth of them."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import povineq as pv

from .harness import error_of, options, percent, print_table, seed_from, simulate

TARGET = (93.5, 96.5)
LINES = {"fixed": 6_200, "mean": pv.RelativeLine(0.5, "mean"), "median": pv.RelativeLine(0.6)}
POVERTY: dict[str, Callable[..., Any]] = {
    "FGT(0)": pv.FGT,
    "FGT(1)": partial(pv.FGT, alpha=1),
    "FGT(2)": partial(pv.FGT, alpha=2),
    **{c.__name__: c for c in (pv.Watts, pv.Sen, pv.Thon, pv.Chakravarty, pv.MedianPovertyGap)},
    "ClarkHemmingUlph(−0.5)": partial(pv.ClarkHemmingUlph, beta=-0.5),
}
OTHERS: dict[str, Callable[..., Any]] = {
    **{c.__name__: c for c in (pv.Mean, pv.Quantile, pv.Gini, pv.MeanLogDeviation, pv.Theil, pv.Atkinson)},
    "GeneralizedEntropy(2)": partial(pv.GeneralizedEntropy, alpha=2),
    **{c.__name__: c for c in (pv.QuintileShareRatio, pv.Palma, pv.QuantileRatio)},
    "IncomeShare, poorest 40%": partial(pv.IncomeShare, upper=0.4),
}
ROWS = [*(f"{name}, {line} line" for name in POVERTY for line in LINES), *OTHERS]
METHODS = ("wald", "skew")

CLUSTERED = pv.datasets.SurveySimulator(distribution=stats.lognorm(0.7, scale=10_300), strata=50, psus=4, households=10)
SIMPLE = replace(CLUSTERED, between_strata=0, between_psus=0, oversampling=0)
# The tail has the Pareto index 3, so income has a variance but no third moment.
HEAVY = replace(CLUSTERED, distribution=stats.fisk(3, scale=10_300))


def clustered(data: pd.DataFrame, rng: np.random.Generator) -> pv.SurveyDesign:
    return pv.SurveyDesign(data, weights="weight", strata="stratum", psu="psu")


def calibrated(data: pd.DataFrame, rng: np.random.Generator) -> pv.SurveyDesign:
    # A household owns an asset if a normal number with variance 1.64 exceeds its cost.
    shares = {"Intercept": 1.0, "tv": stats.norm.sf(-0.2 / 1.64**0.5), "car": stats.norm.sf(1.2 / 1.64**0.5)}
    return clustered(data, rng).calibrate("tv + car", {name: 200_000 * share for name, share in shares.items()})


def replicated(data: pd.DataFrame, rng: np.random.Generator) -> pv.SurveyDesign:
    return clustered(data, rng).as_replicates("bootstrap", reps=50, seed=seed_from(rng))


def heap(incomes: pd.Series) -> pd.Series:
    """Every other household reports its income to the nearest thousand."""
    return incomes.where(np.arange(len(incomes)) % 2 == 0, incomes.round(-3).clip(lower=1000))


@dataclass(frozen=True)
class Scenario:
    simulator: pv.datasets.SurveySimulator = CLUSTERED
    declare: Callable[[pd.DataFrame, np.random.Generator], Any] = clustered
    heaped: bool = False
    line_as_known: bool = False

    def truth(self, size: int) -> np.ndarray:
        population, distribution = self.simulator.population(size), self.simulator.distribution
        design = pv.SurveyDesign(population.assign(income=heap(population["income"])) if self.heaped else population)
        fits = [model("income", design, line=list(LINES.values())).fit() for model in POVERTY.values()]
        values = np.concatenate([fit.params for fit in fits + [m("income", design).fit() for m in OTHERS.values()]])
        if not self.heaped:
            values[ROWS.index("GeneralizedEntropy(2)")] = distribution.var() / distribution.mean() ** 2 / 2
        return values

    def trial(self, truth: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """By method, by domain and whole population, and by index: whether the interval covers."""
        data = self.simulator.sample(rng)
        data = data.assign(
            income=heap(data["income"]) if self.heaped else data["income"], small=rng.random(len(data)) < 0.1
        )
        design, lines = self.declare(data, rng), list(LINES.values())
        if self.line_as_known:
            lines = pv.FGT("income", design, line=lines).fit().lines["estimate"].tolist()
        models = [*(partial(model, line=lines) for model in POVERTY.values()), *OTHERS.values()]
        fits = [model("income ~ small", design, overall=True).fit() for model in models]
        limits = np.array(
            [np.hstack([f.conf_int(method=m).to_numpy().reshape(3, -1, 2) for f in fits]) for m in METHODS]
        )
        return ((limits[..., 0] <= truth) & (truth <= limits[..., 1]))[:, 1:]


SCENARIOS = {
    "Simple": Scenario(SIMPLE, lambda data, rng: pv.SurveyDesign(data)),
    "Clustered": Scenario(),
    "Calibrated": Scenario(declare=calibrated),
    "Replicates": Scenario(declare=replicated),
    "Heaped": Scenario(heaped=True),
    "Heavy tail": Scenario(HEAVY),
    "Design ignored": Scenario(declare=lambda data, rng: pv.SurveyDesign(data, weights="weight")),
    "Line's error ignored": Scenario(line_as_known=True),
}


@cache
def true_values(name: str, tiny: bool) -> np.ndarray:
    return SCENARIOS[name].truth(2_000 if tiny else 2_000_001)


def rates(name: str, settings: argparse.Namespace) -> np.ndarray:
    truth = true_values(name, settings.tiny)
    return simulate(partial(SCENARIOS[name].trial, truth), name, settings).mean(axis=0)


def rows(results: dict[str, np.ndarray], method: int, part: int) -> Iterator[dict[str, str]]:
    for position, index in enumerate(ROWS):
        yield {"Index": index, **{name: percent(r[method, part, position], TARGET) for name, r in results.items()}}


HEAPED = {
    "FGT(0), median line": partial(pv.FGT, line=LINES["median"]),
    "FGT(1), median line": partial(pv.FGT, alpha=1, line=LINES["median"]),
    "MedianPovertyGap, fixed line": partial(pv.MedianPovertyGap, line=LINES["fixed"]),
    "Quantile": pv.Quantile,
}


def heaped_trial(truth: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    data = CLUSTERED.sample(rng)
    design = replicated(data.assign(income=heap(data["income"])), rng)
    limits = np.vstack([model("income", design).fit().conf_int() for model in HEAPED.values()])
    return (limits[:, 0] <= truth) & (truth <= limits[:, 1])


def heaped_rows(settings: argparse.Namespace) -> Iterator[dict[str, str]]:
    truth = true_values("Heaped", settings.tiny)[[ROWS.index(name) for name in HEAPED]]
    covered = simulate(partial(heaped_trial, truth), "Remedy", settings).mean(axis=0)
    for name, rate in zip(HEAPED, covered, strict=True):
        yield {"Index": name, "Heaped, by bootstrap": percent(rate, TARGET)}


def main() -> None:
    settings = options(__doc__, trials=2000)
    print(f"{settings.trials:,} trials. Simulation error: {100 * error_of(0.95, settings.trials):.1f} points.")
    results = {name: rates(name, settings) for name in SCENARIOS if settings.only in name}
    for method, name in enumerate(METHODS if results else ()):
        print_table(f"Whole population, method={name!r}", rows(results, method, 1))
        print_table(f"Domain of about 200 households, method={name!r}", rows(results, method, 0))
    if settings.only in "Remedy":
        print_table("Remedy for heaped incomes", heaped_rows(settings))


if __name__ == "__main__":
    main()
