"""A small catalog, to be fitted by hand."""

from __future__ import annotations

from dataclasses import asdict

import numpy as np

import etasbook as eb
from etasbook import plots
from etasbook.teaching.explore._explorable import Data, Explorable, events, still
from etasbook.teaching.explore._intensity import parameter_sliders

_TRUTH = eb.Params(mu=0.4, K=1.2, alpha=1.2, c=0.1, p=1.4)
_M0, _END = 3.0, 50.0


def likelihood(
    *,
    mu: float = 1.0,
    K: float = 0.1,
    alpha: float = 0.5,
    c: float = 1.0,
    p: float = 1.1,
    reveal: bool = False,
    rng: int = 1,
) -> Explorable:
    """The intensity, expected count and log-likelihood of a guess, for fifty simulated days.

    Parameters
    ----------
    reveal
        Whether to show the maximum-likelihood fit as well.
    """
    guess = eb.Params(mu=mu, K=K, alpha=alpha, c=c, p=p)
    shocks = [(12, 5.8), (34, 5.2)]
    catalog = eb.simulate(_TRUTH, m0=_M0, mmax=5, end=_END, mainshocks=shocks, rng=rng)
    model = eb.TemporalETAS(catalog, _M0, 0, _END)
    best = model.maximize()

    figure = still(4.4)
    top, bottom = figure.subplots(2, 1, sharex=True)
    days = np.union1d(np.linspace(0, _END, 1001), catalog.time + 1e-9)
    plots.staircase(catalog, label="observed", ax=bottom).set(xlim=(0, _END))
    shown = [("guess", guess, "standard")] + [("maximum", best.params, "corrected")] * reveal
    for name, params, color in shown:
        label = f"{name}: log-likelihood {model.log_likelihood(params):.1f}"
        top.semilogy(days, model.intensity(params, days), color=plots.COLORS[color], lw=1)
        bottom.plot(days, model.compensator(params, days), color=plots.COLORS[color], label=label)
    top.set(ylabel="Intensity (per day)", ylim=(0.05, 300))
    top.yaxis.set_major_formatter("{x:g}")
    bottom.legend()

    def data() -> Data:
        return {
            "events": events(catalog),
            "m0": _M0,
            "end": _END,
            "best": asdict(best.params),
            "sliders": parameter_sliders(guess, best.params),
            "toggles": {"reveal": reveal},
        }

    alt = "A guessed intensity for a small catalog, and the count it expects beside the observed."
    return Explorable("likelihood", figure, data, alt=alt)
