"""The search's shortcuts for large catalogs, against the search without them."""

import numpy as np
import pytest

import etasbook as eb
from etasbook.catalogs.datasets import DATASETS
from etasbook.spacetime import _pairs, _search, _smoothing
from etasbook.spacetime._problem import Problem, State, WarmStart
from etasbook.spacetime._search import Extrapolator, Momentum
from etasbook.spacetime.calibration import calibrate
from etasbook.spacetime.geometry import area
from etasbook.spacetime.model import SpaceTimeETAS

SETTING = {"m0": 2.5, "region": DATASETS["amatrice"].region}


@pytest.fixture(scope="module")
def fit():
    found = calibrate(eb.load_dataset("amatrice"), **SETTING)
    assert found.converged and not found.model._likelihood.pairs.exact
    return found


def test_the_fit_is_that_of_exact_sums_and_plain_steps(fit, monkeypatch):
    for module in (_pairs, _smoothing):
        monkeypatch.setattr(module, "WORTH_TREES", np.inf)
    monkeypatch.setattr(_smoothing, "_CLOSE", 0)
    monkeypatch.setattr(_search, "_REACH", -1)
    monkeypatch.setattr(Momentum, "next_weights", lambda _, state: state.probability)
    monkeypatch.setattr(_search, "_GAIN_LEFT", 1e-5)
    plain = calibrate(eb.load_dataset("amatrice"), guess=fit, **SETTING)
    assert plain.converged and plain.model._likelihood.pairs.exact
    ours, true = fit.summary(), plain.summary()
    assert 0 < ((ours.estimate - true.estimate) / true.se).abs().max() < 0.1
    np.testing.assert_allclose(ours.se, true.se, rtol=0.03)
    assert fit.log_likelihood == pytest.approx(plain.log_likelihood, abs=0.3)


def test_a_maximum_does_not_depend_on_what_the_model_computed_before(fit):
    fresh, used = (SpaceTimeETAS(fit.events, **SETTING, taper=True) for _ in range(2))
    used.log_likelihood(fit.params)
    found = fresh.maximize()
    assert found.params == used.maximize().params
    assert found.log_likelihood == pytest.approx(fresh.log_likelihood(found.params), abs=0.05)


def test_extrapolation_is_right_to_first_order_and_learns_the_second(fit):
    problem = Problem(SpaceTimeETAS(fit.events, **SETTING, taper=True))
    state = problem.first_state(WarmStart.at(fit))
    step = 0.001 * np.cos(np.arange(len(state.x)))

    def miss(extrapolator, x):
        guessed = State(problem, extrapolator.point(x), state.weights)
        true = State(problem, problem.point(x), state.weights)
        return guessed.value - true.value, np.linalg.norm(guessed.gradient - true.gradient), true

    extrapolator = Extrapolator(problem, state.point)
    before, slope_before, there = miss(extrapolator, state.x + step)
    assert before / miss(extrapolator, state.x + step / 2)[0] == pytest.approx(4, rel=0.1)
    extrapolator.move_to(there)
    after, slope_after, _ = miss(extrapolator, state.x + 2 * step)
    assert abs(after) < 0.2 * abs(before) and slope_after < 0.3 * slope_before
    assert 0 < extrapolator.relative_error < 1 and extrapolator.error(there) == 0
    assert extrapolator.reaches(step) and not extrapolator.reaches(400 * step)


@pytest.mark.parametrize(("rate", "most"), [(0.1, 7), (0.9, 45)])
def test_momentum_closes_a_slow_gap_sooner_and_a_quick_one_as_soon(rate, most):
    class Linear:
        weights = np.full(50, 0.3)

        @property
        def probability(self):
            return goal + rate * (self.weights - goal)

    goal, state, momentum = np.linspace(0.4, 0.9, 50), Linear(), Momentum()
    for _ in range(most):  # plain steps need 6 and 127
        state.weights = momentum.next_weights(state)
    np.testing.assert_allclose(state.weights, goal, atol=1e-6)


def test_inaccurate_sums_give_way_to_exact_ones_or_get_a_warning(fit, monkeypatch):
    monkeypatch.setattr(_pairs, "_TOLERANCE", 1e6)
    again = calibrate(eb.load_dataset("amatrice"), guess=fit, **SETTING)
    assert again.warnings == fit.warnings
    assert again.log_likelihood == pytest.approx(fit.log_likelihood, abs=0.3)
    monkeypatch.setattr(_search, "_MOST_PAIRS", 0)
    coarse = calibrate(eb.load_dataset("amatrice"), guess=fit, max_iterations=1, **SETTING)
    assert any("fast sums are good to only" in warning for warning in coarse.warnings)


def test_no_triggering_is_found_in_the_errors_of_the_sums():
    rng, n, box = np.random.default_rng(2), 8000, (0, 3, 0, 3)
    time, magnitude = np.sort(rng.uniform(0, 3000, n)), 2 + rng.exponential(0.43, n)
    lon, lat = rng.uniform(0, 3, (2, n))
    catalog = eb.Catalog.from_arrays(time=time, magnitude=magnitude, longitude=lon, latitude=lat)
    found = calibrate(catalog, m0=2, region=box, background="uniform")
    poisson = n * np.log(n / np.ptp(time) / area(found.background.region)) - n
    assert -0.1 < found.log_likelihood - poisson < 10
