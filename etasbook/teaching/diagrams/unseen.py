"""What a cut-off magnitude does to a family tree."""

from __future__ import annotations

from matplotlib import pyplot as plt
from matplotlib.axes import Axes

from etasbook.plots.style import COLORS

#: Time, magnitude and parent. Capitals are seen.
_EVENTS = {
    "A": (0.6, 4.4, ""),
    "b": (1.8, 2.5, "A"),
    "C": (3.2, 3.4, "b"),
    "D": (2.8, 4.0, "A"),
    "e": (5.2, 2.6, ""),
    "F": (6.0, 3.8, "e"),
    "G": (7.2, 3.35, "e"),
}


def orphans(*, ax: Axes | None = None) -> Axes:
    """Two families, with arrows from parent to child, and two parents below the cut-off."""
    ax = plt.subplots(figsize=(6.5, 3))[1] if ax is None else ax
    ax.axhspan(2, 3, color="0.92", lw=0)
    ax.text(7.9, 2.08, "fertile, but not seen", ha="right", color="0.3")
    for name, (time, magnitude, parent) in _EVENTS.items():
        face = COLORS["other"] if name.isupper() else "white"
        ax.plot(time, magnitude, "o", ms=20, mfc=face, mec="0.3")
        ax.annotate(name, (time, magnitude), ha="center", va="center_baseline")
        if parent:
            arrow = {"arrowstyle": "-|>", "color": "0.3", "shrinkA": 11, "shrinkB": 11}
            ax.annotate("", (time, magnitude), _EVENTS[parent][:2], arrowprops=arrow)
    ax.set(xlim=(0, 8), ylim=(2, 4.8), xticks=[], xlabel="Time", ylabel="Magnitude")
    ax.set_yticks([2, 3], ["$m_f$", "$m_0$"])
    return ax
