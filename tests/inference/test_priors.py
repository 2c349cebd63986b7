import numpy as np
import pytest
from scipy import stats

import etasbook as eb
from etasbook.inference.coordinates import Coordinates

PAIRS = [
    (eb.Gamma(0.5, 0.5), stats.gamma(0.5, scale=2)),
    (eb.Gamma(30, 4), stats.gamma(30, scale=0.25)),
    (eb.LogNormal(-1, 0.5), stats.lognorm(0.5, scale=np.exp(-1))),
    (eb.LogNormal(-1, 0.5, shift=1), stats.lognorm(0.5, loc=1, scale=np.exp(-1))),
    (eb.Uniform(1, 3), stats.uniform(1, 2)),
]


@pytest.mark.parametrize(("prior", "law"), PAIRS)
def test_links_match_quantiles_and_their_slopes_match_densities(prior, law):
    z = np.linspace(-5, 5, 21)
    x = prior.from_normal(z)
    np.testing.assert_allclose(x, law.ppf(stats.norm.cdf(z)), rtol=1e-8)
    np.testing.assert_allclose(prior.to_normal(x), z, atol=1e-8)
    scale = Coordinates({"x": prior})
    slopes = [scale.with_jacobian(z[[i]])[1].item() for i in range(len(z))]
    np.testing.assert_allclose(slopes, stats.norm.pdf(z) / law.pdf(x), rtol=1e-8, atol=1e-10)
    assert not np.isfinite(prior.to_normal(-1.0))


def test_the_gamma_link_keeps_its_far_tails():
    prior, z = eb.Gamma(0.5, 0.5), np.array([-20.0, 20.0])
    np.testing.assert_allclose(prior.to_normal(prior.from_normal(z)), z)


def test_fixed_parameters_have_no_normal_variable():
    scale = Coordinates({"a": eb.Fixed(7), "b": eb.Uniform(0, 2)})
    assert scale.values(np.zeros(1)).tolist() == [7, 1]
    assert scale.of({"a": 7, "b": 1}).tolist() == [0]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: eb.Gamma(0, 1), "positive shape"),
        (lambda: eb.LogNormal(0, -1), "positive sd_log"),
        (lambda: eb.Uniform(2, 1), "lower below upper"),
        (lambda: eb.Uniform(0, np.inf), "not a distribution"),
        (lambda: eb.Fixed(np.nan), "finite"),
        (lambda: eb.TemporalETAS(eb.load_dataset("laquila"), 4, priors={"p": 1.0}), "must be Gam"),
        (lambda: Coordinates({"a": eb.Fixed(1)}), "nothing to estimate"),
    ],
)
def test_impossible_priors_are_refused(make, message):
    with pytest.raises(eb.EtasError, match=message):
        make()
