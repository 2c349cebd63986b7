"""The trade-off between K and alpha, for any mainshock and reference magnitude."""

from dataclasses import asdict
from functools import cache

import numpy as np

import etasbook as eb
from etasbook.plots import COLORS
from etasbook.teaching.explore._explorable import Data, Explorable, require, slider, still

_TRUTH = eb.Params(mu=0.1, K=0.089, alpha=2.29, c=0.11, p=1.08)
_M0, _END, _LARGEST, _DRAWS = 2.5, 1000.0, 7.5, 400


def ridge(mainshock: float = 6.0, reference: float = 2.5, *, rng: int = 1) -> Explorable:
    """Posterior draws of alpha and the productivity, for 1,000 simulated days with one mainshock.

    The other magnitudes stay below 4, and c and p are held at their true values.

    Parameters
    ----------
    mainshock
        Its magnitude.
    reference
        The magnitude at which the productivity is quoted. K is the productivity at m0 = 2.5.
    """
    require("mainshock", mainshock, 4, _LARGEST)
    require("reference", reference, _M0, _LARGEST)
    draws = _draws(mainshock, rng)

    def ratio(magnitude: float) -> np.ndarray:
        return draws["K"] / _TRUTH.K * np.exp((draws["alpha"] - _TRUTH.alpha) * (magnitude - _M0))

    figure = still(3.2)
    left, right = figure.subplots(1, 2, sharey=True)
    lines = [ratio(_M0)[:80], ratio(_LARGEST)[:80]]
    left.semilogy([_M0, _LARGEST], lines, color=COLORS["corrected"], lw=0.6, alpha=0.3)
    left.axvline(reference, color=COLORS["published"])
    left.axhline(1, color=COLORS["truth"], ls="--", lw=1)
    left.set(xlabel="Parent's magnitude", ylabel="Productivity, fitted / true", ylim=(0.1, 10))
    left.yaxis.set_major_formatter("{x:g}")
    right.scatter(draws["alpha"], ratio(reference), 6, COLORS["corrected"], alpha=0.5, lw=0)
    right.plot(_TRUTH.alpha, 1, "+", color=COLORS["truth"], markersize=12)
    correlation = np.corrcoef(draws["alpha"], np.log(ratio(reference)))[0, 1]
    right.set(xlabel=r"$\alpha$", title=f"At M{reference:g}: correlation {correlation:.2f}")

    def data() -> Data:
        sliders = {
            "reference": slider(np.linspace(_M0, _LARGEST, 101), reference),
            "mainshock": slider(np.linspace(4.5, 7, 6), mainshock),
        }
        fits = [_draws(magnitude, rng) for magnitude in sliders["mainshock"]["values"]]
        return {"truth": asdict(_TRUTH), "m0": _M0, "fits": fits, "sliders": sliders}

    alt = "Lines of productivity against magnitude form a bow tie, and their parameters a ridge."
    return Explorable("ridge", figure, data, alt=alt)


@cache
def _draws(mainshock: float, rng: int) -> Data:
    catalog = eb.simulate(_TRUTH, m0=_M0, mmax=4, end=_END, mainshocks=[(300, mainshock)], rng=rng)
    known = {"c": eb.Fixed(_TRUTH.c), "p": eb.Fixed(_TRUTH.p)}
    fit = eb.TemporalETAS(catalog, _M0, 0, _END).sample(rng=rng, priors=known, ess=_DRAWS)
    draws = fit.draws.sample(_DRAWS, random_state=rng)
    return {"K": draws.K.to_numpy(), "alpha": draws.alpha.to_numpy(), "events": len(catalog)}
