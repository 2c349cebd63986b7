"""The figure behind each verdict of an audit, its alternative fits, and a synthetic twin."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import pyplot as plt
from matplotlib import ticker
from matplotlib.axes import Axes

from etasbook.audit import Audit, Twin, statistics
from etasbook.audit.checks import ALPHA_WIDTH
from etasbook.catalogs.catalog import Catalog
from etasbook.errors import EtasError
from etasbook.inference.results import Posterior
from etasbook.plots.catalogs import events, time_axis
from etasbook.plots.posteriors import LABELS
from etasbook.plots.style import COLORS
from etasbook.plots.temporal import background, residuals
from etasbook.temporal.params import NAMES

_FIT = COLORS["corrected"]
_BAND: dict[str, Any] = {"color": "0.92", "lw": 0, "zorder": 0}
_DOTS: dict[str, Any] = {"s": 5, "color": COLORS["data"], "alpha": 0.6, "lw": 0, "rasterized": True}
_COMPLETE = "complete above this line"
_RATIOS = ("mu", "K", "c")  # the parameters whose errors are factors
_KUIPER_95 = 1.747  # the range that a Brownian bridge exceeds once in twenty times


def evidence(audit: Audit, check: str, *, axs: Any = None) -> Any:
    """What one of an audit's checks looked at. Takes and returns two Axes."""
    if check not in _PANELS:
        raise EtasError(f"no check is called {check!r}; they are {', '.join(_PANELS)}")
    if axs is None:
        axs = plt.subplots(1, 2, figsize=(7.5, 3))[1]
    _PANELS[check](audit, *axs)
    return axs


def _incompleteness(audit: Audit, left: Axes, right: Axes) -> None:
    model = audit.recommended.model
    every = audit.catalog.select(audit.catalog.time <= model.end, min_magnitude=model.m0)
    inside = every.select(start=model.start)
    if model.censoring and model.censoring.periods:
        left.scatter(inside.time, inside.magnitude, label="event", **_DOTS)
        days = np.linspace(model.start, model.end, 2000)
        left.plot(days, model.detection.completeness(days), color=_FIT, label=_COMPLETE)
        time_axis(left, audit.catalog).set(ylabel="Magnitude")
    else:
        _after_largest(audit.recommended, inside, left)
    _legend(left)
    if audit.shifts is None:
        events(inside, by="order", ax=right)
        return
    names = [LABELS[name].split(" (")[0] for name in audit.shifts.index]
    right.axvspan(-2, 2, label="within the fit's uncertainty", **_BAND)
    right.barh(names, audit.shifts["sigmas"], 0.6, color=_FIT)
    right.axvline(0, color=COLORS["truth"], lw=0.6)
    right.invert_yaxis()
    _legend(right).set(xlabel="Move on correcting (standard deviations)")


def _after_largest(fit: Posterior, inside: Catalog, ax: Axes) -> None:
    model, largest = fit.model, inside.magnitude.argmax()
    zero = inside.time[largest]
    lags, m = inside.time[inside.time > zero] - zero, inside.magnitude[inside.time > zero]
    ax.scatter(lags, m, label="event", **_DOTS)
    days = np.geomspace(min(lags.min(initial=1), 1e-3), max(model.end - zero, 1), 2000)
    if model.detection is not None:
        ax.plot(days, model.detection.completeness(zero + days), color=_FIT, label=_COMPLETE)
    elif model.censoring is not None:
        # Where N events are due within the blind time, (1 - exp(-N)) / N of them are recorded.
        crowds, later = np.geomspace(1e4, 1e-3, 200), model.events.time > zero
        recorded = model.recorded_fraction(fit.params)[later]
        crowd = np.interp(recorded, -np.expm1(-crowds) / crowds, crowds)
        half = model.m0 + np.log10(np.maximum(crowd / np.log(2), 1)) / vars(fit.params)["b"]
        ax.plot(model.events.time[later] - zero, half, color=_FIT, lw=1, label="half are recorded")
    ax.set(xscale="log", xlim=days[[0, -1]], ylabel="Magnitude")
    ax.set(xlabel=f"Days after the M{inside.magnitude[largest]:.1f}")


def _background(audit: Audit, left: Axes, right: Axes) -> None:
    fit = audit.recommended
    rates = fit.model.background_rate(fit)["rate"].to_numpy()
    days, share = statistics.background_share(fit.model, fit.params, rates)
    left.fill_between(days, share, color=_FIT, alpha=0.6, lw=0)
    left.axhline(0.5, color=COLORS["truth"], ls=":", lw=1, label="quiet above this line")
    _legend(time_axis(left, audit.catalog)).set(
        ylabel="Background's share of the rate", ylim=(0, 1)
    )
    if fit.model.background == "varying":
        _legend(background(fit, ax=right))
        return
    ratio = fit.draws["mu"] / fit.params.mu
    reach = max(np.abs(np.log(ratio.quantile([0.002, 0.998]))).max(), np.log(4))
    bins = fit.params.mu * np.exp(np.linspace(-reach, reach, 90))
    right.hist(fit.draws["mu"], bins, color=_FIT, alpha=0.6)
    right.set(xscale="log", xlabel=f"Background rate {LABELS['mu']}", ylabel="Posterior", yticks=[])
    _plain_log_ticks(right)


def _magnitude_range(audit: Audit, left: Axes, right: Axes) -> None:
    fit = audit.recommended
    draws, m0 = fit.draws.iloc[:1000], fit.model.m0
    left.scatter(draws["K"], draws["alpha"], 4, _FIT, alpha=0.3, lw=0, rasterized=True)
    middle = float(draws["alpha"].median())
    limits = middle + ALPHA_WIDTH * np.array([-0.5, 0.5])
    left.axhspan(*limits, label="narrow enough", **_BAND)
    left.set(xscale="log", xlabel=LABELS["K"], ylabel=LABELS["alpha"])
    _plain_log_ticks(_legend(left), most=4)

    largest = np.sort(fit.model.catalog.magnitude)[-20:]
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
    _legend(right)


def _history(audit: Audit, left: Axes, right: Axes) -> None:
    model, params = audit.recommended.model, audit.recommended.params
    t = model.events.time[: max(statistics.missing_mainshock(model, params).n + 1, 20)]
    span = t[-1] - model.start or model.end - model.start
    days = model.start + span * np.linspace(0, 1, 400) ** 2
    counts = np.arange(len(t) + 1)
    left.step(np.append(0, t - model.start), counts, "k", where="post", label="observed")
    left.plot(days - model.start, model.compensator(params, days), color=_FIT, label="expected")
    left.set(xlabel="Days after the window opens", ylabel="Number of events")
    _legend(left)
    events(model.events, label="fitted", ax=right)
    if model.n_history:
        past = model.catalog.select(end=model.start)
        events(past, color=COLORS["published"], label="history", ax=right)
    right.axvline(model.start, color=COLORS["truth"], ls=":", lw=1, label="window opens")
    _legend(right)


def _residuals(audit: Audit, left: Axes, right: Axes) -> None:
    fit = audit.recommended
    _legend(residuals(fit.model.residuals(fit.params), color=_FIT, label="residuals", ax=left))
    left.set(xlabel="Events expected so far")
    steady = audit.fit if fit.model.background == "varying" else fit
    bridge = statistics.background_drift(steady.model, steady.params)[0]
    limits = (bridge.max() + bridge.min()) / 2 + _KUIPER_95 * np.array([-0.5, 0.5])
    right.axhspan(*limits, label="height that chance allows", **_BAND)
    right.plot(steady.model.events.time, bridge, color=_FIT, lw=1)
    right.set(ylabel="Surplus over a constant\nbackground (standardized)")
    _legend(time_axis(right, audit.catalog))


_PANELS = {
    "incompleteness": _incompleteness,
    "background": _background,
    "magnitude_range": _magnitude_range,
    "history": _history,
    "residuals": _residuals,
}


def alternatives(audit: Audit, show: Sequence[str] = ("alpha", "p"), *, axs: Any = None) -> Any:
    """The 95% intervals under each defensible choice, against the recommended one. An Axes each."""
    table = audit.alternatives
    axs = _panels(show, axs, height=0.9 + 0.28 * len(table) / len(NAMES))
    for ax, name in zip(axs, show, strict=True):
        rows = table.xs(name, level="parameter")
        colors = [_FIT, *[COLORS["other"]] * (len(rows) - 1)]
        ax.axvspan(rows["lower"].iloc[0], rows["upper"].iloc[0], **_BAND)
        ax.hlines(rows.index, rows["lower"], rows["upper"], colors, lw=2.5)
        ax.plot(rows["estimate"], rows.index, "o", color=COLORS["truth"], ms=3)
        ax.set(xlabel=LABELS[name], ylim=(len(rows) - 0.5, -0.5))
        if name in _RATIOS:
            ax.set_xscale("log")
            _plain_log_ticks(ax, most=4)
    return axs


def refits(twin: Twin, show: Sequence[str] = NAMES, *, axs: Any = None) -> Any:
    """Each refit's 95% interval, sorted; those that miss the truth stand out. An Axes each."""
    axs = _panels(show, axs, height=2.0)
    for ax, (name, row) in zip(axs, twin.summary().loc[list(show)].iterrows(), strict=True):
        fits = twin.fits[twin.fits["parameter"] == name].sort_values("estimate")
        missed = (fits["lower"] > row["truth"]) | (fits["upper"] < row["truth"])
        colors = np.where(missed, COLORS["standard"], COLORS["other"])
        ax.hlines(np.arange(len(fits)), fits["lower"], fits["upper"], colors, lw=1)
        ax.axvline(row["truth"], color=COLORS["truth"], ls="--", lw=1)
        ax.set(xlabel=LABELS[name], title=f"{row['coverage']:.0%} hold the truth", yticks=[])
        ax.xaxis.set_major_locator(ticker.MaxNLocator(4))
        if name in _RATIOS and fits["upper"].max() > 10 * fits["lower"].min():
            ax.set_xscale("log")
            _plain_log_ticks(ax, most=4)
    axs[0].set(ylabel="Simulated catalogs")
    return axs


def _panels(show: Sequence[str], axs: Any, height: float) -> Any:
    """An Axes for each parameter, two across, unless they are given."""
    if isinstance(show, str) or not show or set(show) - set(NAMES):
        raise EtasError(f"show must be a list of some of {', '.join(NAMES)}, not {show!r}")
    if axs is not None:
        return axs
    rows, columns = -(-len(show) // 2), min(len(show), 2)
    axs = plt.subplots(rows, columns, figsize=(7.5, height * rows), sharey=True, squeeze=False)[1]
    for unused in axs.flat[len(show) :]:
        unused.remove()
    return axs.ravel()[: len(show)]


def _legend(ax: Axes) -> Axes:
    """A legend above the panel, where nothing can cross it."""
    ax.set_ymargin(0.05)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, borderaxespad=0.2)
    return ax


def _plain_log_ticks(ax: Axes, most: int = 6) -> None:
    """Label a logarithmic x axis with a few plain numbers, however narrow its range."""
    low, high = ax.get_xlim()
    decades = np.log10(high / low)
    steps = next((each for each in ((1, 2, 5), (1, 3)) if len(each) * decades < most), (1,))
    locator = ticker.LogLocator(subs=steps, numticks=most if len(steps) == 1 else None)
    ax.xaxis.set_major_locator(locator if high > 5 * low else ticker.MaxNLocator(4))
    ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:.3g}"))
    ax.xaxis.set_minor_locator(ticker.NullLocator())
