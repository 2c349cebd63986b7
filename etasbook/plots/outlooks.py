"""Figures of an early aftershock forecast."""

import numpy as np
from matplotlib import pyplot as plt
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from etasbook._words import elapsed
from etasbook.aftershock.outlook import Outlook
from etasbook.aftershock.wording import SPANS
from etasbook.plots.style import COLORS, axes


def fan(
    outlook: Outlook, *, magnitude: float | None = None, days: float = 30.0, ax: Axes | None = None
) -> Axes:
    """The forecast's running count from a magnitude up (by default its lowest), and what came."""
    ax, sequence = axes(ax), outlook.sequence
    if magnitude is None:
        magnitude = float(outlook.table()["magnitude"].min())
    ahead = np.geomspace(days / 300, days, 12)
    counts = np.array([outlook.counts(span, magnitude) for span in ahead])
    lower, low, median, high, upper = np.quantile(counts, [0.025, 0.25, 0.5, 0.75, 0.975], axis=1)
    color = COLORS["corrected"]
    # Set the scale first: margins that are taken on a linear axis reach below zero.
    ax.set_yscale("symlog", linthresh=1, linscale=0.4)
    ax.fill_between(ahead, lower, upper, color=color, alpha=0.15, lw=0, label="95% range")
    ax.fill_between(ahead, low, high, color=color, alpha=0.3, lw=0, label="50% range")
    ax.plot(ahead, median, color=color, label="median")
    covered = min(days, sequence.end - sequence.at)
    if covered > ahead[0] and magnitude >= sequence.m0:
        lags = sequence.later.select(min_magnitude=magnitude).time - sequence.at
        steps = np.concatenate([ahead[:1], lags[(lags > ahead[0]) & (lags < covered)], [covered]])
        seen = np.searchsorted(lags, steps, side="right")
        ax.step(steps, seen, where="post", color=COLORS["truth"], label="observed")
    ax.set(xscale="log", xlim=(ahead[0], days), xlabel="Days after the forecast")
    ax.set(ylabel=f"Events of M{magnitude:g} or more")
    if lower[0] < 3 or ax.get_ylim()[0] < 0:
        ax.set_ylim(bottom=0)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:,g}"))
    ax.legend(loc="lower right" if median[-1] > 10 else "upper left")
    return ax


def chances(outlook: Outlook, *, ax: Axes | None = None) -> Axes:
    """The chance of one or more events against their least magnitude, for each span."""
    ax, main = axes(ax), outlook.sequence.magnitude
    levels = main + np.arange(-30, 11, 2) / 10
    levels = levels[levels < outlook.mmax - 0.1]
    for shade, (days, name) in zip((0.35, 0.55, 0.75, 1.0), SPANS.items(), strict=True):
        if days <= outlook.days:
            percent = [100 * outlook.probability(days, level) for level in levels]
            ax.semilogy(levels, percent, color=COLORS["corrected"], alpha=shade, label=name)
    ax.axvline(main, color=COLORS["data"], ls="--", lw=1, label="mainshock")
    ax.set(xlabel="Magnitude", ylabel="Chance of one or more")
    ax.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}%"))
    ax.legend(loc="lower left")
    return ax


def overview(outlook: Outlook) -> Figure:
    """`fan` and `chances` side by side, under a title."""
    figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3.8))
    fan(outlook, days=min(30.0, outlook.days), ax=left)
    chances(outlook, ax=right)
    sequence = outlook.sequence
    figure.suptitle(
        f"{elapsed(sequence.at - sequence.time)} after the M{sequence.magnitude:g} of "
        f"{sequence.events.format_time(sequence.time)}",
        fontsize="medium",
    )
    figure.supxlabel("For teaching and research, not for decisions about safety", fontsize="small")
    return figure
