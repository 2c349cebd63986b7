"""Figures of a calibration, its branching ratios and their corrections."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from etasbook.branching import BoundaryLine, CensorshipCurve, Correction, Fertility
from etasbook.plots import maps
from etasbook.plots.catalogs import staircase
from etasbook.plots.style import COLORS, axes
from etasbook.spacetime.background import BackgroundMap
from etasbook.spacetime.calibration import Calibration

_CUTOFF, _FERTILE = "Cut-off magnitude", "Smallest fertile magnitude"
_ESTIMATORS = {
    "mean_variance": ("mean and variance", COLORS["data"], "x"),
    "generations": ("generations", COLORS["other"], "v"),
    "formula": ("formula", COLORS["standard"], "s"),
    "empirical": ("empirical", COLORS["extended"], "+"),
    "counting": ("counting", COLORS["corrected"], "o"),
}


def background(rates: BackgroundMap, *, ax: Axes | None = None) -> Axes:
    """A map of background events per year and 1,000 km²."""
    ax = maps.frame(rates.region, ax=ax)
    west, east, south, north = rates.region.bounds
    longitude, latitude = np.linspace(west, east, 180), np.linspace(south, north, 180)
    grid = np.meshgrid(longitude, latitude)
    values = np.where(rates.region.contains(*grid), 365_250 * rates.density(*grid), np.nan)
    top = float(np.nanquantile(values, 0.999))
    label = "Background per year and 1,000 km²"
    return maps.rates(longitude, latitude, values, label=label, limits=(top / 1e3, top), ax=ax)


def estimators(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Every estimate of a sweep against the cut-off, as in Fig 2 of Li et al. (2024)."""
    ax = axes(ax)
    for column, (label, color, marker) in _ESTIMATORS.items():
        ax.plot(table.index, table[column], marker=marker, ms=4, lw=0.8, color=color, label=label)
    ax.set(xlabel=_CUTOFF, ylabel="Apparent n", ylim=(0, 1.05 * max(1, table["formula"].median())))
    ax.legend(ncols=2, loc="lower left", fontsize="x-small")
    return ax


def censorship(
    table: pd.DataFrame, columns: Sequence[str] = ("counting",), *, ax: Axes | None = None
) -> Axes:
    """Columns of a sweep with Eq 15 fitted to each, as in Fig 3 of Li et al. (2024).

    The plateau is dashed. A triangle marks m0, where that is within two units of the sweep.
    """
    ax = axes(ax)
    cutoffs = np.linspace(table.index[0] - 2, table.index[-1], 200)
    for column in columns:
        curve, (label, color, marker) = CensorshipCurve.fit(table, column), _ESTIMATORS[column]
        errors = table["counting_error"] if column == "counting" else None
        ax.errorbar(table.index, table[column], errors, fmt=marker, ms=3, lw=0.8, color=color)
        ax.plot(cutoffs, curve(cutoffs), color=color, lw=1.2, label=label)
        ax.axhline(curve.plateau, color=color, lw=0.8, ls="--")
        if cutoffs[0] <= curve.m0 <= cutoffs[-1]:
            ax.plot(curve.m0, curve(curve.m0), "^", color=color, mec="black", ms=7)
    ax.set(xlabel=_CUTOFF, ylabel="Apparent n")
    ax.legend(loc="lower left")
    return ax


def boundary(line: BoundaryLine, *, plateau: float | None = None, ax: Axes | None = None) -> Axes:
    """The true n against the simulated triggered fraction, as in Fig 4 of Li et al. (2024)."""
    ax, table = axes(ax), line.table
    ends = np.array([table["mean"].min() - 0.05, table["mean"].max() + 0.05])
    ax.plot(ends, ends, ":", color=COLORS["truth"], lw=0.8, label="no bias")
    ax.errorbar(table["mean"], table.index, xerr=table["std"], fmt="o", ms=3, color=COLORS["data"])
    ax.plot(ends, line(ends), color=COLORS["corrected"], lw=1.2, label="fitted line")
    if plateau is not None:
        ax.plot(plateau, line(plateau), "*", ms=10, color=COLORS["corrected"], label="corrected")
    ax.set(xlabel="Triggered fraction", ylabel="True n")
    ax.legend(loc="upper left")
    return ax


def fertility(result: Fertility, *, ax: Axes | None = None) -> Axes:
    """The profile likelihood of the smallest fertile magnitude."""
    ax, profile = axes(ax), result.profile["log_likelihood"]
    ax.plot(profile.index, profile, "o-", ms=4, color=COLORS["corrected"])
    ax.set(xlabel=_FERTILE, ylabel="Log-likelihood less its maximum")
    return ax


def band(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """A `ratio_band`: the true n against the smallest fertile magnitude that is assumed."""
    ax, color = axes(ax), COLORS["corrected"]
    ax.fill_between(
        table.index, table["lower"], table["upper"], color=color, alpha=0.2, label="95%"
    )
    ax.plot(table.index, table["ancestors"], color=color, label="rule of ancestors")
    ax.plot(table.index, table["families"], ":", color=color, label="of families")
    ax.axhline(1, color=COLORS["truth"], lw=0.8, ls="--", label="critical")
    ax.set(xlabel=f"{_FERTILE}, assumed", ylabel="True n", ylim=(0, 1.05))
    ax.legend(loc="lower left")
    return ax


def overview(
    calibration: Calibration,
    correction: Correction | None = None,
    fertile: Fertility | None = None,
    ratios: pd.DataFrame | None = None,
) -> Figure:
    """The background map, then each step of the correction, or without one the declustering.

    With `fertile`, a last row has its profile, and the `band` of any `ratios`.
    """
    n_rows = 1 + (correction is not None) + (fertile is not None)
    figure = plt.figure(figsize=(9, 0.5 + 3.5 * n_rows), layout="constrained")
    panels = figure.subplots(n_rows, 2, squeeze=False).ravel()
    background(calibration.background, ax=panels[0])
    if fertile is not None:
        fertility(fertile, ax=panels[-2])
        if ratios is not None:
            band(ratios, ax=panels[-1])
        else:
            panels[-1].remove()
    if correction is None:
        events = calibration.events.select(calibration.primary)
        staircase(events, label="all", ax=panels[1])
        kept = calibration.p_background.cumsum()
        panels[1].plot(events.time, kept, color=COLORS["corrected"], label="background")
        panels[1].legend()
        return figure
    estimators(correction.table, ax=panels[1])
    censorship(correction.table, ax=panels[2])
    boundary(correction.line, plateau=correction.curve.plateau, ax=panels[3])
    return figure
