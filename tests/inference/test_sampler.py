import numpy as np
import pandas as pd
import pytest
from scipy import stats

import etasbook as eb
from etasbook.inference import sampler
from etasbook.inference.coordinates import Coordinates
from etasbook.inference.optimize import with_numerical_gradient

TAME = {
    "mu": eb.LogNormal(np.log(0.2), 0.5),
    "K": eb.LogNormal(np.log(0.3), 0.5),
    "alpha": eb.Uniform(0.5, 1.8),
    "c": eb.LogNormal(np.log(0.05), 0.5),
    "p": eb.Uniform(1.05, 1.5),
}


def target(function, gradient, priors, start):
    start = dict(zip(priors, start, strict=True))
    return sampler.Target(Coordinates(priors), start, function, gradient)


def sample(function, *arguments, **options):
    gradient = with_numerical_gradient(function)
    return sampler.sample(target(function, gradient, *arguments), **options)


def poisson(x):
    return 3 * np.log(x[0]) - 2 * x[0]


def test_a_conjugate_posterior_with_a_fixed_and_an_idle_parameter():
    priors = {"rate": eb.Gamma(0.5, 0.5), "known": eb.Fixed(4), "idle": eb.Uniform(1, 2)}
    fit = sample(poisson, priors, [1, 4, 1.5], rng=1, ess=4000)
    assert fit.converged and fit.diagnostics.ess.min() >= 4000 and (fit.draws.known == 4).all()
    assert stats.kstest(fit.draws.rate, stats.gamma(3.5, scale=0.4).cdf).statistic < 0.03
    assert stats.kstest(fit.draws.idle, stats.uniform(1, 1).cdf).statistic < 0.03


def test_minus_infinity_truncates_the_prior():
    fit = sample(lambda x: 0 if x[0] > 1 else -np.inf, {"x": eb.LogNormal(0, 1)}, [2], rng=1)
    assert fit.converged
    assert stats.kstest(np.log(fit.draws.x), stats.halfnorm.cdf).statistic < 0.06


def test_the_seed_fixes_the_draws():
    a, b, c = (sample(poisson, {"x": eb.Gamma(1, 1)}, [1], rng=s, ess=100) for s in (1, 1, 2))
    assert a.draws.equals(b.draws) and not a.draws.equals(c.draws)


def test_laplace_is_exact_for_a_gaussian():
    def gradient(x):  # log x is observed as 2, with variance 1/3
        return -1.5 * (np.log(x[0]) - 2) ** 2, -3 * (np.log(x) - 2) / x

    fit = sampler.laplace(target(None, gradient, {"x": eb.LogNormal(0, 1)}, [1]), rng=1)
    assert np.log(fit.params["x"]) == pytest.approx(1.5, abs=1e-5)
    assert stats.kstest(np.log(fit.draws.x), stats.norm(1.5, 0.5).cdf).statistic < 0.03


@pytest.mark.parametrize(
    ("prior", "words"), [(eb.Uniform(0, 1), "boundary"), (eb.LogNormal(-2, 0.2), "tail")]
)
def test_a_prior_that_holds_the_data_back_is_reported(prior, words):
    fit = sample(lambda x: 100 * np.log(x[0]) - 20 * x[0], {"x": prior}, [0.5], rng=1)
    assert any(words in warning for warning in fit.warnings)


def test_a_long_thin_tail_gets_its_share_on_every_seed():
    """Three small mainshocks leave a curved tail toward large c and p, which is easy to miss."""
    params = eb.Params(mu=0.1, K=0.089, alpha=2.29, c=0.11, p=1.08)
    mainshocks = [(500, 4), (2000, 4), (3500, 4)]
    events = eb.simulate(params, m0=2.5, mmax=4, end=5000, mainshocks=mainshocks, rng=3)
    model = eb.TemporalETAS(events, 2.5, 0, 5000)
    draws = [model.sample(rng=seed, ess=500).draws for seed in range(8)]
    limits = pd.concat(draws).quantile(0.975)
    beyond = np.array([(each > limits).mean() for each in draws])
    assert abs(beyond - 0.025).max() < 3 * np.sqrt(0.025 * 0.975 / 500)


def test_simulation_based_calibration():
    def ranks(rng):
        truth = {name: float(prior.from_normal(rng.normal())) for name, prior in TAME.items()}
        events = eb.simulate(eb.Params(**truth), m0=2.5, mmax=6, end=500, rng=rng)
        fit = eb.TemporalETAS(events, 2.5, 0, 500).sample(priors=TAME, ess=50, rng=rng)
        return (fit.draws < pd.Series(truth)).mean()

    runs = eb.repeat(ranks, 200, rng=1, workers=1)
    assert runs.error.isna().all()
    for name in TAME:
        assert stats.kstest(runs[name], "uniform").pvalue > 0.002
        assert runs[name].std() == pytest.approx(12**-0.5, abs=0.045)
