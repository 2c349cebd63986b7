"""Figures. Each function takes and returns matplotlib Axes."""

from etasbook.plots.style import COLORS, use_style

__all__ = ["COLORS", "use_style"]
