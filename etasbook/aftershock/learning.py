"""What events teach, by importance sampling: a sequence's parameters, and the prior of many."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
from scipy import special

from etasbook._types import Array, Seed
from etasbook.aftershock.prior import NAMES, SequencePrior
from etasbook.aftershock.rates import Parents, Rates, blind_time, recorded
from etasbook.aftershock.sequence import Sequence
from etasbook.errors import EtasError

#: Where the search starts.
VAGUE = SequencePrior(mean=(-2.5, -2.5, 1.0, 1.0, 2.0, 0.0), sd=(0.6, 0.4, 0.2, 0.2, 0.5, 0.3))
_GUESS = 5  # the starting spread counts as this many sequences, so that none collapses to zero
_DRAWS = 2000
_ENOUGH = 0.25  # the effective share of the draws at which the weights are trusted
_HEATS = np.geomspace(1, 1e-5, 18)
_TAIL = 10  # degrees of freedom of the proposals


def likelihood(parents: Parents, trust: float = math.inf) -> Callable[[Array], Array]:
    """The log-likelihood of the aftershocks so far, as a function of rows of parameters.

    An event is lost if a larger one came within the blind time T before it (Hainzl 2021). If R(m)
    is the true rate from magnitude m up, events of magnitude m are recorded at the rate
    ``beta R(m) exp(-T R(m))``, and all from m0 up at ``(1 - exp(-T R(m0))) / T``. The rate is
    taken as constant within each of the parents' time cells. `trust` is the prior's.
    """
    sequence = parents.sequence
    if parents.now <= 0:
        return lambda theta: np.zeros(len(theta))
    edges = parents.cells(0.0, parents.now)
    rates = Rates(parents, edges)
    lags = sequence.events.time - parents.origin
    excess = sequence.events.magnitude[lags > 0] - sequence.m0 + sequence.step / 2
    levels, level = np.unique(excess.round(2), return_inverse=True)
    counts = np.zeros((len(levels), len(edges) - 1))
    np.add.at(counts, (level, np.searchsorted(edges[:-1], lags[lags > 0]) - 1), 1)

    def log_likelihood(theta: Array) -> Array:
        beta, blind = math.log(10) * theta[:, 3:4], blind_time(theta)
        rate = rates(theta) * np.exp(beta * (parents.pivot - sequence.m0))
        larger = rate * (np.exp(-beta * levels) @ counts)
        events = np.log(rate) @ counts.sum(axis=0) - (blind * larger).sum(axis=1)
        magnitudes = len(excess) * np.log(beta) - beta * excess.sum()
        expected = recorded(rate, blind) @ rates.widths
        return np.asarray((events + magnitudes[:, 0] - expected) / (1 + len(excess) / trust))

    return log_likelihood


def posterior_draws(
    log_likelihood: Callable[[Array], Array],
    prior: SequencePrior,
    n: int,
    rng: np.random.Generator,
) -> tuple[Array, float]:
    """n rows of parameters from the posterior, and the effective number of draws behind them.

    Draws from the prior are weighted by their likelihood. Where a few would take all the weight,
    the likelihood is raised to a power that leaves enough, and the next draws center on those.
    """
    size = max(_DRAWS, min(n, 10 * _DRAWS))
    z = rng.standard_normal((size, len(NAMES)))
    log_ratio = np.zeros(size)  # of the prior to the distribution that z was drawn from
    for _ in range(20):
        theta = prior.from_normal(z)
        fit = log_likelihood(theta)
        final = special.softmax(log_ratio + fit)
        if _effective(final) >= _ENOUGH * size:
            break
        for heat in _HEATS:
            weights = special.softmax(log_ratio + heat * fit)
            if _effective(weights) >= _ENOUGH * size / 4:
                break
        root = np.linalg.cholesky(np.cov(z.T, aweights=weights) + 1e-10 * np.eye(len(NAMES)))
        steps = rng.standard_normal(z.shape) / np.sqrt(rng.chisquare(_TAIL, (size, 1)) / _TAIL)
        z = weights @ z + steps @ root.T
        log_ratio = (_TAIL + len(NAMES)) / 2 * np.log1p((steps**2).sum(axis=1) / _TAIL)
        log_ratio -= (z**2).sum(axis=1) / 2
    chosen = np.searchsorted(np.cumsum(final), (rng.random() + np.arange(n)) / n)
    return theta[chosen.clip(max=size - 1)], _effective(final)


def _effective(weights: Array) -> float:
    return float(1 / (weights @ weights))


def learn_prior(
    sequences: Iterable[Sequence], start: SequencePrior = VAGUE, *, rounds: int = 4, rng: Seed
) -> SequencePrior:
    """The normal distribution of parameters under which these sequences are most probable.

    Each sequence has parameters of its own, drawn from that distribution. The EM algorithm
    alternates two steps: find every sequence's posterior under the present prior, then give the
    prior the mean and covariance of all those posteriors together. One set of draws serves all the
    sequences, so a step only changes their weights.

    Parameters
    ----------
    sequences
        From `find_sequence`. Each is followed until its `at`, or to its first larger shock.
    start
        The first guess, whose `c`, `drift` and `trust` are kept.
    rounds
        How many times the draws are renewed, each time from a little beyond the prior so far.
    """
    from scipy.stats import qmc

    rng, prior = np.random.default_rng(rng), start
    likelihoods = [likelihood(_until_larger(sequence, start.c)) for sequence in sequences]
    if len(likelihoods) < 10 or min(start.sd) == 0:
        raise EtasError("learning a prior needs ten or more sequences, and a start with no sd of 0")
    for _ in range(rounds):
        z = 1.25 * special.ndtri(qmc.Sobol(len(NAMES), seed=rng).random(2**12).clip(1e-9, 1 - 1e-9))
        theta, possible = prior.mean + z @ prior.root.T, prior.from_normal(z)
        fits = special.softmax(np.array([function(possible) for function in likelihoods]), axis=1)
        prior = _fit(theta, -((z / 1.25) ** 2).sum(axis=1) / 2, fits.astype(np.float32), prior)
    return prior


def _until_larger(sequence: Sequence, c: float) -> Parents:
    """The parents up to the first larger shock, which starts a sequence of its own."""
    events = sequence.events
    larger = events.time[(events.time > sequence.time) & (events.magnitude > sequence.magnitude)]
    if len(larger):
        sequence = replace(sequence, at=larger[0], events=events.select(end=larger[0]))
    return Parents(sequence, c)


def _fit(theta: Array, log_proposal: Array, fits: Array, prior: SequencePrior) -> SequencePrior:
    """EM steps, given each sequence's likelihood (a row) at each draw (a column)."""
    mean, covariance = np.array(prior.mean), prior.root @ prior.root.T
    guess, n = np.diag(np.square(VAGUE.sd)), len(fits)
    fits[fits < 1e-20] = 0  # subnormal numbers are slow
    for _ in range(100):
        offset = theta - mean
        log_prior = -(offset @ np.linalg.inv(covariance) * offset).sum(axis=1) / 2
        before = np.maximum(special.softmax(log_prior - log_proposal), 1e-15).astype(np.float32)
        if 1 / (before @ before) < len(theta) / 20:
            break  # the prior has moved away from the draws
        after = before * (1 / (fits @ before) @ fits) / n
        # The draws miss the prior's own moments a little. Taking the change from the prior's
        # weights to the posteriors' cancels that error, which would otherwise grow at every step.
        shift = (after - before) @ offset
        spread = covariance + (offset.T * (after - before)) @ offset - np.outer(shift, shift)
        mean, covariance = mean + shift, (n * spread + _GUESS * guess) / (n + _GUESS)
    sd = np.sqrt(np.diag(covariance))
    correlation = tuple(map(tuple, (covariance / np.outer(sd, sd)).tolist()))
    return replace(prior, mean=tuple(mean.tolist()), sd=tuple(sd.tolist()), correlation=correlation)
