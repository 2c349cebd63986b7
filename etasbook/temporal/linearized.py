"""The binned, linearized fit of Naylor et al. (2023); `TemporalETAS.linearize` runs it.

The log-likelihood is ``Σ η_i - Σ exp(η_j)``, where the η_i are the log intensities at the events
and the η_j the logarithms of the expected counts of the background and of every bin. The surrogate
replaces each η by its tangent in the priors' standard normals z.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from etasbook._types import Array, Seed
from etasbook.detection.censoring import Detection
from etasbook.errors import EtasError
from etasbook.inference.coordinates import Coordinates
from etasbook.inference.optimize import Optimum
from etasbook.inference.results import Posterior
from etasbook.inference.sampler import Target, gaussian_posterior
from etasbook.temporal._likelihood import Likelihood, in_range
from etasbook.temporal.omori import omori_integral_gradient
from etasbook.temporal.params import NAMES, Params, require_params

_FACTOR = (1 + 5**0.5) / 2  # by which the line search shortens or lengthens a step
_TRIES = 40


Mesh = tuple[float, float, int]

_MOST_BINS = 20_000_000  # each takes about 200 bytes during a fit
_SMALLEST_C = 1e-6  # days: the quadrature in incomplete periods resolves the kernel down to this


def _edges(mesh: Mesh, span: float, n_events: int) -> Array:
    """The lags 0, Δ, Δ(1+δ), ..., Δ(1+δ)^n, ∞, without those that no event can reach."""
    try:
        first, growth, n_max = map(float, mesh)
    except (TypeError, ValueError):
        raise EtasError(f"bins must be three numbers, such as (0.1, 1, 8), not {mesh!r}") from None
    if not (0 < first < math.inf and 0 < growth < math.inf and n_max >= 0 and n_max.is_integer()):
        raise EtasError(
            "bins need a positive first length, a positive growth and a whole number of steps, "
            f"not {first:g}, {growth:g} and {n_max:g}"
        )
    steps = int(np.clip((math.log(span) - math.log(first)) / math.log1p(growth), 0, n_max))
    if (steps + 2) * n_events > _MOST_BINS:
        raise EtasError(
            f"{steps + 2:,} bins for each of {n_events:,} events are too many to hold; "
            "use a coarser mesh or the exact posterior"
        )
    return np.concatenate([[0.0], first * (1 + growth) ** np.arange(steps + 1), [np.inf]])


class Bins:
    """Every event's bins (Naylor et al. 2023, Eq 10), cut to the window.

    Attributes
    ----------
    parent
        The event that each bin follows.
    lower, upper
        Each bin's ends, in days after that event.
    """

    def __init__(
        self, times: Array, start: float, end: float, mesh: Mesh, detection: Detection | None
    ) -> None:
        edges = _edges(mesh, end - min(times[0], start), len(times))
        cut = np.clip(edges, (start - times)[:, None], (end - times)[:, None])
        self.parent, nth = np.nonzero(np.diff(cut) > 0)
        self.lower, self.upper = cut[self.parent, nth], cut[self.parent, nth + 1]

        # A bin that neither the window nor an incomplete period cuts is the same for every event.
        own = (self.lower != edges[nth]) | (self.upper != edges[nth + 1])
        if detection is not None:
            begins, ends = times[self.parent] + self.lower, times[self.parent] + self.upper
            latest_end = np.append(-np.inf, np.maximum.accumulate(detection.ends))
            own |= latest_end[np.searchsorted(detection.times, ends)] > begins
        shared = len(edges) - 2
        self._kind = np.where(own, shared + np.cumsum(own) - 1, nth)
        self._n_kinds = shared + int(own.sum())

        # Each kind of bin is a set of complete stretches, in closed form, and of quadrature nodes.
        lower, upper = self.lower[own], self.upper[own]
        rows = np.arange(len(lower))
        self._nodes = rows[:0], np.empty(0), np.empty(0)
        if detection is not None:
            parts = detection.split(begins[own], ends[own], lower + _SMALLEST_C)
            lags = lower[parts.node_row] + parts.node_offset
            self._nodes = shared + parts.node_row, lags, parts.node_weight
            rows, lower = parts.row, lower[parts.row] + parts.offset
            upper = lower + parts.length
        self._rows = np.append(np.arange(shared), shared + rows)
        self._stretches = np.append(edges[:-2], lower), np.append(edges[1:-1], upper)

    def log_integrals(self, c: float, p: float) -> Array:
        """Three rows: ``log ∫ π(t) (1 + lag/c)^-p dt`` by bin, and its derivatives in c and p."""
        rows, lags, weights = self._nodes
        rise = np.log1p(lags / c)
        heights = weights * np.exp(-p * rise)
        at_nodes = heights, heights * lags / (lags + c) * (p / c), -heights * rise
        closed = omori_integral_gradient(*self._stretches, c, p)
        value, by_c, by_p = (
            np.bincount(self._rows, whole, self._n_kinds) + np.bincount(rows, part, self._n_kinds)
            for whole, part in zip(closed, at_nodes, strict=True)
        )
        value = np.maximum(value, 1e-300)
        return np.array([np.log(value), by_c / value, by_p / value]).take(self._kind, axis=1)


@dataclass(frozen=True)
class _Surrogate:
    """The terms η at z, expected counts first, and their slopes with a row per variable."""

    z: Array
    eta: Array
    slopes: Array
    n_counts: int
    log_posterior: float

    def maximum(self) -> tuple[Array, Array, float]:
        """The move to the surrogate posterior's mode, the curvature there, and the gain."""
        eta, slopes = self.eta[: self.n_counts], self.slopes[:, : self.n_counts]
        pull = self.slopes[:, self.n_counts :].sum(axis=1) - self.z
        move, counts = np.zeros_like(self.z), np.exp(eta)
        first = height = -counts.sum()
        for _ in range(200):  # Newton's method: the surrogate is concave, so halving is enough
            gradient = pull - move - slopes @ counts
            curvature = (slopes * counts) @ slopes.T + np.eye(len(move))
            step = np.linalg.lstsq(curvature, gradient)[0]
            if gradient @ step < 1e-9:
                move = move + step
                break
            for trial in move + np.outer(0.5 ** np.arange(_TRIES), step):
                new = np.exp(eta + trial @ slopes)
                value = pull @ trial - trial @ trial / 2 - new.sum()
                if value > height:
                    move, counts, height = trial, new, value
                    break
            else:
                break
        return move, curvature, float(height - first)


class _Terms:
    """The three parts of the likelihood (Naylor et al. 2023, Eqs 11-12) as functions of z."""

    def __init__(self, likelihood: Likelihood, space: Coordinates, mesh: Mesh) -> None:
        self.likelihood, self.space = likelihood, space
        window = likelihood.start, likelihood.end
        self.bins = Bins(likelihood.times, *window, mesh, likelihood.detection)

    def at(self, z: Array) -> _Surrogate | None:
        """The surrogate that touches the likelihood at z, or None where that is zero."""
        theta, jacobian = self.space.with_jacobian(z)
        if not (np.abs(z).max() < 30 and in_range(theta)):
            return None
        mu, K, alpha, c, p = np.where(theta == 0, 1e-300, theta)
        parent, n = self.bins.parent, len(self.bins.parent) + 1
        a, da = self.likelihood.productivity(alpha)
        log_area, by_c, by_p = self.bins.log_integrals(c, p)
        rates, rate_slopes = self.likelihood.event_rates_gradient(theta)
        background = np.log([mu * self.likelihood.exposure])
        eta = np.concatenate(
            [background, (np.log(K) + np.log(a))[parent] + log_area, np.log(rates)]
        )

        by_bin = [np.zeros(n - 1), np.full(n - 1, 1 / K), (da / a)[parent], by_c, by_p]
        slopes = jacobian @ np.hstack([[[1 / mu], [0], [0], [0], [0]], by_bin, rate_slopes / rates])
        value = float(eta[n:].sum() - np.exp(eta[:n]).sum() - z @ z / 2)
        return _Surrogate(z, eta, slopes, n, value) if np.isfinite(value + slopes.sum()) else None


def _line_search(terms: _Terms, here: _Surrogate, move: Array, covariance: Array) -> float:
    """The multiple of the move at which the true η come closest to those the surrogate promised.

    This is the search of inlabru's "Iterative INLA method": distances are in posterior standard
    deviations of each η, and the last refinement takes η as quadratic in the step.
    """
    variance = np.einsum("ij,ij->j", covariance @ here.slopes, here.slopes)
    weight = np.where(variance > 1e-200, variance**-0.5, 0)
    promised = weight * (move @ here.slopes)

    def attempt(step: float) -> tuple[float, Array]:
        there = terms.at(here.z + step * move)
        if there is None:
            return np.inf, promised
        change = weight * (there.eta - here.eta)
        return float(np.sum((change - promised) ** 2)), change

    step, (miss, change) = 1.0, attempt(1.0)
    for _ in range(_TRIES):
        if miss < promised @ promised:
            break
        step /= _FACTOR
        miss, change = attempt(step)
    # A longer step can do better only if this one falls well short.
    while 1 <= step < 100 and change @ promised < (promised @ promised) / _FACTOR:
        if not (longer := attempt(step * _FACTOR))[0] < miss:
            break
        step, (miss, change) = step * _FACTOR, longer
    bend = (change - step * promised) / step**2
    s = step * _FACTOR ** np.linspace(-1, 1, 201)
    quartic = (s - 1) * ((s - 1) * (promised @ promised) + 2 * s**2 * (promised @ bend))
    return float(s[np.argmin(quartic + s**4 * (bend @ bend))])


def _advance(
    terms: _Terms, here: _Surrogate, move: Array, step: float, gain: float
) -> tuple[_Surrogate, float]:
    """Take the step, halved until the exact posterior gains a share of what was promised.

    The published method has no such test. Without it, a mesh too coarse to resolve c gives a
    surrogate flatter than the posterior, and the iteration overshoots back and forth.
    """
    noise = 1e-12 * (abs(here.log_posterior) + len(here.eta))
    for _ in range(_TRIES):
        there = terms.at(here.z + step * move)
        if there and there.log_posterior - here.log_posterior > gain * min(step, 1) / 4 - noise:
            return there, step
        step /= 2
    return here, 0.0


def _start(target: Target, initial: Params | None) -> Array:
    if initial is None:
        return target.first_point()
    z = target.space.of(vars(require_params(initial)))
    for name in np.array(target.space.free)[~np.isfinite(z)]:
        value, prior = getattr(initial, name), target.space.scales[name]
        raise EtasError(f"the initial {name}, {value:g}, is not inside its prior, {prior}")
    return z


@np.errstate(all="ignore")  # trial points may overflow; they are then refused
def linearized_posterior(
    likelihood: Likelihood,
    target: Target,
    mesh: Mesh,
    initial: Params | None,
    tolerance: float,
    max_iterations: int,
    rng: Seed,
) -> Posterior:
    """Linearize, find the surrogate's mode, search the line to it, and repeat (Naylor, §2.7)."""
    if not (tolerance > 0 and max_iterations >= 1):
        raise EtasError("the tolerance must be positive, and max_iterations 1 or more")
    space = target.space
    terms = _Terms(likelihood, space, mesh)
    here = terms.at(_start(target, initial))
    if here is None:
        raise EtasError("the data are impossible at the starting values")
    rows = [[*space.values(here.z), here.log_posterior, np.nan, np.nan]]
    change, step = np.inf, 1.0
    while change >= tolerance and step and len(rows) <= max_iterations:
        move, curvature, gain = here.maximum()
        covariance = np.asarray(np.linalg.pinv(curvature), float)
        here, step = _advance(terms, here, move, _line_search(terms, here, move, covariance), gain)
        # A shortened step counts in full: being held back is not convergence.
        change = max(step, 1) * np.max(np.abs(move) / np.sqrt(np.diag(covariance)))
        rows.append([*space.values(here.z), here.log_posterior, step, change])
    trace = pd.DataFrame(rows, columns=[*NAMES, "log_posterior", "step", "change"])
    on_bound, converged = np.zeros(space.size, bool), bool(change < tolerance)
    mode = Optimum(here.z, here.log_posterior, curvature, on_bound, converged)
    method = "Linearized approximation (mode)"
    return gaussian_posterior(target, mode, method, rng, trace.rename_axis("iteration"))
