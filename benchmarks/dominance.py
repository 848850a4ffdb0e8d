"""Size and power of the five dominance tests, at a nominal 5% with 199 draws, between two independent surveys."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import integrate, optimize, stats

import povineq as pv

from .harness import error_of, options, percent, print_table, seed_from, simulate

Simulator = pv.datasets.SurveySimulator
DESIGNS = {
    "Simple, 960": Simulator(between_strata=0, between_psus=0, oversampling=0),
    "20 × 6 × 8": Simulator(),
    "60 × 2 × 8": Simulator(strata=60, psus=2),
    "5 × 4 × 10": Simulator(strata=5, psus=4, households=10),
}
NARROW, USUAL, WIDE = (stats.lognorm(spread, scale=10_000) for spread in (0.5, 0.7, 0.9))
RICHER = stats.lognorm(0.7, scale=11_500)
NEEDS: dict[str, Any] = {"needs": "needs", "needs_order": [0, 1, 2]}
# By order: below this line the narrow distribution has less poverty than the wide one, and at it just as much.
CROSSING = {
    1: 10_000.0,
    2: optimize.brentq(lambda z: integrate.quad(lambda y: WIDE.cdf(y) - NARROW.cdf(y), 0, z)[0], 10_000, 100_000),
}


def surveys(
    simulator: Simulator,
    distributions: tuple[Any, Any],
    rng: np.random.Generator,
    *,
    by_need: tuple[float, ...] = (1, 1, 1),
    declared: bool = True,
) -> pv.SurveyDesign:
    """`by_need` multiplies the incomes of the first survey's three needs groups."""
    designs = {}
    for label, distribution in enumerate(distributions):
        data = replace(simulator, distribution=distribution).sample(rng)[["stratum", "psu", "weight", "income"]]
        needs = rng.integers(3, size=len(data))
        data = data.assign(needs=needs, income=data["income"] * (1 if label else np.array(by_need)[needs]))
        columns: dict[str, Any] = {"strata": "stratum", "psu": "psu"} if declared and simulator.between_psus else {}
        designs[label] = pv.SurveyDesign(data, weights="weight", **columns)
    return pv.SurveyDesign.stack(designs)


def model(test: Any, design: pv.SurveyDesign, order: int, dominant: int = 0, **settings: Any) -> Any:
    return test("income ~ survey", design, dominant=dominant, order=order, **settings)


def on_the_boundary(simulator: Simulator, order: int, rng: np.random.Generator) -> dict[str, Any]:
    """Without dominance the curves touch at one line, or in one cell. With it they are the same everywhere."""
    ends, line = (CROSSING[order] / 2, CROSSING[order]), pv.RelativeLine(0.8, pooled=True)
    touching, same = (surveys(simulator, pair, rng) for pair in ((NARROW, WIDE), (USUAL, USUAL)))
    return {
        "TMin": model(pv.TMin, touching, order, line_range=ends),
        "ELR": model(pv.ELR, touching, order, line_range=ends),
        "SequentialMultidim": model(
            pv.SequentialMultidim,
            surveys(simulator, (NARROW, WIDE), rng, by_need=(1, 1.6, 1.6)),
            order,
            grid=np.linspace(*ends, 10),
            **NEEDS,
        ),
        "Wald": model(pv.Wald, same, order, line=line),
        "BarrettDonald": model(pv.BarrettDonald, same, order, line=line, grid=50),
        "TMin, design ignored": model(
            pv.TMin, surveys(simulator, (NARROW, WIDE), rng, declared=False), order, line_range=ends
        ),
    }


def off_the_null(simulator: Simulator, order: int, rng: np.random.Generator) -> dict[str, Any]:
    """The first survey's incomes are 15% higher."""
    design, ends, line = surveys(simulator, (RICHER, USUAL), rng), (5_000, 15_000), pv.RelativeLine(0.8, pooled=True)
    return {
        "TMin": model(pv.TMin, design, order, line_range=ends),
        "ELR": model(pv.ELR, design, order, line_range=ends),
        "SequentialMultidim": model(pv.SequentialMultidim, design, order, grid=np.linspace(*ends, 10), **NEEDS),
        "Wald": model(pv.Wald, design, order, 1, line=line),
        "BarrettDonald": model(pv.BarrettDonald, design, order, 1, line=line, grid=50),
    }


def neediest_worse_off(simulator: Simulator, order: int, rng: np.random.Generator) -> dict[str, Any]:
    """The first survey has less poverty in all, but its neediest third has 10% less income."""
    design, lines = surveys(simulator, (USUAL, USUAL), rng, by_need=(0.9, 2, 2)), np.linspace(5_000, 15_000, 10)
    return {
        "TMin, whole population": model(pv.TMin, design, order, grid=lines),
        "SequentialMultidim": model(pv.SequentialMultidim, design, order, grid=lines, **NEEDS),
    }


def trial(
    case: Callable[..., dict[str, Any]], simulator: Simulator, order: int, rng: np.random.Generator
) -> list[bool]:
    return [test.fit(reps=199, seed=seed_from(rng)).reject(0.05) for test in case(simulator, order, rng).values()]


def rows(
    case: Callable[..., dict[str, Any]], target: tuple[float, float], settings: argparse.Namespace
) -> Iterator[dict[str, Any]]:
    for name, simulator in DESIGNS.items():
        for order in (1, 2):
            tests = case(simulator, order, np.random.default_rng(0))
            rates = simulate(partial(trial, case, simulator, order), f"{case.__name__} {name} {order}", settings).mean(
                axis=0
            )
            yield {
                "Design": name,
                "Order": order,
                **{test: percent(r, target) for test, r in zip(tests, rates, strict=True)},
            }


def main() -> None:
    settings = options(__doc__, trials=2000)
    fewer = argparse.Namespace(trials=max(settings.trials // 4, 2), jobs=settings.jobs)
    for title, case, target, own in (
        ("Size", on_the_boundary, (4, 6), settings),
        ("Power", off_the_null, (0, 100), fewer),
        ("Neediest worse off", neediest_worse_off, (0, 100), fewer),
    ):
        if settings.only in title:
            errors = (
                f"{100 * error_of(0.05, own.trials):.1f} points at 5% and {100 * error_of(0.5, own.trials):.1f} at 50%"
            )
            print_table(
                f"{title}: rejections in %. {own.trials:,} trials; simulation error {errors}.", rows(case, target, own)
            )


if __name__ == "__main__":
    main()
