"""Figures of a temporal model against its data."""

from __future__ import annotations

import numpy as np
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from numpy.typing import ArrayLike

from etasbook._types import When
from etasbook.inference.results import Fit, Posterior
from etasbook.plots.catalogs import events, time_label
from etasbook.plots.posteriors import marginals
from etasbook.plots.style import COLORS, axes
from etasbook.temporal.comparison import central_params
from etasbook.temporal.model import TemporalETAS
from etasbook.temporal.params import Params
from etasbook.temporal.residuals import Residuals

_KS_95 = 1.358  # the Kolmogorov-Smirnov band is this many square roots of N wide


def intensity(
    model: TemporalETAS,
    params: Params,
    *,
    after: When | None = None,
    observed: bool = True,
    color: str = COLORS["standard"],
    label: str = "model",
    ax: Axes | None = None,
) -> Axes:
    """The model's intensity, and the observed rate in groups of consecutive events.

    With `after`, time is counted from then, on a logarithmic axis.
    """
    ax, t = axes(ax), model.events.time
    zero = 0.0 if after is None else model.catalog.to_days(after)
    if after is None:
        largest = t[np.argsort(model.events.magnitude)[-300:]]
        bursts = np.add.outer(largest, np.append(0, np.geomspace(1e-4, 3, 12))).ravel()
        grid = np.append(np.linspace(model.start, model.end, 2000), bursts)
        ax.set(xlabel=time_label(model.catalog))
    else:
        t = t[t > zero]
        grid = zero + np.geomspace(max(1e-3, model.start - zero), model.end - zero, 1500)
        ax.set(xlabel=f"Days after {model.catalog.format_time(zero)}", xscale="log")
    grid = np.sort(grid[grid <= model.end])
    ax.semilogy(grid - zero, model.intensity(params, grid), color=color, lw=1, label=label)
    if observed:
        size = max(len(t) // 300, 5)
        edges = np.unique(t[::size])
        rate = np.diff(np.searchsorted(t, edges)) / np.diff(edges)
        middles = (edges[1:] + edges[:-1]) / 2 - zero
        ax.plot(middles, rate, ".", ms=3, color=COLORS["truth"], zorder=3, label="observed")
    ax.set(ylabel="Events per day")
    ax.legend()
    return ax


def residuals(
    result: Residuals,
    *,
    color: str = COLORS["standard"],
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Observed less expected counts against transformed time, with a correct model's 95% band."""
    ax, n = axes(ax), len(result.times)
    if not ax.patches:
        drift = np.array([0, n - result.total])  # the band follows the observed total
        band = _KS_95 * np.sqrt(n)
        x = [0, result.total, result.total, 0]
        y = [*(drift - band), *(drift[::-1] + band)]
        ax.fill(x, y, color="0.92", lw=0, label="95% band")
        ax.axhline(0, color=COLORS["truth"], lw=0.6)
    ax.plot(result.times, np.arange(1, n + 1) - result.times, color=color, lw=1, label=label)
    ax.set(xlabel=r"Transformed time $\Lambda(t)$ (events)", ylabel="Observed − expected events")
    ax.legend(frameon=True, framealpha=1)  # on white, so that the band's swatch shows
    return ax


def triggering(
    fit: Posterior | Params,
    excess: float = 0.0,
    *,
    lags: ArrayLike | None = None,
    color: str = COLORS["corrected"],
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The rate of direct aftershocks of an event of magnitude ``m0 + excess``.

    A posterior is drawn as its median and 95% band, and `Params` as a dashed line.
    """
    ax = axes(ax)
    days = np.geomspace(1e-3, 100, 120) if lags is None else np.asarray(lags, float)
    if isinstance(fit, Params):
        ax.loglog(days, fit.triggering(days, excess), "--", color=color, lw=1, label=label)
    else:
        draws = fit.draws.iloc[:: max(len(fit.draws) // 500, 1)].to_dict("records")
        curves = [Params(**draw).triggering(days, excess) for draw in draws]
        lower, median, upper = np.quantile(curves, [0.025, 0.5, 0.975], axis=0)
        ax.fill_between(days, lower, upper, color=color, alpha=0.25, lw=0)
        ax.loglog(days, median, color=color, label=label)
    ax.set(xlabel="Days after the event", ylabel="Aftershocks per day")
    return ax


def overview(model: TemporalETAS, fit: Fit) -> Figure:
    """A whole figure of a fit: events, intensity, residuals and, if it has one, the posterior."""
    figure = plt.figure(
        figsize=(8.5, 7 if isinstance(fit, Posterior) else 5.2), layout="constrained"
    )
    top: Figure | SubFigure = figure
    if isinstance(fit, Posterior):
        grid = figure.add_gridspec(2, height_ratios=[3, 1])
        top, bottom = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
        marginals(fit, axs=bottom.subplots(1, int((fit.draws.nunique() > 1).sum()), squeeze=False))
    axs = top.subplots(2, 2)
    color = COLORS["standard" if model.censoring is None else "corrected"]
    params = central_params(model, fit)
    events(model.events, ax=axs[0, 0])
    intensity(model, params, color=color, ax=axs[0, 1])
    largest = model.catalog.time[model.catalog.magnitude.argmax()]
    if largest < model.end - 0.01:
        intensity(model, params, after=largest, color=color, ax=axs[1, 0])
        axs[1, 0].set(xlabel="Days after the largest event")
    else:
        events(model.events, by="order", ax=axs[1, 0])
    residuals(model.residuals(params), color=color, ax=axs[1, 1])
    return figure
