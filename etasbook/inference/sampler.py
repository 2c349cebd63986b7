"""Posteriors: the one exact sampler, and Gaussian approximations around a mode."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from etasbook._progress import progress, tick
from etasbook._types import Array, Seed
from etasbook.errors import Caution, EtasError
from etasbook.inference._proposal import (
    Mixture,
    Screened,
    along_ridges,
    effective_size,
    fit_mixture,
    root_covariance,
    screen,
)
from etasbook.inference.coordinates import Coordinates
from etasbook.inference.optimize import Objective, Optimum, maximize
from etasbook.inference.priors import Uniform
from etasbook.inference.results import Posterior

_CHAINS = 4
_DRAWS = 4000  # of an approximation
_Z_LIMIT = 30.0


@dataclass(frozen=True)
class Target:
    """A posterior to explore.

    Attributes
    ----------
    space
        The parameters, with a prior for each that is free.
    start
        Values of those by name, at which the likelihood is positive.
    value, gradient
        The log-likelihood of a vector of parameters, which may be -inf; and that with its gradient.
    rough_gradient
        A quicker one, if there is one, which is good enough to shape a sampler's proposal.
    straightened
        For a costly likelihood: a map from rows of parameters to coordinates, one for each, in
        which it is nearly quadratic. A cubic in them then screens the proposals.
    completed
        Fills in, for a vector, a parameter that is too costly for `space` to work out.
    """

    space: Coordinates
    start: Mapping[str, float]
    value: Callable[[Array], float]
    gradient: Objective
    rough_gradient: Objective | None = None
    straightened: Callable[[Array], Array] | None = None
    completed: Callable[[Array], Array] | None = None

    def first_point(self) -> Array:
        """z at the start, moved into the body of the priors if it lies outside."""
        return np.clip(np.nan_to_num(self.space.of(self.start), nan=0, posinf=0, neginf=0), -4, 4)

    def table(self, z: Array) -> pd.DataFrame:
        """The parameters, from z by chain, draw and coordinate."""
        rows = self.space.values(z.reshape(-1, self.space.size))
        if self.completed is not None:
            distinct, which = np.unique(rows, axis=0, return_inverse=True)
            rows = np.array([self.completed(row) for row in distinct])[which.ravel()]
        index = pd.MultiIndex.from_product(map(range, z.shape[:2]), names=["chain", "draw"])
        return pd.DataFrame(rows, index, self.space.names)


def _mode(target: Target, gradient: Objective) -> tuple[Objective, Optimum]:
    """The log posterior of z with its gradient, and its maximum."""
    likelihood = target.space.objective(gradient)

    def objective(z: Array) -> tuple[float, Array]:
        value, slope = likelihood(z)
        return value - float(z @ z) / 2, slope - z

    bounds = [(-_Z_LIMIT, _Z_LIMIT)] * target.space.size
    return objective, maximize(objective, target.first_point(), bounds)


def gaussian_posterior(
    target: Target, mode: Optimum, method: str, rng: Seed, trace: pd.DataFrame | None = None
) -> Posterior:
    """The posterior that is Gaussian on the standard-normal scale, with this mode and curvature."""
    steps = np.random.default_rng(rng).standard_normal((1, _DRAWS, target.space.size))
    z = mode.x + steps @ root_covariance(mode.curvature).T
    warnings = _prior_warnings(target.space, z)
    if not mode.converged:
        warnings.insert(0, Caution("convergence", "the search for the mode did not converge"))
    return Posterior(
        method,
        target.table(mode.x[None, None]).iloc[0].to_dict(),
        mode.value + float(mode.x @ mode.x) / 2,
        mode.converged,
        tuple(warnings),
        target.table(z),
        _priors(target),
        trace=trace,
    )


def laplace(target: Target, *, rng: Seed) -> Posterior:
    """Laplace's approximation: the Gaussian with the exact posterior's mode and curvature."""
    mode = _mode(target, target.gradient)[1]
    return gaussian_posterior(target, mode, "Laplace approximation (mode)", rng)


@progress("sampling the posterior")
def sample(target: Target, *, rng: Seed, ess: int = 1000) -> Posterior:
    """Draw from the exact posterior with an adaptive independence sampler.

    The proposal starts as the Laplace approximation and is refitted to importance-weighted points;
    where that approximation is poor, some are placed along the posterior's ridges. The proposal is
    then frozen while four Metropolis-Hastings chains run, until every parameter has `ess` effective
    samples and R-hat is small. Chains that stick are discarded, and teach the next proposal.
    """
    if not ess >= 50:
        raise EtasError(f"ask for 50 or more effective samples, not {ess}")
    space, rng = target.space, np.random.default_rng(rng)

    def log_posterior(z: Array) -> Array:
        values = np.full(len(z), -np.inf)
        inside = np.abs(z).max(axis=1) < _Z_LIMIT
        for i, row in zip(np.flatnonzero(inside), space.values(z[inside]), strict=True):
            values[i] = target.value(row)
            tick()
        return np.where(np.isfinite(values), values - (z * z).sum(axis=1) / 2, -np.inf)

    objective, mode = _mode(target, target.rough_gradient or target.gradient)
    first = Mixture(np.ones(1), mode.x[None], root_covariance(mode.curvature)[None])
    pool = _Pool(log_posterior, first, rng)
    straightened = target.straightened
    screened = straightened and screen(
        objective, lambda z: straightened(space.values(z))[:, space.is_free], first, rng
    )
    if screened:
        pool.proposal = screened
    elif not pool.adapt():
        pool.explore(along_ridges(objective, mode))
    # With few draws R-hat is noisy: even perfect chains exceed 1 by about chains / ess.
    r_hat_limit = 1 + max(0.01, 2.5 * _CHAINS / ess)
    for patience in (6, 10, 20, 60):  # proposals per effective sample, before starting afresh
        z, diagnostics = _run_chains(pool, space.free, ess, r_hat_limit, patience * max(ess, 250))
        converged = bool(diagnostics.ess.min() >= ess and diagnostics.r_hat.max() < r_hat_limit)
        if converged:
            break
        pool.widen()

    draws = target.table(z)
    for name in draws.columns[draws.nunique() > 1].difference(space.free):  # those that follow
        chains = draws[name].unstack().to_numpy()[..., None]
        diagnostics = pd.concat([diagnostics, _diagnose(chains, [name])])
    point = draws.median()
    warnings = _prior_warnings(space, z)
    if not converged:
        worst = (
            f"R-hat {diagnostics.r_hat.max():.3f}, {diagnostics.ess.min():.0f} effective samples"
        )
        warnings.insert(0, Caution("convergence", f"the sampler did not converge ({worst})"))
    return Posterior(
        "Exact posterior (median)",
        point.to_dict(),
        float(target.value(point.to_numpy(copy=True))),
        converged,
        tuple(warnings),
        draws,
        _priors(target),
        diagnostics,
    )


class _Pool:
    """The current proposal, and every point tried so far, from which the next one is learned."""

    def __init__(
        self, log_posterior: Callable[[Array], Array], proposal: Mixture, rng: np.random.Generator
    ) -> None:
        self.log_posterior, self.rng, self.size = log_posterior, rng, proposal.centers.shape[1]
        self.proposal: Mixture | Screened = proposal
        self.batches: list[tuple[Mixture | Screened, Array, Array]] = []

    def propose(self, n: int) -> tuple[Array, Array]:
        """New points, and the logarithms of their importance weights."""
        z = self.proposal.draw(n, self.rng)
        values = self.log_posterior(z)
        self.batches.append((self.proposal, z, values))
        return z, values - self.proposal.log_density(z)

    def refit(self, power: float = 1.0) -> None:
        """Learn from all points, weighted as draws from the mixture of all proposals so far."""
        z = np.concatenate([points for _, points, _ in self.batches])
        values = np.concatenate([values for *_, values in self.batches])
        if np.isfinite(values).sum() < 4 * z.shape[1]:
            return
        parts = [q.log_density(z) + np.log(len(points)) for q, points, _ in self.batches]
        self.proposal = fit_mixture(
            z, power * values - np.logaddexp.reduce(parts, axis=0), self.rng
        )

    def widen(self) -> None:
        """Chains stick in thin, curved tails: fit a flattened posterior, where they count."""
        for _ in range(5):
            self.refit(power=0.4)
            self.propose(600)
        self.refit(power=0.6)

    def explore(self, ridges: Mixture) -> None:
        """Learn from points along the ridges, and keep proposing some there."""
        self.proposal = ridges
        for _ in range(3):
            self.propose(600)
            self.refit(power=0.7)
            self.proposal = self.proposal.joined(ridges, 0.15)

    def adapt(self) -> bool:
        """Learn from a first batch of points. Was the proposal that drew them efficient?"""
        n = 80 * max(self.size, 3)
        log_weights = self.propose(n)[1]
        self.refit()
        return bool(np.isfinite(log_weights).any()) and effective_size(log_weights) > 0.55 * n


def _run_chains(
    pool: _Pool, names: list[str], ess: int, r_hat_limit: float, budget: int
) -> tuple[Array, pd.DataFrame]:
    """Chains of z, extended until they are good enough or the budget of proposals is spent."""
    # Each chain starts from an importance-resampled point, so that it needs no burn-in.
    z, log_weights = pool.propose(25 * _CHAINS)
    groups = (log_weights + pool.rng.gumbel(size=len(z))).reshape(_CHAINS, -1)
    first = groups.argmax(axis=1) + 25 * np.arange(_CHAINS)
    first = np.where(np.isfinite(log_weights[first]), first, log_weights.argmax())
    state, height = z[first], log_weights[first]
    if not np.isfinite(height).all():
        raise EtasError("the sampler found almost no possible parameters; widen the priors")
    states: list[Array] = []
    wanted = (1.25 if isinstance(pool.proposal, Screened) else 2.0) * ess
    while True:
        steps = int(np.ceil(min(wanted, budget) / _CHAINS)) - len(states)
        z, log_weights = pool.propose(steps * _CHAINS)
        chance = np.log(pool.rng.random((steps, _CHAINS)))
        for new, weight, u in zip(
            z.reshape(steps, _CHAINS, -1), log_weights.reshape(steps, -1), chance, strict=True
        ):
            accept = u < weight - height
            state, height = np.where(accept[:, None], new, state), np.where(accept, weight, height)
            states.append(state)
        chains = np.stack(states, axis=1)
        diagnostics = _diagnose(chains, names)
        used, least = _CHAINS * len(states), diagnostics.ess.min()
        if (least >= ess and diagnostics.r_hat.max() < r_hat_limit) or used >= budget:
            return chains, diagnostics
        wanted = used * np.clip(1.1 * ess / least, 1.2, 2.0)


def _diagnose(chains: Array, names: list[str]) -> pd.DataFrame:
    """R-hat and the effective sample size, from values by chain, draw and parameter."""
    from arviz_stats.base import array_stats

    by_parameter = np.moveaxis(chains, -1, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        columns: dict[str, Any] = {
            "r_hat": np.nan_to_num(array_stats.rhat(by_parameter), nan=np.inf),
            "ess": np.nan_to_num(array_stats.ess(by_parameter), nan=1).astype(int).clip(1),
        }
    return pd.DataFrame(columns, index=names)


def _priors(target: Target) -> dict[str, Any]:
    return {name: p for name, p in target.space.scales.items() if not isinstance(p, float)}


def _prior_warnings(space: Coordinates, z: Array) -> list[Caution]:
    """Parameters that the data press against a limit of their prior, or far into its tail."""
    warnings = []
    for name, values in zip(space.free, z.reshape(-1, space.size).T, strict=True):
        prior, (low, middle, high) = space.scales[name], np.quantile(values, [0.025, 0.5, 0.975])
        if isinstance(prior, Uniform):
            # Pressed: the density is highest at the limit, so the tail there is the short one.
            a, m, b = prior.from_normal([low, middle, high])
            for limit, near, far in ((prior.lower, a, b), (prior.upper, b, a)):
                if abs(near - limit) < 0.02 * (b - a) and abs(far - m) > 2.5 * abs(m - near):
                    text = f"{name} sits on the boundary of its prior, {limit:g}"
                    warnings.append(Caution("boundary", text))
        elif abs(middle) > 3:
            text = f"{name} is far in the tail of its prior, which may be holding it back"
            warnings.append(Caution("prior", text))
    return warnings
