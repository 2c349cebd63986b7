"""Figures of posterior distributions."""

import itertools
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import pyplot as plt
from matplotlib import ticker
from matplotlib.axis import Axis
from scipy import ndimage

from etasbook._types import Array
from etasbook.errors import EtasError
from etasbook.inference.results import Posterior
from etasbook.plots.style import COLORS

_SYMBOLS = {"mu": r"$\mu$", "K": "$K$", "alpha": r"$\alpha$", "c": "$c$ (days)", "p": "$p$"}
_SPATIAL = {"beta": r"$\beta$", "gamma": r"$\gamma$", "k": "$k$", "q": "$q$", "d0": "$d_0$ (km)"}
LABELS = {**_SYMBOLS, "mu": r"$\mu$ (per day)", "K": "$K$ (per day)"}
_FURTHER = {"blind_time": "Blind time (s)", "b": "$b$", "roughness": "Roughness"}


def _columns(posterior: Posterior) -> dict[str, str]:
    """The label of each parameter that varies. Only the temporal model's units are known here."""
    draws = posterior.draws
    labels = LABELS | _FURTHER if set(draws) >= set(LABELS) else _SYMBOLS | _SPATIAL
    return {name: labels.get(name, name) for name in draws if draws[name].nunique() > 1}


def _chosen(columns: dict[str, str], show: str | Sequence[str] | None) -> dict[str, str]:
    names = list(columns) if show is None else [show] if isinstance(show, str) else show
    if not names or set(names) - set(columns):
        raise EtasError(f"show must name parameters that vary: {', '.join(columns)}; not {show!r}")
    return {name: columns[name] for name in names}


def _panels(n: int) -> Any:
    """A flat array of n Axes, at most two across."""
    rows, across = (n + 1) // 2, min(n, 2)
    figure = plt.figure(figsize=(6.5, 1.3 + 1.3 * rows), layout="constrained")
    axs = figure.subplots(rows, across, squeeze=False, gridspec_kw={"wspace": 0.08}).ravel()
    for spare in axs[n:]:
        spare.remove()
    return axs[:n]


def _true_values(truth: Any) -> Mapping[str, float]:
    return {} if truth is None else truth if isinstance(truth, Mapping) else vars(truth)


def _wants_log(values: pd.Series) -> bool:
    low, high = np.quantile(values, [0.005, 0.995])
    return bool(values.min() > 0 and high > 30 * low and values.name not in ("alpha", "p"))


def _few_ticks(axis: Axis, log: bool) -> None:
    """Round ticks, as many as the panel has room for."""
    low, high = axis.get_view_interval()
    roomy = axis.axes.bbox.width > 2 * axis.axes.figure.dpi
    axis.set_minor_locator(ticker.NullLocator())
    if not log or high < 4 * low:
        axis.set_major_locator(ticker.MaxNLocator(5 if roomy else 3, steps=[1, 2, 5, 10]))
    elif roomy and high < 100 * low:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    else:
        axis.set_major_locator(ticker.LogLocator(numticks=4))
    if log and high < 100 * low:
        axis.set_major_formatter(ticker.FormatStrFormatter("%g"))


def _density(values: Array, log: bool) -> tuple[Array, Array]:
    """A smoothed histogram with peak 1, which comes down to 0 where the draws end.

    At an end where they are still dense, as at a prior's limit, it drops straight. Else it tapers.
    """
    x = np.log(values) if log else values
    counts, edges = np.histogram(x, 200, tuple(np.quantile(x, [0.0005, 0.9995])))
    scale = min(x.std(), np.ptp(np.quantile(x, [0.25, 0.75])) / 1.34) or x.std()
    width = 1.2 * scale * len(np.unique(x)) ** -0.2 / (edges[1] - edges[0])
    dense = ndimage.gaussian_filter1d(counts.astype(float), width).max() / 3
    # A mirror image beyond an end keeps the height there, and a negative one cancels it.
    left, right = (1.0 if end.mean() > dense else -1.0 for end in (counts[:4], counts[-4:]))
    mirrored = np.r_[left * counts[::-1], counts, right * counts[::-1]]
    smooth = np.split(ndimage.gaussian_filter1d(mirrored, width), 3)[1]
    height = np.r_[0, smooth.clip(0), 0]
    places = np.r_[edges[0], (edges[1:] + edges[:-1]) / 2, edges[-1]]
    return np.exp(places) if log else places, height / height.max()


def marginals(
    posteriors: Posterior | Mapping[str, Posterior],
    *,
    show: str | Sequence[str] | None = None,
    truth: Any = None,
    colors: Sequence[Any] | None = None,
    log: Collection[str] | None = None,
    legend: bool = True,
    axs: Any = None,
) -> Any:
    """Each parameter's density, scaled to a peak of 1, for one posterior or several by label.

    `show` names the parameters to draw; by default all that are not fixed. `truth` is a `Params` or
    a mapping, drawn dashed. `log` names the parameters whose logarithm's density is drawn, on a
    logarithmic axis; by default those whose draws span a factor of 30. Takes and returns a flat
    array of Axes, one per parameter drawn.
    """
    fits = posteriors if isinstance(posteriors, Mapping) else {"": posteriors}
    columns = {name: label for fit in fits.values() for name, label in _columns(fit).items()}
    columns = _chosen(columns, show)
    axs = _panels(len(columns)) if axs is None else axs
    colors = colors or [f"C{i}" for i in range(len(fits))]
    lines = {}
    for ax, (name, label) in zip(np.ravel(axs), columns.items(), strict=True):
        samples = {
            key: fit.draws[name].to_numpy() for key, fit in fits.items() if name in _columns(fit)
        }
        pooled = pd.Series(np.concatenate(list(samples.values())), name=name)
        is_log = _wants_log(pooled) if log is None else name in log
        for key, color in zip(fits, itertools.cycle(colors)):
            if key in samples:
                (lines[key],) = ax.plot(*_density(samples[key], is_log), color=color)
        if name in (true := _true_values(truth)):
            lines["truth"] = ax.axvline(true[name], color=COLORS["truth"], ls="--", lw=1)
        ax.set(xlabel=label, xscale="log" if is_log else "linear", yticks=[], ylim=(0, 1.05))
        ax.spines["left"].set_visible(False)
        _few_ticks(ax.xaxis, is_log)
    if legend and len(fits) > 1 and not ax.figure.legends:
        ax.figure.legend(
            lines.values(), lines, loc="outside upper center", ncols=min(len(lines), 4)
        )
    return axs


def pairs(
    posterior: Posterior, *, show: Sequence[str] | None = None, truth: Any = None, axs: Any = None
) -> Any:
    """Draws of each parameter against each other one, on the lower triangle of a grid of Axes.

    `show` names the parameters to draw; two make a single panel. A cross marks the `truth`.
    """
    columns, true = _chosen(_columns(posterior), show), _true_values(truth)
    names, n = list(columns), len(columns) - 1
    if not n:
        raise EtasError("a pair plot needs two or more parameters")
    if axs is None:
        size = (7, 6) if n > 1 else (5.5, 3.6)
        axs = plt.subplots(n, n, figsize=size, sharex="col", sharey="row", squeeze=False)[1]
    draws = posterior.draws.iloc[:: max(len(posterior.draws) // 1500, 1)]
    log = {name: _wants_log(draws[name]) for name in names}
    for (row, column), ax in np.ndenumerate(axs):
        x, y = names[column], names[row + 1]
        if column > row:
            ax.set_visible(False)
            continue
        ax.scatter(draws[x], draws[y], 3, COLORS["corrected"], alpha=0.3, lw=0, rasterized=True)
        if x in true and y in true:
            ax.plot(true[x], true[y], "+", ms=11, mew=1.8, color=COLORS["truth"])
        ax.set(xscale="log" if log[x] else "linear", yscale="log" if log[y] else "linear")
        ax.set(xlabel=columns[x] if row == n - 1 else "", ylabel="" if column else columns[y])
        _few_ticks(ax.xaxis, log[x])
        _few_ticks(ax.yaxis, log[y])
    return axs
