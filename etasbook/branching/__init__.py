"""Estimators of the branching ratio, and corrections of their biases (Li et al. 2024)."""

from etasbook.branching.boundary import BoundaryLine, boundary_line
from etasbook.branching.censorship import CensorshipCurve, sweep
from etasbook.branching.chain import Correction, correct
from etasbook.branching.estimators import apparent, formula, mean_variance, seif, sornette_werner
from etasbook.branching.simulation import simulate, triggered_fraction

__all__ = [
    "BoundaryLine",
    "CensorshipCurve",
    "Correction",
    "apparent",
    "boundary_line",
    "correct",
    "formula",
    "mean_variance",
    "seif",
    "simulate",
    "sornette_werner",
    "sweep",
    "triggered_fraction",
]
