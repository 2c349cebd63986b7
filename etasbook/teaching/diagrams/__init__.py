"""Diagrams of the book's ideas, drawn for a handful of events."""

from etasbook.teaching.diagrams.biases import history_and_window, shadows
from etasbook.teaching.diagrams.process import (
    family_tree,
    heights_and_area,
    stacked_intensity,
    thinning,
    time_bins,
)
from etasbook.teaching.diagrams.space import primary_and_auxiliary, wedges
from etasbook.teaching.diagrams.unseen import orphans

__all__ = [
    "family_tree",
    "heights_and_area",
    "history_and_window",
    "orphans",
    "primary_and_auxiliary",
    "shadows",
    "stacked_intensity",
    "thinning",
    "time_bins",
    "wedges",
]
