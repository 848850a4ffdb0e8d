"""`python -m povineq`: poverty in urban and rural Vietnam, and whether one dominates the other."""

import sys

import povineq as pv


def main() -> None:
    data = pv.datasets.load_vietnam()
    design = pv.SurveyDesign(data, strata="area", psu="commune", size="size", scale="per_capita")
    poverty = pv.FGT("expenditure ~ area", design, line=pv.RelativeLine(0.6), overall=True).fit()
    test = pv.TMin("expenditure ~ area", design, dominant="urban", line_range=(1000, 3000)).fit()
    report = (
        "Vietnam Living Standards Survey, 1997/98, in thousands of dong a head.\n"
        "The file has no weights, so these are not the official figures.\n\n"
        f"{poverty.summary(percent=True)}\n\n{test.summary()}"
    )
    encoding = sys.stdout.encoding or "ascii"
    print(report.encode(encoding, "replace").decode(encoding))


if __name__ == "__main__":
    main()
