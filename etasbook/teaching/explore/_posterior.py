"""A posterior on a grid, which narrows as events arrive."""

from dataclasses import asdict, replace

import numpy as np

import etasbook as eb
from etasbook import plots
from etasbook.teaching.explore._explorable import (
    Data,
    Explorable,
    events,
    log_steps,
    require,
    slider,
    still,
)

_TRUTH = eb.Params(mu=0.5, K=1.6, alpha=1.0, c=0.1, p=1.5)
_M0, _MOST = 3.0, 600
_MU, _K = 1.5 * (np.arange(100) + 0.5) / 100, 4 * (np.arange(100) + 0.5) / 100
#: The mistaken prior: a normal distribution's mean and standard deviation, for mu and for K.
_MISTAKEN = {"mu": (1.1, 0.15), "K": (0.5, 0.25)}


def posterior(n_events: int = 10, *, mistaken: bool = False, rng: int = 1) -> Explorable:
    """The posterior of mu and K after the first events of a simulated catalog.

    The other three parameters are held at their true values.

    Parameters
    ----------
    mistaken
        Whether the prior is confident and wrong. Otherwise it is flat.
    """
    require("n_events", n_events, 1, _MOST)
    catalog = eb.simulate(_TRUTH, m0=_M0, mmax=6, end=1500, rng=rng)
    catalog = catalog.select(np.arange(len(catalog)) < _MOST)
    model = eb.TemporalETAS(catalog, _M0, start=0)
    # The intensity is mu + K rate, and its integral is mu time + K integral.
    unit = replace(_TRUTH, mu=0, K=1)
    rate, integral = model.intensity(unit), model.compensator(unit)

    mu, K = np.meshgrid(_MU, _K)
    last = int(n_events) - 1
    log_density = sum(np.log(mu + K * each) for each in rate[: last + 1])
    log_density -= mu * catalog.time[last] + K * integral[last]
    if mistaken:
        for grid, (mean, deviation) in zip((mu, K), _MISTAKEN.values(), strict=True):
            log_density -= ((grid - mean) / deviation) ** 2 / 2

    figure = still(3.2)
    left, right = figure.subplots(1, 2)
    plots.events(catalog.select(np.arange(_MOST) <= last), ax=left).set_xlim(left=0)
    density = np.exp(log_density - np.max(log_density))
    right.contourf(_MU, _K, density, np.linspace(0.05, 1, 8), cmap="Blues", vmin=-0.3)
    right.plot(_TRUTH.mu, _TRUTH.K, "+", color=plots.COLORS["truth"], markersize=12, label="truth")
    right.set(xlabel=r"$\mu$ (per day)", ylabel="$K$ (per day)")
    right.legend()

    def data() -> Data:
        return {
            "events": {**events(catalog), "rate": rate, "integral": integral},
            "truth": asdict(_TRUTH),
            "m0": _M0,
            "grid": {"mu": _MU, "K": _K},
            "mistaken": _MISTAKEN,
            "sliders": {"count": slider(np.round(log_steps(1, _MOST)), last + 1)},
            "toggles": {"mistaken": mistaken},
        }

    alt = "The first events of a catalog, and the posterior of mu and K around their true values."
    return Explorable("posterior", figure, data, alt=alt)
