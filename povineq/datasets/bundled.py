"""The two data files that come with the package."""

from __future__ import annotations

from importlib import resources

import pandas as pd


def _load(name: str) -> pd.DataFrame:
    with (resources.files(__package__) / "data" / f"{name}.csv.gz").open("rb") as file:
        return pd.read_csv(file, compression="gzip")


def load_vietnam() -> pd.DataFrame:
    """The Vietnam Living Standards Survey of 1997/98: 5,999 real households in 194 communes.

    The file has no sampling weights, and ``area`` only approximates the survey's strata, so figures from it are
    not the official ones. The source holds money in logarithms, which are undone here.

    Returns
    -------
    DataFrame
        ==================  ======================================================
        ``commune``         the primary sampling unit
        ``area``            urban or rural
        ``size``            household size
        ``expenditure``     the household's total spending, in thousands of dong
        ``food``            its spending on food
        ``farm``            whether it farms: yes or no
        ``head_sex``        the sex of its head
        ``head_age``        the head's age
        ``head_schooling``  the head's years of schooling
        ==================  ======================================================

    Notes
    -----
    Source: the World Bank's Living Standards survey of Vietnam, as used by Cameron and Trivedi (2005),
    "Microeconometrics: Methods and Applications". Credit: ``VietNamH`` in the R package Ecdat, by Yves Croissant and
    Spencer Graves. Licence: GPL (>= 2), as that package.

    Examples
    --------
    >>> pv.datasets.load_vietnam().shape
    (5999, 9)
    """
    return _load("vietnam")


def load_eusilc() -> pd.DataFrame:
    """Synthetic data modelled on Austria's EU-SILC of 2006: 14,827 people in 6,000 households.

    Each row is a person, so declare it with ``psu="household"`` and ``unit="row"``, or without ``size``.

    Returns
    -------
    DataFrame
        ==========================  =====================================================
        ``household``               the household's id, and the primary sampling unit
        ``region``                  the federal state, and the stratum
        ``weight``                  the person's sampling weight
        ``size``                    household size
        ``adults``, ``children``    its members aged 14 or more, and younger
        ``age``, ``sex``            the person's
        ``income``                  the household's disposable income, in euros a year
        ``earnings``, ``pensions``  its income from work, and its old-age and survivors'
        ``other``                   the rest of its income, which can be negative
        ==========================  =====================================================

    Notes
    -----
    Source and credit: ``eusilc`` in the R package laeken 0.5.2, by Andreas Alfons, Josef Holzer and Matthias Templ.
    Licence: GPL (>= 2), as that package. Its ``eqIncome`` is ``income`` under the modified OECD scale.

    Examples
    --------
    >>> pv.datasets.load_eusilc().shape
    (14827, 12)
    """
    return _load("eusilc")
