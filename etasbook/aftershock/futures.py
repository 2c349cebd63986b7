"""Simulated futures of a sequence, one for each row of parameters.

Only events from the pivot up trigger, so only they are simulated. The number of smaller ones is
Poisson, given those.
"""

import math

import numpy as np
from scipy import special

from etasbook._types import Array, Indices
from etasbook.aftershock.prior import REACH
from etasbook.aftershock.rates import Parents, Rates, background, blind_time, decay, recorded, size
from etasbook.temporal.omori import omori_quantile

MOST_EVENTS = 1000  # from the pivot up, in one future
MOST_CHILDREN = 0.9


class Futures:
    """Cascades that run for `days` after the forecast's time, simulated together by generation.

    Attributes
    ----------
    capped
        Whether each future was stopped at about `MOST_EVENTS` events.
    """

    def __init__(
        self,
        parents: Parents,
        theta: Array,
        drift: float,
        mmax: float,
        days: float,
        rng: np.random.Generator,
    ) -> None:
        self._parents, self._theta, self._top = parents, theta, mmax - parents.pivot
        self._beta, n = math.log(10) * theta[:, 3], len(theta)
        self._drift = 10 ** (drift * rng.standard_normal(n))
        self._luck = rng.random(n)  # each future's quantile among the counts of small events
        self._windows: dict[float, tuple[Array, Array, Array]] = {}
        self.capped, totals = np.zeros(n, bool), np.zeros(n)

        # An event is its future, time, productivity, and the largest excess in its simulated line.
        times = np.append(0.0, parents.times) - parents.now
        past = np.column_stack(
            [10 ** (theta[:, 0] + REACH), np.outer(10 ** theta[:, 1], parents.sizes)]
        )
        run, time = np.repeat(np.arange(n), len(times)), np.tile(times, n)
        strength, line = (past * self._drift[:, None]).ravel(), np.zeros(len(run))
        steady = background(parents, theta) * self._drift * days * self._share(0.0)
        spontaneous = np.repeat(np.arange(n), rng.poisson(np.minimum(steady, MOST_EVENTS)))
        productivity, generations = self._dying_out(), []
        while len(run):
            p, lower, upper = theta[run, 2], np.maximum(-time, 0), days - time
            window = decay(upper, parents.c, p) - decay(lower, parents.c, p)
            expected = strength * window.clip(0) * self._share(0.0)[run]
            wanted, room = np.bincount(run, expected, n), np.maximum(MOST_EVENTS - totals, 0)
            self.capped |= wanted > room
            counts = rng.poisson(expected * np.minimum(room / (wanted + 1e-300), 1)[run])
            parent = np.repeat(np.arange(len(run)), counts)
            lag = omori_quantile(
                rng.random(len(parent)), lower[parent], upper[parent], parents.c, p[parent]
            )
            run = np.append(run[parent], spontaneous)
            time = np.append(time[parent] + lag, rng.uniform(0, days, len(spontaneous)))
            excess = -np.log1p(-self._share(0.0)[run] * rng.random(len(run))) / self._beta[run]
            line = np.maximum(np.append(line[parent], np.zeros(len(spontaneous))), excess)
            strength = productivity[run] * size(excess - parents.sequence.step / 2)
            generations.append((run, time, strength, excess, line))
            totals += np.bincount(run, minlength=n)
            spontaneous = spontaneous[:0]
        columns = map(np.concatenate, zip(*generations, strict=True))
        self._run, self._time, self._strength, self._excess, self._line = columns

    def counts(self, days: float, magnitude: float) -> Indices:
        """How many events from this magnitude up the catalog records in each future."""
        excess, n = magnitude - self._parents.pivot, len(self._theta)
        large = np.bincount(self._run[(self._time <= days) & (self._excess >= excess)], minlength=n)
        if excess >= 0:
            return large
        rates, widths, children = self._window(days)
        blind, above, pivot = blind_time(self._theta), self._share(excess), self._share(0.0)
        small = recorded(rates * above[:, None], blind) - recorded(rates * pivot[:, None], blind)
        mean = small @ widths + np.bincount(self._run, children, n) * (above - pivot)
        return large + np.ceil(special.pdtrik(self._luck, mean.clip(1e-12, 1e9))).astype(int)

    def probability(self, days: float, magnitude: float) -> float:
        """The chance of one or more events from this magnitude up.

        Until the first such event, the sequence is made of lines of descent that hold none. Those
        lines expect some number L of them, so none comes with the chance exp(-L). Averaging that
        over the futures is exact, and smooth however rare the event.
        """
        excess, (rates, widths, children) = magnitude - self._parents.pivot, self._window(days)
        lesser = np.bincount(self._run, children * (self._line < excess), len(self._theta))
        return float(-np.expm1(-(rates @ widths + lesser) * self._share(excess)).mean())

    def _dying_out(self) -> Array:
        """10^a for events to come, held to a branching ratio of `MOST_CHILDREN` over a year.

        A burst can look supercritical for a while, but real sequences end.
        """
        edges, p = np.linspace(0, self._top, 41), self._theta[:, 2]
        shares = -np.diff(np.exp(-np.outer(self._beta, edges)))
        sizes = size((edges[1:] + edges[:-1] - self._parents.sequence.step) / 2)
        year = decay(365.0, self._parents.c, p) - decay(0.0, self._parents.c, p)
        return np.minimum(10 ** self._theta[:, 1], MOST_CHILDREN / (shares @ sizes * year))

    def _share(self, excess: float) -> Array:
        """Events from so far above the pivot up to mmax, for each one from the pivot up."""
        return np.exp(-self._beta * min(excess, self._top)) - np.exp(-self._beta * self._top)

    def _window(self, days: float) -> tuple[Array, Array, Array]:
        """The past's rate in cells, their widths, and each simulated event's expected children."""
        if days not in self._windows:
            now, c = self._parents.now, self._parents.c
            rates = Rates(self._parents, self._parents.cells(now, now + days))
            p = self._theta[self._run, 2]
            children = self._strength * (decay(days - self._time, c, p) - decay(0, c, p))
            self._windows[days] = rates(self._theta) * self._drift[:, None], rates.widths, children
        return self._windows[days]
