"""Sliders for the five parameters: the intensity of four events, and a catalog to fit by hand."""

from dataclasses import asdict

import numpy as np

import etasbook as eb
from etasbook import plots
from etasbook.plots import COLORS
from etasbook.teaching.explore._explorable import Data, Explorable, events, log_steps, slider, still

_M0, _END = 3.0, 10.0
_EVENTS = eb.Catalog.from_arrays([1.0, 3.5, 4.5, 8.0], [4.0, 5.0, 4.2, 3.0])
_TRUTH, _FIT_END = eb.Params(mu=0.4, K=1.2, alpha=1.2, c=0.1, p=1.4), 50.0


def intensity(
    *, mu: float = 0.5, K: float = 0.8, alpha: float = 1.0, c: float = 0.3, p: float = 1.2
) -> Explorable:
    """The intensity of four events in ten days, as the background and a layer for each event."""
    params = eb.Params(mu=mu, K=K, alpha=alpha, c=c, p=p)
    days = np.union1d(np.linspace(0, _END, 1001), _EVENTS.time + 1e-9)
    layers = [np.full_like(days, mu)]
    for time, magnitude in zip(_EVENTS.time, _EVENTS.magnitude, strict=True):
        layers.append((days > time) * params.triggering(np.abs(days - time), magnitude - _M0))

    figure = still(3.6)
    top, bottom = figure.subplots(2, 1, sharex=True, height_ratios=(1, 3))
    colors = [COLORS[name] for name in ("data", "other", "published", "extended", "complete")]
    top.vlines(_EVENTS.time, 0, _EVENTS.magnitude, colors[1:])
    top.scatter(_EVENTS.time, _EVENTS.magnitude, c=colors[1:])
    top.set(ylabel="Magnitude", ylim=(2.5, 5.6))
    bottom.stackplot(days, layers, colors=colors, alpha=0.55)
    bottom.plot(days, eb.TemporalETAS(_EVENTS, _M0, 0, _END).intensity(params, days), "k", lw=1)
    bottom.set(xlabel="Time (days)", ylabel="Intensity (events per day)", xlim=(0, _END))

    def data() -> Data:
        sliders = {**_parameter_sliders(params), "day": slider(np.linspace(0, _END, 101), 5.0)}
        return {"events": events(_EVENTS), "m0": _M0, "end": _END, "sliders": sliders}

    alt = "Four earthquakes, and an intensity that jumps at each and then decays."
    return Explorable("intensity", figure, data, alt=alt)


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
    catalog = eb.simulate(_TRUTH, m0=_M0, mmax=5, end=_FIT_END, mainshocks=shocks, rng=rng)
    model = eb.TemporalETAS(catalog, _M0, 0, _FIT_END)
    best = model.maximize()

    figure = still(4.4)
    top, bottom = figure.subplots(2, 1, sharex=True)
    days = np.union1d(np.linspace(0, _FIT_END, 1001), catalog.time + 1e-9)
    plots.staircase(catalog, label="observed", ax=bottom).set(xlim=(0, _FIT_END))
    shown = [("guess", guess, "standard")] + [("maximum", best.params, "corrected")] * reveal
    for name, params, color in shown:
        label = f"{name}: log-likelihood {model.log_likelihood(params):.1f}"
        top.semilogy(days, model.intensity(params, days), color=COLORS[color], lw=1)
        bottom.plot(days, model.compensator(params, days), color=COLORS[color], label=label)
    top.set(ylabel="Intensity (per day)", ylim=(0.05, 300))
    top.yaxis.set_major_formatter("{x:g}")
    bottom.legend()

    def data() -> Data:
        return {
            "events": events(catalog),
            "m0": _M0,
            "end": _FIT_END,
            "best": asdict(best.params),
            "sliders": _parameter_sliders(guess, best.params),
            "toggles": {"reveal": reveal},
        }

    alt = "A guessed intensity for a small catalog, and the count it expects beside the observed."
    return Explorable("likelihood", figure, data, alt=alt)


def _parameter_sliders(start: eb.Params, *others: eb.Params) -> Data:
    """A slider for each of the five parameters, which can also reach those of the `others`."""
    stops: Data = {
        "mu": log_steps(0.05, 3),
        "K": [0, *log_steps(0.03, 8)],
        "alpha": np.linspace(0, 2.5, 26),
        "c": log_steps(0.01, 3),
        "p": np.linspace(0.5, 2.5, 41),
    }
    return {
        name: slider(
            [*stops[name], *(float(f"{getattr(each, name):.3g}") for each in others)], value
        )
        for name, value in asdict(start).items()
    }
