"""Diagrams of the book's ideas, drawn for a handful of events."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.patches import Circle, FancyBboxPatch, Rectangle
from scipy import integrate

from etasbook._types import Array, Seed
from etasbook.catalogs.catalog import Catalog
from etasbook.detection.blind import SECONDS_PER_DAY, BlindTime
from etasbook.plots.style import COLORS, axes
from etasbook.temporal.model import TemporalETAS
from etasbook.temporal.params import Params

_LAYERS = (COLORS["other"], COLORS["published"], COLORS["extended"])

# A made-up family: each event's time, magnitude and parent. The late window starts at _START.
_TIME = np.array([0.6, 2.0, 3.6, 4.3, 5.7, 6.6, 7.6, 9.2])
_SIZE = np.array([0.8, 0.6, 3.0, 1.2, 1.5, 0.7, 0.9, 0.7])
_PARENT = (-1, -1, -1, 2, 2, 4, 2, -1)
_START = 5.0

# Two more, for `orphans`: time, magnitude and parent. Capitals are seen.
_FAMILIES = {
    "A": (0.6, 4.4, ""),
    "b": (1.8, 2.5, "A"),
    "C": (3.2, 3.4, "b"),
    "D": (2.8, 4.0, "A"),
    "e": (5.2, 2.6, ""),
    "F": (6.0, 3.8, "e"),
    "G": (7.2, 3.35, "e"),
}


def _arrow(ax: Axes, parent: tuple[float, float], child: tuple[float, float], **style: Any) -> None:
    ax.annotate("", child, parent, arrowprops={"arrowstyle": "-|>", "color": "0.3", **style})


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
            _arrow(tree, (time[parent], generation[parent]), here, lw=0.9, **gaps)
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


def _triggered_rate(model: TemporalETAS, params: Params, row: int, days: Array) -> Array:
    """The rate of one event's children."""
    lag = days - model.catalog.time[row]
    rate = params.triggering(np.maximum(lag, 0), model.catalog.magnitude[row] - model.m0)
    return np.where(lag > 0, rate, 0)


def _rate_axes(ax: Axes | None) -> Axes:
    ax = axes(ax, figsize=(6.5, 2.9))
    ax.set(xlabel="Time (days)", ylabel="Events per day")
    ax.margins(x=0)
    return ax


def stacked_intensity(model: TemporalETAS, params: Params, *, ax: Axes | None = None) -> Axes:
    """The intensity of a few events as layers: the background, and one for each event."""
    ax, days, events = _rate_axes(ax), _days(model), model.catalog
    layers = [_triggered_rate(model, params, row, days) for row in range(len(events))]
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


def shadows(catalog: Catalog, seconds: float, *, ax: Axes | None = None) -> Axes:
    """A few events, each with the box in which a blind time of `seconds` hides smaller ones."""
    ax = axes(ax, figsize=(6.5, 2.8))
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
            arc = {"connectionstyle": "arc3,rad=-0.15", "shrinkA": 7, "shrinkB": 5}
            _arrow(ax, (_TIME[parent], _SIZE[parent]), (time, size), color="0.4", lw=0.9, **arc)
    ax.set_title(title, loc="left")
    ax.set(xlim=(0, 10), ylim=(0, 4), yticks=[], ylabel="Magnitude")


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
    for parent, child in [(auxiliary[1], 0), (auxiliary[2], 2), (auxiliary[3], 4), (primary[2], 3)]:
        _arrow(ax, parent, primary[child], lw=0.9, shrinkA=5, shrinkB=5)
    ax.set_xticks([3, 10], ["start", "end"])
    ax.set_yticks([1.05, 2.5, 3.95], ["band", "region", "band"])
    ax.set(xlim=(0, 10.2), ylim=(0, 5), xlabel="Time", ylabel="Place")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
    return ax


def orphans(*, ax: Axes | None = None) -> Axes:
    """Two families, with arrows from parent to child, and two parents below the cut-off."""
    ax = axes(ax, figsize=(6.5, 3))
    ax.axhspan(2, 3, color="0.92", lw=0)
    ax.text(7.9, 2.08, "fertile, but not seen", ha="right", color="0.3")
    for name, (time, magnitude, parent) in _FAMILIES.items():
        face = COLORS["other"] if name.isupper() else "white"
        ax.plot(time, magnitude, "o", ms=20, mfc=face, mec="0.3")
        ax.annotate(name, (time, magnitude), ha="center", va="center_baseline")
        if parent:
            _arrow(ax, _FAMILIES[parent][:2], (time, magnitude), shrinkA=11, shrinkB=11)
    ax.set(xlim=(0, 8), ylim=(2, 4.8), xticks=[], xlabel="Time", ylabel="Magnitude")
    ax.set_yticks([2, 3], ["$m_f$", "$m_0$"])
    return ax
