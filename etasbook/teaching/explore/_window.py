"""The start of the window, moved through a sequence, with and without history."""

from __future__ import annotations

from dataclasses import asdict
from functools import cache

import etasbook as eb
from etasbook import plots
from etasbook.teaching.explore._explorable import (
    Explorable,
    draw_track,
    events,
    require,
    slider,
    still,
    track,
)

_TRUTH = eb.Params(mu=0.1, K=0.089, alpha=2.29, c=0.11, p=1.08)
_M0, _END, _DAY = 2.5, 1000.0, 500.0
_STARTS = (*range(0, 500, 50), 480, 499, 501, 505, 515, 530, 550, 575, 600, 650, 700)
_LABELS = {"alpha": r"$\alpha$", "mu": r"$\mu$ (per day)"}


def window(start: float = 250.0, *, rng: int = 1) -> Explorable:
    """Fits to 1,000 simulated days with an M6.7 on day 500, for each start of the window.

    The events before the start are either deleted, or kept as history.

    Parameters
    ----------
    start
        The day to mark, from 0 to 700.
    """
    require("start", start, _STARTS[0], _STARTS[-1])
    catalog, control = _catalog(rng), slider(_STARTS, start)
    cropped, history = zip(*(_fits(each, rng) for each in control["values"]), strict=True)
    tracks = {"cropped": track(cropped, [*_LABELS]), "history": track(history, [*_LABELS])}
    # Where the data only bound mu from above, Laplace's interval for it is far too wide.
    for rows in tracks.values():
        del rows["mu"]["lower"], rows["mu"]["upper"]

    figure = still(5.0)
    top, *axs = figure.subplots(3, 1, sharex=True)
    plots.events(catalog, ax=top).set(xlabel="", xlim=(0, _END))
    top.axvspan(start, _END, color=plots.COLORS["other"], alpha=0.12, linewidth=0)
    for ax, (name, label) in zip(axs, _LABELS.items(), strict=True):
        draw_track(ax, control["values"], tracks["cropped"][name], "standard", "cropped")
        draw_track(ax, control["values"], tracks["history"][name], "corrected", "with history")
        ax.axhline(getattr(_TRUTH, name), color="k", ls="--", lw=1, label="truth")
        ax.axvline(start, color=plots.COLORS["data"], ls=":")
        ax.set(ylabel=label)
    axs[-1].set(xlabel="Start of the window (days)", ylim=(0, 0.9))
    axs[-1].legend(loc="upper left")

    data = {
        "events": events(catalog),
        "truth": asdict(_TRUTH),
        "end": _END,
        "tracks": tracks,
        "sliders": {"start": control},
    }
    alt = "Once the window starts after the mainshock, a cropped fit leaves the truth."
    return Explorable("window", figure, lambda: data, alt=alt)


@cache
def _catalog(rng: int) -> eb.Catalog:
    return eb.simulate(_TRUTH, m0=_M0, mmax=5.5, end=_END, mainshocks=[(_DAY, 6.7)], rng=rng)


@cache
def _fits(start: float, rng: int) -> list[eb.Posterior]:
    catalog = _catalog(rng)
    return [
        eb.TemporalETAS(kept, _M0, start, _END).laplace(rng=rng)
        for kept in (catalog.select(start=start), catalog)
    ]
