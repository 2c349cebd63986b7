from dataclasses import replace

import numpy as np
import pytest

import etasbook as eb
from etasbook.audit import statistics

TRUTH = eb.Params(mu=0.1, K=0.089, alpha=2.29, c=0.11, p=1.08)


def test_history_share_is_the_fraction_with_a_parent_before_the_window():
    catalog = eb.simulate(TRUTH, m0=2.5, mmax=5, end=1000, mainshocks=[(500, 7)], rng=1)
    model = eb.TemporalETAS(catalog, 2.5, 501)
    parents = model.events["parent"]
    counted = np.mean((parents >= 0) & (catalog.time[parents] < 501))
    assert statistics.triggered_by_history(model, TRUTH).mean() == pytest.approx(counted, abs=0.03)


def test_history_and_background_shares_match_the_pair_sum_under_censoring():
    catalog = eb.Catalog.from_arrays([0, 1.0, 1.5, 3], [7.0, 4.5, 4.0, 3.0])
    model = eb.TemporalETAS(catalog, 2.5, 0.5, 4, censoring=eb.Censoring(3.8, 1))

    def terms(t):
        return TRUTH.triggering(
            t - catalog.time[catalog.time < t], catalog.magnitude[catalog.time < t] - 2.5
        )

    expected = [terms(t)[0] / (TRUTH.mu + terms(t).sum()) for t in (1, 1.5, 3)]
    assert statistics.triggered_by_history(model, TRUTH) == pytest.approx(expected)
    days, share = statistics.background_share(model, TRUTH)
    assert share == pytest.approx([TRUTH.mu / (TRUTH.mu + terms(t).sum()) for t in days])


def test_p_values_are_honest_under_the_true_model():
    drifts, runs = [], []
    for seed in range(150):
        catalog = eb.simulate(replace(TRUTH, mu=0.5), m0=2.5, mmax=4.5, end=600, rng=seed)
        model, params = eb.TemporalETAS(catalog, 2.5, 0, 600), replace(TRUTH, mu=0.5)
        drifts.append(statistics.background_drift(model, params)[1])
        runs.append(statistics.worst_run(catalog.time, model.compensator(params)).p_value)
    assert 0.35 < np.mean(np.array(drifts) < 0.5) < 0.6
    assert np.mean(np.array(drifts) < 0.05) < 0.1 and np.mean(np.array(runs) < 0.05) < 0.11


def test_worst_run_finds_a_burst_and_a_lull():
    gaps = np.ones(1000)
    gaps[301:333] = 0.1
    days = np.arange(1000.0)
    burst = statistics.worst_run(days, np.cumsum(gaps))
    assert (burst.start, burst.end, burst.observed) == (300, 332, 32)
    assert burst.expected == pytest.approx(3.2) and burst.p_value < 1e-9
    gaps[700] = 200
    lull = statistics.worst_run(days, np.cumsum(gaps))
    assert lull.start < 700 <= lull.end and lull.expected > 200


def test_missing_mainshock_counts_the_aftershocks_of_a_cropped_mainshock():
    params = replace(TRUTH, mu=1)
    whole = eb.simulate(params, m0=2.5, mmax=3, end=100, mainshocks=[(0, 6.5)], rng=2)
    cropped = whole.select(start=1)
    opening = statistics.missing_mainshock(eb.TemporalETAS(cropped, 2.5), params)
    assert opening.unexplained == pytest.approx(np.sum(cropped["parent"][:200] == 0), rel=0.15)
    assert opening.gain > 50
    assert statistics.missing_mainshock(eb.TemporalETAS(whole, 2.5, 1), params).gain < 3
