"""A proposal for costly likelihoods: points are screened by a cubic fitted to a few gradients.

The cubic only chooses what is proposed. Every draw is still judged by the exact likelihood.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable

import numpy as np
from scipy import special

from etasbook._types import Array
from etasbook.inference._proposal import Mixture, fit_mixture
from etasbook.inference.optimize import Objective

_BATCH = 50  # gradients in each round of learning
_REACH = 7.0  # standard deviations from the center, within which the cubic is trusted
_LEAST = 0.01  # the chance of passing for a point that the cubic rules out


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
