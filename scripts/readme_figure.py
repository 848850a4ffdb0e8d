"""Draws docs/dominance.png. Run from the repository's root."""

import povineq as pv

design = pv.SurveyDesign(pv.datasets.load_vietnam(), strata="area", psu="commune", size="size", scale="per_capita")
test = pv.TMin("expenditure ~ area", design, dominant="urban", line_range=(1000, 3000)).fit()
figure = test.plot(ignoring_design=True).figure
figure.set_size_inches(6.4, 3.2)
figure.savefig("docs/dominance.png", dpi=90)
