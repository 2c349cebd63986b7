"""The one optimizer: bounded quasi-Newton, with convergence judged by what is left to gain."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from etasbook._types import Array, Mask
from etasbook.errors import EtasError

Objective = Callable[[Array], tuple[float, Array]]

_STEP = 1e-5  # of finite differences; variables are assumed to be of order one
_CONVERGED = 1e-3  # the gain in the objective that a Newton step may still promise


@dataclass(frozen=True)
class Optimum:
    """A maximum, the negative Hessian there, and which variables are held by a bound."""

    x: Array
    value: float
    curvature: Array
    on_bound: Mask
    converged: bool


def climb(objective: Objective, start: ArrayLike, bounds: ArrayLike) -> tuple[Array, float]:
    """Where L-BFGS-B ends, and the value there. The objective may be -inf away from the start."""
    limits = np.asarray(bounds, float)
    x = np.clip(np.asarray(start, float), *limits.T)
    first, gradient = objective(x)
    if not (np.isfinite(first) and np.isfinite(gradient).all()):
        raise EtasError("the data are impossible at the starting values")
    # In a box, L-BFGS-B's first step is the whole gradient: keep that step short.
    scale = 2 * max(float(np.linalg.norm(gradient)), 1.0)

    def loss(x: Array) -> tuple[float, Array]:
        value, gradient = objective(x)
        if not (np.isfinite(value) and np.isfinite(gradient).all()):
            return 1.0, np.zeros_like(x)  # worse than the start, so the line search backs off
        return (first - value) / scale, -gradient / scale

    options = {"ftol": 1e-10 / scale, "gtol": 1e-6 / scale, "maxiter": 500, "maxcor": 20}
    result = optimize.minimize(loss, x, jac=True, method="L-BFGS-B", bounds=limits, options=options)
    return result.x, first - result.fun * scale


def maximize(objective: Objective, start: ArrayLike, bounds: ArrayLike) -> Optimum:
    """Maximize a function that returns its value and gradient, within (lower, upper) bounds."""
    lower, upper = np.asarray(bounds, float).T
    x = np.asarray(start, float)
    for _ in range(3):
        x, _ = climb(objective, x, bounds)
        value, gradient = objective(x)
        held = ((x <= lower + 1e-8) & (gradient <= 0)) | ((x >= upper - 1e-8) & (gradient >= 0))
        curvature = -_derivative(lambda y: _gradient_or_nan(objective, y), x, gradient, upper)
        curvature = np.nan_to_num(curvature + curvature.T) / 2
        eigenvalues, axes = np.linalg.eigh(curvature[np.ix_(~held, ~held)])
        gain = 0.5 * np.sum((gradient[~held] @ axes) ** 2 / np.maximum(eigenvalues, 1e-4))
        if gain < _CONVERGED:
            break
    return Optimum(x, float(value), curvature, held, bool(gain < _CONVERGED))


def with_numerical_gradient(function: Callable[[Array], float]) -> Objective:
    """An objective for a function that has no gradient of its own."""

    def objective(x: Array) -> tuple[float, Array]:
        value, gradient = function(x), np.zeros_like(x)
        if np.isfinite(value):
            for i, step in enumerate(_STEP * np.eye(len(x))):
                sides = np.array([function(x + step) - value, value - function(x - step)])
                gradient[i] = sides[np.isfinite(sides)].sum() / max(np.isfinite(sides).sum(), 1)
        return value, gradient / _STEP

    return objective


def _gradient_or_nan(objective: Objective, x: Array) -> Array:
    value, gradient = objective(x)
    return gradient if np.isfinite(value) else np.full_like(x, np.nan)


def _derivative(function: Callable[[Array], Array], x: Array, at_x: Array, upper: Array) -> Array:
    """One-sided differences, each on the side where the function is defined."""
    rows = []
    for i, unit in enumerate(np.eye(len(x))):
        for step in (_STEP, -_STEP) if x[i] + _STEP <= upper[i] else (-_STEP,):
            row = (function(x + step * unit) - at_x) / step
            if np.isfinite(row).all():
                break
        rows.append(row)
    return np.array(rows)
