"""The temporal model in pictures: families, the intensity, thinning, the likelihood and bins."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from scipy import integrate

from etasbook._types import Array, Seed
from etasbook.catalogs.catalog import Catalog
from etasbook.plots.style import COLORS
from etasbook.temporal.model import TemporalETAS
from etasbook.temporal.params import Params

_LAYERS = (COLORS["other"], COLORS["published"], COLORS["extended"])


def family_tree(catalog: Catalog) -> Any:
    """A few events by row number, with arrows from parent to child; below, as they are recorded.

    The catalog needs the columns ``parent`` and ``generation``. Returns the two Axes.
    """
    _, (tree, record) = plt.subplots(2, figsize=(6.5, 4), sharex=True, height_ratios=[2.2, 1])
    time, generation = catalog.time, catalog["generation"]
    diameter = 15 + 6 * (catalog.magnitude - catalog.magnitude.min())
    for row, parent in enumerate(catalog["parent"]):
        here = time[row], generation[row]
        tree.plot(*here, "o", ms=diameter[row], color="0.8" if parent < 0 else COLORS["other"])
        tree.annotate(str(row), here, ha="center", va="center_baseline")
        if parent >= 0:
            gaps = {"shrinkA": diameter[parent] / 2 + 1, "shrinkB": diameter[row] / 2 + 1}
            arrow = {"arrowstyle": "-|>", "color": "0.3", "lw": 0.9, **gaps}
            tree.annotate("", here, (time[parent], generation[parent]), arrowprops=arrow)
    last = int(generation.max())
    tree.set(title="What happened", ylabel="Generation", yticks=range(last + 1))
    tree.set_ylim(last + 0.5, -0.5)
    floor = catalog.magnitude.min() - 0.4
    record.vlines(time, floor, catalog.magnitude, COLORS["data"])
    record.plot(time, catalog.magnitude, "o", color=COLORS["data"], clip_on=False)
    record.set(title="What the catalog shows", xlabel="Time (days)", ylabel="Magnitude")
    record.set_ylim(bottom=floor)
    return tree, record


def _days(model: TemporalETAS) -> Array:
    """Times through the window that include the instants before and after each event."""
    jumps = np.add.outer(model.events.time, [0, 1e-9]).ravel()
    return np.sort(np.append(np.linspace(model.start, model.end, 400), jumps))


def _own_rate(model: TemporalETAS, params: Params, row: int, days: Array) -> Array:
    """The rate of one event's children."""
    lag = days - model.catalog.time[row]
    rate = params.triggering(np.maximum(lag, 0), model.catalog.magnitude[row] - model.m0)
    return np.where(lag > 0, rate, 0)


def _rate_axes(ax: Axes | None) -> Axes:
    ax = plt.subplots(figsize=(6.5, 2.9))[1] if ax is None else ax
    ax.set(xlabel="Time (days)", ylabel="Events per day")
    ax.margins(x=0)
    return ax


def stacked_intensity(model: TemporalETAS, params: Params, *, ax: Axes | None = None) -> Axes:
    """The intensity of a few events as layers: the background, and one for each event."""
    ax, days, events = _rate_axes(ax), _days(model), model.catalog
    layers = [_own_rate(model, params, row, days) for row in range(len(events))]
    names = [
        f"from the M{m:g} on day {t:g}" for t, m in zip(events.time, events.magnitude, strict=True)
    ]
    ax.stackplot(
        days,
        np.full(len(days), params.mu),
        *layers,
        labels=[r"background, $\mu$", *names],
        colors=["0.8", *_LAYERS],
    )
    ax.plot(days, model.intensity(params, days), color="black", lw=1.2, label=r"$\lambda(t)$")
    ax.legend(reverse=True)
    return ax


def heights_and_area(model: TemporalETAS, params: Params, *, ax: Axes | None = None) -> Axes:
    """The two parts of the log-likelihood: the intensity just before each event, and its area."""
    ax, days, times = _rate_axes(ax), _days(model), model.events.time
    curve, heights = model.intensity(params, days), model.intensity(params)
    area = f"area: {float(model.compensator(params, model.end)):.3g} events expected"
    ax.fill_between(days, curve, color=COLORS["other"], alpha=0.35, lw=0, label=area)
    ax.plot(days, curve, color="black", lw=1.2)
    ax.vlines(times, 0, heights, COLORS["standard"], lw=3)
    ax.plot(times, heights, "o", color=COLORS["standard"], label="height just before an event")
    for time, height in zip(times, heights, strict=True):
        ax.annotate(f"{height:.3g}", (time, height), (6, -9), textcoords="offset points")
    ax.set_ylim(bottom=0)
    ax.legend()
    return ax


def thinning(params: Params, *, end: float, rng: Seed, ax: Axes | None = None) -> Axes:
    """One run of thinning, after an event on day 0. Every event has the magnitude m0."""
    ax, rng = _rate_axes(ax), np.random.default_rng(rng)
    times, steps, kept, rejected = [0.0], [0.0], [], []

    def rate(day: float) -> float:
        return float(params.mu + params.triggering([day - t for t in times if t <= day]).sum())

    while (now := steps[-1] + rng.exponential(1 / rate(steps[-1]))) < end:
        height = rng.uniform(0, rate(steps[-1]))
        steps.append(now)
        if height < rate(now):
            times.append(now)
            kept.append((now, height))
        else:
            rejected.append((now, height))
    days = np.sort(np.append(np.linspace(0, end, 1000), times))
    curve = [rate(day) for day in days]
    ax.fill_between(days, curve, color=COLORS["other"], alpha=0.35, lw=0)
    ax.plot(days, curve, color="black", lw=1.2, label="intensity")
    bounds = [rate(day) for day in steps]
    ax.stairs(bounds, [*steps, end], baseline=None, color=COLORS["data"], ls="--", label="bound")
    ax.plot(*np.reshape(kept, (-1, 2)).T, "o", color=COLORS["corrected"], label="kept")
    ax.plot(
        *np.reshape(rejected, (-1, 2)).T, "x", mew=2, color=COLORS["standard"], label="rejected"
    )
    ax.set_ylim(0, 1.25 * max(bounds))
    ax.legend(ncols=4, loc="upper center")
    return ax


def time_bins(model: TemporalETAS, params: Params, lags: Sequence[float]) -> Any:
    """A panel for each of a few events: its children's rate, cut into bins at the given lags.

    Each bin shows its area, which is its expected number of children. Returns the Axes.
    """
    events = model.events
    axs = plt.subplots(len(events), figsize=(6.5, 4), sharex=True, sharey=True, squeeze=False)[1]
    for ax, time, magnitude in zip(axs[:, 0], events.time, events.magnitude, strict=True):
        left, excess = model.end - time, magnitude - model.m0
        edges = [0, *(lag for lag in lags if 0 < lag < left), left]
        for (lower, upper), color in zip(itertools.pairwise(edges), itertools.cycle(_LAYERS[:2])):
            span = np.linspace(lower, upper, 50)
            ax.fill_between(time + span, params.triggering(span, excess), color=color, lw=0)
            area = integrate.quad(params.triggering, lower, upper, (excess,))[0]
            top = time + span.mean(), params.triggering(span.mean(), excess)
            ax.annotate(f"{area:.2f}", top, (0, 4), textcoords="offset points")
        ax.text(1, 0.95, f"M{magnitude:g} on day {time:g}", ha="right", transform=ax.transAxes)
        ax.set(xlim=(model.start, model.end))
    axs[0, 0].set_ylim(bottom=0)
    axs[len(axs) // 2, 0].set(ylabel="Children per day")
    axs[-1, 0].set(xlabel="Time (days)")
    return axs[:, 0]
