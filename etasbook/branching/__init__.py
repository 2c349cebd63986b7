"""Estimators of the branching ratio, and corrections of their biases (Li et al. 2024)."""

from etasbook.branching.correction import (
    BoundaryLine,
    CensorshipCurve,
    Correction,
    boundary_line,
    correct,
    sweep,
)
from etasbook.branching.estimators import apparent, formula, mean_variance, seif, sornette_werner
from etasbook.branching.fertility import (
    Fertility,
    by_ancestors,
    by_families,
    ratio_band,
    smallest_fertile,
)
from etasbook.branching.simulation import simulate, triggered_fraction

__all__ = [
    "BoundaryLine",
    "CensorshipCurve",
    "Correction",
    "Fertility",
    "apparent",
    "boundary_line",
    "by_ancestors",
    "by_families",
    "correct",
    "formula",
    "mean_variance",
    "ratio_band",
    "seif",
    "simulate",
    "smallest_fertile",
    "sornette_werner",
    "sweep",
    "triggered_fraction",
]
