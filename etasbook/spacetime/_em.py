"""Accelerated expectation-maximization for the model of Li et al. (2024).

The E step gives each event's probability of being background, and the moments of its possible
parents. Those moments are the gradient of the likelihood, so the M step is one quasi-Newton step
in a trust region, kept only if the likelihood rises. A smoothed background is then rebuilt
from the new probabilities. About ten passes over the pairs reach the maximum.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize

from etasbook._types import Array, Mask
from etasbook.catalogs.catalog import Catalog
from etasbook.catalogs.region import Region
from etasbook.spacetime._pairs import Pairs
from etasbook.spacetime._smoothing import smooth_others
from etasbook.spacetime.geometry import area, cartesian
from etasbook.spacetime.kernels import Zone
from etasbook.spacetime.triggering import Triggering, omori_integrals, omori_total

#: The search is over ln rate, ln(K c^p), alpha, ln c, p, ln(1 + span/tau), ln d, gamma, ln(q - 1),
#: ln D and ln Q, in which the ridges of the likelihood are nearly straight.
NAMES = ("rate", "k", "alpha", "c", "p", "tau", "d", "gamma", "q", "D", "Q")
_STRIDE = np.array([1, 1, 0.5, 1.5, 0.2, 1, 1, 0.3, 0.7, 1, 1])  # a step of radius 1
_GAIN_LEFT = 5e-4  # in the log-likelihood
_DRIFT_LEFT = 1e-4  # the mean change of a background probability


@dataclass(frozen=True)
class Part:
    """One term of the intensity at the events and its integral, each with its derivatives."""

    rate: Array
    jacobian: Array
    expected: float
    slope: Array


class State:
    """The likelihood, its gradient and its information at one point of the search."""

    def __init__(self, x: Array, weights: Array, triggered: Part, background: Part) -> None:
        self.x, self.weights, self.triggered, self.background = x, weights, triggered, background
        self.intensity = intensity = triggered.rate + background.rate
        self.probability = background.rate / intensity
        self.value = float(np.log(intensity).sum() - triggered.expected - background.expected)
        scores = np.vstack([background.jacobian[:1], triggered.jacobian, background.jacobian[1:]])
        scores /= intensity
        slope = np.concatenate([background.slope[:1], triggered.slope, background.slope[1:]])
        self.gradient = scores.sum(axis=1) - slope
        self.information = scores @ scores.T + 1e-6 * np.eye(len(x))


class Problem:
    """The events of one calibration. All are sources; the `primary` ones are also targets."""

    def __init__(
        self,
        events: Catalog,
        primary: Mask,
        m0: float,
        region: Region,
        window: tuple[float, float],
        smoothed: bool,
        exact: bool,
    ) -> None:
        self.m0, self.smoothed, self.area = m0, smoothed, area(region)
        self.duration, self.span = window[1] - window[0], window[1] - min(events.time[0], window[0])
        self.mark = events.magnitude - m0
        self.lags = np.maximum(np.subtract.outer(window, events.time), 0)
        xyz = cartesian(events.longitude, events.latitude)
        self.xyz = xyz[primary]
        self.pairs = Pairs(events.time, xyz, events.time[primary], self.xyz)
        self.zone = self.primary_zone = None
        if exact:
            self.zone = Zone(region, events.longitude, events.latitude)
            self.primary_zone = Zone(region, events.longitude[primary], events.latitude[primary])
        mean_rate = len(self.xyz) / self.duration
        ranges = [
            np.log([1e-6 * mean_rate, 2 * mean_rate]),
            (-25, 25),
            (0, 4),
            np.log([1e-6, 3]),
            (0.3, 3),
            (math.log1p(0.1), math.log1p(max(self.span, 10))),  # tau from ten spans down to a day
            np.log([0.01, 300]),
            (0, 2),
            np.log([0.05, 10]),
            np.log([0.5, 1000]),
            np.log([0.05, 10]),
        ]
        self.lower, self.upper = np.array(ranges[: 11 if smoothed else 9], float).T

    def pack(self, rate: float, law: Triggering, D: float, Q: float) -> Array:
        """The point of the search for these parameters."""
        x = [
            *np.log([rate, law.K * law.c**law.p]),
            *(law.alpha, math.log(law.c), law.p, math.log1p(self.span / law.tau)),
            *(math.log(law.d), law.gamma, *np.log([law.q - 1, D, Q])),
        ]
        return np.clip(x[: len(self.lower)], self.lower, self.upper)

    def law(self, x: Array) -> Triggering:
        """The triggering parameters at a point of the search."""
        K, alpha, c, p, tau, d, gamma, q = self._unpack(x)
        return Triggering(self.m0, K * omori_total(c, p, tau), alpha, c, p, tau, d, gamma, q)

    def _unpack(self, x: Array) -> tuple[float, ...]:
        scale, alpha, log_c, p, taper, log_d, gamma, log_tail = x[1:9].tolist()
        K, tau = math.exp(scale - p * log_c), self.span / math.expm1(taper)
        return K, alpha, math.exp(log_c), p, tau, math.exp(log_d), gamma, 1 + math.exp(log_tail)

    def triggered(self, x: Array) -> Part:
        """The triggered part: one pass over the pairs."""
        K, alpha, c, p, tau, d, gamma, q = self._unpack(x)
        mark = self.mark
        amplitude, width = K * np.exp(alpha * mark), d * np.exp(gamma * mark)
        rate, jacobian = self.pairs.rate_and_jacobian(amplitude, width, mark, c, p, q, tau)
        in_time = amplitude * np.diff(omori_integrals(self.lags, c, p, tau), axis=1)[:, 0]
        inside, by_width, by_q = _mass(self.zone, width, q)
        children, spread = in_time[0] * inside, in_time[0] * by_width
        slope = [children @ mark, *in_time[1:] @ inside, spread.sum(), spread @ mark]
        chain = np.diag([1, 1, 1, 1, 1 / tau + 1 / self.span, 1, 1, q - 1])
        chain[2:4, 0] = -p, -math.log(c)
        expected = float(children.sum())
        return Part(
            rate,
            chain @ np.vstack([rate, jacobian]),
            expected,
            chain @ np.array([expected, *slope, in_time[0] @ by_q]),
        )

    def background(self, x: Array, weights: Array) -> Part:
        """The background part, with each event left out of its own background."""
        per_day = math.exp(x[0])
        expected = per_day * self.duration
        if not self.smoothed:
            rate = np.full(len(weights), per_day / self.area)
            return Part(rate, rate[None], expected, np.array([expected]))
        D, Q = np.exp(x[9:])
        total, by_D, by_Q = self.smoothed_mass(weights, D, Q)
        rate, *slopes = per_day / total * smooth_others(self.xyz, weights, D, Q)
        jacobian = np.array([rate, *(slopes - np.outer([by_D, Q * by_Q], rate / total))])
        return Part(rate, jacobian, expected, np.array([expected, 0, 0]))

    def smoothed_mass(self, weights: Array, D: float, Q: float) -> Array:
        """The weight that smoothing leaves in the region, and its derivatives in ln D and Q."""
        return _mass(self.primary_zone, np.full(len(weights), D), 1 + Q) @ weights


def _mass(zone: Zone | None, width: Array, q: float) -> Array:
    """The part of each kernel inside the zone, with derivatives in ln width and q."""
    if zone is None:
        return np.outer([1.0, 0.0, 0.0], np.ones(len(width)))
    return zone.mass_and_gradient(width, q)


def iterate(problem: Problem, x: Array, weights: Array) -> Iterator[tuple[State, bool]]:
    """Each state of the search in turn, and whether the search has converged there."""
    state = State(x, weights, problem.triggered(x), problem.background(x, weights))
    secants: deque[tuple[Array, Array]] = deque(maxlen=6)
    radius = 1.0
    while True:
        step, promise = _best_step(problem, state, secants, radius)
        drift = np.abs(state.probability - state.weights).mean() if problem.smoothed else 0.0
        yield state, bool(promise < _GAIN_LEFT and drift < _DRIFT_LEFT)
        while promise > _GAIN_LEFT / 10:
            x = state.x + step
            trial = State(
                x, state.weights, problem.triggered(x), problem.background(x, state.weights)
            )
            gain, length = trial.value - state.value, np.abs(step / _STRIDE[: len(x)]).max()
            if gain > -promise:
                secants.append((step, state.gradient - trial.gradient))
            if gain > 0:
                state, radius = trial, min(2 * radius, 1.5) if gain > promise / 4 else radius
                break
            radius = length / 3
            step, promise = _best_step(problem, state, secants, radius)
        if problem.smoothed:
            weights = state.probability
            state = State(state.x, weights, state.triggered, problem.background(state.x, weights))


def _best_step(
    problem: Problem, state: State, secants: deque[tuple[Array, Array]], radius: float
) -> tuple[Array, float]:
    """The maximum of a quadratic model within the bounds and the radius, and its promised gain.

    The curvature is the information in the events' scores, corrected by BFGS along recent steps.
    """
    curvature = state.information.copy()
    for step, change in secants:
        bent = curvature @ step
        if step @ change > 0.05 * step @ bent:
            curvature += np.outer(change, change) / (step @ change)
            curvature -= np.outer(bent, bent) / (step @ bent)
    values, axes = linalg.eigh(curvature)
    root = np.sqrt(np.maximum(values, 1e-7))
    reach = radius * _STRIDE[: len(root)]
    low = np.maximum(problem.lower - state.x, -reach)
    high = np.minimum(problem.upper - state.x, reach)
    system = (root[:, None] * axes.T, state.gradient @ axes / root)
    step = optimize.lsq_linear(*system, bounds=(low, high), method="bvls", max_iter=100).x
    return step, float(state.gradient @ step - step @ curvature @ step / 2)
