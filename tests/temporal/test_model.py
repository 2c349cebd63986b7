import json
import pickle
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import etasbook as eb

TRUTH = eb.Params(mu=0.3, K=0.5, alpha=1.5, c=0.05, p=1.2)


def pair_intensity(catalog, m0, params, times):
    lag = np.subtract.outer(times, catalog.time)
    terms = np.exp(
        params.alpha * (catalog.magnitude - m0) - params.p * np.log1p(np.abs(lag) / params.c)
    )
    return params.mu + params.K * np.where(lag > 0, terms, 0).sum(axis=-1)


def pair_compensator(catalog, m0, params, start, end):
    a, b = (np.log1p(np.maximum(t - catalog.time, 0) / params.c) for t in (start, end))
    q = 1 - params.p
    areas = np.exp(q * a) * np.expm1(q * (b - a)) / q if q else b - a
    weights = params.K * params.c * np.exp(params.alpha * (catalog.magnitude - m0))
    return params.mu * (end - start) + weights @ areas


@pytest.fixture(scope="module")
def catalog():
    return eb.simulate(TRUTH, m0=3, mmax=7, end=1000, mainshocks=[(400, 6.5)], rng=1)


@pytest.fixture(scope="module")
def model(catalog):
    return eb.TemporalETAS(catalog, m0=3, start=100, end=1000)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(
    seed=st.integers(0, 2**32),
    log_c=st.floats(-9, 3),
    p=st.one_of(st.just(1.0), st.floats(0.01, 3), st.floats(3, 60)),
    alpha=st.floats(0, 3),
    log_span=st.floats(-2, 5),
)
def test_fast_sums_equal_the_pair_sum(seed, log_c, p, alpha, log_span):
    rng = np.random.default_rng(seed)
    gaps = 10 ** rng.uniform(-8, 0, 60) * (rng.random(60) > 0.1)  # bursts, lulls and ties
    times = np.cumsum(gaps) / gaps.sum() * 10**log_span
    catalog = eb.Catalog.from_arrays(times, 3 + rng.exponential(0.5, 60))
    start, end = times[15], 1.1 * times[-1]
    params = eb.Params(mu=1e-6 / end, K=1.0, alpha=alpha, c=10**log_c, p=p)
    model = eb.TemporalETAS(catalog, 3, start, end)
    rates = pair_intensity(catalog, 3, params, model.events.time)
    total = pair_compensator(catalog, 3, params, start, end)
    np.testing.assert_allclose(model.intensity(params), rates, rtol=1e-8)
    assert model.compensator(params, end) == pytest.approx(total, rel=1e-8)
    expected = np.log(rates).sum() - total
    assert model.log_likelihood(params) == pytest.approx(expected, rel=1e-8, abs=1e-7)


@pytest.mark.parametrize("p", [0.3, 1 - 1e-9, 1.0, 1.0001, 1.3, 2.0, 6.0])
def test_gradient_equals_finite_differences(model, p):
    params = replace(TRUTH, p=p)
    for name, slope in model.gradient(params).items():
        x = getattr(params, name)
        up, down = (
            model.log_likelihood(replace(params, **{name: x * f})) for f in (1.00001, 0.99999)
        )
        assert slope == pytest.approx((up - down) / (2e-5 * x), rel=1e-5, abs=1e-4)


def test_compensator_is_the_integral_of_the_intensity():
    catalog = eb.Catalog.from_arrays([0.5, 2, 2, 3], [5, 3, 4, 3.5])
    model = eb.TemporalETAS(catalog, 3, start=1, end=6)
    times = np.array([[5.0, 1.0], [2.0, 8.0]])  # any order and shape, also past the window
    areas = [
        integrate.quad(lambda t: pair_intensity(catalog, 3, TRUTH, t), 1, end, points=[2, 3])[0]
        for end in times.ravel()
    ]
    np.testing.assert_allclose(model.compensator(TRUTH, times).ravel(), areas, rtol=1e-7)
    np.testing.assert_allclose(
        model.intensity(TRUTH, times), pair_intensity(catalog, 3, TRUTH, times)
    )
    np.testing.assert_allclose(model.compensator(TRUTH), model.compensator(TRUTH, [2, 2, 3]))


@pytest.mark.parametrize("index", range(7))
def test_reference_fits_of_other_programs(reference, index):
    cases = json.loads((reference / "temporal.json").read_text())["cases"]
    assert len(cases) == 7
    case = cases[index]
    catalog = eb.Catalog(pd.read_csv(reference / case["file"]))
    model = eb.TemporalETAS(catalog, case["m0"], case["start"], case["end"])
    assert model.n_events == case["n_events"]
    theirs = model.log_likelihood(eb.Params(**case["mle"]))
    assert theirs == pytest.approx(case["log_likelihood"], abs=1e-6, rel=0)
    best = model.maximize()
    assert best.converged
    assert best.log_likelihood >= theirs - 1e-8
    assert any("mu sits on the boundary" in w for w in best.warnings) == (case["mle"]["mu"] < 1e-9)


def test_residuals_of_ptprocess(reference):
    cases = json.loads((reference / "temporal.json").read_text())["cases"]
    case = next(case for case in cases if case["file"] == "tangshan.csv")
    model = eb.TemporalETAS(eb.Catalog(pd.read_csv(reference / case["file"])), 4, 0, case["end"])
    params, theirs = eb.Params(**case["mle"]), pd.read_csv(reference / "tangshan-residuals.csv")
    np.testing.assert_allclose(model.intensity(params), theirs.intensity, rtol=1e-8)
    np.testing.assert_allclose(model.residuals(params).times, theirs.transformed_time, rtol=1e-8)


def test_intervals_cover_the_truth():
    hits = []
    for seed in range(40):
        catalog = eb.simulate(TRUTH, m0=3, mmax=7, end=4000, mainshocks=[(900, 8)], rng=seed)
        table = eb.TemporalETAS(catalog, 3, 0, 4000).maximize().summary()
        truth = pd.Series(asdict(TRUTH))
        hits.append((table.lower < truth) & (truth < table.upper))
    assert np.sum(hits, axis=0).min() >= stats.binom.ppf(0.001, 40, 0.95)


def test_wide_intervals_come_from_the_profile_likelihood(catalog):
    model = eb.TemporalETAS(catalog, 3, 0, 400.5)
    best = model.maximize()
    for limit in best.summary().loc["c", ["lower", "upper"]]:
        held = model.maximize(fixed={"c": limit})
        assert held.params.c == limit
        assert best.log_likelihood - held.log_likelihood == pytest.approx(1.92, abs=0.05)


def test_background_probabilities_add_up_to_the_background(model):
    best = model.maximize().params
    assert model.background_probability(best).sum() == pytest.approx(best.mu * 900, rel=1e-5)


def test_residuals_reject_a_wrong_model_only(model):
    assert model.residuals(TRUTH).p_value > 0.01
    assert model.residuals(replace(TRUTH, K=0.0)).p_value < 1e-6


def test_posterior_honors_priors_and_seeds(model):
    priors = {"p": eb.Fixed(1.2), "alpha": eb.Uniform(0, 1.2)}
    posterior = model.sample(rng=1, priors=priors, ess=200)
    assert (posterior.draws.p == 1.2).all() and posterior.draws.alpha.max() < 1.2
    assert posterior.converged and posterior.diagnostics.ess.min() >= 200
    assert any("alpha sits on the boundary" in w for w in posterior.warnings)
    assert posterior.draws.equals(model.sample(rng=1, priors=priors, ess=200).draws)
    assert posterior.to_arviz()["posterior"].sizes["chain"] == 4


def test_fits_warn_of_what_is_wrong(model):
    assert model.maximize().warnings == ()
    assert "supercritical" in model.maximize(fixed={"p": 1.0}).warnings[-1]
    assert (
        "below the catalog's completeness"
        in eb.TemporalETAS(model.catalog, 2).maximize().warnings[0]
    )
    rng = np.random.default_rng(0)
    poisson = eb.Catalog.from_arrays(rng.uniform(0, 100, 200), 3 + rng.exponential(0.43, 200))
    assert any("constant rate" in w for w in eb.TemporalETAS(poisson, 3).maximize().warnings)


def test_a_maximum_survives_pickling(model):
    best = model.maximize()
    assert pickle.loads(pickle.dumps(best)).summary().equals(best.summary())


def test_dates_and_days_give_one_likelihood(catalog, model):
    dated = eb.Catalog(catalog.to_pandas(), origin="2000-01-01")
    other = eb.TemporalETAS(dated, 3, "2000-04-10", "2002-09-27")
    assert (other.n_events, other.n_history) == (model.n_events, model.n_history)
    assert other.log_likelihood(TRUTH) == pytest.approx(model.log_likelihood(TRUTH), abs=1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda c: eb.TemporalETAS(c, 9), "no event of magnitude 9"),
        (lambda c: eb.TemporalETAS(c, 3, 500, 100), "is empty"),
        (lambda c: eb.TemporalETAS(c, 3, 2000, 3000), "is empty"),
        (lambda c: eb.TemporalETAS(c, 3, "2016-01-01"), "plain days"),
        (lambda c: eb.TemporalETAS(c, 5.8, 0, 1000).maximize(), "too few events"),
        (lambda c: eb.TemporalETAS(c, 3).maximize(fixed={"c": -1}), "c must be positive"),
        (lambda c: eb.TemporalETAS(c, 3).sample(rng=1, priors={"q": eb.Fixed(1)}), "called 'q'"),
        (lambda c: eb.TemporalETAS(c, 3).sample(rng=1, priors={"K": eb.Fixed(-1)}), "K must be 0"),
        (lambda c: eb.TemporalETAS(c, 3).log_likelihood(replace(TRUTH, c=1e9)), "out of range"),
        (lambda c: replace(TRUTH, mu=float("nan")), "finite"),
    ],
)
def test_bad_input_names_its_cause(catalog, call, message):
    with pytest.raises(eb.EtasError, match=message):
        call(catalog)


def test_a_large_unclustered_catalog_is_fitted_in_few_steps(monkeypatch):
    rng = np.random.default_rng(2)
    times, magnitudes = np.sort(rng.uniform(0, 1e4, 3000)), 2.5 + rng.exponential(0.43, 3000)
    model = eb.TemporalETAS(eb.Catalog.from_arrays(time=times, magnitude=magnitudes), 2.5, 0, 1e4)
    steps, gradient = [], model._likelihood.gradient
    monkeypatch.setattr(model._likelihood, "gradient", lambda x: steps.append(x) or gradient(x))
    table = model.maximize().summary()
    assert len(steps) < 100
    assert table.upper["mu"] == pytest.approx(0.3 * (1 + 1.96 / 3000**0.5), rel=2e-3)
    assert 0.27 < table.lower["mu"] < 0.29
    assert table.loc["alpha", ["lower", "upper"]].tolist() == [0, 10]


@pytest.mark.parametrize("seed", range(4))
def test_faint_triggering_is_not_lost_on_the_plain_where_k_is_zero(seed):
    truth = eb.Params(mu=0.3, K=0.02, alpha=1.0, c=0.1, p=1.3)
    model = eb.TemporalETAS(eb.simulate(truth, m0=2.5, mmax=6, end=1e4, rng=seed), 2.5, 0, 1e4)
    assert model.maximize().log_likelihood >= model.log_likelihood(truth)
