"""The temporal likelihood on arrays: parameter vectors in, numbers out, no checks."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np

from etasbook._types import Array
from etasbook.detection.rule import Recording
from etasbook.temporal._sums import C_RANGE, P_MAX, OmoriSums
from etasbook.temporal.omori import omori_integral, omori_integral_gradient
from etasbook.temporal.params import NAMES


def in_range(theta: Array) -> bool:
    """Whether the fast sums hold at these parameters."""
    mu, K, alpha, c, p = theta.tolist()
    return (
        mu >= 0 and K >= 0 and abs(alpha) <= 30 and C_RANGE[0] <= c <= C_RANGE[1] and 0 < p <= P_MAX
    )


class Likelihood:
    """``Σ log(π λ)(t_i) - ∫ π λ dt`` over a window, with π = 1 unless there is censoring.

    Vectors are ordered mu, K, alpha, c, p.

    Parameters
    ----------
    times, excess
        Sorted days and ``m - m0`` of the recorded events up to `end`, history included.
    """

    names: tuple[str, ...] = NAMES

    def __init__(
        self, times: Array, excess: Array, start: float, end: float, recording: Recording
    ) -> None:
        self.times, self.excess, self.start, self.end = times, excess, start, end
        self.recording, self.detection = recording, recording.detection
        self.n_history = h = int(np.searchsorted(times, start))
        self.n_events = len(times) - h
        # The sums run over the history, the window's start, its events and its end.
        self._points = np.concatenate([times[:h], [start], times[h:], [end]])
        self._sums = OmoriSums(self._points, self.detection)
        self._events, self._gaps = slice(h + 1, -1), slice(h + 1, None)
        self._lags = np.maximum(start - times, 0), end - times
        self._seen = recording.fraction(times[h:])
        self._background_seen = recording.background_fraction(times[h:])
        self._exposures = recording.exposures(self._points[h:])
        self.exposure = float(self._exposures.sum())  # the integral of the background over mu
        depth = recording.depth(times) if recording.unseen_parents else np.empty(0)
        self._stand_ins = np.flatnonzero(depth > 0)  # the events that stand for unseen ones too
        self._depth = depth[self._stand_ins]

    def productivity(self, alpha: float) -> tuple[Array, Array]:
        """Each event's productivity over K, and its derivative in alpha."""
        a = np.exp(alpha * self.excess)
        da = a * self.excess
        if len(self._stand_ins):
            added, slope = self.recording.unseen_productivity(self._depth, alpha)
            a[self._stand_ins] += added
            da[self._stand_ins] += slope
        return a, da

    def _padded(self, values: Array) -> Array:
        h = self.n_history
        return np.concatenate([values[:h], [0.0], values[h:], [0.0]])

    def event_rates(self, theta: Array) -> Array:
        """The recorded intensity at each event of the window."""
        return self._event_rates(theta, self._padded(self.productivity(theta[2])[0]))

    def event_terms(self, theta: Array, rng: object = None) -> tuple[Array, Array]:
        """Each event's log intensity, and the integral over the gap before it and the end."""
        mu, K, alpha, c, p = theta
        padded = self._padded(self.productivity(alpha)[0])
        triggered = self._sums.integrals(c, p, padded)[self._gaps]
        with np.errstate(divide="ignore"):
            return np.log(self._event_rates(theta, padded)), mu * self._exposures + K * triggered

    def background_probability(self, theta: Array) -> Array:
        """For each event of the window, the chance that nothing triggered it."""
        return np.asarray(theta[0] * self._background_seen / self.event_rates(theta))

    def _event_rates(self, theta: Array, padded: Array) -> Array:
        mu, K, _, c, p = theta.tolist()
        triggered = self._sums.rates(c, p, padded)[self._events]
        return mu * self._background_seen + K * self._seen * triggered

    def event_rates_gradient(self, theta: Array) -> tuple[Array, Array]:
        """`event_rates`, and their derivatives with a row per parameter."""
        mu, K, alpha, c, p = theta
        sums = self._sums.rates(c, p, *map(self._padded, self.productivity(alpha)))
        slopes = np.empty((5, self.n_events))
        slopes[0] = self._background_seen
        np.multiply(sums[:, self._events], self._seen, out=slopes[1:])
        slopes[2:] *= K
        return mu * slopes[0] + K * slopes[1], slopes

    def value(self, theta: Array) -> float:
        """The log-likelihood, or -inf outside the range of the parameters."""
        if not in_range(theta):
            return -math.inf
        mu, K, alpha, c, p = theta.tolist()
        a = self.productivity(alpha)[0]
        padded = self._padded(a)
        rates = self._event_rates(theta, padded)
        if not rates.min(initial=1) > 0:
            return -math.inf
        if self.detection is None:
            triggered = a @ omori_integral(*self._lags, c, p)
        else:
            triggered = self._sums.integrals(c, p, padded)[self._gaps].sum()
        return float(np.log(rates).sum() - mu * self.exposure - K * triggered)

    def gradient(self, theta: Array) -> tuple[float, Array]:
        """The log-likelihood and its gradient."""
        if not in_range(theta):
            return -math.inf, np.zeros(5)
        mu, K, alpha, c, p = theta
        rates, slopes = self.event_rates_gradient(theta)
        if not (rates > 1e-250).all():
            return -math.inf, np.zeros(5)
        a, da = self.productivity(alpha)
        if self.detection is None:
            integrals = omori_integral_gradient(*self._lags, c, p)
            total, by_c, by_p = (integrals * a).sum(axis=1)
            by_alpha = (integrals[0] * da).sum()
        else:
            sums = self._sums.integrals(c, p, self._padded(a), self._padded(da))
            total, by_alpha, by_c, by_p = sums[:, self._gaps].sum(axis=1)
        expected = np.array([self.exposure, total, K * by_alpha, K * by_c, K * by_p])
        value = np.log(rates).sum() - mu * self.exposure - K * total
        return float(value), (slopes / rates).sum(axis=1) - expected

    @cached_property
    def _histogram(self) -> tuple[Array, Any]:
        return np.unique(self.excess.round(1), return_counts=True)

    @np.errstate(all="ignore")
    def straightened(self, thetas: Array) -> Array:
        """For rows of parameters, coordinates in which the log-likelihood is nearly quadratic.

        K gives way to a rough count of triggered events. As c and p grow together the kernel tends
        to exp(-t p / c), which is an ordinary point in c / p and 1 / p.
        """
        mu, K, alpha, c, p = thetas.T
        excess, count = self._histogram
        parents = np.exp(np.outer(alpha, excess)) @ count
        children = K * parents * omori_integral(0, (self.end - self.start) / 2, c, p)
        return np.column_stack([np.cbrt(mu), np.log(children), alpha, np.log(c / p), 1 / p])

    def at(self, theta: Array, t: Array, *, integrated: bool) -> Array:
        """The recorded intensity at any times, or its integral from the window's start."""
        mu, K, alpha, c, p = theta
        points = np.concatenate([t, [self.start], self.times])
        order = np.argsort(points, kind="stable")
        a = np.concatenate([np.zeros(len(t) + 1), self.productivity(alpha)[0]])[order]
        sums, out = OmoriSums(points[order], self.detection), np.empty(len(points))
        if integrated:
            background = mu * np.append(0, self.recording.exposures(points[order]))
            out[order] = np.cumsum(background + K * sums.integrals(c, p, a))
            return out[: len(t)] - out[len(t)]
        out[order] = sums.rates(c, p, a)
        seen, background_seen = self.recording.fraction(t), self.recording.background_fraction(t)
        return mu * background_seen + K * seen * out[: len(t)]
