"""Tables 1 and 2 of Mehdi (2020), "Testing for stochastic dominance up to a common relative poverty line"."""

from __future__ import annotations

import argparse
import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import povineq as pv

from .harness import error_of, options, print_table, seed_from, simulate

SIZES = (100, 300, 500, 1000)
PAPER_TRIALS = 10_000
GAMMA = stats.gamma(2.1557)
SIZE_TABLE = {
    "gamma": (GAMMA, (6.32, 5.07, 5.02, 4.68)),
    "Singh–Maddala": (stats.burr12(1.697, 8.368), (5.72, 5.42, 4.98, 4.87)),
    "lognormal": (stats.lognorm(0.7797, scale=math.exp(2.9372)), (6.27, 5.32, 4.87, 5.28)),
    "exponential": (stats.expon(), (5.33, 5.57, 5.09, 4.89)),
    "uniform": (stats.uniform(), (5.20, 5.28, 4.62, 4.88)),
}
ALTERNATIVES = {"near": stats.gamma(3.143, scale=0.651), "far": stats.gamma(4.688, scale=0.421)}
POWER_TABLE = {
    ("W", "near"): (23.22, 44.47, 61.84, 86.92),
    ("W", "far"): (51.37, 92.28, 98.91, 100.00),
    ("DD", "near"): (20.90, 44.78, 61.77, 86.75),
    ("DD", "far"): (52.07, 92.32, 98.83, 100.00),
    ("BD", "near"): (13.63, 24.10, 33.24, 51.09),
    ("BD", "far"): (26.75, 56.86, 74.81, 94.92),
}
# Our BD differs from the paper's, so another reading of it, and a version without the package, run beside it.
CHECKS = ("BD over all incomes", "BD in plain NumPy")
POWER_TABLE |= {(check, distance): POWER_TABLE["BD", distance] for check in CHECKS for distance in ALTERNATIVES}
TESTS = {
    "W": partial(pv.Wald, line=pv.RelativeLine(0.5)),
    "DD": partial(pv.Wald, line=pv.RelativeLine(0.5, within="group")),
    "BD": partial(pv.BarrettDonald, line=pv.RelativeLine(0.5)),
    "BD over all incomes": pv.BarrettDonald,
}


def plain_pvalue(incomes: np.ndarray, rng: np.random.Generator) -> float:
    """Of the largest excess of the first group's distribution function, up to half the pooled median."""
    half, order = len(incomes) // 2, np.argsort(incomes)
    poor = order[incomes[order] <= 0.5 * incomes[order[half - 1]]]
    signs, counts = np.where(poor < half, 1, -1), np.hstack(rng.multinomial(half, np.full(half, 1 / half), (2, 199)))
    drawn = np.cumsum((counts[:, poor] - 1) * signs, axis=1).max(axis=1, initial=0)
    return (1 + np.sum(drawn >= np.cumsum(signs).max(initial=0))) / 200


def rejects(test: str, first: Any, second: Any, size: int, rng: np.random.Generator) -> bool:
    incomes = np.concatenate([each.rvs(size // 2, random_state=rng) for each in (first, second)])
    if test == "BD in plain NumPy":
        return plain_pvalue(incomes, rng) <= 0.05
    data = pd.DataFrame({"income": incomes, "group": np.repeat([0, 1], size // 2)})
    try:
        return TESTS[test]("income ~ group", data, dominant=0).fit(reps=199, seed=seed_from(rng)).reject(0.05)
    except pv.PovineqError as error:
        if "holds no one" not in str(error):
            raise
        return False


def row(
    name: str, test: str, pair: tuple[Any, Any], paper: Sequence[float], settings: argparse.Namespace
) -> dict[str, str]:
    cells = {"": name}
    for size, theirs in zip(SIZES, paper, strict=True):
        ours = simulate(partial(rejects, test, *pair, size), f"{name} {size}", settings).mean()
        both = (ours * settings.trials + theirs / 100 * PAPER_TRIALS) / (settings.trials + PAPER_TRIALS)
        far = abs(ours - theirs / 100) > 3 * math.hypot(error_of(both, settings.trials), error_of(both, PAPER_TRIALS))
        cell = f"{100 * ours:.1f} ± {100 * error_of(ours, settings.trials):.1f} ({theirs:.1f})"
        cells[f"n = {size}"] = f"**{cell}**" if far else cell
    return cells


def main() -> None:
    settings = options(__doc__, trials=2000)
    print(
        f"{settings.trials:,} trials. Rejections in % ± simulation error (the paper's). Bold: over three errors apart."
    )
    sizes = (
        row(name, "W", (d, d), paper, settings) for name, (d, paper) in SIZE_TABLE.items() if settings.only in name
    )
    print_table("Table 1: size", sizes)
    powers = (
        row(f"{test}, {distance}", test, (GAMMA, ALTERNATIVES[distance]), paper, settings)
        for (test, distance), paper in POWER_TABLE.items()
        if settings.only in f"{test}, {distance}"
    )
    print_table("Table 2: power", powers)


if __name__ == "__main__":
    main()
