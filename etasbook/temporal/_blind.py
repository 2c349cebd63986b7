"""The intensity of recorded times and magnitudes under a blind time T, in linear time.

Let u(m) be the share of magnitudes above m, and R the rate of events above m0. Three things happen.

1. An event of magnitude m is recorded if no larger one came within T, which has the chance
   ``exp(-T R u(m))`` (Hainzl 2021).
2. That formula takes the larger events to be unrelated to the one that they hide. But a child born
   within T of its parent is lost for certain unless it is the larger. So the Omori kernel is split
   into a *young* part, of which only the larger children are recorded, and an *old* part, which
   makes up R. Without this, c comes out too long. The edge between them is a ramp around T, which
   keeps the likelihood smooth and allows for a blind time that varies from event to event.
3. The events that were lost trigger too. Each recorded event hides the smaller ones of the next T,
   and takes on their expected productivity. Summed over recorded events, that is the mean
   productivity lost under (1).

The sums are those of `_sums`. R is integrated exactly over each gap, and the share of it that is
recorded comes from a few Gauss-Legendre nodes in the logarithm of the time since the last point.
"""

import math

import numpy as np
from scipy import special

from etasbook._types import Array, Indices
from etasbook._vector import LOOP, compiled, exp, inline, log
from etasbook.detection.blind import SECONDS_PER_DAY
from etasbook.detection.censoring import enumerate_groups
from etasbook.temporal._likelihood import Likelihood
from etasbook.temporal._sums import OmoriSums
from etasbook.temporal._terms import Terms, Timeline

_RAMP = 0.75  # a parent hides its children fully until (1 - _RAMP) T, and none after (1 + _RAMP) T
_HIDDEN = 0.98  # the share of its smaller young children that it hides: real networks catch a few
_FIRST_LAG = 1e-3  # days: nodes are evenly spaced below this lag, and geometrically above it
_MOST_NODES = 24
_RUNG = 0.03  # nodes are moved to the nearest of these steps in log lag, so that they share a table
_FINEST_STEP = 1e-4  # unrounded magnitudes are taken to be rounded to this
_NODE_DENSITY = 0.4  # nodes for each e-fold of lag, after the smallest events


class BlindTerms:
    """The terms under a blind time."""

    def __init__(self, likelihood: Likelihood, points: Timeline) -> None:
        recording, window = likelihood.recording, likelihood.recording.window
        self._likelihood, self.points = likelihood, points
        self._unseen = bool(recording.rule and recording.rule.unseen_parents)
        lowest, step = window.lowest - window.m0, window.step
        self._step, self._floor = max(step, _FINEST_STEP), lowest - step / 2
        self._sums = OmoriSums(points.times)
        # Heights are magnitudes above the least that rounds to m0 or more.
        self._heights, self._kind = np.unique(likelihood.excess - self._floor, return_inverse=True)
        self._target_kind = self._kind[likelihood.n_history :]
        self._height = points.padded(likelihood.excess - self._floor)
        # How far a table of completeness lies above m0, at the points and at the nodes.
        self._depth = likelihood.recording.depth(points.times)
        self._has_table = bool(self._depth.any())
        self._gap, lags, self._weights = _nodes(points, self._height)
        self._first_node = np.searchsorted(self._gap, np.arange(len(points.times) + 1))
        rungs, self._rung = np.unique(np.rint(np.log(lags + 1e-9) / _RUNG), return_inverse=True)
        self._lags = np.exp(_RUNG * rungs)
        self._node_depth = likelihood.recording.depth(points.before + points.gaps / 2)[self._gap]
        self._all_kept = np.ones(len(lags))
        self._tables: dict[int, tuple[Array, Array, Array]] = {}

        # The log-likelihood is counted from that of the magnitudes under their own best b-value,
        # so that it is comparable with a model of the times alone.
        above = (self._height - self._depth)[points.targets] - step / 2
        beta = math.log1p(self._step / max(above.mean(), _FINEST_STEP)) / self._step
        self._plain = math.log(-math.expm1(-beta * self._step)) - beta * above
        self._half_step = step / 2

    def terms(self, theta: Array, boost: Array) -> Terms:
        """For mu, K, alpha, c, p, T in seconds and b, and a factor on each event's productivity."""
        mu, K, alpha, c, p, seconds, b = theta
        points, T, beta = self.points, seconds / SECONDS_PER_DAY, b * math.log(10)
        x = self._heights
        top = np.exp(-beta * (x - self._half_step))  # the share of magnitudes from each bin up
        mass = -math.expm1(-beta * self._step) * top
        own = np.exp(alpha * (x + self._floor))[self._kind] * boost
        hidden = np.zeros(len(own))
        if self._unseen:
            hidden = self._below(x, alpha, beta)[self._kind]
        if self._has_table and self._likelihood.recording.unseen_parents:
            depth = self._depth[points.events]
            below = self._below(depth, alpha, beta)
            own, hidden = own + below * np.exp(beta * depth), np.maximum(hidden - below, 0)

        weights, rates, area, table = self._expansion(c, p)
        nodes = self._first_node, self._rung, self._lags, table
        events = self._height, *map(points.padded, (own, hidden, (top - mass / 2)[self._kind]))
        at_points, at_nodes = _sweep(
            points.times, rates, area, K * weights, *nodes, *events, mu, K, c, p, T
        )
        a, old, old_area, larger, larger_area, young = at_points

        share = np.exp(-beta * self._depth) if self._has_table else np.ones(len(old))
        kept = np.exp(-beta * self._node_depth) if self._has_table else self._all_kept
        by_time, by_rate = _recorded(self._gap, self._weights, at_nodes, kept, mu, T)
        seen = share * _seen(T * (mu + old) * share)

        old, kind = old[points.targets], self._target_kind
        crowd = T * (mu + old)
        log_clear = -crowd * (top - mass)[kind]  # no event of a higher bin came within T
        in_bin = _seen(crowd * mass[kind])
        return Terms(
            seen,
            seen * at_points[1] + larger,
            by_time * points.gaps,
            by_rate * old_area + larger_area,
            log_clear + np.log(in_bin * mass[kind]) - self._plain,
            old + young[points.targets] * np.exp(np.minimum(-log_clear, 300)) / in_bin,
            a[points.events],
        )

    def _expansion(self, c: float, p: float) -> tuple[Array, Array, Array, Array]:
        """The exponentials' weights and rates, integrals over the gaps and values at the nodes.

        They are padded to a multiple of 16, which lets every loop run in whole vector registers.
        """
        rates, weights, area = self._sums.expansion(c, p)
        if len(rates) not in self._tables:
            table = np.exp(-np.minimum(np.outer(self._lags, _padded(rates)), 60))
            self._tables[len(rates)] = _padded(rates), _padded(area), table
        return _padded(weights), *self._tables[len(rates)]

    def _below(self, height: Array, alpha: float, beta: float) -> Array:
        """The mean over all events of the productivity of those below this height."""
        return np.asarray(
            math.exp(alpha * self._floor) * beta * height * special.exprel((alpha - beta) * height)
        )


def _padded(values: Array) -> Array:
    *rows, size = values.shape
    return np.concatenate([values, np.zeros((*rows, -size % 16))], axis=-1)


def _nodes(points: Timeline, heights: Array) -> tuple[Indices, Array, Array]:
    """Each node's gap, lag and share of that gap. More of them follow large events."""
    span, size = np.log1p(points.gaps / _FIRST_LAG), np.zeros(len(heights))
    for back in range(1, 5):
        is_recent = points.before[back:] - points.times[:-back] < 3 * _FIRST_LAG
        size[back:] = np.maximum(size[back:], heights[:-back] * is_recent)
    counts = np.ceil((span + 1) * _NODE_DENSITY * (1 + size**2)).clip(1, _MOST_NODES).astype(int)
    gap, nth = enumerate_groups(counts)
    places, weights = np.zeros((2, _MOST_NODES + 1, _MOST_NODES))
    for n in np.unique(counts):
        places[n, :n], weights[n, :n] = np.polynomial.legendre.leggauss(n)
    lags = _FIRST_LAG * np.expm1(span[gap] * (1 + places[counts[gap], nth]) / 2)
    days = weights[counts[gap], nth] * (lags + _FIRST_LAG)
    return gap, lags, days / np.bincount(gap, days)[gap]


@compiled(**LOOP)
def _seen(crowd: Array) -> Array:
    """``(1 - exp(-N)) / N``: the share of events recorded, where N are expected within T."""
    out = np.empty(len(crowd))
    for i in range(len(crowd)):
        n = crowd[i]
        series = 1 - n * (1 / 2 - n * (1 / 6 - n * (1 / 24 - n * (1 / 120 - n / 720))))
        out[i] = series if n < 0.03 else (1 - exp(-n)) / n
    return out


@compiled(**LOOP)
def _recorded(
    gap: Indices, weights: Array, old: Array, share: Array, mu: float, T: float
) -> tuple[Array, Array]:
    """The share recorded in each gap: its mean over time, and over the triggered events."""
    old = np.maximum(old, 1e-200)
    seen, running = _seen(T * (mu + old) * share), np.empty((3, gap[-1] + 1))
    by_time = seen_rate = rate = 0.0
    for n in range(len(gap)):
        carried = 1.0 * (n > 0 and gap[n] == gap[n - 1])  # a branch here would be mispredicted
        by_time = carried * by_time + weights[n] * seen[n] * share[n]
        seen_rate = carried * seen_rate + weights[n] * seen[n] * share[n] * old[n]
        rate = carried * rate + weights[n] * old[n]
        running[0, gap[n]], running[1, gap[n]], running[2, gap[n]] = by_time, seen_rate, rate
    return running[0], running[1] / running[2]


@inline
def _young(lag: float, c: float, p: float, T: float) -> tuple[float, float]:
    """The young part of the kernel, and its integral: Omori's law on a clock that stops at T."""
    z = min(max((lag / T - 1 + _RAMP) / (2 * _RAMP), 0.0), 1.0)
    pace = 1 - z**3 * (10 - z * (15 - 6 * z))  # two derivatives vanish at both ends
    clock = min(lag, (1 - _RAMP) * T) + 2 * _RAMP * T * (z - z**4 * (2.5 - z * (3 - z)))
    rise = log(1 + clock / c)
    y = (1 - p) * rise
    growth = 1 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y * (1 / 120 + y / 720))))
    if abs(y) > 0.03:
        growth = (exp(y) - 1) / y
    return _HIDDEN * pace * (1 + y * growth) * c / (c + clock), _HIDDEN * c * rise * growth


@compiled(**LOOP)
def _sweep(
    times: Array,
    rates: Array,
    area: Array,
    weights: Array,
    first: Indices,
    rung: Indices,
    lags: Array,
    table: Array,
    height: Array,
    own: Array,
    hidden: Array,
    above: Array,
    mu: float,
    K: float,
    c: float,
    p: float,
    T: float,
) -> tuple[Array, Array]:
    """Six rows with a value for each point, and the old rate at each node.

    The rows are the productivity; the old rate, and its integral over the gap; the same two for
    young children larger than their parents; and the young rate of the parents smaller than the
    point's own event.
    """
    out, at_nodes, state = np.zeros((6, len(times))), np.zeros(len(rung)), np.zeros(len(weights))
    a, reach, whole = out[0], (1 + _RAMP) * T, _young(2 * T, c, p, T)[1]
    so_far = np.zeros(len(times))  # the integral of each event's young part up to the last point
    on_rung = np.empty(len(lags))  # the young part of the last event's kernel
    for n in range(len(lags)):
        on_rung[n] = _young(lags[n], c, p, T)[0]
    waiting = rate = larger = 0.0  # events at one instant start to trigger once time moves on
    for i in range(len(times)):
        before = times[max(i - 1, 0)]
        integral = 0.0
        if times[i] > before:
            for k in range(len(state)):
                state[k] += waiting * weights[k]
            for n in range(first[i], first[i + 1]):
                total, row = 0.0, rung[n]
                for k in range(len(state)):
                    total += state[k] * table[row, k]
                at_nodes[n] = total
            waiting = rate = larger = 0.0
            for k in range(len(state)):
                part = state[k] * area[i, k]
                left = state[k] - rates[k] * part
                state[k], integral, rate = left, integral + part, rate + left
        j = i - 1
        while j >= 0 and before - times[j] < reach:
            if a[j] > 0 and times[j] < times[i]:
                size, lag = K * a[j], times[i] - times[j]
                now, area_now = _young(lag, c, p, T) if lag < reach else (0.0, whole)
                order = 0.5 if height[i] == height[j] else 1.0 * (height[i] > height[j])
                out[5, i] += size * now * order
                if times[i] > before:
                    rate, larger = rate - size * now, larger + size * now * above[j]
                    integral -= size * (area_now - so_far[j])
                    out[4, i] += size * (area_now - so_far[j]) * above[j]
                    so_far[j] = area_now
                    for n in range(first[i], first[i + 1]):
                        lag = before - times[j] + lags[rung[n]]
                        if lag >= reach:
                            break
                        is_last = times[j] == before
                        part = on_rung[rung[n]] if is_last else _young(lag, c, p, T)[0]
                        at_nodes[n] -= size * part
            j -= 1
        out[1, i], out[2, i], out[3, i] = max(rate, 0.0), max(integral, 0.0), larger
        a[i] = min(own[i] + hidden[i] * (T * (mu + out[1, i]) + K * own[i] * whole), 1e100)
        waiting += a[i]
    return out, at_nodes
