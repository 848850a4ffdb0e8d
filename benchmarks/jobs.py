"""The timed jobs. Each starts from a DataFrame, declares its design, and ends with standard errors or a p-value."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import povineq as pv

LINES = (4_000, 15_000)
REPLICATES = 80


def survey(rows: int) -> pd.DataFrame:
    """Shuffled rows. A million lie in 10,000 PSUs and 200 strata; 28,000 in 3,500 PSUs and 250 strata."""
    households, psus = (100, 50) if rows >= 100_000 else (8, 14) if rows > 1000 else (5, 5)
    simulator = pv.datasets.SurveySimulator(strata=rows // (households * psus), psus=psus, households=households)
    data, rng = simulator.sample(1), np.random.default_rng(2)
    data["region"] = rng.integers(50, size=len(data))
    data["needs"] = rng.integers(1, 7, size=len(data))
    data["income"] *= np.where(data["group"] == "a", 1.15, 1.0)
    return data.sample(frac=1, random_state=3, ignore_index=True)


def with_replicates(rows: int) -> pd.DataFrame:
    data, rng = survey(rows), np.random.default_rng(4)
    factors = rng.choice([0.3, 1.0, 1.7], (REPLICATES, data["psu"].max() + 1), p=[0.25, 0.5, 0.25])
    return data.assign(**{f"rep{r + 1}": data["weight"] * factors[r, data["psu"]] for r in range(REPLICATES)})


def with_assets(rows: int) -> pd.DataFrame:
    data, rng = survey(rows), np.random.default_rng(5)
    score = np.log(data["income"] / 10_000)
    return data.assign(**{f"asset{k}": 1 * (score + rng.standard_normal(len(data)) > k / 10 - 1) for k in range(20)})


def design(data: pd.DataFrame, **options: Any) -> pv.SurveyDesign:
    return pv.SurveyDesign(data, weights="weight", strata="stratum", psu="psu", **options)


def replicate_design(data: pd.DataFrame) -> pv.ReplicateDesign:
    return pv.ReplicateDesign(data, weights="weight", replicates=r"rep\d+", method="acs")


def _resampled(test: pv.DominanceTest, **options: Any) -> float:
    result = test.fit(seed=1, **options)
    assert result.reps, "the sample must show dominance, or there are no draws to time"
    return result.pvalue


def _sequential(data: pd.DataFrame) -> float:
    needs: dict[str, Any] = {"needs": "needs", "needs_order": [6, 5, 4, 3, 2, 1]}
    return _resampled(pv.SequentialMultidim("income ~ group", design(data), dominant="a", order=2, **needs))


def elr(data: pd.DataFrame, **options: Any) -> float:
    return _resampled(pv.ELR("income ~ group", design(data), dominant="a", line_range=LINES), **options)


@dataclass(frozen=True)
class Job:
    name: str
    rows: int
    target: float | None
    run: Callable[[pd.DataFrame], Any]
    data: Callable[[int], pd.DataFrame] = survey


JOBS = [
    Job(
        "LowIncomeProportion, 50 groups",
        10**6,
        5,
        lambda d: pv.LowIncomeProportion("income ~ region", design(d)).fit().se(),
    ),
    Job("Gini", 10**6, 4, lambda d: pv.Gini("income", design(d)).fit().se()),
    Job(
        "TMin at every income",
        10**6,
        8,
        lambda d: pv.TMin("income ~ group", design(d), dominant="a", line_range=(500, 200_000)).fit().pvalue,
    ),
    Job(
        "LowIncomeProportion, 80 replicates",
        10**6,
        15,
        lambda d: pv.LowIncomeProportion("income", replicate_design(d)).fit().se(),
        with_replicates,
    ),
    Job(
        "LorenzCurve, 100 points and band",
        10**6,
        8,
        lambda d: pv.LorenzCurve("income", design(d), grid=100).fit().conf_band(),
    ),
    Job(
        "WealthIndex, 20 assets",
        10**6,
        None,
        lambda d: pv.WealthIndex(" + ".join(d.filter(like="asset")), design(d)).fit().scores,
        with_assets,
    ),
    Job("ELR, 399 draws, clustered", 28_000, 6, elr),
    Job(
        "Wald, 399 draws, pooled median",
        97_000,
        10,
        lambda d: pv.Wald("income ~ group", d, dominant="b", line=pv.RelativeLine(0.5)).fit(seed=1).pvalue,
    ),
    Job(
        "BarrettDonald, 399 draws, 100 lines",
        28_000,
        1,
        lambda d: pv.BarrettDonald("income ~ group", d, dominant="b", line_range=LINES, grid=100).fit(seed=1).pvalue,
    ),
    Job("SequentialMultidim, 399 draws, 6 × 20 cells, order 2", 28_000, 6, _sequential),
    Job(
        "ScaleSensitivity, 101 values",
        28_000,
        5,
        lambda d: (
            pv.ScaleSensitivity(pv.LowIncomeProportion("income", design(d, size="size"))).fit().overall_interval()
        ),
    ),
    Job(
        "LowIncomeProportion, small sample", 500, 0.05, lambda d: pv.LowIncomeProportion("income", design(d)).fit().se()
    ),
]
