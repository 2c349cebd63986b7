"""A background whose logarithm is a random walk, integrated out of the likelihood.

The window is cut into equal cells, and the rate in cell j is ``mu exp(f_j)``, where the f_j have
mean zero and steps of variance ``roughness² / cells``. For given parameters, Newton's method finds
the likeliest f, and Laplace's approximation integrates around it. The result is a likelihood of
the roughness, which rewards a curve for its fit and charges it for its freedom. Each step is a
pass over the events and a Kalman filter over the cells.
"""

import math
from typing import NamedTuple

import numpy as np

from etasbook._types import Array, Indices
from etasbook._vector import compiled

CELLS = 200

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
_WEIGHTS /= _WEIGHTS.sum()
_LEAST_INFORMATION = 1e-6  # in a cell, so that a curve with no events behind it is still defined


class Curve(NamedTuple):
    """The likeliest f, its curvature from the events and its charge; and the problem it solves."""

    f: Array
    information: Array
    charge: float
    problem: tuple[Indices, Array, Array, float]

    def draw(self, n: int, rng: np.random.Generator, *, centered: bool = True) -> Array:
        """n rows of f. If they are not centered, they also carry the uncertainty of mu.

        A stretch with no events rules out high rates and not low ones, which the curvature at the
        top cannot show. So the draws are from the Gaussian that matches the posterior's slope and
        curvature on average over itself (a variational approximation).
        """
        f, information = _averaged(*self.problem, self.f, self.information)
        variance = self.problem[-1]
        precision = _filtered(information, variance)
        x = rng.standard_normal((n, len(f)))
        x[:, -1] /= math.sqrt(precision[-1])
        for j in range(len(f) - 2, -1, -1):
            shrink = 1 / (1 + variance * precision[j])
            x[:, j] = shrink * x[:, j + 1] + math.sqrt(variance * shrink) * x[:, j]
        if centered:
            response = _solve(precision, variance, np.ones(len(f)))
            x -= np.outer(x.sum(axis=1), response / response.sum())
        return np.asarray(f + x)


def likeliest_curve(cell: Indices, triggered: Array, expected: Array, roughness: float) -> Curve:
    """Maximize ``Σ_i log(exp(f[cell_i]) + triggered_i) - Σ_j expected_j exp(f_j)``.

    The logarithm of the prior is added to that.
    """
    problem = cell, triggered, expected, roughness**2 / len(expected)
    f, information, charge = _newton(*problem)
    return Curve(f, information, charge, problem)


@compiled(error_model="numpy")
def _filtered(information: Array, variance: float) -> Array:
    """The precision of each f_j, given the cells up to j. It is stable as the variance vanishes."""
    precision = information.copy()
    for j in range(1, len(precision)):
        precision[j] += precision[j - 1] / (1 + variance * precision[j - 1])
    return precision


@compiled(error_model="numpy")
def _solve(precision: Array, variance: float, right: Array) -> Array:
    """x such that (the prior's precision + the information) x = right."""
    x, shrink = right.copy(), 1 / (1 + variance * precision)
    for j in range(1, len(x)):
        x[j] += x[j - 1] * shrink[j - 1]
    x[-1] /= precision[-1]
    for j in range(len(x) - 2, -1, -1):
        x[j] = (x[j + 1] + variance * x[j]) * shrink[j]
    return x


@compiled(error_model="numpy")
def _centered(precision: Array, variance: float, right: Array) -> Array:
    """As `_solve`, among the curves whose mean is zero."""
    x = _solve(precision, variance, right)
    response = _solve(precision, variance, np.ones(len(x)))
    return np.asarray(x - response * x.sum() / response.sum())


@compiled(error_model="numpy")
def _newton(
    cell: Indices, triggered: Array, expected: Array, variance: float
) -> tuple[Array, Array, float]:
    f, ones, move = np.zeros(len(expected)), np.ones(len(expected)), np.inf
    for _ in range(200):
        level = np.exp(f)
        count, information = np.zeros(len(f)), np.full(len(f), _LEAST_INFORMATION)
        for i in range(len(cell)):
            chance = level[cell[i]] / (level[cell[i]] + triggered[i])  # of being background
            count[cell[i]] += chance
            information[cell[i]] += chance * chance
        if move < 1e-7:  # the error after so short a Newton step is its square
            break
        slope = count - expected * level
        curvature = information - slope
        precision = _filtered(curvature, variance)
        if move > 0.3 or precision[-1] <= 0 or (1 + variance * precision).min() <= 0:
            curvature = np.maximum(curvature, information)  # far from the top, keep it concave
            precision = _filtered(curvature, variance)
        new = _centered(precision, variance, curvature * f + slope)
        move = np.abs(new - f).max()
        f += (new - f) * min(1.0, 1.5 / move)

    precision = _filtered(information, variance)
    volume = np.log1p(variance * precision[:-1]).sum()
    volume += math.log(precision[-1] * _solve(precision, variance, ones).mean() / len(f))
    return f, information, (((f[1:] - f[:-1]) ** 2).sum() / variance + volume) / 2


@compiled(error_model="numpy")
def _averaged(
    cell: Indices, triggered: Array, expected: Array, variance: float, f: Array, information: Array
) -> tuple[Array, Array]:
    """Damped Newton steps on the slope and curvature, each averaged over the current Gaussian."""
    for _ in range(40):
        precision = _filtered(information, variance)
        shrink, marginal = 1 / (1 + variance * precision), 1 / precision
        for j in range(len(f) - 2, -1, -1):
            marginal[j] = shrink[j] * (shrink[j] * marginal[j + 1] + variance)
        response = _solve(precision, variance, np.ones(len(f)))
        marginal = np.minimum(np.maximum(marginal - response**2 / response.sum(), 0.0), 30.0)
        count, square = np.zeros(len(f)), np.full(len(f), _LEAST_INFORMATION)
        for k in range(len(_NODES)):
            level = np.exp(f + _NODES[k] * np.sqrt(marginal))
            for i in range(len(cell)):
                chance = level[cell[i]] / (level[cell[i]] + triggered[i])
                count[cell[i]] += _WEIGHTS[k] * chance
                square[cell[i]] += _WEIGHTS[k] * chance * chance
        slope = count - expected * np.exp(f + marginal / 2)
        factor = (np.maximum(square - slope, square / 2) / information) ** 0.4
        information = information * factor
        step = _centered(_filtered(information, variance), variance, information * f + slope) - f
        if max(np.abs(step).max(), np.abs(factor - 1).max()) < 0.01:
            break
        f = f + step * min(0.6, 1 / np.abs(step).max())
    return f, information
