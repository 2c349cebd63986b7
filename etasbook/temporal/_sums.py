"""Sums of Omori kernels over all earlier events, in time linear in their number.

``(1 + t/c)^-p = ∫ (rc)^p exp(-rc) exp(-rt) d(log r) / Γ(p)``. The trapezoid rule turns this into
a sum of exponentials, and a sum of exponentials over past events updates from one event to the
next. The rates r do not depend on the parameters, so each exponential is tabulated once and c and
p enter through the weights alone. Exponentials too slow to decay within the catalog are nearly
polynomials in r, and are interpolated from a few. The relative error is about 1e-9.
"""

import math
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from scipy import optimize, special

from etasbook._types import Array, Indices
from etasbook._vector import LOOP, compiled, exp
from etasbook.detection.censoring import Detection

C_RANGE = (1e-12, 1e4)  # days
P_MAX = 500.0

_SLOWEST = 3e-5  # rate times span: slower exponentials are straight lines to 1e-10
_SLOW = (1 - np.cos(np.linspace(0, np.pi, 9))) / 2  # rate times span: the interpolation's nodes
_MANY = 100_000  # points above which tables are not kept side by side


@cache
def _rule(p_max: float) -> tuple[float, float]:
    """The step in log r, and the largest rc that matters, for every p up to `p_max`."""

    def log_error(step: float) -> float:
        aliased = special.loggamma(p_max + 2j * math.pi / step).real - math.lgamma(p_max)
        return float(aliased - math.log(5e-10))

    return optimize.brentq(log_error, 1e-3, 1), float(special.gammainccinv(p_max, 1e-12))


@cache
def _interpolation(step: float) -> Array:
    """How each slow rate of the rule, a row each from 0 up, is shared among the `_SLOW` nodes."""
    slow = np.append(0.0, np.exp(np.arange(math.log(_SLOWEST), 0, step)))
    basis = partial(np.polynomial.chebyshev.chebvander, deg=len(_SLOW) - 1)
    return np.asarray(basis(2 * slow - 1) @ np.linalg.inv(basis(2 * _SLOW - 1)))


@dataclass
class _Tables:
    c_min: float
    step: float
    reach: float
    rule: Array  # the rule's rates: 0, then a geometric sequence
    rates: Array  # those tabulated: the slow nodes, then the rest of the rule
    decay: Array  # exp(-r gap), a row per gap
    area: Array | None = None  # its integral over the gap, times the detected fraction


class OmoriSums:
    """Sums at, and integrals between, sorted times. Equal times do not trigger each other.

    Each method takes the productivity `a` of every point (zero where it is no event). Given also
    `da`, the derivative of `a` in alpha, it returns four rows: the value and its derivatives in
    alpha, c and p. A finite `tau` tapers every kernel by ``exp(-t/tau)``.
    """

    def __init__(
        self, times: Array, detection: Detection | None = None, tau: float = math.inf
    ) -> None:
        self._times, self._detection, self._taper = times, detection, 1 / tau
        self._gaps = np.diff(times, prepend=times[0])
        self._tables: dict[tuple[float, float], _Tables] = {}

    def rates(self, c: float, p: float, a: Array, da: Array | None = None) -> Array:
        """``Σ a_j (1 + (t_i - t_j)/c)^-p`` over ``t_j < t_i``, at each point i."""
        tables = self._tables_for(c, p)
        return self._sum(tables, tables.decay, c, p, a, da)

    def integrals(self, c: float, p: float, a: Array, da: Array | None = None) -> Array:
        """That sum times the detected fraction, integrated over the gap before each point."""
        tables = self._tables_for(c, p)
        return self._sum(tables, self._area(tables), c, p, a, da)

    def expansion(self, c: float, p: float) -> tuple[Array, Array, Array]:
        """The exponentials' rates and weights, and their integral over each gap."""
        tables = self._tables_for(c, p)
        return tables.rates, self._weigh(tables, c, p)[0], self._area(tables)

    @staticmethod
    def _weigh(tables: _Tables, c: float, p: float) -> Array:
        weights = _weights(tables.rule, tables.step, c, p, special.digamma(p))
        return _folded(weights, _interpolation(tables.step), tables.rates, tables.reach / c)

    def _sum(
        self, tables: _Tables, readout: Array, c: float, p: float, a: Array, da: Array | None
    ) -> Array:
        weights = self._weigh(tables, c, p)
        if da is None:
            return _sweep(self._gaps, tables.decay, readout, weights[0], a)
        return _sweep_gradient(self._gaps, tables.decay, readout, weights, a, da)

    def _tables_for(self, c: float, p: float) -> _Tables:
        """Tables that hold for this c and p: finer ones are made only for unusual values."""
        c_min = 1e-4 if c >= 1e-4 else 1e-8 if c >= 1e-8 else C_RANGE[0]
        p_max = 3.0 if p <= 3 else 10.0 if p <= 10 else 50.0 if p <= 50 else P_MAX
        if len(self._gaps) > _MANY and self._tables:  # room for one, which only ever gets finer
            ((held_c, held_p),) = self._tables
            c_min, p_max = min(c_min, held_c), max(p_max, held_p)
            if (c_min, p_max) not in self._tables:
                self._tables.clear()
        if (c_min, p_max) not in self._tables:
            step, reach = _rule(p_max)
            span = max(self._times[-1] - self._times[0], 1.0)
            count = math.ceil(math.log(reach / c_min * span / _SLOWEST) / step) + 1
            rule = np.append(0.0, _SLOWEST / span * np.exp(step * np.arange(count)))
            rates = np.append(_SLOW / span, rule[len(_interpolation(step)) :])
            decay = _decay(self._gaps, rates + self._taper, reach + 20)
            self._tables[c_min, p_max] = _Tables(c_min, step, reach, rule, rates, decay)
        return self._tables[c_min, p_max]

    def _area(self, tables: _Tables) -> Array:
        if tables.area is not None:
            return tables.area
        area, rates = np.zeros_like(tables.decay), tables.rates + self._taper
        before = np.append(self._times[0], self._times[:-1])
        if self._detection is None:
            rows = np.arange(len(before))
            _add_stretches(area, rates, rows, np.zeros(len(before)), self._gaps)
        else:
            parts = self._detection.split(before, self._times, tables.c_min)
            _add_stretches(area, rates, parts.row, parts.offset, parts.length)
            _add_nodes(area, rates, parts.node_row, parts.node_offset, parts.node_weight)
        tables.area = area
        return area


@compiled(**LOOP)
def _decay(gaps: Array, rates: Array, cut: float) -> Array:
    table = np.empty((len(gaps), len(rates)))
    for i in range(len(gaps)):
        for k in range(len(rates)):
            x = gaps[i] * rates[k]
            # Slow decays compound over many gaps, so they need every digit.
            series = 1 - x * (
                1 - x * (1 / 2 - x * (1 / 6 - x * (1 / 24 - x * (1 / 120 - x / 720))))
            )
            table[i, k] = 0.0 if x > cut else exp(-x) if x > 0.01 else series
    return table


@compiled()
def _add_stretches(
    area: Array, rates: Array, rows: Indices, offsets: Array, lengths: Array
) -> None:
    for j in range(len(rows)):
        for k in range(len(rates)):
            r = max(rates[k], 1e-100)
            area[rows[j], k] -= math.exp(-r * offsets[j]) * math.expm1(-r * lengths[j]) / r


@compiled()
def _add_nodes(area: Array, rates: Array, rows: Indices, offsets: Array, weights: Array) -> None:
    for j in range(len(rows)):
        for k in range(len(rates)):
            x = rates[k] * offsets[j]
            if x > 700:
                break
            area[rows[j], k] += weights[j] * (1 - x + x * x / 2 if x < 1e-4 else math.exp(-x))


@compiled()
def _weights(rates: Array, step: float, c: float, p: float, digamma: float) -> Array:
    """Three rows: each exponential's weight, and its derivatives in c and p."""
    out = np.zeros((3, len(rates)))
    log_norm = math.log(step) - math.lgamma(p)
    for k in range(1, len(rates)):
        log_x = math.log(rates[k] * c)
        w = math.exp(log_norm + p * log_x - rates[k] * c)
        out[0, k], out[1, k], out[2, k] = w, w * (p / c - rates[k]), w * (log_x - digamma)
    # The rule goes on forever below the slowest rate. Those terms are shared between that rate
    # and zero so as to keep their total and their mean rate; exp(-rc) is summed by its series.
    x = rates[1] * c
    term = math.exp(log_norm + p * math.log(x))
    for n in range(14):
        for moment in range(2):
            geometric = 1 / math.expm1(step * (p + n + moment))
            w = term * geometric
            by_p = math.log(x) - digamma - step * (1 + geometric)
            for row, value in enumerate((w, w * (p + n) / c, w * by_p)):
                out[row, moment] += value
                if moment:
                    out[row, 0] -= value
        term *= -x / (n + 1)
    return out


@compiled()
def _folded(weights: Array, shares: Array, rates: Array, fastest: float) -> Array:
    """The weights of the tabulated rates, up to the fastest that matters."""
    n_slow, n_nodes = shares.shape
    count = n_nodes
    while count < len(rates) and (rates[count - 1] < fastest or count % 8):  # whole vectors
        count += 1
    out = np.zeros((3, count))
    for row in range(3):
        for k in range(n_slow):
            for node in range(n_nodes):
                out[row, node] += weights[row, k] * shares[k, node]
        for k in range(n_nodes, count):
            out[row, k] = weights[row, k - n_nodes + n_slow]
    return out


@compiled(fastmath=True)
def _sweep(gaps: Array, decay: Array, readout: Array, weights: Array, a: Array) -> Array:
    out = np.empty(len(gaps))
    state = np.zeros(len(weights))
    waiting = 0.0  # events at the latest instant, which start to trigger once time moves on
    for i in range(len(gaps)):
        new = waiting if gaps[i] > 0 else 0.0
        total = 0.0
        for k in range(len(weights)):
            s = state[k] + new
            total += weights[k] * s * readout[i, k]
            state[k] = s * decay[i, k]
        out[i] = total
        waiting = a[i] if gaps[i] > 0 else waiting + a[i]
    return out


@compiled(fastmath=True)
def _sweep_gradient(
    gaps: Array, decay: Array, readout: Array, weights: Array, a: Array, da: Array
) -> Array:
    out = np.empty((4, len(gaps)))
    w, w_c, w_p = weights[0], weights[1], weights[2]
    state, d_state = np.zeros(len(w)), np.zeros(len(w))
    waiting = d_waiting = 0.0
    for i in range(len(gaps)):
        new, d_new = (waiting, d_waiting) if gaps[i] > 0 else (0.0, 0.0)
        total = by_alpha = by_c = by_p = 0.0
        for k in range(len(w)):
            s, ds = state[k] + new, d_state[k] + d_new
            seen = s * readout[i, k]
            total += w[k] * seen
            by_alpha += w[k] * ds * readout[i, k]
            by_c += w_c[k] * seen
            by_p += w_p[k] * seen
            state[k], d_state[k] = s * decay[i, k], ds * decay[i, k]
        out[0, i], out[1, i], out[2, i], out[3, i] = total, by_alpha, by_c, by_p
        waiting = a[i] if gaps[i] > 0 else waiting + a[i]
        d_waiting = da[i] if gaps[i] > 0 else d_waiting + da[i]
    return out
