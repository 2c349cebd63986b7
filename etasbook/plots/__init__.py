"""Figures. Each function takes and returns matplotlib Axes; `overview` makes a whole figure."""

from etasbook.plots.catalogs import events, frequency
from etasbook.plots.posteriors import marginals, pairs
from etasbook.plots.style import COLORS, use_style
from etasbook.plots.temporal import intensity, overview, residuals, triggering

__all__ = [
    "COLORS",
    "events",
    "frequency",
    "intensity",
    "marginals",
    "overview",
    "pairs",
    "residuals",
    "triggering",
    "use_style",
]
