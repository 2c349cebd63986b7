"""The figures of Li et al. (2024) that have many panels."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib import pyplot as plt
from matplotlib.figure import Figure

from etasbook._types import When
from etasbook.branching import Correction
from etasbook.catalogs.catalog import Catalog
from etasbook.catalogs.region import RegionLike, as_region
from etasbook.magnitudes import b_value, completeness
from etasbook.plots import maps
from etasbook.plots.branching import boundary, censorship, estimators
from etasbook.plots.catalogs import frequency
from etasbook.plots.style import COLORS
from etasbook.spacetime.geometry import outline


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
    figure, panels = plt.subplots(3, 2, figsize=(7.5, 9))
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
    f.set(xlabel="Cut-off magnitude", ylabel="b-value")
    return figure


def _years(catalog: Catalog, days: float | np.ndarray) -> np.ndarray:
    return np.asarray(1970 + (days - catalog.to_days("1970-01-01")) / 365.25)
