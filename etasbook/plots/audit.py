"""The figure behind each verdict of an audit, and that of a synthetic twin."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import pyplot as plt
from matplotlib import ticker
from matplotlib.axes import Axes

from etasbook.audit import Audit, Twin, statistics
from etasbook.audit.checks import ALPHA_WIDTH
from etasbook.errors import EtasError
from etasbook.plots.catalogs import events, time_label
from etasbook.plots.posteriors import LABELS
from etasbook.plots.style import COLORS
from etasbook.plots.temporal import residuals

__all__ = ["evidence", "refits"]

_FIT = COLORS["corrected"]


def evidence(audit: Audit, check: str, *, axs: Any = None) -> Any:
    """What one of an audit's checks looked at. Takes and returns two Axes."""
    if check not in _PANELS:
        raise EtasError(f"no check is called {check!r}; they are {', '.join(_PANELS)}")
    if axs is None:
        axs = plt.subplots(1, 2, figsize=(8, 2.9))[1]
    _PANELS[check](audit, *axs)
    return axs


def _incompleteness(audit: Audit, left: Axes, right: Axes) -> None:
    model = audit.model
    every = audit.catalog.select(audit.catalog.time <= model.end, min_magnitude=model.m0)
    inside = every.select(start=model.start)
    largest = inside.magnitude.argmax()
    zero = inside.time[largest]
    lags, m = every.time[every.time > zero] - zero, every.magnitude[every.time > zero]
    left.scatter(lags, m, 5, COLORS["data"], alpha=0.6, lw=0, rasterized=True)
    days = np.geomspace(min(lags.min(initial=1), 1e-3), max(model.end - zero, 1), 2000)
    if model.detection is not None:
        left.plot(days, model.detection.completeness(zero + days), color=_FIT, label="$m_c(t)$")
        left.legend(loc="upper right")
    left.set(xscale="log", xlim=days[[0, -1]], ylabel="Magnitude")
    left.set(xlabel=f"Days after the M{inside.magnitude[largest]:.1f}")
    if audit.shifts is None:
        events(inside, by="order", ax=right)
        return
    names = [LABELS[name].split(" (")[0] for name in audit.shifts.index]
    right.axvspan(-2, 2, color="0.92", lw=0)
    right.barh(names, audit.shifts["sigmas"], 0.6, color=_FIT)
    right.axvline(0, color=COLORS["truth"], lw=0.6)
    right.invert_yaxis()
    right.set(xlabel="Move on correcting (standard deviations)")


def _background(audit: Audit, left: Axes, right: Axes) -> None:
    days, share = statistics.background_share(audit.model, audit.fit.params)
    left.fill_between(days, share, color=_FIT, alpha=0.6, lw=0)
    left.axhline(0.5, color=COLORS["truth"], ls=":", lw=1)
    left.set(
        xlabel=time_label(audit.catalog), ylabel=r"Background share, $\mu/\lambda$", ylim=(0, 1)
    )
    ratio = audit.fit.draws["mu"] / audit.fit.params.mu
    reach = max(np.abs(np.log(ratio.quantile([0.002, 0.998]))).max(), np.log(4))
    bins = audit.fit.params.mu * np.exp(np.linspace(-reach, reach, 90))
    right.hist(audit.fit.draws["mu"], bins, color=_FIT, alpha=0.6)
    right.set(xscale="log", xlabel=LABELS["mu"], ylabel="Posterior", yticks=[])
    _plain_log_ticks(right)


def _magnitude_range(audit: Audit, left: Axes, right: Axes) -> None:
    draws, m0 = audit.fit.draws.iloc[:1000], audit.model.m0
    left.scatter(draws["K"], draws["alpha"], 4, _FIT, alpha=0.3, lw=0, rasterized=True)
    middle = float(draws["alpha"].median())
    limits = middle + ALPHA_WIDTH * np.array([-0.5, 0.5])
    left.axhspan(*limits, color="0.92", lw=0, zorder=0, label="narrow enough")
    left.set(xscale="log", xlabel=LABELS["K"], ylabel=LABELS["alpha"])
    left.legend(loc="upper right")
    _plain_log_ticks(left)

    largest = np.sort(audit.model.catalog.magnitude)[-20:]
    m = np.linspace(m0, largest[-1] + 1.5, 60)
    K, alpha, c, p = (draws[name].to_numpy()[:, None] for name in ("K", "alpha", "c", "p"))
    lags = np.append(0, np.geomspace(1e-6, 30, 200))
    month = K * np.exp(alpha * (m - m0)) * np.trapezoid((1 + lags / c) ** -p, lags)[:, None]
    lower, median, upper = np.quantile(month, [0.025, 0.5, 0.975], axis=0)
    right.fill_between(m, lower / median, upper / median, color=_FIT, alpha=0.3, lw=0)
    right.plot(largest, np.ones(len(largest)), "|", color=COLORS["truth"], label="largest events")
    right.set_yscale("log", base=2)
    right.yaxis.set_major_formatter(ticker.StrMethodFormatter("×{x:.3g}"))
    right.set(ylim=(min(0.45, right.get_ylim()[0]), max(2.2, right.get_ylim()[1])))
    right.set(xlabel="Magnitude of the parent", ylabel="Aftershocks in 30 days,\n95% range")
    right.legend(loc="upper left")


def _history(audit: Audit, left: Axes, right: Axes) -> None:
    model, params = audit.model, audit.fit.params
    t = model.events.time[: max(statistics.unseen_parent(model, params).n + 1, 20)]
    span = t[-1] - model.start or model.end - model.start
    days = model.start + span * np.linspace(0, 1, 400) ** 2
    counts = np.arange(len(t) + 1)
    left.step(np.append(0, t - model.start), counts, "k", where="post", label="observed")
    left.plot(days - model.start, model.compensator(params, days), color=_FIT, label="expected")
    left.set(xlabel="Days after the window opens", ylabel="Number of events")
    left.legend()
    events(model.events, ax=right)
    if model.n_history:
        events(model.catalog.select(end=model.start), color=COLORS["published"], ax=right)
    right.axvline(model.start, color=COLORS["truth"], ls=":", lw=1)


def _residuals(audit: Audit, left: Axes, right: Axes) -> None:
    model, params = audit.model, audit.fit.params
    residuals(model.residuals(params), color=_FIT, ax=left)
    bridge = statistics.background_drift(model, params)[0]
    middle = (bridge.max() + bridge.min()) / 2
    right.axhspan(middle - 1.747 / 2, middle + 1.747 / 2, color="0.92", lw=0, label="95% range")
    right.plot(model.events.time, bridge, color=_FIT, lw=1)
    right.set(xlabel=time_label(audit.catalog), ylabel="Surplus of background\n(standardized)")
    right.legend(frameon=True, framealpha=1)


_PANELS = {
    "incompleteness": _incompleteness,
    "background": _background,
    "magnitude_range": _magnitude_range,
    "history": _history,
    "residuals": _residuals,
}


def refits(twin: Twin, *, axs: Any = None) -> Any:
    """Each refit's 95% interval, sorted; those that miss the truth stand out. Five Axes."""
    if axs is None:
        axs = plt.subplots(1, 5, figsize=(8, 2.8), sharey=True)[1]
    for ax, (name, row) in zip(axs, twin.summary().iterrows(), strict=True):
        fits = twin.fits[twin.fits["parameter"] == name].sort_values("estimate")
        missed = (fits["lower"] > row["truth"]) | (fits["upper"] < row["truth"])
        colors = np.where(missed, COLORS["standard"], COLORS["other"])
        ax.hlines(np.arange(len(fits)), fits["lower"], fits["upper"], colors, lw=1)
        ax.axvline(row["truth"], color=COLORS["truth"], ls="--", lw=1)
        ax.set(xlabel=LABELS[name], title=f"{row['coverage']:.0%} cover", yticks=[])
        ax.xaxis.set_major_locator(ticker.MaxNLocator(2 if row["truth"] < 0.03 else 3))
        if name in ("mu", "K", "c") and fits["upper"].max() > 10 * fits["lower"].min():
            ax.set_xscale("log")
            _plain_log_ticks(ax, most=3)
    axs[0].set(ylabel="Simulated catalogs")
    return axs


def _plain_log_ticks(ax: Axes, most: int = 6) -> None:
    """Label a logarithmic x axis with a few plain numbers, however narrow its range."""
    low, high = ax.get_xlim()
    steps: Sequence[float] = (1, 2, 5) if high < 10 ** (most / 3) * low else (1,)
    locator = ticker.LogLocator(subs=steps, numticks=most if len(steps) == 1 else None)
    ax.xaxis.set_major_locator(locator if high > 5 * low else ticker.MaxNLocator(4))
    ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:.3g}"))
    ax.xaxis.set_minor_locator(ticker.NullLocator())
