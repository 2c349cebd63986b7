"""What a fit does not see: events hidden by larger ones, and events before its window."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import pyplot as plt
from matplotlib.axes import Axes

from etasbook.catalogs.catalog import Catalog
from etasbook.detection.blind import SECONDS_PER_DAY, BlindTime
from etasbook.plots.style import COLORS

# A made-up family: each event's time, magnitude and parent. The late window starts at _START.
_TIME = np.array([0.6, 2.0, 3.6, 4.3, 5.7, 6.6, 7.6, 9.2])
_SIZE = np.array([0.8, 0.6, 3.0, 1.2, 1.5, 0.7, 0.9, 0.7])
_PARENT = (-1, -1, -1, 2, 2, 4, 2, -1)
_START = 5.0


def shadows(catalog: Catalog, seconds: float, *, ax: Axes | None = None) -> Axes:
    """A few events, each with the box in which a blind time of `seconds` hides smaller ones."""
    ax = plt.subplots(figsize=(6.5, 2.8))[1] if ax is None else ax
    time, magnitude = catalog.time * SECONDS_PER_DAY, catalog.magnitude
    floor = magnitude.min() - 0.3
    seen = BlindTime(seconds).records(catalog.time, magnitude, floor)
    ax.bar(time, magnitude - floor, seconds, floor, align="edge", color="black", alpha=0.1)
    ax.vlines(time, floor, magnitude, COLORS["data"], lw=1)
    ax.plot(time[seen], magnitude[seen], "o", color="black", label="recorded")
    ax.plot(time[~seen], magnitude[~seen], "X", ms=8, color=COLORS["standard"], label="missed")
    ax.set(xlabel="Time (seconds)", ylabel="Magnitude", ylim=(floor, magnitude.max() + 0.3))
    ax.legend(loc="upper right")
    return ax


def history_and_window() -> Any:
    """One family of events under run-in, conditioning and cropping. Returns the three Axes."""
    _, axs = plt.subplots(3, figsize=(6.5, 4.8), sharex=True)
    _treatment(axs[0], "Run-in: the early events trigger, and must be explained", 0.0, True)
    _treatment(axs[1], "Conditioning: they trigger, and need no explanation", _START, True)
    _treatment(axs[2], "Cropping: they are gone, and leave orphans", _START, False)
    axs[1].text(0.1, 3.3, "history", color="0.3")
    axs[2].text(0.1, 3.3, "deleted", color="0.3")
    axs[2].set(xlabel="Time", xticks=[_START, 10], xticklabels=["$T_1$", "$T_2$"])
    return axs


def _treatment(ax: Axes, title: str, start: float, has_history: bool) -> None:
    ax.axvspan(start, 10, color=COLORS["other"], alpha=0.2, lw=0)
    ax.text(9.9, 3.3, "window", ha="right", color=COLORS["corrected"])
    known = (start <= _TIME) | has_history
    for time, size, parent, is_known in zip(_TIME, _SIZE, _PARENT, known, strict=True):
        is_orphan = is_known and parent >= 0 and not known[parent]
        color = COLORS["standard"] if is_orphan else "black" if is_known else "0.85"
        face = color if time >= start else "white"
        ax.vlines(time, 0, size, color, lw=1)
        ax.plot(time, size, "o", ms=4 + 3 * size, color=color, mfc=face)
        if is_orphan:
            ax.text(time, size + 0.5, "?", ha="center", color=color, weight="bold")
        elif is_known and parent >= 0:
            arrow = {"arrowstyle": "-|>", "color": "0.4", "lw": 0.9, "shrinkA": 7, "shrinkB": 5}
            arrow["connectionstyle"] = "arc3,rad=-0.15"
            ax.annotate("", (time, size), (_TIME[parent], _SIZE[parent]), arrowprops=arrow)
    ax.set_title(title, loc="left")
    ax.set(xlim=(0, 10), ylim=(0, 4), yticks=[], ylabel="Magnitude")
