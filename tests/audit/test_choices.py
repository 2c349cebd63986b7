import numpy as np
import pytest

import etasbook as eb
from etasbook.audit.choices import propose_start, propose_threshold


def poisson(n, m0, seed=0):
    rng = np.random.default_rng(seed)
    return np.sort(rng.uniform(0, 10_000, n)), m0 + rng.exponential(1 / np.log(10), n)


@pytest.mark.parametrize("rounded", [False, True])
@pytest.mark.parametrize("cut", [-0.5, 2.5, 4.0])
def test_a_catalog_that_was_cut_keeps_all_its_events(cut, rounded):
    t, m = poisson(1000, cut - 0.05 * rounded)
    assert propose_threshold(eb.Catalog.from_arrays(t, m.round(1) if rounded else m))[0] == cut


def test_a_gradual_loss_of_small_events_raises_the_threshold():
    t, m = poisson(40_000, 0.5)
    seen = np.random.default_rng(1).normal(1.6, 0.2, len(m)) < m
    m0, reason = propose_threshold(eb.Catalog.from_arrays(t[seen], m[seen].round(1)))
    assert 1.9 <= m0 <= 2.2 and "most common" in reason


def test_an_early_era_without_small_events_becomes_history():
    t, m = poisson(10_000, 2.0)
    assert propose_start(eb.Catalog.from_arrays(t, m), 2.0) == (t[0], "the first event")
    keep = (t > 4000) | (m > 3)
    start, reason = propose_start(eb.Catalog.from_arrays(t[keep], m[keep]), 2.0)
    assert start == pytest.approx(4000, abs=50) and "lack small events" in reason


def test_short_term_incompleteness_is_not_taken_for_an_era():
    params = eb.Params(mu=0.1, K=0.15, alpha=2.29, c=0.05, p=1.08)
    whole = eb.simulate(params, m0=2.5, mmax=6, end=500, mainshocks=[(0, 7)], rng=1)
    catalog = eb.Censoring(3.8, 1).apply(whole, 2.5)
    assert propose_threshold(catalog)[0] == 2.5 and propose_start(catalog, 2.5)[0] == 0
