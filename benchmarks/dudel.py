"""Table 1 of Dudel (2017), "Variance estimation for sensitivity analysis of poverty and inequality measures".

His panel is restricted, so simple random samples are drawn without replacement from the Vietnam survey.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import povineq as pv

from .harness import error_of, options, percent, print_table, simulate

SIZES = (309, 618, 1235)
STATISTICS = ("mean", "median", "min", "max")
# By statistic and then by sample size, in percent.
PAPER = {
    (0.34, 0.51): ((-1.1, -1.5, -0.1), (0.9, 0.3, -0.3), (1.4, 1.3, 1.3), (-0.4, -0.3, -0.3)),
    (0.32, 0.72): ((-1.2, -1.5, -0.1), (4.9, 2.8, 1.8), (0.2, 0.1, 0.5), (2.0, 0.7, 0.1)),
    (0.0, 1.0): ((-1.6, -2.0, -0.6), (8.2, 6.6, 6.1), (-8.7, -6.1, -3.7), (-0.9, -1.5, -1.8)),
}


def analyse(data: pd.DataFrame, eta: tuple[float, float], **declared: Any) -> Any:
    model = pv.LowIncomeProportion("expenditure", pv.SurveyDesign(data, size="size", **declared))
    return pv.ScaleSensitivity(model, eta=eta).fit(bandwidth="iqr")


def trial(population: pd.DataFrame, eta: tuple[float, float], size: int, rng: np.random.Generator) -> list[float]:
    result = analyse(population.sample(size, random_state=rng).assign(N=len(population)), eta, fpc="N")
    ends = [end for method in ("bonferroni", "band") for end in result.overall_interval(0.05, method).iloc[0]]
    return [*result.params, *result.se(), *ends]


def rows(settings: argparse.Namespace) -> Iterator[dict[str, str]]:
    population = pv.datasets.load_vietnam()[["expenditure", "size"]]
    for eta, paper in PAPER.items():
        truth, name = analyse(population, eta).params, "{:g} to {:g}".format(*eta)
        for position, size in enumerate(SIZES if settings.only in name else ()):
            outcomes = simulate(partial(trial, population, eta, size), f"{name} {size}", settings)
            bias = 100 * (outcomes[:, 4:8].mean(axis=0) / outcomes[:, :4].std(axis=0, ddof=1) - 1)
            covers = (outcomes[:, 8::2] <= truth["min"]) & (outcomes[:, 9::2] >= truth["max"])
            yield {
                "η": name,
                "n": f"{size:,}",
                **{s: f"{b:+.1f} ({p[position]:+.1f})" for s, b, p in zip(STATISTICS, bias, paper, strict=True)},
                "Bonferroni covers": percent(covers[:, 0].mean()),
                "Band covers": percent(covers[:, 1].mean()),
            }


def main() -> None:
    settings = options(__doc__, trials=2000)
    print(
        f"{settings.trials:,} trials. Simulation error: {100 / np.sqrt(2 * settings.trials):.1f} points for a bias, "
        f"{100 * error_of(0.95, settings.trials):.1f} for a coverage."
    )
    print_table(
        "Relative bias of standard errors in % (the paper's), and coverage of overall 95% intervals", rows(settings)
    )


if __name__ == "__main__":
    main()
