"""The Omori kernel ``(1 + t/c)^-p`` in closed form, with nothing singular at p = 1."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from etasbook._types import Array


def _logs(lower: ArrayLike, upper: ArrayLike, c: float) -> tuple[Array, Array]:
    """``log(1 + t/c)`` at the lower lag, and its rise to the upper one."""
    a, b = np.asarray(lower, float), np.asarray(upper, float)
    return np.log1p(a / c), np.log1p((b - a) / (a + c))


def _integral(first: Array, rise: Array, c: float, q: float) -> Array:
    return c * np.exp(q * first) * (np.expm1(q * rise) / q if q else rise)


def omori_integral(lower: ArrayLike, upper: ArrayLike, c: float, p: float) -> Array:
    """The kernel's integral between two lags, in days."""
    return _integral(*_logs(lower, upper, c), c, 1 - p)


def omori_integral_gradient(lower: Array, upper: Array, c: float, p: float) -> Array:
    """Three rows: `omori_integral`, and its derivatives in c and p."""
    first, rise = _logs(lower, upper, c)
    value = _integral(first, rise, c, 1 - p)
    by_c = p * (value - _integral(first, rise, c, -p)) / c
    # The mean of s over 0..1 under the weight exp(y s), by its series where the formula cancels.
    y = (1 - p) * rise
    small = np.abs(y) < 1e-3
    safe = np.where(small, 1.0, np.maximum(y, -700))
    mean = np.where(small, 0.5 + y / 12, -1 / np.expm1(-safe) - 1 / np.where(small, 1.0, y))
    return np.array([value, by_c, -value * (first + rise * mean)])


def omori_quantile(u: Array, lower: ArrayLike, upper: ArrayLike, c: float, p: float) -> Array:
    """The lag that leaves a fraction u of the integral from `lower` to `upper` before it."""
    first, rise = _logs(lower, upper, c)
    q = 1 - p
    return c * np.expm1(first + (np.log1p(u * np.expm1(q * rise)) / q if q else u * rise))
