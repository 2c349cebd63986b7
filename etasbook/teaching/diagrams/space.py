"""The space-time model in pictures: the zone integral's wedges, and who is primary."""

from __future__ import annotations

import itertools

import numpy as np
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.patches import Circle, FancyBboxPatch, Rectangle

from etasbook.plots.style import COLORS


def wedges() -> Axes:
    """A box cut into wedges that meet at a source, with rings of the source's kernel."""
    ax = plt.subplots(figsize=(5.2, 3.6))[1]
    source, corners = 1.3 + 2.2j, np.array([0, 6, 6 + 4j, 4j, 0])
    rim = np.interp(np.linspace(0, 4, 21), range(5), corners)
    for number, side in enumerate(itertools.pairwise(rim)):
        triangle = np.array([source, *side])
        color = COLORS["published"] if number == 8 else "none"
        ax.fill(triangle.real, triangle.imag, facecolor=color, edgecolor="0.7", lw=0.7)
    for radius in (0.5, 1.0, 1.6, 2.3):
        ax.add_patch(Circle((1.3, 2.2), radius, color=COLORS["corrected"], alpha=0.13, lw=0))
    ax.plot(corners.real, corners.imag, color="black")
    ax.plot(source.real, source.imag, "*", ms=13, color="black")
    line = {"arrowstyle": "-", "lw": 0.8}
    ax.annotate(
        "one wedge, of angle $d\\phi$\nand length $R$", (5.2, 2.6), (3.2, 4.3), arrowprops=line
    )
    ax.annotate("children\nlost", (-0.5, 2.6), (-1.4, 4.1), arrowprops=line)
    ax.text(5.9, -0.15, "the region", ha="right", va="top")
    ax.set(aspect=1, xlim=(-1.5, 6.3), ylim=(-0.6, 5.1))
    ax.set_axis_off()
    return ax


def primary_and_auxiliary() -> Axes:
    """Place against time: the events that a model explains, and those that only trigger."""
    ax = plt.subplots(figsize=(6, 3.2))[1]
    ax.add_patch(Rectangle((0, 0.6), 10, 3.8, color=COLORS["published"], alpha=0.2, lw=0))
    ax.add_patch(FancyBboxPatch((3, 1.5), 7, 2, "square,pad=0", fc="white", ec="black"))
    primary = [(3.7, 2.0), (4.6, 2.5), (6.3, 3.1), (7.2, 2.9), (8.6, 1.9), (9.3, 2.6)]
    auxiliary = [(0.8, 2.9), (2.3, 1.9), (5.5, 4.0), (8.0, 1.0)]
    ax.plot(*np.transpose(primary), "o", color=COLORS["corrected"], label="primary")
    ax.plot(*np.transpose(auxiliary), "s", color=COLORS["standard"], label="auxiliary")
    ax.plot([1.6, 7.4], [0.2, 4.8], "x", color=COLORS["data"], label="ignored")
    arrow = {"arrowstyle": "-|>", "color": "0.3", "lw": 0.9, "shrinkA": 5, "shrinkB": 5}
    for parent, child in [(auxiliary[1], 0), (auxiliary[2], 2), (auxiliary[3], 4), (primary[2], 3)]:
        ax.annotate("", primary[child], parent, arrowprops=arrow)
    ax.set_xticks([3, 10], ["start", "end"])
    ax.set_yticks([1.05, 2.5, 3.95], ["band", "region", "band"])
    ax.set(xlim=(0, 10.2), ylim=(0, 5), xlabel="Time", ylabel="Place")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
    return ax
