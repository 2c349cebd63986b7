"""The Omori kernel ``(1 + t/c)^-p exp(-t/tau)`` and its integral; nothing is singular at p = 1."""

import math

import numpy as np
from numpy.typing import ArrayLike

from etasbook._types import Array
from etasbook._vector import compiled, exp, inline, log
from etasbook.detection.censoring import Detection
from etasbook.temporal._sums import OmoriSums

#: So many tau after an event, its tapered kernel is taken to have ended.
TAPERED_AWAY = 40.0
_PANEL = 0.25  # in ln(1 + t/c)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


def omori_integral(
    lower: ArrayLike, upper: ArrayLike, c: ArrayLike, p: ArrayLike, tau: float = math.inf
) -> Array:
    """The kernel's integral between two lags, in days. The upper one may be infinite.

    The lags broadcast; so do c and p, if there is no taper.
    """
    return omori_integral_gradient(lower, upper, c, p, tau)[0]


def omori_integral_gradient(
    lower: ArrayLike, upper: ArrayLike, c: ArrayLike, p: ArrayLike, tau: float = math.inf
) -> Array:
    """Rows: `omori_integral`, and its derivatives in c, in p and, if there is a taper, in tau."""
    columns = np.empty((4, *np.broadcast(lower, upper, c, p).shape))
    columns[0], columns[1], columns[2], columns[3] = lower, upper, c, p
    flat = columns.reshape(4, -1)
    if tau == math.inf:
        rows = _closed_form(flat)
    else:
        rows = _by_quadrature(flat, float(c), float(p), float(tau))  # type: ignore[arg-type]
    return rows.reshape(len(rows), *columns.shape[1:])


def omori_total(c: float, p: float, tau: float = math.inf) -> float:
    """The kernel's integral over all time."""
    if tau == math.inf and p > 1:
        return c / (p - 1)
    return float(omori_integral(0, math.inf, c, p, tau))


def omori_quantile(
    u: Array, lower: ArrayLike, upper: ArrayLike, c: ArrayLike, p: ArrayLike
) -> Array:
    """The lag with a fraction u of the untapered integral from `lower` to `upper` before it."""
    a, b, q = np.asarray(lower, float), np.asarray(upper, float), 1 - np.asarray(p, float)
    first, rise = np.log1p(a / c), np.log1p((b - a) / (a + c))
    q = np.where(q == 0, 1e-100, q)
    return np.asarray(c * np.expm1(first + np.log1p(u * np.expm1(q * rise)) / q))


def omori_sums(
    at: Array, times: Array, sizes: Array, mu: float, shape: Array, detection: Detection | None
) -> tuple[Array, Array]:
    """The recorded part of mu plus a kernel after each time, and its running integral, `at` days.

    `sizes` are the kernels' heights, and `shape` holds c, p and tau.
    """
    points, (c, p, tau) = np.append(at, times), shape
    order = np.argsort(points, kind="stable")
    points, heights = points[order], np.append(np.zeros(len(at)), sizes)[order]
    sums, wanted = OmoriSums(points, detection, tau), np.argsort(order)[: len(at)]
    rate, days = mu + sums.rates(c, p, heights), np.diff(points)
    if detection is not None:
        rate, days = rate * detection.fraction(points), detection.exposure(points[:-1], points[1:])
    return rate[wanted], np.cumsum(mu * np.append(0, days) + sums.integrals(c, p, heights))[wanted]


@compiled(error_model="numpy", fastmath={"contract", "arcp"})
def _closed_form(columns: Array) -> Array:
    """Both sides of every choice are plain arithmetic, so the loop runs on vectors."""
    out = np.empty((3, columns.shape[1]))
    for i in range(columns.shape[1]):
        lower, upper, c, p = columns[0, i], columns[1, i], columns[2, i], columns[3, i]
        q, endless = 1 - p, upper == math.inf
        first = _log1p(lower / c)
        height = exp(min(q * first, 700.0))
        growth = 0.0 if endless else (upper - lower) / (lower + c)
        rise = _log1p(growth)
        y = q * rise
        # (exp(y) - 1) / y, and the mean of s over 0..1 under the weight exp(y s)
        if abs(y) < 0.1:
            ratio = 1.0
            for k in range(9, 1, -1):
                ratio = 1 + ratio * y / k
            mean = 0.5 + y / 12 * (1 - y * y / 60 * (1 - y * y / 42))
        else:
            ratio = (exp(min(y, 700.0)) - 1) / y
            mean = 1 + (1 / ratio - 1) / y
        if endless:
            value = c * height / -q if p > 1 else math.inf
            edge, mean_rise = -1 / (lower + c), 1 / -q
        else:
            value = c * height * rise * ratio
            edge, mean_rise = (y * ratio - growth) / (upper + c), rise * mean
        out[0, i] = value
        out[1, i] = p * value / c + height * c * edge
        out[2, i] = -value * (first + mean_rise)
    return out


@inline
def _log1p(x: float) -> float:
    return log(1 + x) if abs(x) > 1e-3 else x * (1 - x * (1 / 2 - x * (1 / 3 - x / 4)))


@compiled(error_model="numpy")
def _by_quadrature(columns: Array, c: float, p: float, tau: float) -> Array:
    """The integrands are smooth in u = ln(1 + t/c): whole panels are tabulated, to about 1e-9."""
    top = math.log1p(TAPERED_AWAY * tau / c)
    table = np.zeros((int(top / _PANEL) + 1, 4))
    for k in range(1, len(table)):
        part = _panel((k - 1) * _PANEL, k * _PANEL, c, p, tau)
        for row in range(4):
            table[k, row] = table[k - 1, row] + part[row]
    out = np.zeros((4, columns.shape[1]))
    for i in range(columns.shape[1]):
        for lag, sign in ((columns[0, i], -1.0), (columns[1, i], 1.0)):
            if lag > 0:
                u = min(math.log1p(lag / c), top)
                k = int(u / _PANEL)
                part = _panel(k * _PANEL, u, c, p, tau)
                for row in range(4):
                    out[row, i] += sign * (table[k, row] + part[row])
    return out


@compiled(error_model="numpy")
def _panel(low: float, high: float, c: float, p: float, tau: float) -> tuple[float, ...]:
    value = by_c = by_p = by_tau = 0.0
    for k in range(len(_NODES)):
        u = low + (high - low) * (1 + _NODES[k]) / 2
        t = c * (math.exp(u) - 1)
        term = (high - low) / 2 * _WEIGHTS[k] * c * math.exp((1 - p) * u - t / tau)
        value += term
        by_c += term * p * t / (c * (c + t))
        by_p -= term * u
        by_tau += term * t / tau**2
    return value, by_c, by_p, by_tau
