"""How often a 95% band holds the whole true curve, in clustered samples of 2,000 households."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import povineq as pv

from .harness import error_of, options, percent, print_table, simulate

SIMULATOR = pv.datasets.SurveySimulator(strata=50, psus=4, households=10)
LINES = np.linspace(4_000, 25_000, 20)
# Each takes a stack of two surveys of one population.
CURVES: dict[str, Callable[[pv.SurveyDesign], Any]] = {
    "Poverty incidence": lambda d: pv.PovertyCurve("income", d.subset("year == 0"), grid=LINES).fit(),
    "Poverty deficit": lambda d: pv.PovertyCurve("income", d.subset("year == 0"), order=2, grid=LINES).fit(),
    "Lorenz": lambda d: pv.LorenzCurve("income", d.subset("year == 0")).fit(),
    "Generalised Lorenz": lambda d: pv.LorenzCurve("income", d.subset("year == 0"), generalized=True).fit(),
    "TIP, relative line": lambda d: pv.TIPCurve(
        "income", d.subset("year == 0"), line=pv.RelativeLine(0.6), grid=20
    ).fit(),
    "Growth incidence": lambda d: pv.GrowthIncidenceCurve("income ~ year", d, start=0, end=1).fit(),
    "Difference of Lorenz curves": lambda d: pv.LorenzCurve("income ~ year", d).fit().difference(0, 1),
}


def trial(truths: list[np.ndarray], rng: np.random.Generator) -> list[list[bool]]:
    design = pv.SurveyDesign.stack({year: SIMULATOR.design(rng) for year in (0, 1)}, name="year")
    outcomes = []
    for fit, truth in zip(CURVES.values(), truths, strict=True):
        result = fit(design)
        both = (result.conf_band(), result.conf_int())
        outcomes.append([bool(((each["lower"] <= truth) & (truth <= each["upper"])).all()) for each in both])
    return outcomes


def main() -> None:
    settings, population = options(__doc__, trials=2000), SIMULATOR.population()
    census = pv.SurveyDesign.stack({0: population, 1: population}, name="year")
    truths = [fit(census).params.to_numpy() for fit in CURVES.values()]
    rates = simulate(partial(trial, truths), "bands", settings).mean(axis=0)
    error = 100 * error_of(0.95, settings.trials)
    print_table(
        f"Coverage in %. {settings.trials:,} trials; simulation error {error:.1f} points.",
        (
            {"Curve": name, "Band": percent(band, (93, 97)), "Pointwise intervals": percent(pointwise)}
            for name, (band, pointwise) in zip(CURVES, rates, strict=True)
        ),
    )


if __name__ == "__main__":
    main()
