from dataclasses import replace

import numpy as np
import pytest

import etasbook as eb
from etasbook.audit import audit_catalog
from etasbook.catalogs.window import find_silence

TRUTH = eb.Params(mu=0.2, K=0.5, alpha=1.8, c=0.03, p=1.2)


@pytest.fixture(scope="module")
def events():
    return eb.simulate(TRUTH, m0=2.5, mmax=6, end=2000, mainshocks=[(800, 6.5)], rng=3)


def warnings_of(catalog, m0=2.5, **window):
    return " | ".join(eb.TemporalETAS(catalog, m0, **window).laplace(rng=1).warnings)


def with_strays(events, *days):
    magnitudes = np.append(events.magnitude, [3.0] * len(days))
    return eb.Catalog.from_arrays(np.append(events.time, days), magnitudes)


def test_a_sound_catalog_draws_no_warning(events):
    assert warnings_of(events, start=0, end=2000) == ""


def test_time_that_the_catalog_does_not_cover_is_named(events):
    assert "no event from day -3000 to" in warnings_of(events, start=-3000)
    assert "to day 2500," in warnings_of(events, end=2500)
    assert "to day 33000," in warnings_of(with_strays(events, -9000, 33_000))
    assert "no event from day 11" in warnings_of(events.select(abs(events.time - 1500) > 300))
    assert "to day 803," in warnings_of(events.select(end=800.5), end=803)  # a stale file


def test_ordinary_quiet_is_seldom_taken_for_a_gap():
    params = replace(TRUTH, mu=0.02)
    catalogs = [
        eb.simulate(params, m0=2.5, mmax=6, end=1000, mainshocks=[(990, 6.5)], rng=seed)
        for seed in range(100)
    ]
    assert sum(find_silence(catalog, 0, 1000) is not None for catalog in catalogs) <= 2
    calm_then_sequence = eb.load_dataset("amatrice").select(min_magnitude=3, end="2016-08-25")
    assert find_silence(calm_then_sequence, *calm_then_sequence.time[[0, -1]]) is None


def test_the_audit_sets_strays_aside_but_flags_a_window_that_it_was_given(events):
    audit = audit_catalog(with_strays(events, -9000, 33_000), rng=1)
    assert (audit.model.start, audit.model.end) == (events.time[0], events.time[-1])
    assert "strays" in audit.proposed["start"] and "strays" in audit.proposed["end"]
    assert not any(check.flagged for check in audit.checks.values())
    early = audit_catalog(events, start=-3000, rng=1)
    assert early.checks["residuals"].flagged and "day -3000" in early.checks["residuals"].message
    assert "starting it earlier" not in repr(early) and "Warning: there is no event" in repr(early)


def test_a_step_in_the_background_is_not_passed_as_slow_aftershocks():
    rng = np.random.default_rng(1)
    times = np.append(rng.uniform(0, 1000, 300), rng.uniform(1000, 2000, 900))
    catalog = eb.Catalog.from_arrays(times, 2.5 + rng.exponential(0.43, 1200))
    check = audit_catalog(catalog, 2.5, 0, 2000, rng=1).checks["residuals"]
    assert check.flagged and "before about day 1000" in check.message


def test_every_method_says_when_there_is_no_clustering():
    poisson = eb.simulate(replace(TRUTH, K=0), m0=2.5, mmax=6, end=1000, rng=1)
    model = eb.TemporalETAS(poisson, 2.5)
    for fit in (model.maximize(), model.sample(rng=1, ess=100), model.linearize(rng=1)):
        assert any("a constant rate" in warning for warning in fit.warnings)
    assert "hardly clustered" in audit_catalog(poisson, rng=1).checks["magnitude_range"].message


def test_events_listed_twice_are_suspected(events):
    lags = np.random.default_rng(1).uniform(0.2, 2, len(events)) / 86_400
    times = np.append(events.time, (events.time + lags)[::3])
    twice = eb.Catalog.from_arrays(times, np.append(events.magnitude, events.magnitude[::3]))
    assert "listed twice" in warnings_of(twice)


def test_whole_magnitudes_are_not_taken_for_incomplete(events):
    assert warnings_of(eb.Catalog.from_arrays(events.time, events.magnitude.round())) == ""


def test_a_threshold_between_two_rounded_magnitudes_changes_only_the_reference_of_k():
    catalog = eb.load_dataset("amatrice")
    censoring = eb.estimate_censoring(catalog, 2.5).censoring
    on, off = (eb.TemporalETAS(catalog, m0, censoring=censoring).maximize() for m0 in (2.5, 2.41))
    rescaled = replace(on.params, K=on.params.K * np.exp(-0.09 * on.params.alpha))
    assert vars(off.params) == pytest.approx(vars(rescaled), rel=1e-3)
    assert off.warnings == on.warnings


def test_a_whole_catalog_or_fit_in_place_of_its_part_is_explained(events):
    with pytest.raises(eb.EtasError, match=r"catalog\.magnitude"):
        eb.b_value(events, 2.5)
    fit = eb.TemporalETAS(events, 2.5).maximize()
    with pytest.raises(eb.EtasError, match=r"\.params"):
        eb.simulate(fit, m0=2.5, mmax=6, end=1, rng=1)
    with pytest.raises(eb.EtasError, match=r"\.params"):
        eb.branching_ratio(fit, m0=2.5, mmax=6)
