"""Figures of a calibration, its branching ratios and their corrections."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from etasbook._types import When
from etasbook.branching import BoundaryLine, CensorshipCurve, Correction
from etasbook.catalogs.catalog import Catalog
from etasbook.catalogs.region import RegionLike, as_region
from etasbook.magnitudes import b_value, completeness
from etasbook.plots import maps
from etasbook.plots.catalogs import frequency, time_label
from etasbook.plots.style import COLORS, axes
from etasbook.spacetime.background import BackgroundMap
from etasbook.spacetime.calibration import Calibration
from etasbook.spacetime.geometry import outline

__all__ = ["background", "boundary", "censorship", "estimators", "overview", "scenarios", "survey"]

_CUTOFF = "Cut-off magnitude"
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


def overview(calibration: Calibration, correction: Correction | None = None) -> Figure:
    """The background map, then each step of the correction, or without one the declustering."""
    figure = plt.figure(figsize=(9, 7.5 if correction else 4), layout="constrained")
    panels = figure.subplots(2 if correction else 1, 2, squeeze=False).ravel()
    background(calibration.background, ax=panels[0])
    if correction is None:
        events = calibration.events.select(calibration.primary)
        time, dated = events["time"], events.origin is not None
        panels[1].plot(time, np.arange(1, len(time) + 1), color=COLORS["data"], label="all")
        kept = calibration.p_background.cumsum()
        panels[1].plot(time, kept, color=COLORS["corrected"], label="background")
        panels[1].set(xlabel="Date" if dated else time_label(events), ylabel="Number of events")
        panels[1].legend()
        return figure
    estimators(correction.table, ax=panels[1])
    censorship(correction.table, ax=panels[2])
    boundary(correction.line, plateau=correction.curve.plateau, ax=panels[3])
    return figure


def scenarios(corrections: Mapping[int, Correction]) -> Figure:
    """Figs 2, 3 and 4 of Li et al. (2024) as three columns, with a row for each scenario."""
    size = (9, 2.4 * len(corrections))
    figure, rows = plt.subplots(len(corrections), 3, figsize=size, sharex="col", squeeze=False)
    for number, (scenario, correction) in enumerate(corrections.items()):
        left, middle, right = rows[number]
        estimators(correction.table, ax=left).set_ylabel(f"Scenario {scenario}\nApparent n")
        censorship(correction.table, ("formula", "counting"), ax=middle)
        middle.set_ylim(0, max(1.05, middle.get_ylim()[1]))
        boundary(correction.line, plateau=correction.curve.plateau, ax=right)
    for ax in rows[1:].flat:
        ax.get_legend().remove()
    for ax in rows[:-1].flat:
        ax.set_xlabel("")
    return figure


def survey(
    catalog: Catalog, *, m0: float, region: RegionLike, outer: RegionLike, start: When
) -> Figure:
    """The six panels of Figs S1-S3 of Li et al. (2024), for a catalog with dates."""
    figure, panels = plt.subplots(2, 3, figsize=(9.5, 6.2))
    a, b, c, d, e, f = panels.flat
    for letter, ax in zip("abcdef", panels.flat, strict=True):
        ax.set_title(f"({letter})", loc="left")
    catalog, mark = catalog.select(region=outer), COLORS["standard"]
    maps.epicenters(catalog.select(min_magnitude=m0), size=0.6, ax=maps.frame(outer, ax=a))
    a.plot(*outline(as_region(region)).T, color=mark, zorder=5)

    catalog = catalog.select(region=region)
    m, years = catalog.magnitude, _years(catalog, catalog.time)
    for level in m0 + np.array([0, 0.5, 1, 1.5]):
        times = years[m >= level - 1e-6]
        b.semilogy(times, np.arange(1, len(times) + 1), label=f"M ≥ {level:g}")
    b.set_ylabel("Number of events")
    b.legend(loc="lower right", fontsize="x-small")
    by_year = pd.Series(m).groupby(2 * (years // 2) + 1)
    modes = by_year.agg(completeness)[by_year.size() >= 30]
    c.plot(modes.index, modes, "o", ms=3, color=COLORS["truth"])
    c.set(ylabel="Fullest magnitude bin", ylim=(m.min() - 0.2, max(m0, modes.max()) + 0.4))
    bins = (np.arange(int(years[0]), years[-1] + 1), np.arange(m.min() - 0.05, m.max() + 0.1, 0.1))
    mesh = d.hist2d(years, m, bins, norm="log", cmap="cividis_r")[3]
    figure.colorbar(mesh, label="Events per year")
    d.set_ylabel("Magnitude")
    for ax in (b, c, d):
        ax.axvline(float(_years(catalog, catalog.to_days(start))), color=mark, lw=1)
        ax.set_xlabel("Year")
    for ax in (c, d):
        ax.axhline(m0, color=mark, lw=1)

    m = catalog.select(start=start).magnitude
    frequency(m, m0=m0, ax=e).legend(fontsize="x-small", loc="upper right")
    e.set_ylim(top=20 * len(m))
    cutoffs = np.arange(round(m.min(), 1), np.sort(m)[-min(30, len(m))], 0.1).round(1)
    fits = [b_value(m, cutoff) for cutoff in cutoffs]
    errors = [fit.error for fit in fits]
    f.errorbar(cutoffs, [fit.b for fit in fits], errors, fmt="o", ms=3, lw=0.8, color="black")
    f.axvline(m0, color=mark, lw=1)
    f.set(xlabel=_CUTOFF, ylabel="b-value")
    return figure


def _years(catalog: Catalog, days: float | np.ndarray) -> np.ndarray:
    return np.asarray(1970 + (days - catalog.to_days("1970-01-01")) / 365.25)
