from dataclasses import replace

import numpy as np
import pytest
from scipy import special

import etasbook as eb
from etasbook.audit import audit_catalog, close_pairs, remedies, synthetic_twin
from etasbook.plots.audit import evidence

TRUTH = eb.Params(mu=0.2, K=1.8, alpha=2.0, c=0.01, p=1.15)


def simulate(mainshock=6.5, rng=2, **options):
    shocks = [(300, mainshock)]
    return eb.simulate(TRUTH, m0=2.5, mmax=5, end=500, mainshocks=shocks, rng=rng, **options)


def holds(fit, *names):
    table = fit.summary()
    return all(table.lower[name] < vars(TRUTH)[name] < table.upper[name] for name in names)


def test_close_pairs_is_the_mean_likelihood_ratio():
    # Eight pairs a second apart, whose second event is never the smaller; half of all are M3.
    time = np.repeat(np.arange(8.0), 2) + np.tile([0, 1 / 86_400], 8)
    ratio = np.mean([(0.5 + 0.5 * leak) ** -4 for leak in (0.02, 0.15, 0.5)])
    assert close_pairs(time, [3, 3, 4, 4] * 4) == pytest.approx(1 / ratio)
    assert close_pairs(time, [4, 3] * 8) == close_pairs([], []) == 1
    with pytest.raises(eb.EtasError, match="in order"):
        close_pairs(time[::-1], [3, 4] * 8)


def test_close_pairs_tells_a_blind_time_from_clustering():
    catalogs = [simulate(rng=seed) for seed in range(20)]
    assert np.mean([close_pairs(each.time, each.magnitude) < 0.05 for each in catalogs]) <= 0.05
    blinded = [eb.BlindTime(120).apply(each, 2.5) for each in catalogs]
    assert max(close_pairs(each.time, each.magnitude) for each in blinded) < 0.05


def test_a_blind_time_made_by_deleting_events_is_found_and_corrected():
    whole = simulate()
    events = eb.BlindTime(200).apply(whole, 2.5)
    audit = audit_catalog(events, 2.5, rng=0)
    check, tried = audit.checks["incompleteness"], audit.comparison
    assert check.flagged and check.corrected and list(tried.index[tried["kept"]]) == ["blind time"]
    assert holds(audit.recommended, "alpha", "c") and tried.loc["standard", "c"] > 2 * TRUTH.c
    assert 130 < audit.recommended.params.blind_time < 300
    assert check.evidence["missed"] == pytest.approx(len(whole) - len(events), rel=0.5)
    assert "--censor blind" in audit.command and "--censor blind" in check.remedy
    level = evidence(audit, "incompleteness")[0].lines[0].get_ydata()
    assert level[0] > 3.2 and level[-1] == 2.5


def test_a_blind_time_is_found_where_close_pairs_are_too_few_to_show_it():
    whole = eb.simulate(replace(TRUTH, mu=0.3), m0=2.5, mmax=5, end=1000, rng=1)
    events = eb.BlindTime(300).apply(whole, 2.5)
    assert close_pairs(events.time, events.magnitude) > 0.05
    assert "--censor blind" in audit_catalog(events, 2.5, rng=0).command
    assert "--censor" not in audit_catalog(whole, 2.5, rng=0).command


def test_the_early_years_are_fitted_with_a_table_and_not_cut():
    events = eb.Completeness({0.0: 3.3, 250.0: 2.5}).apply(simulate(5.5, surges=[(0, 500, 1)]), 2.5)
    audit = audit_catalog(events, rng=0)
    model = audit.recommended.model
    (_, early), (day, late) = model.censoring.table
    assert model.start == events.time[0] and audit.model.start == pytest.approx(250, abs=10)
    assert 3.25 < early < 3.55 and late == 2.5 and day == pytest.approx(250, abs=10)
    assert [name for name, check in audit.checks.items() if check.flagged] == ["incompleteness"]
    assert audit.recommended.params.mu == pytest.approx(1.2, rel=0.25)


def test_a_mainshock_whose_magnitude_saturates_is_named():
    events = simulate(6.8)
    saturated = eb.Catalog.from_arrays(events.time, np.minimum(events.magnitude, 5.5))
    audit = audit_catalog(saturated, 2.5, rng=0)
    check = audit.checks["magnitude_range"]
    assert check.flagged and "the M5.5 of day 300 has" in check.message
    assert holds(audit.recommended, "alpha") and audit.fit.params.alpha > 2.5
    twin = synthetic_twin(audit.recommended.model, audit.recommended.params, 2, rng=0, workers=1)
    assert twin.fits["n_events"].median() == pytest.approx(len(events), rel=0.4)


def test_the_score_test_is_close_to_the_likelihood_ratio():
    events = simulate()
    plain = eb.TemporalETAS(events, 2.5).maximize()
    model = eb.TemporalETAS(events, 2.5, own_productivity=6)
    gain = model.maximize().log_likelihood - plain.log_likelihood
    statistic = special.chdtri(1, remedies.large_shock_score(model, plain.params))
    assert statistic == pytest.approx(2 * gain, rel=0.35) and gain > 1


def test_a_threshold_that_is_too_low_is_not_passed():
    events = simulate(5.5)
    seen = events.magnitude > np.random.default_rng(0).normal(2.7, 0.1, len(events))
    check = audit_catalog(events.select(seen), 2.5, rng=0).checks["incompleteness"]
    assert check.flagged and not check.corrected and "higher --m0" in check.remedy


def test_higher_thresholds_are_compared_at_the_same_reference():
    truth = replace(TRUTH, mu=4, K=0.3)  # with few small parents, a higher threshold loses little
    events = eb.simulate(truth, m0=2.5, mmax=5, end=500, mainshocks=[(300, 7)], rng=2)
    audit = audit_catalog(events, 2.5, rng=0)
    higher, best = audit.alternatives.loc["from M3.1"], audit.alternatives.loc["recommended"]
    raw = eb.TemporalETAS(events, 3.1, audit.model.start, audit.model.end).laplace(rng=0)
    more, params = 10 ** (0.6 * raw.model.b), raw.params
    assert higher.estimate["mu"] == pytest.approx(best.estimate["mu"], rel=0.1)
    assert higher.estimate["K"] == pytest.approx(params.K * more * np.exp(-0.6 * params.alpha))
    alphas = audit.alternatives.xs("alpha", level="parameter")["estimate"]
    assert audit.spread.loc["alpha", ["least", "most"]].tolist() == [alphas.min(), alphas.max()]
    audit.alternatives.loc[("from M3.1", "p"), "upper"] = best.estimate["p"] - 0.01
    assert audit.spread["disagree"]["p"] and "quote the range" in audit.advice
