"""A biased and a corrected fit, as a network's blind spot widens or the window's start moves."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import cache

import numpy as np
from matplotlib.axes import Axes

import etasbook as eb
from etasbook import plots
from etasbook.plots import COLORS
from etasbook.teaching.explore._explorable import Data, Explorable, events, require, slider, still

_M0 = 2.5
_LABELS = {"alpha": r"$\alpha$", "c": "$c$ (days)", "mu": r"$\mu$ (per day)"}

_BLIND_TRUTH = eb.Params(mu=0.1, K=0.15, alpha=2.29, c=0.05, p=1.08)
_BLIND_END, _DAY, _MAGNITUDE, _H = 600.0, 300.0, 7.0, 0.75
_BLIND_DAYS = (0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.5, 1, 2, 5)

_WINDOW_TRUTH = eb.Params(mu=0.1, K=0.089, alpha=2.29, c=0.11, p=1.08)
_WINDOW_END = 1000.0
_STARTS = (*range(0, 500, 50), 480, 499, 501, 505, 515, 530, 550, 575, 600, 650, 700)


def blind_spot(days: float = 0.01, *, rng: int = 1) -> Explorable:
    """Fits to a simulated M7 sequence, whose first aftershocks the network misses.

    Parameters
    ----------
    days
        How long the magnitude of completeness takes to fall back to m0, with H = 0.75.
    """
    require("days", days, _BLIND_DAYS[0], _BLIND_DAYS[-1])
    catalog, control = _blind_catalog(rng), slider(_BLIND_DAYS, days)
    tracks = _tracks([_censored_fits(each, rng) for each in control["values"]], ["alpha", "c"])

    figure = still(4.8)
    axs = figure.subplot_mosaic([["events", "events"], ["alpha", "c"]])
    after = catalog.select(catalog.time > _DAY)
    detection = _network(days).detection(catalog, _M0)
    seen = detection.records(after.time, after.magnitude)
    for name, chosen, color in [("recorded", seen, "data"), ("missed", ~seen, "extended")]:
        lags, magnitudes = after.time[chosen] - _DAY, after.magnitude[chosen]
        axs["events"].scatter(lags, magnitudes, 6, COLORS[color], linewidths=0, label=name)
    lags = np.array([1e-4, days, _BLIND_END - _DAY])
    axs["events"].semilogx(lags, detection.completeness(_DAY + lags), "k", lw=1, label="$m_c(t)$")
    axs["events"].set(xlabel="Days after the mainshock", ylabel="Magnitude", xlim=lags[[0, -1]])
    labels = ("standard fit", "corrected fit")
    for name in ("alpha", "c"):
        _draw_tracks(axs[name], name, tracks, labels, _BLIND_TRUTH, control)
        axs[name].set(xscale="log", xlabel="Length of the blind spot (days)")
    axs["c"].set(yscale="log")
    handles = [*axs["events"].get_legend_handles_labels()[0], *axs["c"].lines[:3]]
    figure.legend(handles=handles, loc="outside upper center", ncols=6, columnspacing=1)

    data = {
        "events": {**events(after), "time": after.time - _DAY},
        "truth": asdict(_BLIND_TRUTH),
        "m0": _M0,
        "H": _H,
        "tracks": tracks,
        "sliders": {"days": control},
    }
    alt = "As the blind spot widens, the standard fit leaves the truth and the corrected fit stays."
    return Explorable("blind_spot", figure, lambda: data, alt=alt)


@cache
def _blind_catalog(rng: int) -> eb.Catalog:
    shocks = [(_DAY, _MAGNITUDE)]
    return eb.simulate(_BLIND_TRUTH, m0=_M0, mmax=5.5, end=_BLIND_END, mainshocks=shocks, rng=rng)


def _network(days: float) -> eb.Censoring:
    return eb.Censoring(G=_MAGNITUDE - _M0 - _H * math.log10(days), H=_H)


@cache
def _censored_fits(days: float, rng: int) -> dict[str, eb.Posterior]:
    recorded = _network(days).apply(_blind_catalog(rng), _M0)
    return {
        name: eb.TemporalETAS(recorded, _M0, 0, _BLIND_END, censoring=censoring).laplace(rng=rng)
        for name, censoring in [("standard", None), ("corrected", _network(days))]
    }


def window(start: float = 250.0, *, rng: int = 1) -> Explorable:
    """Fits to 1,000 simulated days with an M6.7 on day 500, for each start of the window.

    The events before the start are either deleted, or kept as history.

    Parameters
    ----------
    start
        The day to mark, from 0 to 700.
    """
    require("start", start, _STARTS[0], _STARTS[-1])
    catalog, control = _window_catalog(rng), slider(_STARTS, start)
    tracks = _tracks([_window_fits(each, rng) for each in control["values"]], ["alpha", "mu"])
    # Where the data only bound mu from above, Laplace's interval for it is far too wide.
    for rows in tracks.values():
        del rows["mu"]["lower"], rows["mu"]["upper"]

    figure = still(5.0)
    top, *axs = figure.subplots(3, 1, sharex=True)
    plots.events(catalog, ax=top).set(xlabel="", xlim=(0, _WINDOW_END))
    top.axvspan(start, _WINDOW_END, color=COLORS["other"], alpha=0.12, linewidth=0)
    for ax, name in zip(axs, ("alpha", "mu"), strict=True):
        _draw_tracks(ax, name, tracks, ("cropped", "with history"), _WINDOW_TRUTH, control)
    axs[-1].set(xlabel="Start of the window (days)", ylim=(0, 0.9))
    axs[-1].legend(loc="upper left")

    data = {
        "events": events(catalog),
        "truth": asdict(_WINDOW_TRUTH),
        "end": _WINDOW_END,
        "tracks": tracks,
        "sliders": {"start": control},
    }
    alt = "Once the window starts after the mainshock, a cropped fit leaves the truth."
    return Explorable("window", figure, lambda: data, alt=alt)


@cache
def _window_catalog(rng: int) -> eb.Catalog:
    shocks = [(500.0, 6.7)]
    return eb.simulate(_WINDOW_TRUTH, m0=_M0, mmax=5.5, end=_WINDOW_END, mainshocks=shocks, rng=rng)


@cache
def _window_fits(start: float, rng: int) -> dict[str, eb.Posterior]:
    catalog = _window_catalog(rng)
    return {
        name: eb.TemporalETAS(kept, _M0, start, _WINDOW_END).laplace(rng=rng)
        for name, kept in [("cropped", catalog.select(start=start)), ("history", catalog)]
    }


def _tracks(fits: Sequence[Mapping[str, eb.Posterior]], names: Sequence[str]) -> Data:
    """For each kind of fit and each parameter, its estimate and limits at each stop of a slider."""
    tracks = {}
    for kind in fits[0]:
        tables = [each[kind].summary() for each in fits]
        tracks[kind] = {
            name: {
                column: np.array([table.loc[name, column] for table in tables])
                for column in ("estimate", "lower", "upper")
            }
            for name in names
        }
    return tracks


def _draw_tracks(
    ax: Axes, name: str, tracks: Data, labels: Sequence[str], truth: eb.Params, control: Data
) -> None:
    """One parameter of both fits, each in a band if it has limits, against the truth."""
    x, colors = control["values"], (COLORS["standard"], COLORS["corrected"])
    for track, color, label in zip(tracks.values(), colors, labels, strict=True):
        rows = track[name]
        if "lower" in rows:
            ax.fill_between(x, rows["lower"], rows["upper"], color=color, alpha=0.2, lw=0)
        ax.plot(x, rows["estimate"], color=color, label=label)
    ax.axhline(getattr(truth, name), color="k", ls="--", lw=1, label="truth")
    ax.axvline(control["start"], color=COLORS["data"], ls=":")
    ax.set(ylabel=_LABELS[name])
