"""Maximum likelihood for the temporal model, with no starting values from the user."""

import itertools
from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import special

from etasbook._progress import progress
from etasbook._types import Array
from etasbook.errors import Caution
from etasbook.inference.coordinates import Coordinates, Scale
from etasbook.inference.optimize import Objective, Optimum, climb, follow, maximize
from etasbook.inference.results import Maximum
from etasbook.temporal._general import GeneralLikelihood
from etasbook.temporal._likelihood import Likelihood
from etasbook.temporal.omori import omori_integral
from etasbook.temporal.params import NAMES, parameter

_SHAPES = ((1.5, 0.02, 1.1), (2.3, 0.3, 1.3), (0.5, 0.002, 0.9))  # alpha, c, p
_WEAK_SHAPES = tuple(itertools.product((0.5, 2.0), (1e-3, 0.1, 10.0), (1.3,)))
_SMALL = 2000  # events: below this the likelihood can have several maxima
_PLAIN_SCORE = 5.0  # standard deviations of the slope at K = 0 that leave no doubt of triggering
_CLUSTERED = 5.0  # the gain in log-likelihood that four useless parameters pass once in 25 times
_Z = float(special.ndtri(0.975))
_QUADRATIC = 0.25  # the largest standard error, on the working scale, that is taken on trust


def first_guess(
    likelihood: Likelihood | GeneralLikelihood, shape: tuple[float, float, float] = _SHAPES[0]
) -> dict[str, float]:
    """Parameters of a usual shape under which 30% of the events are background."""
    others = {name: float(parameter(name).prior.from_normal(0.0)) for name in likelihood.names}
    if isinstance(likelihood, GeneralLikelihood):
        likelihood = likelihood.standard
    alpha, c, p = shape
    lags = np.maximum(likelihood.start - likelihood.times, 0), likelihood.end - likelihood.times
    offspring = np.sum(np.exp(alpha * likelihood.excess) * omori_integral(*lags, c, p))
    n = likelihood.n_events
    mu, K = 0.3 * n / likelihood.exposure, 0.7 * n / max(offspring, c)
    return others | {"mu": mu, "K": K, "alpha": alpha, "c": c, "p": p}


def _weak_guess(
    likelihood: Likelihood, shape: tuple[float, float, float]
) -> tuple[float, dict[str, float]]:
    """The slope in K at a constant rate, in standard deviations, and a Newton step from there."""
    theta, K = np.array([likelihood.n_events / likelihood.exposure, 0, *shape]), NAMES.index("K")
    rates, slopes = likelihood.event_rates_gradient(theta)
    slope, information = likelihood.gradient(theta)[1][K], np.sum((slopes[K] / rates) ** 2) + 1e-300
    theta[K] = max(slope / information, 1e-300)
    return slope / information**0.5, dict(zip(NAMES, theta, strict=True))


def _is_vague(best: Optimum) -> bool:
    """Whether a maximum is loose enough that another start might find a higher one."""
    if not best.converged or best.on_bound.any():
        return True
    return bool(np.linalg.eigvalsh(best.curvature)[0] < 10)


def is_clustered(likelihood: Likelihood, log_likelihood: float) -> bool:
    """Whether a fit with this log-likelihood clearly beats a constant rate."""
    steady = np.array([likelihood.n_events / likelihood.exposure, 0, 0, 1, 1])
    return log_likelihood - likelihood.value(steady) >= _CLUSTERED


def maximum_likelihood(
    likelihood: Likelihood | GeneralLikelihood, fixed: Mapping[str, float]
) -> Maximum:
    """The maximum, with its parameters by name. Each is searched for on its own scale.

    That of mu is asinh(mu T): the logarithm while the window of T days holds a few background
    events, but it reaches mu = 0, where the maximum of a pure aftershock sequence often lies.
    """
    standard = likelihood if isinstance(likelihood, Likelihood) else likelihood.standard
    days, table = standard.exposure, {name: parameter(name) for name in likelihood.names}
    scales = {name: row.scale for name, row in table.items()}
    scales["mu"] = Scale(lambda x: np.sinh(x) / days, lambda mu: np.arcsinh(mu * days))
    space = Coordinates({**scales, **fixed})
    objective = space.objective(likelihood.gradient)
    bounds = space.of({name: np.array(row.limits) for name, row in table.items()})

    start, small = first_guess(likelihood), standard.n_events < _SMALL
    simple = likelihood is standard and not {"mu", "K"} & set(fixed)
    others = [first_guess(likelihood, shape) for shape in _SHAPES[1:] if small]
    if simple and _weak_guess(standard, _SHAPES[0])[0] < _PLAIN_SCORE:
        # From a start with much triggering, the search would slide onto the plain where K is 0.
        guesses = (_weak_guess(standard, shape) for shape in _WEAK_SHAPES)
        others, start = [start, *others], max(guesses, key=lambda guess: guess[0])[1]
    best = maximize(objective, space.of(start), bounds)
    if small and likelihood is standard and _is_vague(best):
        tops = (climb(objective, space.of(guess), bounds) for guess in others)
        x, value = max(tops, key=lambda top: top[1])
        best = maximize(objective, x, bounds) if value > best.value + 1e-6 else best

    estimates, warnings = space.by_name(best.x), []
    if not best.converged:
        warnings.append(Caution("convergence", "the search for the maximum did not converge"))
    for name in itertools.compress(space.free, best.on_bound):
        limit = 0 if estimates[name] < 1e-11 else estimates[name]
        text = f"{name} sits on the boundary {limit:.3g}: the data do not fix it"
        warnings.append(Caution("boundary", text))

    def limits() -> pd.DataFrame:
        if simple and not small and not is_clustered(standard, best.value):
            # Profiles would crawl over a flat likelihood, to limits that hold only if K > 0.
            ends, error, mu = bounds.copy(), 1.96 / standard.n_events**0.5, space.free.index("mu")
            ends[mu] = np.sort([best.x[mu], np.arcsinh(standard.n_events)]) + [-error, error]
        else:
            ends = intervals(objective, best, bounds)
        return pd.DataFrame(space.values(ends.T).T, space.names, ["lower", "upper"])

    return Maximum(
        "Maximum likelihood", estimates, best.value, best.converged, tuple(warnings), limits
    )


@progress("finding the intervals")
def intervals(objective: Objective, optimum: Optimum, bounds: Array) -> Array:
    """95% limits, a row per variable. A limit that the data do not give is the search's bound."""
    error = np.full(len(optimum.x), np.inf)
    held = bounds[:, 0] == bounds[:, 1]
    curvature = optimum.curvature[np.ix_(~held, ~held)]
    if not (optimum.on_bound & ~held).any() and np.linalg.eigvalsh(curvature)[0] > 1e-8:
        error[~held] = np.sqrt(np.diag(np.linalg.inv(curvature)))
    limits = optimum.x[:, None] + _Z * error[:, None] * [-1, 1]
    for i in np.flatnonzero((error > _QUADRATIC) & ~held).tolist():
        limits[i] = [_profile_limit(objective, optimum, bounds, i, edge) for edge in bounds[i]]
    return np.clip(limits, bounds[:, :1], bounds[:, 1:])


def _profile_limit(
    objective: Objective, best: Optimum, bounds: Array, i: int, edge: float
) -> float:
    """How far variable i can move toward `edge`, the others following, before the fit is worse."""
    x, curvature, pinned = best.x, best.curvature, bounds.copy()
    sign = np.sign(edge - x[i])
    inside, outside = 0.0, np.inf  # distances from the maximum that bracket the limit
    room = abs(edge - x[i])
    distance = min(0.4, room)
    for _ in range(40 if room else 0):
        pinned[i] = edge if distance == room else best.x[i] + sign * distance
        found = follow(objective, x, curvature, pinned, tolerance=1e-5)
        depth = np.sqrt(2 * max(best.value - found[0].value, 0)) if found else np.inf
        if found and depth < _Z:
            inside, x, curvature = distance, found[0].x, found[1]
        else:
            outside = distance
        if inside == room:
            break
        # The depth is nearly linear in the distance, so Newton's rule finds where it is _Z.
        fall = -sign * found[0].gradient[i] if found else 0.0
        aim = distance + (_Z - depth) * depth / fall if fall > 0 and depth > 0 else np.inf
        if abs(depth - _Z) < 0.02 and abs(aim - distance) < 0.02:
            return float(best.x[i] + sign * aim)
        if outside - inside < 2e-3:
            return float(best.x[i] + sign * inside)
        distance = aim if inside < aim < outside else (inside + outside) / 2
        distance = min(distance, 2 * inside + 0.4, room)
    return edge if outside == np.inf else float(best.x[i] + sign * outside)
