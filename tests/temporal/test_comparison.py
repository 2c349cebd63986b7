import numpy as np
import pytest

import etasbook as eb
from etasbook.teaching.papers import kamranzad
from etasbook.temporal import comparison

TRUTH = eb.Params(mu=0.1, K=0.15, alpha=2.29, c=0.05, p=1.08)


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
        kamranzad.thresholds(catalog, 2.5, {"one mainshock": censoring})[1].lines[1].get_data()
    )
    assert level == pytest.approx(np.maximum(2.7 - np.log10(lags), 2.5))
