"""Intervals around a maximum of the likelihood."""

from __future__ import annotations

import numpy as np
from scipy import optimize, special

from etasbook._types import Array
from etasbook.inference.optimize import Objective, Optimum, climb

_Z = float(special.ndtri(0.975))
_QUADRATIC = 0.25  # the largest standard error, on the working scale, that is taken on trust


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
    inside, pinned = best.x, bounds.copy()
    seen = {best.x[i]: -_Z}

    def excess(value: float) -> float:
        nonlocal inside
        if value not in seen:
            pinned[i] = value
            x, height = climb(objective, inside, pinned)
            seen[value] = np.sqrt(2 * max(best.value - height, 0)) - _Z
            inside = x if seen[value] < 0 else inside
        return float(seen[value])

    near, step = best.x[i], 0.2
    while near != edge:
        far = min(near + step, edge) if edge > near else max(near - step, edge)
        if excess(far) > 0:
            return float(optimize.brentq(excess, near, far, xtol=2e-3))
        near, step = far, 2 * step
    return edge
