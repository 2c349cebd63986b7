import numpy as np
import pytest
from scipy import optimize

from etasbook.errors import EtasError
from etasbook.inference.optimize import Point, TrustRegion, maximize, with_numerical_gradient
from etasbook.temporal._maximum import intervals

CURVATURE, PEAK = np.array([[400.0, 150], [150, 100]]), np.array([1.0, -2.0])
BOX = np.array([[-10.0, 10], [-10, 10]])


def bowl(x):
    return -(x - PEAK) @ CURVATURE @ (x - PEAK) / 2, -CURVATURE @ (x - PEAK)


def test_a_quadratic_gives_its_peak_curvature_and_intervals():
    best = maximize(bowl, [5, 5], BOX)
    assert best.converged and not best.on_bound.any()
    np.testing.assert_allclose(best.x, PEAK, atol=1e-5)
    np.testing.assert_allclose(best.curvature, CURVATURE, rtol=1e-6)
    half = 1.959964 * np.sqrt(np.diag(np.linalg.inv(CURVATURE)))
    np.testing.assert_allclose(intervals(bowl, best, BOX).T, [PEAK - half, PEAK + half], atol=1e-4)


def test_a_trust_region_steps_by_the_given_curvature_and_shrinks_after_a_failure():
    x = PEAK + 0.3
    here, region = Point(x, *bowl(x)), TrustRegion(BOX, CURVATURE)
    step = region.propose(here)
    np.testing.assert_allclose(step.end, PEAK)
    assert step.promise == pytest.approx(-here.value)
    assert not region.accepts(here, step, None)
    shorter = region.propose(here)
    assert 0 < shorter.promise < step.promise
    assert region.accepts(here, shorter, Point(shorter.end, *bowl(shorter.end)))


def test_a_maximum_on_a_bound_is_marked():
    best = maximize(bowl, [5, 5], [[2, 10], [-10, 10]])
    assert best.converged and best.on_bound.tolist() == [True, False]
    np.testing.assert_allclose(best.x, [2, -3.5], atol=1e-5)


def test_a_curved_valley_with_a_forbidden_region_and_no_gradient():
    objective = with_numerical_gradient(lambda x: -optimize.rosen(x) if x[0] < 1.2 else -np.inf)
    np.testing.assert_allclose(maximize(objective, [-1.2, 1], BOX).x, 1, atol=1e-3)
    with pytest.raises(EtasError, match="impossible at the starting values"):
        maximize(objective, [2, 1], BOX)


def test_a_skewed_likelihood_gets_profile_limits():
    def poisson(x):  # three events, with x the logarithm of their expected number
        return 3 * x[0] - np.exp(x[0]), 3 - np.exp(x)

    best = maximize(poisson, [0], BOX[:1])
    drops = [best.value - poisson(np.array([x]))[0] for x in intervals(poisson, best, BOX[:1])[0]]
    assert drops == pytest.approx([1.92, 1.92], abs=0.02)


def test_a_step_too_long_in_many_variables_is_shortened():
    def objective(x):  # nearly flat at the start, so that Newton's step overshoots in every one
        return -np.sqrt(1e-4 + (x - 0.2) ** 2).sum(), -(x - 0.2) / np.sqrt(1e-4 + (x - 0.2) ** 2)

    def walled(x):
        return objective(x) if np.abs(x).max() < 0.5 else (-np.inf, np.zeros(len(x)))

    best = maximize(walled, np.zeros(16), [(-5, 5)] * 16)
    assert best.converged and best.x == pytest.approx(0.2, abs=1e-3)
