"""Maximum likelihood for the temporal model, with no starting values from the user."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from etasbook._types import Array
from etasbook.errors import EtasError
from etasbook.inference.likelihood import intervals
from etasbook.inference.optimize import climb, maximize
from etasbook.inference.results import Maximum
from etasbook.temporal._likelihood import Likelihood
from etasbook.temporal.omori import omori_integral
from etasbook.temporal.params import NAMES, Params

_LOWER = np.array([1e-16, 1e-12, 0.0, 1e-8, 0.05])
_UPPER = np.array([1e7, 1e9, 10.0, 1e3, 10.0])
_SHAPES = ((1.5, 0.02, 1.1), (2.3, 0.3, 1.3), (0.5, 0.002, 0.9))  # alpha, c, p
_SMALL = 2000  # events: below this the likelihood can have several maxima, so try every shape


def first_guess(likelihood: Likelihood, shape: tuple[float, float, float] = _SHAPES[0]) -> Array:
    """Parameters of a usual shape under which 30% of the events are background."""
    alpha, c, p = shape
    lags = np.maximum(likelihood.start - likelihood.times, 0), likelihood.end - likelihood.times
    offspring = np.sum(np.exp(alpha * likelihood.excess) * omori_integral(*lags, c, p))
    n = likelihood.n_events
    return np.array([0.3 * n / likelihood.exposure, 0.7 * n / max(offspring, c), alpha, c, p])


def maximum_likelihood(likelihood: Likelihood, fixed: Mapping[str, float]) -> Maximum:
    """The maximum, searched for in (asinh(mu T), log K, alpha, log c, log p).

    The first is the logarithm of mu while the window of T days holds a few background events, but
    it reaches mu = 0, where the maximum of a pure aftershock sequence often lies.
    """
    days = likelihood.exposure

    def working(theta: Array) -> Array:
        mu, K, alpha, c, p = theta
        return np.array([np.arcsinh(mu * days), np.log(max(K, 1e-300)), alpha, *np.log([c, p])])

    def natural(x: Array) -> Array:
        return np.array([np.sinh(x[0]) / days, np.exp(x[1]), x[2], *np.exp(x[3:])])

    def objective(x: Array) -> tuple[float, Array]:
        theta = natural(x)
        value, gradient = likelihood.gradient(theta)
        return value, gradient * [np.cosh(x[0]) / days, theta[1], 1, theta[3], theta[4]]

    if unknown := set(fixed) - set(NAMES):
        raise EtasError(f"no parameter is called {unknown.pop()!r}; they are {', '.join(NAMES)}")
    if len(fixed) == len(NAMES):
        raise EtasError("every parameter is fixed, so there is nothing to estimate")
    Params(**{**dict.fromkeys(NAMES, 1.0), **fixed})  # refuses impossible values
    lower, upper = (
        np.array([fixed.get(name, limit) for name, limit in zip(NAMES, limits, strict=True)], float)
        for limits in (_LOWER, _UPPER * [1, 1, 1, 1 + 1e-9, 1 - 1e-9])
    )
    lower[3] *= 1 if "c" in fixed else 1 + 1e-9  # exp(log(c)) must not round onto a finer table
    bounds = np.column_stack([working(lower), working(upper)])
    starts = [working(first_guess(likelihood, shape)) for shape in _SHAPES]
    if likelihood.n_events < _SMALL:
        starts = [max((climb(objective, x, bounds) for x in starts), key=lambda top: top[1])[0]]
    best = maximize(objective, starts[0], bounds)

    theta = natural(best.x)
    warnings = [] if best.converged else ["the search for the maximum did not converge"]
    for i in np.flatnonzero(best.on_bound):
        if NAMES[i] not in fixed:
            limit = 0 if theta[i] < 1e-11 else theta[i]
            warnings.append(f"{NAMES[i]} sits on the boundary {limit:.3g}: the data do not fix it")

    def limits() -> pd.DataFrame:
        ends = intervals(objective, best, bounds)
        return pd.DataFrame({"lower": natural(ends[:, 0]), "upper": natural(ends[:, 1])}, NAMES)

    params = Params(**{**dict(zip(NAMES, theta, strict=True)), **fixed})
    return Maximum(
        "Maximum likelihood", params, best.value, best.converged, tuple(warnings), limits
    )
