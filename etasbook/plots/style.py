"""The book's one figure style."""

from cycler import cycler
from matplotlib import pyplot as plt
from matplotlib.axes import Axes

#: Okabe and Ito's color-blind-safe colors. Each keeps its meaning through the book.
COLORS = {
    "truth": "#000000",
    "data": "#7F7F7F",
    "complete": "#009E73",
    "standard": "#D55E00",
    "corrected": "#0072B2",
    "extended": "#CC79A7",
    "published": "#E69F00",
    "other": "#56B4E9",
}


def use_style() -> None:
    """Make the book's style matplotlib's default."""
    order = ("corrected", "standard", "complete", "extended", "published", "other", "data")
    plt.rcParams.update(
        {
            "axes.prop_cycle": cycler(color=[COLORS[name] for name in order]),
            "axes.spines.right": False,
            "axes.spines.top": False,
            "axes.titlesize": "medium",
            "figure.constrained_layout.use": True,
            "figure.dpi": 120,
            "figure.facecolor": "white",
            "figure.figsize": (7.5, 3.4),
            "font.size": 10,
            "legend.fontsize": "small",
            "legend.frameon": False,
            "lines.linewidth": 1.5,
        }
    )


def axes(ax: Axes | None, figsize: tuple[float, float] | None = None) -> Axes:
    """The given Axes, or those of a new figure."""
    return plt.subplots(figsize=figsize)[1] if ax is None else ax
