"""Figures of a temporal model against its data."""

import numpy as np
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from etasbook._types import When
from etasbook.inference.results import Fit, Posterior
from etasbook.model.diagnostics import Residuals
from etasbook.plots.catalogs import events, time_axis
from etasbook.plots.posteriors import marginals
from etasbook.plots.style import COLORS, axes
from etasbook.temporal.comparison import central_params
from etasbook.temporal.model import TemporalETAS
from etasbook.temporal.params import Params, as_params

_MEANINGS = {
    "mu": "background rate",
    "K": "productivity at $m_0$",
    "alpha": "growth with magnitude",
    "c": "delay of the decay",
    "p": "exponent of the decay",
    "blind_time": "after each event",
    "b": "slope of magnitudes",
    "boost": "a large shock's factor",
    "roughness": "of the background",
}
_BAND = "95% band"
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
        time_axis(ax, model.catalog)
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
    return _legend_above(ax)


def _legend_above(ax: Axes) -> Axes:
    """A legend across the top of the panel, with the data kept below it."""
    labels = ax.get_legend_handles_labels()[1]
    columns = 3 if sum(map(len, labels)) < 32 else 2
    ax.set_ymargin(0.04 + 0.14 * -(-len(labels) // columns))
    ax.legend(loc="upper center", ncols=columns, borderaxespad=0, columnspacing=1, handlelength=1.3)
    return ax


def background(
    fit: Fit,
    *,
    color: str = COLORS["corrected"],
    label: str = "background",
    ax: Axes | None = None,
) -> Axes:
    """The background rate of a temporal fit through its window, with a 95% band."""
    ax, model = axes(ax), fit.model
    table = model.background_rate(fit)
    edges = np.linspace(model.start, model.end, len(table) + 1)
    band = {"baseline": table.lower, "fill": True, "alpha": 0.25, "lw": 0}
    ax.stairs(table.rate, edges, baseline=None, color=color, lw=1.5, label=label)
    ax.stairs(table.upper, edges, color=color, label=None if len(ax.patches) > 1 else _BAND, **band)
    ax.set(ylabel="Background events per day")
    if ax.get_yscale() == "log" or table.rate.max() > 20 * table.rate.min():
        ax.set(yscale="log")
    else:
        ax.set(ylim=(0, max(ax.dataLim.y1, table.upper.max()) * 1.25))
    return _legend_above(time_axis(ax, model.catalog))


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
        ax.fill(x, y, color="0.92", lw=0, label=_BAND)
        ax.axhline(0, color=COLORS["truth"], lw=0.6)
    ax.plot(result.times, np.arange(1, n + 1) - result.times, color=color, lw=1, label=label)
    ax.set(xlabel=r"Events expected so far, $\Lambda(t)$", ylabel="Observed − expected events")
    return _legend_above(ax)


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
        curves = [as_params(draw).triggering(days, excess) for draw in draws]
        lower, median, upper = np.quantile(curves, [0.025, 0.5, 0.975], axis=0)
        ax.fill_between(days, lower, upper, color=color, alpha=0.25, lw=0)
        ax.loglog(days, median, color=color, label=label)
    ax.set(xlabel="Days after the event", ylabel="Aftershocks per day")
    return ax


def overview(model: TemporalETAS, fit: Fit) -> Figure:
    """A whole figure of a fit: events, intensity, residuals and, if it has one, the posterior.

    A varying background gets a panel of its own.
    """
    shown = list(fit.draws.columns[fit.draws.nunique() > 1]) if isinstance(fit, Posterior) else []
    varying, n_rows = model.background == "varying", -(-len(shown) // 5)
    heights = [5.4, *[2.2] * varying, *[1.7 * n_rows] * bool(shown)]
    figure = plt.figure(figsize=(8.5, sum(heights)), layout="constrained")
    grid = figure.add_gridspec(len(heights), height_ratios=heights)
    top, *others = (figure.add_subfigure(grid[i]) for i in range(len(heights)))
    if isinstance(fit, Posterior):
        panels = others[-1].subplots(n_rows, min(len(shown), 5), squeeze=False).ravel()
        marginals(fit, axs=panels[: len(shown)])
        for ax, name in zip(panels, shown, strict=False):
            ax.set_title(_MEANINGS.get(name.rstrip("_0123456789"), ""), fontsize="small")
        for unused in panels[len(shown) :]:
            unused.remove()
        others[-1].suptitle("Posterior density of each parameter", fontsize="medium")
    if varying:
        background(fit, ax=others[0].subplots())

    axs = top.subplots(2, 2)
    color = COLORS["corrected" if model.censoring or varying else "standard"]
    params = central_params(model, fit)
    events(model.events, label="event", ax=axs[0, 0])
    if model.detection is not None:
        days = np.linspace(model.start, model.end, 1000)
        days = np.sort(np.append(days, np.add.outer(model.detection.times, [0.01, 0.1, 1])))
        days = days[(days >= model.start) & (days <= model.end)]
        level = model.detection.completeness(days)
        axs[0, 0].plot(days, level, color=color, lw=1, label="completeness $m_c(t)$")
    _legend_above(axs[0, 0])
    intensity(model, params, color=color, ax=axs[0, 1])
    largest = model.catalog.time[model.catalog.magnitude.argmax()]
    if largest < model.end - 0.01:
        intensity(model, params, after=largest, color=color, ax=axs[1, 0])
        axs[1, 0].set(xlabel="Days after the largest event")
    else:
        events(model.events, by="order", ax=axs[1, 0])
    residuals(model.residuals(params), color=color, label="residuals", ax=axs[1, 1])
    return figure
