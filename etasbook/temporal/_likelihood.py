"""The likelihood of five parameters, with its analytic gradient: vectors in, and no checks."""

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
        self.exposure = float(recording.exposures(self._points[h:]).sum())  # of the background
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

    def event_rates_gradient(self, theta: Array) -> tuple[Array, Array]:
        """The recorded intensity at each event, and its derivatives with a row per parameter."""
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
        at_events = self._sums.rates(c, p, padded)[self._events]
        rates = mu * self._background_seen + K * self._seen * at_events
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
