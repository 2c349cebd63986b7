"""The one Omori integral, the one mean productivity and the correction for rounding."""

import math

import numpy as np
import pytest
from scipy import integrate

import etasbook as eb
from etasbook.magnitudes import mean_productivity
from etasbook.temporal.omori import omori_integral, omori_integral_gradient, omori_quantile
from etasbook.temporal.params import referred_to

SHAPES = [(1e-5, 1, 1e4), (0.01, 0.6, 50), (1, 2.5, 1e5), (0.02, 1.3, math.inf)]


@pytest.mark.parametrize(("c", "p", "tau"), SHAPES)
@pytest.mark.parametrize(("lower", "upper"), [(0, 1e-3), (0.3, 70), (2, math.inf)])
def test_integral_matches_quadrature_and_its_gradient_differences(lower, upper, c, p, tau):
    def density(u):
        return math.exp(u - math.exp(u) / tau) * (1 + math.exp(u) / c) ** -p

    limits = np.log(np.clip([lower, upper], 1e-20, min(60 * tau, 1e40)))
    value, *slopes = omori_integral_gradient(lower, upper, c, p, tau)
    assert value == pytest.approx(integrate.quad(density, *limits, epsabs=0)[0], rel=1e-6)
    shape = np.array([c, p, tau])
    for slope, size, step in zip(slopes, shape, 1e-4 * np.eye(3), strict=False):
        up, down = (omori_integral(lower, upper, *shape * (1 + s)) for s in (step, -step))
        assert size * slope == pytest.approx((up - down) / 2e-4, rel=1e-4, abs=1e-8 * value)


def test_quantile_inverts_the_integral_for_many_laws_at_once():
    c, p = np.array([0.01, 0.1, 1]), np.array([0.8, 1, 1.7])
    lag = omori_quantile(np.array(0.3), 0.5, 20, c, p)
    assert omori_integral(0.5, lag, c, p) == pytest.approx(0.3 * omori_integral(0.5, 20, c, p))


@pytest.mark.parametrize("infertile", [0, 1.5])
@pytest.mark.parametrize("alpha", [1.4, 2.3])
def test_mean_productivity_matches_a_sum_over_rounded_magnitudes(alpha, infertile):
    excess = np.arange(41) / 10
    children = np.exp(alpha * excess) * (excess >= infertile)
    plain = np.average(children, weights=np.exp(-2.3 * excess))
    assert mean_productivity(alpha, 2.3, 4.0, 0.1, infertile) == pytest.approx(plain)


@pytest.mark.parametrize("m0", [3.0, 2.93])
def test_unrounding_leaves_every_magnitude_its_aftershocks(m0):
    params = eb.Params(mu=1, K=0.5, alpha=2, c=0.01, p=1.1)
    shifted, floor = referred_to(params, m0, 2.95), 2.95
    assert shifted.triggering(1, 5 - floor) == pytest.approx(params.triggering(1, 5 - m0))


def test_only_alpha_is_tied_and_only_to_beta():
    with pytest.raises(eb.EtasError, match="only alpha"):
        eb.TemporalETAS(eb.load_dataset("laquila"), 4, priors={"p": eb.Tied("beta")})
    with pytest.raises(eb.EtasError, match="not to 'p'"):
        eb.Tied("p")
