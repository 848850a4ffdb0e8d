"""Setting a table in LaTeX so that it fits the page."""

from __future__ import annotations

import itertools
import math
import re

from . import escaping
from .tables import Figure, Table
from .writers import Cell, Grid, lay_out

TEXT_WIDTH = 345  # points, in a standard article
# In order of preference: the size, its em and the gap beside a column in points, and the ems at which labels wrap.
SETTINGS = (
    ("", 10, 6, math.inf),
    (r"\small", 9.25, 4, math.inf),
    (r"\footnotesize", 8.5, 3, math.inf),
    (r"\footnotesize", 8.5, 3, 12),
    (r"\scriptsize", 8, 2, 12),
    (r"\scriptsize", 8, 2, 8),
    (r"\tiny", 6.8, 2, 8),
)


def _cell(cell: Cell, widest: float) -> str:
    if isinstance(cell, str):
        text = escaping.latex(cell)
        return text if _ems(cell) <= widest else rf"\parbox[t]{{{widest}em}}{{\raggedright {text}\strut}}"
    digits = re.sub("^[-<]", r"$\g<0>$", cell.digits)
    hanging = cell.brackets[1:] + (f"$^{{{cell.stars}}}$" if cell.stars else "")
    return escaping.latex(cell.brackets[:1]) + digits + (rf"\rlap{{{hanging}}}" if hanging else "")


def tabular(table: Table, environment: str, widest: float) -> list[str]:
    grid = lay_out(table)
    starred = [any(getattr(row[i], "stars", "") for row in grid.body) for i in range(len(grid.right))]
    columns = "".join(
        ("r" if right else "l") + (r"@{\hspace{1.7em}}" if star else "")
        for right, star in zip(grid.right, starred, strict=True)
    )
    lines = [rf"\begin{{{environment}}}{{{columns}}}", r"\toprule"]
    for row in grid.header:
        names = [
            _cell(n, widest) if span == 1 else rf"\multicolumn{{{span}}}{{c}}{{{escaping.latex(n)}}}" for n, span in row
        ]
        lines.append(" & ".join(names) + r" \\")
        ends = itertools.accumulate(span for _, span in row)
        if row is not grid.header[-1]:
            lines.append(
                "".join(rf"\cmidrule(lr){{{end - s + 1}-{end}}}" for (n, s), end in zip(row, ends, strict=True) if n)
            )
    lines += [r"\midrule", *([r"\endhead"] if environment == "longtable" else [])]
    lines += [" & ".join(_cell(cell, widest) for cell in row) + r" \\" for row in grid.body]
    return [*lines, r"\bottomrule", rf"\end{{{environment}}}"]


def _ems(cell: Cell) -> float:
    """About how wide a cell is in Computer Modern."""
    if isinstance(cell, Figure):
        return _ems(cell.brackets[:1] + cell.digits.replace("-", "−")) + 0.9 * bool(cell.stars)
    return sum(0.3 if c in " .,:;'|[]()filjt" else 0.78 if c.isupper() or c in "mw%&#<>=+−" else 0.51 for c in cell)


def _width(grid: Grid, em: float, gap: float, widest: float) -> float:
    columns = zip([name for name, _ in grid.header[-1]], *grid.body, strict=True)
    ems = [max(_ems(c) if isinstance(c, Figure) else min(_ems(c), widest) for c in column) for column in columns]
    return em * sum(ems) + 2 * gap * len(ems)


def fitting(tables: list[Table]) -> tuple[list[str], float]:
    """The commands for the largest type in which all tables fit, and the width at which their labels wrap."""
    grids = [lay_out(table) for table in tables]
    fits = (each for each in SETTINGS if all(_width(grid, *each[1:]) <= TEXT_WIDTH for grid in grids))
    size, _, gap, widest = next(fits, SETTINGS[-1])
    return [rf"{size}\setlength{{\tabcolsep}}{{{gap}pt}}"] if size else [], widest
