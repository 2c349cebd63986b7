"""The Omori kernel ``(1 + t/c)^-p`` in closed form, with nothing singular at p = 1."""

from __future__ import annotations

import math

import numba
import numpy as np
from numpy.typing import ArrayLike

from etasbook._types import Array


def _logs(lower: ArrayLike, upper: ArrayLike, c: float) -> tuple[Array, Array]:
    """``log(1 + t/c)`` at the lower lag, and its rise to the upper one."""
    a, b = np.asarray(lower, float), np.asarray(upper, float)
    return np.log1p(a / c), np.log1p((b - a) / (a + c))


def omori_integral(lower: ArrayLike, upper: ArrayLike, c: float, p: float) -> Array:
    """The kernel's integral between two lags, in days."""
    return omori_integral_gradient(lower, upper, c, p)[0]


def omori_integral_gradient(lower: ArrayLike, upper: ArrayLike, c: float, p: float) -> Array:
    """Three rows: `omori_integral`, and its derivatives in c and p."""
    a, b = np.broadcast_arrays(np.asarray(lower, float), np.asarray(upper, float))
    return _integrals(a.flatten(), b.flatten(), float(c), float(p)).reshape(3, *a.shape)


@numba.njit(cache=True, error_model="numpy")
def _integrals(lower: Array, upper: Array, c: float, p: float) -> Array:
    out, q = np.empty((3, len(lower))), 1 - p
    for i in range(len(lower)):
        first = math.log1p(lower[i] / c) if lower[i] else 0.0
        height = math.exp(q * first) if lower[i] else 1.0
        growth = (upper[i] - lower[i]) / (lower[i] + c)
        rise = math.log(1 + growth) if growth > 0.5 else math.log1p(growth)
        y = q * rise
        change = math.exp(y) - 1 if abs(y) > 0.1 else math.expm1(y)
        value = c * height * (change / q if q else rise)
        # The mean of s over 0..1 under the weight exp(y s), by its series where the formula cancels
        mean = 0.5 + y / 12 if abs(y) < 1e-3 else 1 + 1 / change - 1 / y
        out[0, i] = value
        out[1, i] = p * value / c + height * c * (change - growth) / (upper[i] + c)
        out[2, i] = -value * (first + rise * mean)
    return out


def omori_quantile(u: Array, lower: ArrayLike, upper: ArrayLike, c: float, p: float) -> Array:
    """The lag that leaves a fraction u of the integral from `lower` to `upper` before it."""
    first, rise = _logs(lower, upper, c)
    q = 1 - p
    return c * np.expm1(first + (np.log1p(u * np.expm1(q * rise)) / q if q else u * rise))
