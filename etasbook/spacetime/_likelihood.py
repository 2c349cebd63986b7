"""The space-time likelihood on arrays: parameter vectors in, numbers out, no checks.

A vector theta holds beta, k, alpha, c, p, d0, q, gamma, mu and tau, which may be infinite.
"""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from etasbook._types import Array
from etasbook.catalogs.window import Window
from etasbook.detection.censoring import Detection
from etasbook.spacetime._pairs import Pairs
from etasbook.spacetime.geometry import cartesian
from etasbook.spacetime.kernels import Zone
from etasbook.temporal.omori import omori_integral, omori_integral_gradient, omori_sums, omori_total

BETA, K, ALPHA, C, P, D0, Q, GAMMA, MU, TAU = range(10)
_SHORTEST_C = 1e-4  # days: censored integrals resolve an Omori law with c down to this


class Shape(NamedTuple):
    """The background per unit of mu.

    `density` is at the targets, and `total` its integral over space. `given` is 1 at a target that
    nothing can explain, which is taken as given, and 0 at the others.
    """

    density: Array
    total: float = 1.0
    given: Array | float = 0.0


class Triggered(NamedTuple):
    """The triggered intensity at the targets and its integral, with derivatives in theta."""

    rate: Array
    jacobian: Array
    expected: float
    slope: Array


class Evaluation(NamedTuple):
    """The log-likelihood, and its gradient in parts: ``scores.sum(axis=1) - slope``."""

    value: float
    intensity: Array
    scores: Array
    slope: Array


class Likelihood:
    """``Σ ln λ - Λ`` plus the log density of the magnitudes (Ebrahimian et al. 2022, Eq 22).

    With a detection rule, the fraction recorded cancels in the sum and stays only in Λ.
    """

    def __init__(
        self, window: Window, fertile: float | None, exact: bool, detection: Detection | None
    ) -> None:
        self.window, self.m0, self.exact = window, window.lowest, exact
        self.sources, self.targets = window.catalog.select(min_magnitude=fertile), window.events
        self.excess = self.sources.magnitude - self.m0
        self.target_excess = self.targets.magnitude - self.m0
        self._total_excess = float(self.target_excess.sum())
        self.censored = detection is not None

        # Each source's Omori law is integrated in closed form where the catalog is complete, and
        # over nodes where it is not.
        lower = np.maximum(self.sources.time, window.start)
        self._stretches, self._nodes = self._cut(lower, lower - self.sources.time, detection)
        whole, self._background_nodes = self._cut(np.array([window.start]), np.zeros(1), detection)
        self._complete_days = float(np.sum(whole[2] - whole[1]))

    def _cut(self, lower: Array, waited: Array, detection: Detection | None) -> tuple[Any, Any]:
        """Stretches (row, first lag, last lag) and nodes (row, lag, days, m_c - m0) to the end."""
        upper, rows = np.full(len(lower), self.window.end), np.arange(len(lower))
        if detection is None:
            return (rows, waited, waited + (upper - lower)), (rows[:0], *np.empty((3, 0)))
        parts = detection.split(lower, upper, waited + _SHORTEST_C)
        first, when = waited[parts.row] + parts.offset, lower[parts.node_row] + parts.node_offset
        lag = waited[parts.node_row] + parts.node_offset
        days, gap = parts.node_weight / detection.fraction(when), detection.completeness(when)
        return (parts.row, first, first + parts.length), (parts.node_row, lag, days, gap - self.m0)

    @cached_property
    def pairs(self) -> Pairs:
        """The sums over pairs."""
        return self.lay_out(exact=False)

    def lay_out(self, *, exact: bool) -> Pairs:
        """Those sums afresh; if `exact`, of every pair, however many there are."""
        sources, targets = (
            (events.time, cartesian(events.longitude, events.latitude))
            for events in (self.sources, self.targets)
        )
        return Pairs(*sources, *targets, self.excess, exact=exact)

    @cached_property
    def zone(self) -> Zone | None:
        """The sources' integrals over the region; None if they are taken over the plane."""
        if not self.exact or self.window.region is None:
            return None
        return Zone(self.window.region, self.sources.longitude, self.sources.latitude)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("pairs", "zone")}

    def kernels(self, theta: Array) -> tuple[Array, Array]:
        """Each source's rate of children just after it, per unit of k, and its kernel's width."""
        _, _, alpha, c, p, d0, _, gamma, _, tau = theta.tolist()
        days = omori_total(c, p, tau)
        return np.exp(alpha * self.excess) / days, d0 * np.exp(gamma * (self.excess + self.m0))

    def rate(self, theta: Array, kernels: tuple[Array, Array] | None = None) -> Array:
        """The triggered intensity at each target."""
        amplitude, width = kernels or self.kernels(theta)
        return self.pairs.rate(
            theta[K] * amplitude, width, theta[C], theta[P], theta[Q], theta[TAU]
        )

    def error(self, theta: Array, rate: Array, intensity: Array) -> float:
        """The root-mean-square error of a triggered `rate`, as a part of the intensity."""
        amplitude, width = self.kernels(theta)
        return self.pairs.error(
            rate, intensity, theta[K] * amplitude, width, *theta[[C, P, Q, TAU]]
        )

    def children(self, theta: Array, kernels: tuple[Array, Array] | None = None) -> float:
        """The expected number of recorded triggered events, per unit of k."""
        amplitude, width = kernels or self.kernels(theta)
        size = amplitude * self.zone.mass(width, theta[Q]) if self.zone else amplitude
        row, first, last = self._stretches
        total = size[row] @ omori_integral(first, last, theta[C], theta[P], theta[TAU])
        if self.censored:
            total += size[self._nodes[0]] @ self._at_nodes(theta)
        return float(total)

    def days(self, beta: float) -> tuple[float, float]:
        """The integral over the window of the fraction recorded, and its derivative in beta."""
        if not self.censored:
            return self._complete_days, 0.0
        _, _, days, gap = self._background_nodes
        seen = days * np.exp(-beta * gap)
        return self._complete_days + float(seen.sum()), float(-seen @ gap)

    def in_time(self, theta: Array, shape: Shape, t: Array, detection: Detection | None) -> Array:
        """Two rows: the recorded rate in the region on days t, and its integral from the start."""
        amplitude, width = self.kernels(theta)
        sizes = theta[K] * amplitude * masses(self.zone, width, theta[Q])[0]
        at, mu = np.append(self.window.start, t), theta[MU] * shape.total
        rate, integral = omori_sums(at, self.sources.time, sizes, mu, theta[[C, P, TAU]], detection)
        return np.array([rate[1:], integral[1:] - integral[0]]).reshape(2, *t.shape)

    def magnitudes(self, beta: float) -> float:
        """The log density of the targets' magnitudes, which are rounded."""
        density = beta * special.exprel(-beta * self.window.step)
        return float(len(self.target_excess) * np.log(density) - beta * self._total_excess)

    def log_densities(self, theta: Array, shape: Shape) -> Array:
        """Each target's term in the log-likelihood: for its time and place, and its magnitude."""
        beta, intensity = theta[BETA], theta[MU] * shape.density + self.rate(theta) + shape.given
        density = beta * special.exprel(-beta * self.window.step)
        return np.asarray(np.log(intensity * density) - beta * self.target_excess)

    def calculated_k(self, theta: Array, shape: Shape, children: float) -> float:
        """The k at which as many events are expected as there are."""
        background = theta[MU] * shape.total * self.days(theta[BETA])[0]
        return float((len(self.target_excess) - background) / np.float64(children))

    def value(self, theta: Array, shape: Shape, *, calculate: bool = False) -> float:
        """The log-likelihood. With `calculate`, theta's k is first set to `calculated_k`."""
        kernels = self.kernels(theta)
        children = self.children(theta, kernels)
        if calculate:
            theta[K] = self.calculated_k(theta, shape, children)
        if not 0 <= theta[K] < math.inf:
            return -math.inf
        intensity = theta[MU] * shape.density + self.rate(theta, kernels) + shape.given
        expected = theta[K] * children + theta[MU] * shape.total * self.days(theta[BETA])[0]
        with np.errstate(divide="ignore"):
            return float(np.log(intensity).sum() - expected + self.magnitudes(theta[BETA]))

    def triggered(self, theta: Array, *, rough: bool = False) -> Triggered:
        """The triggered part with all its derivatives: one pass over the pairs."""
        _, k, _, c, p, d0, q, _, _, tau = theta
        amplitude, width = self.kernels(theta)
        rate, jacobian = self.pairs.rate_and_jacobian(amplitude, width, c, p, q, tau, rough=rough)
        whole, by_c, by_p, by_tau, by_beta = amplitude * self._in_time(theta)
        inside, by_width, by_q = masses(self.zone, width, q)
        children, spread = whole * inside, whole * by_width
        integral = [children.sum(), children @ self.excess, by_c @ inside, by_p @ inside]
        integral += [by_tau @ inside, spread.sum(), spread @ self.excess, whole @ by_q]

        # Both are in ln K, alpha, ln c, p, 1/tau, ln d, gamma and q, where K is k over the integral
        # of the Omori law and d is the width at m0.
        days, *by_shape = omori_integral_gradient(0, math.inf, c, p, tau)
        chain = np.zeros((10, 8))
        chain[[ALPHA, C, P, TAU, D0, GAMMA, Q], range(1, 8)] = 1, 1 / c, 1, -(tau**-2), 1 / d0, 1, 1
        chain[[C, P, TAU][: len(by_shape)], 0] = -np.array(by_shape) / days
        chain[GAMMA, 5] = self.m0
        chain *= k
        chain[K, 0] = 1
        slope = chain @ integral
        slope[BETA] = k * by_beta @ inside
        return Triggered(k * rate, chain @ np.vstack([rate, jacobian]), k * integral[0], slope)

    def evaluate(self, theta: Array, shape: Shape, triggered: Triggered) -> Evaluation:
        """The log-likelihood and its derivatives, from the two parts of the intensity."""
        beta, mu = theta[BETA], theta[MU]
        intensity = mu * shape.density + triggered.rate + shape.given
        days, by_beta = shape.total * np.array(self.days(beta))
        value = np.log(intensity).sum() - triggered.expected - mu * days + self.magnitudes(beta)
        scores, slope = triggered.jacobian / intensity, triggered.slope.copy()
        scores[MU] = shape.density / intensity
        scores[BETA] = 1 / (beta * special.exprel(beta * self.window.step)) - self.target_excess
        slope[[BETA, MU]] += mu * by_beta, days
        return Evaluation(float(value), intensity, scores, slope)

    def _at_nodes(self, theta: Array) -> Array:
        """Each node's share of its source's recorded Omori integral."""
        (_, lag, days, gap), (beta, c, p, tau) = self._nodes, theta[[BETA, C, P, TAU]]
        return np.asarray(days * np.exp(-beta * gap - p * np.log(1 + lag / c) - lag / tau))

    def _in_time(self, theta: Array) -> Array:
        """Each source's recorded Omori integral, and its derivatives in ln c, p, 1/tau and beta."""
        (row, first, last), (c, p, tau) = self._stretches, theta[[C, P, TAU]]
        whole, by_c, by_p, *by_tau = omori_integral_gradient(first, last, c, p, tau)
        zero = np.zeros(len(row))
        parts = np.array([whole, c * by_c, by_p, -(tau**2) * by_tau[0] if by_tau else zero, zero])
        if not self.censored:
            return parts
        node_row, lag, _, gap = self._nodes
        slopes = [np.ones(len(lag)), p * lag / (c + lag), -np.log(1 + lag / c), -lag, -gap]
        row, parts = np.append(row, node_row), np.hstack([parts, self._at_nodes(theta) * slopes])
        return np.array([np.bincount(row, part, len(self.excess)) for part in parts])


def masses(zone: Zone | None, width: Array, q: float) -> Array:
    """The part of each kernel inside the zone, with derivatives in ln width and q."""
    if zone is None:
        return np.outer([1.0, 0.0, 0.0], np.ones(len(width)))
    return zone.mass_and_gradient(width, q)
