"""The standard and the corrected fit, as a network's blind spot widens."""

from __future__ import annotations

import math
from dataclasses import asdict
from functools import cache

import numpy as np

import etasbook as eb
from etasbook.plots import COLORS
from etasbook.teaching.explore._explorable import (
    Explorable,
    draw_track,
    events,
    require,
    slider,
    still,
    track,
)

_TRUTH = eb.Params(mu=0.1, K=0.15, alpha=2.29, c=0.05, p=1.08)
_M0, _END, _DAY, _MAGNITUDE, _H = 2.5, 600.0, 300.0, 7.0, 0.75
_DAYS = (0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.5, 1, 2, 5)
_LABELS = {"alpha": r"$\alpha$", "c": "$c$ (days)"}


def blind_spot(days: float = 0.01, *, rng: int = 1) -> Explorable:
    """Fits to a simulated M7 sequence, whose first aftershocks the network misses.

    Parameters
    ----------
    days
        How long the magnitude of completeness takes to fall back to m0, with H = 0.75.
    """
    require("days", days, _DAYS[0], _DAYS[-1])
    catalog, control = _catalog(rng), slider(_DAYS, days)
    standard, corrected = zip(*(_fits(each, rng) for each in control["values"]), strict=True)
    tracks = {"standard": track(standard, [*_LABELS]), "corrected": track(corrected, [*_LABELS])}

    figure = still(4.8)
    axs = figure.subplot_mosaic([["events", "events"], [*_LABELS]])
    after = catalog.select(catalog.time > _DAY)
    detection = _network(days).detection(catalog, _M0)
    seen = detection.records(after.time, after.magnitude)
    for name, chosen, color in [("recorded", seen, "data"), ("missed", ~seen, "extended")]:
        lags, magnitudes = after.time[chosen] - _DAY, after.magnitude[chosen]
        axs["events"].scatter(lags, magnitudes, 6, COLORS[color], linewidths=0, label=name)
    lags = np.array([1e-4, days, _END - _DAY])
    axs["events"].semilogx(lags, detection.completeness(_DAY + lags), "k", lw=1, label="$m_c(t)$")
    axs["events"].set(xlabel="Days after the mainshock", ylabel="Magnitude", xlim=lags[[0, -1]])
    for name, label in _LABELS.items():
        for fit, rows in tracks.items():
            draw_track(axs[name], control["values"], rows[name], fit, f"{fit} fit")
        axs[name].axhline(getattr(_TRUTH, name), color="k", ls="--", lw=1, label="truth")
        axs[name].axvline(days, color=COLORS["data"], ls=":")
        axs[name].set(xscale="log", xlabel="Length of the blind spot (days)", ylabel=label)
    axs["c"].set(yscale="log")
    handles = [*axs["events"].get_legend_handles_labels()[0], *axs["c"].lines[:3]]
    figure.legend(handles=handles, loc="outside upper center", ncols=6, columnspacing=1)

    data = {
        "events": {**events(after), "time": after.time - _DAY},
        "truth": asdict(_TRUTH),
        "m0": _M0,
        "H": _H,
        "tracks": tracks,
        "sliders": {"days": control},
    }
    alt = "As the blind spot widens, the standard fit leaves the truth and the corrected fit stays."
    return Explorable("blind_spot", figure, lambda: data, alt=alt)


@cache
def _catalog(rng: int) -> eb.Catalog:
    return eb.simulate(_TRUTH, m0=_M0, mmax=5.5, end=_END, mainshocks=[(_DAY, _MAGNITUDE)], rng=rng)


def _network(days: float) -> eb.Censoring:
    return eb.Censoring(G=_MAGNITUDE - _M0 - _H * math.log10(days), H=_H)


@cache
def _fits(days: float, rng: int) -> list[eb.Posterior]:
    recorded = _network(days).apply(_catalog(rng), _M0)
    return [
        eb.TemporalETAS(recorded, _M0, 0, _END, censoring=censoring).laplace(rng=rng)
        for censoring in (None, _network(days))
    ]
