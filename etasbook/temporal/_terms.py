"""The recorded intensity in a form that is linear in the background, whatever the detection."""

from typing import NamedTuple

import numpy as np

from etasbook._types import Array
from etasbook.temporal._likelihood import Likelihood
from etasbook.temporal._sums import OmoriSums


class Timeline:
    """Events, the window's ends and any further times, in order.

    Attributes
    ----------
    events, targets, further, first
        The places in `times` of all events, of the window's, of the further times and of the start.
    inside
        The points that close a gap of the window.
    """

    def __init__(self, likelihood: Likelihood, further: Array) -> None:
        times = np.concatenate([[likelihood.start], further, likelihood.times, [likelihood.end]])
        order = np.argsort(times, kind="stable")
        place = np.argsort(order)
        self.times = times[order]
        self.before = np.append(self.times[0], self.times[:-1])
        self.gaps = self.times - self.before
        self.first, self.further = place[0], place[1 : 1 + len(further)]
        self.events = place[1 + len(further) : -1]
        self.targets = self.events[likelihood.n_history :]
        self.inside = slice(place[0] + 1, place[-1] + 1)

    def padded(self, values: Array) -> Array:
        """A value for each event, with zeros at the other points."""
        out = np.zeros(len(self.times))
        out[self.events] = values
        return out


class Terms(NamedTuple):
    """With a background rate B, each of these is a factor on B and a triggered part.

    Attributes
    ----------
    seen, triggered
        The recorded rate just before each point is ``seen * B + triggered``.
    exposure, expected
        Its integral over the gap before each point is ``exposure * B + expected``.
    log_scale, triggered_rate
        A target's term in the log-likelihood is ``log_scale + log(B + triggered_rate)``.
    productivity
        Each event's productivity over K, with that of the unseen events that it stands for.
    """

    seen: Array
    triggered: Array
    exposure: Array
    expected: Array
    log_scale: Array
    triggered_rate: Array
    productivity: Array


class ThresholdTerms:
    """The terms where the recorded fraction π(t) depends on no parameter."""

    def __init__(self, likelihood: Likelihood, points: Timeline) -> None:
        self._likelihood, self.points = likelihood, points
        self._sums = OmoriSums(points.times, likelihood.detection)
        self._fraction = likelihood.recording.fraction(points.times)
        self._seen = likelihood.recording.background_fraction(points.times)
        self._exposure = likelihood.recording.exposures(np.append(points.times[0], points.times))
        self._log_scale = np.log(self._seen[points.targets])
        self._last: tuple[bytes, Array, Array, Array] | None = None

    def terms(self, theta: Array, boost: Array) -> Terms:
        """For mu, K, alpha, c and p, and a factor on each event's productivity."""
        _, K, alpha, c, p = theta
        key = theta[2:].tobytes() + boost.tobytes()
        if self._last is None or self._last[0] != key:  # a change of mu or K needs no new sums
            a = self._likelihood.productivity(alpha)[0] * boost
            padded = self.points.padded(a)
            rates = self._fraction * self._sums.rates(c, p, padded)
            self._last = key, a, rates, self._sums.integrals(c, p, padded)
        _, a, rates, integrals = self._last
        at_targets = K * rates[self.points.targets] / self._seen[self.points.targets]
        return Terms(
            self._seen, K * rates, self._exposure, K * integrals, self._log_scale, at_targets, a
        )
