"""Writes assets.csv with the scores of PyPI's prince. Run in this folder: python correspondence.py"""

import numpy as np
import pandas as pd
import prince

rng = np.random.default_rng(7)
wealth = rng.standard_normal(120)
assets = pd.DataFrame(
    {
        "radio": 1 * (wealth + rng.standard_normal(120) > -0.5),
        "car": 1 * (wealth + rng.standard_normal(120) > 1),
        "floor": pd.cut(wealth + rng.standard_normal(120), [-9, -0.5, 0.8, 9], labels=["earth", "wood", "tile"]),
        "water": pd.cut(wealth + rng.standard_normal(120), [-9, -1, 0, 1, 9], labels=["river", "well", "tap", "pipe"]),
    }
)
categories = assets.astype(str)
fitted = prince.MCA(n_components=2, engine="scipy").fit(categories)
assets.assign(
    score=fitted.row_coordinates(categories)[0],
    inertia=fitted.eigenvalues_[0],
    share=fitted.percentage_of_variance_[0] / 100,
).to_csv("assets.csv", index=False)
