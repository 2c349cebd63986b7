"""Figures of forecasts and of their tests."""

import numpy as np
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter, StrMethodFormatter

from etasbook.catalogs.catalog import Catalog
from etasbook.errors import EtasError
from etasbook.forecasting.evaluation import Consistency
from etasbook.forecasting.forecasts import Forecast
from etasbook.plots import maps
from etasbook.plots.style import COLORS, axes


def expected(
    forecast: Forecast,
    catalog: Catalog | None = None,
    *,
    limits: tuple[float, float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The map of expected events, with a star on the largest past event.

    The events of `catalog` that fall in the forecast's window are drawn as circles. `limits` are
    the ends of the color scale.
    """
    grid, history = forecast.grid, forecast.model.catalog
    if grid is None:
        raise EtasError("a temporal forecast has no map; draw its counts")
    ax = maps.frame(grid.region, ax=ax)
    label = f"Expected events per {grid.step:g}° cell"
    maps.rates(grid.longitude, grid.latitude, forecast.expected, label=label, limits=limits, ax=ax)
    largest = history.select(np.arange(len(history)) == history.magnitude.argmax())
    maps.epicenters(
        largest,
        size=110,
        marker="*",
        c="white",
        edgecolors="black",
        linewidths=0.7,
        zorder=5,
        ax=ax,
    )
    if catalog is not None:
        later, m0 = forecast.observed(catalog), forecast.m0
        maps.epicenters(later, size=5, m0=m0, c="white", edgecolors="black", linewidths=0.5, ax=ax)
    return ax


def counts(forecast: Forecast, catalog: Catalog | None = None, *, ax: Axes | None = None) -> Axes:
    """The chance of at most so many events: simulated, and for a Poisson law of the same mean."""
    from scipy.special import pdtr

    ax, simulated = axes(ax), np.sort(forecast.counts)
    seen = [] if catalog is None else [len(forecast.observed(catalog))]
    low, high = forecast.percentiles([0.5, 99.5])
    marks = [low, high, forecast.mean, *seen]
    n = np.arange(int(0.7 * min(marks)), int(1.3 * max(marks)) + 3)
    at_most = np.searchsorted(simulated, n, side="right") / len(simulated)
    ax.step(n, at_most, where="post", color=COLORS["corrected"], label="simulated")
    ax.step(n, pdtr(n, forecast.mean), where="post", color=COLORS["standard"], label="Poisson")
    for number in seen:
        ax.axvline(number, color=COLORS["truth"], linestyle="--", label=f"observed: {number}")
    if n[-1] > 30 * max(n[0], 3):
        ax.set_xscale("symlog", linthresh=1, linscale=0.3)
        ax.xaxis.set(major_formatter=StrMethodFormatter("{x:,g}"), minor_formatter=NullFormatter())
    ax.set(xlabel=f"Events of M ≥ {forecast.m0:g}", ylabel="Probability of at most so many")
    ax.set(xlim=(n[0], n[-1]), ylim=(0, 1.02))
    ax.legend(handlelength=1.2)
    return ax


def magnitudes(forecast: Forecast, *, ax: Axes | None = None) -> Axes:
    """The chance of one or more events from each magnitude up, as far as any was simulated."""
    ax, levels = axes(ax), np.arange(forecast.m0, forecast.mmax, 0.1)
    chance = forecast.exceedance(levels.tolist())["probability"].to_numpy()
    ax.semilogy(levels[chance > 0], chance[chance > 0], color=COLORS["corrected"])
    ax.yaxis.set(
        major_formatter=FuncFormatter(lambda y, _: f"{100 * y:g}%"), minor_formatter=NullFormatter()
    )
    ax.set(xlabel="Magnitude", ylabel="Chance of one or more that large")
    ax.set(ylim=(min(1 / len(forecast.counts), 0.01), 1.2))
    return ax


def spatial_test(standard: Consistency, bayesian: Consistency, *, ax: Axes | None = None) -> Axes:
    """The simulated statistics of both S-tests, and the observed one."""
    ax = axes(ax)
    finite = [test.simulated[np.isfinite(test.simulated)] for test in (standard, bayesian)]
    bins = np.histogram_bin_edges(np.concatenate(finite), 30).tolist()
    for values, name, color in zip(
        finite, ("standard", "Bayesian"), ("standard", "corrected"), strict=True
    ):
        ax.hist(values, bins, histtype="step", linewidth=1.5, color=COLORS[color], label=name)
    if np.isfinite(standard.observed):
        ax.axvline(standard.observed, color=COLORS["truth"], linestyle="--", label="observed")
    ax.set(xlabel="Spatial log-likelihood S", ylabel="Simulated catalogs")
    ax.legend(loc="upper left")
    return ax


def overview(forecast: Forecast, catalog: Catalog | None = None) -> Figure:
    """The map, or without one the chance of each magnitude, beside the count's distribution."""
    figure, (left, right) = plt.subplots(1, 2, figsize=(8.5, 4.2), width_ratios=(3, 2))
    if forecast.grid is None:
        magnitudes(forecast, ax=left)
    else:
        expected(forecast, catalog, ax=left)
    counts(forecast, catalog, ax=right)
    when = forecast.model.catalog.format_time
    figure.suptitle(f"{when(forecast.start)} to {when(forecast.end)}", fontsize="medium")
    return figure
