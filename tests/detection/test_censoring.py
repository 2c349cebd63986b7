from dataclasses import replace

import mpmath
import numpy as np
import pytest
from scipy import integrate, special

import etasbook as eb

TRUTH = eb.Params(mu=0.1, K=0.15, alpha=2.29, c=0.05, p=1.08)
TIMES = np.array([2.0, 10.0, 10.02, 10.3, 10.3, 10.31, 10.9, 11.5, 30.0])
SIZES = np.array([4.0, 7.0, 5.5, 6.2, 4.5, 5.0, 6.9, 4.0, 3.0])
SMALL = eb.Catalog.from_arrays(TIMES, SIZES)


def threshold(t, censoring):
    large = (censoring.above or SIZES.max()) <= SIZES
    earlier = large & (t > TIMES)
    levels = SIZES[earlier] - censoring.G - censoring.H * np.log10(t - TIMES[earlier])
    return max([2.5, *levels])


@pytest.mark.parametrize("above", [None, 5.0])
@pytest.mark.parametrize("background", [True, False])
@pytest.mark.parametrize(("c", "p"), [(0.05, 1.08), (1e-3, 1.0), (0.5, 2.0)])
def test_likelihood_equals_adaptive_quadrature(above, background, c, p):
    censoring = eb.Censoring(4.2, 0.75, above=above, b=1.1, censor_background=background)
    params = replace(TRUTH, c=c, p=p)

    def rate(t):
        past = t > TIMES
        pi = 10 ** (-1.1 * (threshold(t, censoring) - 2.5))
        triggered = params.triggering(t - TIMES[past], SIZES[past] - 2.5).sum()
        return params.mu * (pi if background else 1) + pi * triggered

    # Short pieces keep the quadrature from stepping over a kink of m_c(t).
    edges = np.unique([1, *TIMES, *np.linspace(10, 12, 41), 40])
    total = sum(
        integrate.quad(rate, a, b, epsabs=0, epsrel=1e-10, limit=300)[0]
        for a, b in zip(edges, edges[1:], strict=False)
    )
    model = eb.TemporalETAS(SMALL, 2.5, 1, 40, censoring=censoring)
    assert model.n_censored == 0
    assert model.compensator(params, 40) == pytest.approx(total, rel=1e-7)
    expected = np.log([rate(t) for t in TIMES]).sum() - total
    assert model.log_likelihood(params) == pytest.approx(expected, abs=1e-7 * total)


@pytest.mark.parametrize("parent", [9.0, 10.0, 10.2])
def test_integral_equals_the_closed_form_of_eq_18(parent):
    c, p, power = TRUTH.c, TRUTH.p, 0.75

    def antiderivative(t):
        series = mpmath.hyp2f1(-power, 1, 2 - p, (t - parent + c) / (t - 10))
        return c / (p - 1) * ((t - parent) / c + 1) ** (1 - p) * (t - 10) ** power * series

    detection = eb.Censoring(4.5, 0.75).detection(eb.Catalog.from_arrays([10.0], [7.0]), 2.5)
    parts = detection.split(np.array([10.25]), np.array([10.9]), 10.25 - parent + c)
    ours = parts.node_weight @ (1 + (10.25 + parts.node_offset - parent) / c) ** -p
    printed = mpmath.re(antiderivative(10.25) - antiderivative(10.9))
    assert ours == pytest.approx(float(printed), rel=1e-7)


@pytest.mark.parametrize("unseen", [False, True])
def test_gradient_equals_finite_differences(unseen):
    censoring = eb.Censoring(4.2, 0.75, above=5, unseen_parents=unseen)
    model = eb.TemporalETAS(SMALL, 2.5, 10.1, 40, censoring=censoring)
    for name, slope in model.gradient(TRUTH).items():
        x = getattr(TRUTH, name)
        up, down = (replace(TRUTH, **{name: x * f}) for f in (1.00001, 0.99999))
        change = model.log_likelihood(up) - model.log_likelihood(down)
        assert slope == pytest.approx(change / (2e-5 * x), rel=1e-5)


def test_unseen_parents_add_the_productivity_of_the_missed_events():
    catalog = eb.Catalog.from_arrays([0.0, 0.01], [7.0, 5.0])  # m_c is 4 at the second
    plain, extended = (
        eb.TemporalETAS(catalog, 2.5, 0, 9, censoring=eb.Censoring(4.5, 0.75, unseen_parents=u))
        for u in (False, True)
    )
    beta = np.log(10)
    hidden = integrate.quad(lambda x: beta * np.exp((TRUTH.alpha - beta) * x), 0, 1.5)[0] * 10**1.5
    hidden *= np.exp(-0.05 * TRUTH.alpha)  # true magnitudes begin half a rounding step below m0
    extra = extended.intensity(TRUTH, 5.0) - plain.intensity(TRUTH, 5.0)
    assert extra == pytest.approx(hidden * TRUTH.triggering(4.99), rel=1e-6)


@pytest.fixture(scope="module")
def complete():
    return eb.simulate(TRUTH, m0=2.5, mmax=6, end=1500, mainshocks=[(500, 7)], rng=1)


def test_waic_counts_five_parameters_and_prefers_the_true_model(complete):
    censoring = eb.Censoring(3.8, 1)
    right = eb.TemporalETAS(complete, 2.5, 0, 1500, censoring=censoring)
    wrong = eb.TemporalETAS(right.catalog, 2.5, 0, 1500)
    assert right.n_censored == len(complete) - wrong.n_events > 0
    fit = right.laplace(rng=1)
    score = right.waic(fit, draws=200)
    assert score.effective_parameters == pytest.approx(5, abs=1.5)
    assert score.value == pytest.approx(-2 * fit.log_likelihood + 10, abs=4)
    assert score.value < wrong.waic(wrong.laplace(rng=1), draws=200).value


def test_estimate_finds_a_sharp_edge_and_nothing_in_a_complete_catalog(complete):
    assert eb.estimate_censoring(complete, 2.5).censoring is None
    assert eb.estimate_censoring(SMALL, 2.5).censoring is None
    found = eb.estimate_censoring(eb.Censoring(3.8, 1).apply(complete, 2.5), 2.5)
    assert pytest.approx((3.8, 1), abs=0.06) == (found.G, found.H)


def test_estimate_copes_with_gradual_detection_and_rounding():
    events = eb.simulate(TRUTH, m0=2.45, mmax=6, end=600, mainshocks=[(500, 7.3)], rng=2)
    level = eb.Censoring(4.2, 0.8).detection(events, -5).completeness(events.time)
    chance = special.ndtr((events.magnitude - level) / 0.25)
    seen = events.select(np.random.default_rng(3).random(len(events)) < chance)
    found = eb.estimate_censoring(eb.Catalog.from_arrays(seen.time, seen.magnitude.round(1)), 2.5)
    assert abs(found.G - 4.2) < 3 * found.G_error and abs(found.H - 0.8) < 3 * found.H_error
    assert found.width == pytest.approx(0.25, abs=0.06)
    assert found.censoring.G < 4.0 and found.censoring.step == 0.1
