"""The screened proposal, on posteriors that are known in closed form."""

import numpy as np
import pytest
from scipy import stats

import etasbook as eb
from etasbook.inference._proposal import Mixture, Screened
from etasbook.inference.coordinates import Coordinates
from etasbook.inference.sampler import Target, sample

COUNTS = np.array([12.0, 30.0, 200.0])


def test_poisson_rates_take_few_evaluations_and_follow_their_gamma_posteriors():
    calls = []

    def gradient(rates):
        calls.append(rates)
        return float(COUNTS @ np.log(rates) - rates.sum()), COUNTS / rates - 1

    priors = dict.fromkeys("abc", eb.Gamma(2, 0.1))
    space, start = Coordinates(priors), dict(zip("abc", COUNTS, strict=True))
    target = Target(space, start, lambda x: gradient(x)[0], gradient, straightened=np.log)
    posterior = sample(target, rng=1)
    assert posterior.converged and len(calls) < 2000
    for name, count in zip("abc", COUNTS, strict=True):
        exact = stats.gamma(2 + count, scale=1 / 1.1)
        assert stats.kstest(posterior.draws[name], exact.cdf).statistic < 0.06


def test_the_density_is_that_of_the_draws_even_where_the_stand_in_rules_them_out():
    def stand_in(z):
        return np.where(z[:, 0] < 0.5, -(z[:, 0] ** 2), -np.inf)

    rng, wide = np.random.default_rng(1), Mixture(np.ones(1), np.zeros((1, 1)), np.ones((1, 1, 1)))
    proposal, grid = Screened(wide, stand_in, rng), np.linspace(-8, 8, 4001)
    density, draws = np.exp(proposal.log_density(grid[:, None])), proposal.draw(40_000, rng)
    for edge in (-1, 0, 0.5):
        share = density[grid > edge].sum() / density.sum()
        assert np.mean(draws > edge) == pytest.approx(share, rel=0.25 if edge > 0 else 0.03)
