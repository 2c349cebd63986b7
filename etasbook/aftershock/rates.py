"""The rate that a sequence's past events cause, for thousands of parameter sets at once."""

from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from etasbook._types import Array
from etasbook.aftershock.prior import P_RANGE, REACH
from etasbook.aftershock.sequence import Sequence
from etasbook.catalogs.catalog import MAGNITUDE_TOLERANCE
from etasbook.errors import EtasError

_MOST_PARENTS = 1000
_NODES = chebyshev.chebpts1(8)
_P_MIDDLE, _P_HALF = np.mean(P_RANGE), np.ptp(P_RANGE) / 2


def decay(lag: Any, c: Any, p: Any) -> Array:
    """An antiderivative of ``(t + c)^-p`` that is constant before t = 0."""
    q = np.where(np.abs(1 - p) < 1e-5, 1e-5, 1 - p)
    return np.asarray(np.exp(q * np.log(np.maximum(lag, 0) + c)) / q)


def size(excess: Array) -> Array:
    """The productivity of events so far above the pivot, against that of one at the pivot.

    It stops growing a unit above the mainshock, where the rupture outgrows the zone.
    """
    return 10 ** np.minimum(excess, REACH + 1)


def recorded(rate: Array, blind: Array) -> Array:
    """The part of a rate that a network records if it is blind for so long after each event."""
    return np.asarray(-np.expm1(-blind * rate) / blind)


class Parents:
    """The events so far that trigger. Times count from the largest since the mainshock.

    Attributes
    ----------
    origin, pivot
        That event's time in the catalog, and the magnitude `REACH` below its own.
    now
        When the forecast is issued.
    times, sizes
        Of the other parents: the year's events from the pivot up.
    """

    def __init__(self, sequence: Sequence, c: float) -> None:
        t, m = sequence.events.time, sequence.events.magnitude
        lead = np.where(t >= sequence.time, m, -np.inf).argmax()
        self.sequence, self.c = sequence, c
        self.origin, self.pivot = float(t[lead]), float(m[lead]) - REACH
        self.now = sequence.at - self.origin
        fertile = (m >= self.pivot - MAGNITUDE_TOLERANCE) & (t > self.origin - 365)
        fertile[lead] = False
        self.times, self.sizes = t[fertile] - self.origin, size(m[fertile] - self.pivot)
        if len(self.times) > _MOST_PARENTS:
            raise EtasError(
                f"the zone has {len(self.times):,} recent events within {REACH:g} units of the "
                "mainshock, which is no single sequence; give a smaller region"
            )

    def cells(self, start: float, end: float) -> Array:
        """Edges of time cells that end at each parent, and double in length after it."""
        shocks = np.unique(np.append(self.times[(self.times > 0) & (self.times < end)], 0.0))
        lags = self.c * (2.0 ** np.arange(40) - 1)
        edges = shocks[:, None] + lags
        edges = edges[(edges < np.append(shocks[1:], end)[:, None]) & (edges > start)]
        return np.unique(np.append(edges, [start, end]))


class Rates:
    """Mean rates from the pivot up in time cells, given the parents."""

    def __init__(self, parents: Parents, edges: Array) -> None:
        self._parents, self._edges, self.widths = parents, edges, np.diff(edges)
        # The sum over parents depends on p alone, and its logarithm is nearly a straight line. A
        # polynomial through eight values of p makes its cost independent of the parents' number.
        lags = edges[:, None] - parents.times
        sums = [
            np.diff(decay(lags, parents.c, p), axis=0).clip(0) @ parents.sizes
            for p in _P_MIDDLE + _P_HALF * _NODES
        ]
        basis = chebyshev.chebvander(_NODES, len(_NODES) - 1)
        self._series = np.linalg.solve(basis, np.log(np.array(sums) + 1e-100))

    def __call__(self, theta: Array) -> Array:
        """A row for each row of parameters, and a column for each cell."""
        a_main, a, p = theta.T[:3, :, None]
        main = 10 ** (a_main + REACH) * np.diff(decay(self._edges, self._parents.c, p))
        basis = chebyshev.chebvander((p[:, 0] - _P_MIDDLE) / _P_HALF, len(_NODES) - 1)
        triggered = (main + 10**a * np.exp(basis @ self._series)) / self.widths
        return np.asarray(triggered + background(self._parents, theta)[:, None])


def background(parents: Parents, theta: Array) -> Array:
    """Background events per day from the pivot up, for each row of parameters."""
    sequence, b, log_factor = parents.sequence, theta[:, 3], theta[:, 5]
    return np.asarray(sequence.background * 10 ** (log_factor - b * (parents.pivot - sequence.m0)))


def blind_time(theta: Array) -> Array:
    """In days, as a column."""
    return 10 ** theta[:, 4:5] / 86_400
