import numpy as np
import pytest

import etasbook as eb
from etasbook.plots import sequences
from etasbook.temporal import comparison

TRUTH = eb.Params(mu=0.1, K=0.15, alpha=2.29, c=0.05, p=1.08)


def test_a_forecast_of_rounded_background_events_has_their_rate():
    steady = eb.Params(mu=20, K=0, alpha=1, c=1, p=2)
    events = eb.simulate(steady, m0=2.45, mmax=9, end=100, rng=1)
    model = eb.TemporalETAS(eb.Catalog.from_arrays(events.time, events.magnitude.round(1)), 2.5)
    priors = {name: eb.Fixed(value) for name, value in vars(steady).items() if name != "mu"}
    fit = model.sample(priors=priors, rng=1, ess=200)
    sizes = {"days": 10, "magnitude": 3, "b": 1, "mmax": 9, "n": 300, "rng": 1}
    counts = comparison.forecast_counts(model, fit, max_events=1000, **sizes)
    assert counts.mean() == pytest.approx(10 * fit.params.mu * 10**-0.5, rel=0.03)
    assert (comparison.forecast_counts(model, fit, max_events=50, **sizes) == 50).all()


def test_the_score_of_two_equally_likely_counts():
    row = comparison.score_counts([9, 999] * 50, observed=99, max_events=999)
    assert row["score"] == pytest.approx(1 - 0.5) and row["runaways"] == 50
    assert (row["lower"], row["upper"]) == (9, 999)


def test_central_params_lie_on_a_curved_ridge_that_the_medians_miss():
    events = eb.simulate(TRUTH, m0=2.5, mmax=4, end=20, mainshocks=[(0, 5.5)], rng=1)
    model = eb.TemporalETAS(events, 2.5)
    fit = model.sample(rng=1, ess=200)
    central = comparison.central_params(model, fit)
    assert model.log_likelihood(central) > fit.log_likelihood
    assert model.residuals(central).total == pytest.approx(model.n_events)


def test_waic_prefers_the_censoring_that_made_the_catalog_and_the_figure_shows_it():
    censoring = eb.Censoring(3.8, 1)
    whole = eb.simulate(TRUTH, m0=2.5, mmax=5, end=300, mainshocks=[(200, 6.5)], rng=1)
    catalog = censoring.apply(whole, 2.5)
    model = eb.TemporalETAS(catalog, 2.5, censoring=censoring)
    row = comparison.waic_gain(model, model.sample(rng=1, ess=100), ess=100, rng=1)
    assert row["gain"] == pytest.approx(row["standard"] - row["censored"])
    assert row["gain"] > 2 * row["error"]
    lags, level = (
        sequences.thresholds(catalog, 2.5, {"one mainshock": censoring})[1].lines[1].get_data()
    )
    assert level == pytest.approx(np.maximum(2.7 - np.log10(lags), 2.5))
