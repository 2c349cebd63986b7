"""The sampler's proposal: a mixture of Student t distributions, fitted to weighted points.

For a costly likelihood, points are screened by a cubic fitted to a few gradients. The cubic only
chooses what is proposed: every draw is still judged by the exact likelihood.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from etasbook._types import Array
from etasbook.inference.optimize import Objective, Optimum, follow

_DOF = 6.0  # heavier tails than any posterior has on the standard-normal scale
_FOOT = 6.0  # a ridge ends where the log posterior has fallen this far below the mode
_BATCH = 50  # gradients in each round of learning
_REACH = 7.0  # standard deviations from the center, within which the cubic is trusted
_LEAST = 0.01  # the chance of passing for a point that the cubic rules out


@dataclass(frozen=True)
class Mixture:
    """Components with their shares, centers and the Cholesky factors of their scale matrices."""

    shares: Array
    centers: Array
    factors: Array

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        which = rng.choice(len(self.shares), n, p=self.shares)
        steps = rng.standard_normal((n, self.centers.shape[1]))
        steps /= np.sqrt(rng.chisquare(_DOF, (n, 1)) / _DOF)
        return self.centers[which] + np.einsum("nij,nj->ni", self.factors[which], steps)

    def log_density(self, z: Array) -> Array:
        """Up to a constant that depends on the dimension alone."""
        return np.logaddexp.reduce(self._components(z)[0], axis=0)

    def joined(self, other: Mixture, share: float) -> Mixture:
        """The mixture that gives this share to `other`, and the rest to itself."""
        return Mixture(
            np.append((1 - share) * self.shares, share * other.shares),
            np.vstack([self.centers, other.centers]),
            np.concatenate([self.factors, other.factors]),
        )

    def _components(self, z: Array) -> tuple[Array, Array]:
        """Each component's share of the log density, and squared distance, at each point."""
        whitened = (z - self.centers[:, None]) @ np.linalg.inv(self.factors).transpose(0, 2, 1)
        distance = np.einsum("kni,kni->kn", whitened, whitened)
        height = np.log(self.shares) - np.log(np.diagonal(self.factors, 0, 1, 2)).sum(axis=1)
        return height[:, None] - (_DOF + z.shape[1]) / 2 * np.log1p(distance / _DOF), distance


def root_covariance(curvature: Array) -> Array:
    """A Cholesky factor of the inverse curvature, kept within twice the prior's width."""
    eigenvalues, axes = np.linalg.eigh(curvature)
    return np.linalg.cholesky((axes / np.clip(eigenvalues, 0.25, 1e12)) @ axes.T)


def along_ridges(objective: Objective, mode: Optimum) -> Mixture:
    """Local Laplace approximations, strung along the profile of each variable.

    A long, thin, curved tail can hold several percent of a posterior and never be hit by points
    drawn around the mode. Pushing one variable outward while the others follow walks along it.
    """
    centers, heights, factors = [mode.x], [mode.value], [root_covariance(mode.curvature)]
    for i, direction in itertools.product(range(len(mode.x)), (-1, 1)):
        x, curvature, factor = mode.x, mode.curvature, factors[0]
        bounds = np.tile([-10.0, 10.0], (len(x), 1)) + x[:, None]
        for _ in range(20):
            bounds[i] = x[i] + direction * min(float(np.linalg.norm(factor[i])), 0.5)
            found = follow(objective, x, curvature, bounds, tolerance=0.02)
            if found is None or found[0].value < mode.value - _FOOT:
                break
            x, curvature = found[0].x, found[1]
            factor = root_covariance(curvature)
            centers.append(x)
            heights.append(found[0].value)
            factors.append(factor)
    return Mixture(special.softmax(0.4 * np.array(heights)), np.array(centers), np.array(factors))


def effective_size(log_weights: Array) -> float:
    """Kish's effective number of importance-weighted points."""
    return float(1 / np.sum(special.softmax(log_weights) ** 2))


def fit_mixture(z: Array, log_weights: Array, rng: np.random.Generator) -> Mixture:
    """Weighted expectation-maximization, with as many components as the points can support."""
    z, log_weights = z[np.isfinite(log_weights)], log_weights[np.isfinite(log_weights)]
    d = z.shape[1]
    while effective_size(log_weights) < min(10 * d, len(z) / 2):
        log_weights = 0.8 * log_weights  # a few points hold all the weight: temper it
    weights, size = special.softmax(log_weights), effective_size(log_weights)
    mean = weights @ z
    spread = (z - mean).T * weights @ (z - mean) + 1e-14 * np.eye(d)
    overall = np.linalg.cholesky(spread)
    k = int(np.clip(size / (20 * d), 1, 8))
    seeds = z[rng.choice(len(z), k, replace=False, p=weights)]
    mixture = Mixture(np.full(k, 1 / k), seeds, np.tile(overall, (k, 1, 1)))
    for _ in range(15):
        log_parts, distance = mixture._components(z)
        held = special.softmax(log_parts, axis=0) * weights + 1e-300
        pull = held * (_DOF + d) / (_DOF + distance)
        centers = pull @ z / pull.sum(axis=1, keepdims=True)
        offsets = z - centers[:, None]
        scatter = (offsets * pull[..., None]).transpose(0, 2, 1) @ offsets
        shares, prior = held.sum(axis=1), 2 / size  # two points' worth of the overall spread
        scales = (scatter + prior * spread) / (shares + prior)[:, None, None]
        mixture = Mixture(shares / shares.sum(), centers, np.linalg.cholesky(scales))
    wide = Mixture(np.ones(1), mean[None], 1.5 * overall[None])  # for what is not yet found
    return Mixture(mixture.shares, mixture.centers, 1.05 * mixture.factors).joined(wide, 0.1)


class _Cubic:
    """The log posterior of z, with the log-likelihood a cubic in other coordinates."""

    def __init__(self, coordinates: Callable[[Array], Array], z: Array, found: Array) -> None:
        """`found` has a row for each z: the log posterior, then its gradient."""
        self.coordinates, u = coordinates, coordinates(z)
        self.center, self.top = u.mean(axis=0), found[:, 0].max()
        self.whiten = np.linalg.inv(np.linalg.cholesky(np.atleast_2d(np.cov(u.T)))).T
        d = z.shape[1]
        self.terms = np.array(list(itertools.combinations_with_replacement(range(d + 1), 3))).T
        slopes = [(self._basis(z + h) - self._basis(z - h)) / 2e-5 for h in 1e-5 * np.eye(d)]
        design = np.stack([self._basis(z), *slopes], axis=1)
        wanted = found + np.column_stack([(z * z).sum(axis=1) / 2 - self.top, z])
        # Derivatives are taken along the axes of the points' spread, to weigh as values do.
        turn = np.eye(d + 1)
        turn[1:, 1:] = np.linalg.cholesky(np.atleast_2d(np.cov(z.T))).T
        trust = np.exp(-np.maximum(self.top - found[:, 0] - d, 0) / 3)[:, None, None]
        system = (trust * turn @ np.dstack([design, wanted])).reshape(-1, design.shape[2] + 1)
        self.weights = np.zeros((d + 1,) * 3)
        self.weights[tuple(self.terms)] = np.linalg.lstsq(system[:, :-1], system[:, -1])[0]

    def _standard(self, z: Array) -> Array:
        return (self.coordinates(z) - self.center) @ self.whiten

    def _basis(self, z: Array) -> Array:
        u = np.vstack([np.ones(len(z)), self._standard(z).T])
        return np.asarray(u[self.terms[0]] * u[self.terms[1]] * u[self.terms[2]]).T

    @np.errstate(all="ignore")
    def __call__(self, z: Array) -> Array:
        u = np.column_stack([np.ones(len(z)), self._standard(z)])
        quadratics = (u @ self.weights.reshape(len(u.T), -1)).reshape(*u.shape, -1)
        cubic = np.einsum("ni,ni->n", np.einsum("nij,nj->ni", quadratics, u), u)
        trusted = np.einsum("ni,ni->n", u, u) - 1 < _REACH**2
        return np.where(trusted, self.top + cubic - (z * z).sum(axis=1) / 2, -np.inf)


class Screened:
    """Rejection sampling from a mixture toward a stand-in for the posterior."""

    def __init__(
        self, mixture: Mixture, stand_in: Callable[[Array], Array], rng: np.random.Generator
    ) -> None:
        z = mixture.draw(1500, rng)
        self.mixture = fit_mixture(z, stand_in(z) - mixture.log_density(z), rng)
        self.stand_in, z = stand_in, self.mixture.draw(1500, rng)
        ratios = np.sort(stand_in(z) - self.mixture.log_density(z))
        self.ceiling = ratios[np.searchsorted(special.softmax(ratios).cumsum(), 0.97)]
        self.passing = float(self._chance(z).mean())

    def _chance(self, z: Array) -> Array:
        ratio = self.stand_in(z) - self.mixture.log_density(z) - self.ceiling
        return np.maximum(np.exp(np.minimum(ratio, 0)), _LEAST)

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        kept = np.empty((0, self.mixture.centers.shape[1]))
        while len(kept) < n:
            z = self.mixture.draw(min(int(1.2 * n / self.passing), 5000), rng)
            kept = np.vstack([kept, z[rng.random(len(z)) < self._chance(z)]])
        return kept[:n]

    def log_density(self, z: Array) -> Array:
        return self.mixture.log_density(z) + np.log(self._chance(z) / self.passing)


def screen(
    objective: Objective,
    coordinates: Callable[[Array], Array],
    mixture: Mixture,
    rng: np.random.Generator,
) -> Screened | None:
    """A screened proposal, or None if no cubic predicts the posterior at points it has not seen."""
    z = mixture.draw(_BATCH, rng)
    found = np.array([np.append(*objective(point)) for point in z])
    for _ in range(2):
        usable = np.isfinite(found).all(axis=1) & np.isfinite(coordinates(z)).all(axis=1)
        if usable.mean() < 0.9:
            return None
        proposal = Screened(mixture, _Cubic(coordinates, z[usable], found[usable]), rng)
        mixture, new = proposal.mixture, proposal.draw(_BATCH, rng)
        z, found = np.vstack([z, new]), np.vstack([found, [np.append(*objective(x)) for x in new]])
        with np.errstate(invalid="ignore"):
            if np.mean(np.abs(found[-_BATCH:, 0] - proposal.stand_in(new)) < 0.3) > 0.85:
                return proposal
    return None
