"""Inputs that two parts of the package could read differently, each with its right value."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import etasbook as eb
from etasbook import saving
from etasbook.audit import command
from etasbook.cli import main
from etasbook.errors import find_caution
from etasbook.spacetime.model import SpaceTimeETAS
from etasbook.spacetime.params import PRIOR_SETS

STORED = Path(__file__).parent / "stored"
BOX = (12.8, 13.6, 42.3, 43.2)
WEEK = "forecast amatrice --m0 3 --at 2016-08-29 --until 2016-09-05 --sequences 200"


@pytest.fixture(scope="module")
def amatrice():
    return eb.load_dataset("amatrice")


def report(capsys, line):
    assert main([*line.split(), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def models(catalog, m0, **options):
    return eb.TemporalETAS(catalog, m0, **options), SpaceTimeETAS(catalog, m0, BOX, **options)


def test_a_saved_fit_keeps_the_b_value_of_a_short_history(capsys, tmp_path):
    live = report(capsys, f"{WEEK} --method laplace --save {tmp_path / 'fit.json'}")
    saved = report(capsys, f"{WEEK} --fit {tmp_path / 'fit.json'}")
    assert saved["b"] == live["b"] > 1.2 and saved["warnings"] == live["warnings"]
    assert saved["count_mean"] == pytest.approx(live["count_mean"], rel=0.25)


def test_a_saved_fit_keeps_its_region_and_a_censored_mainshock(amatrice, tmp_path):
    events = amatrice.select(region=(13.0, 13.4, 42.6, 43.0))
    model = eb.TemporalETAS(
        events, 3.5, end="2016-11-05", censoring=eb.Censoring(2.5, 0.75, above=4.5)
    )
    assert len(model.detection.times) > np.sum(model.catalog.magnitude >= 4.5)
    fit = model.maximize()
    fit.save(tmp_path / "fit.json")
    back = eb.load_fit(tmp_path / "fit.json").model
    assert back.log_likelihood(fit.params) == pytest.approx(fit.log_likelihood)
    later = eb.advance(back, eb.load_dataset("italy"), "2016-12-01")
    assert later.n_events == model.on(events, end="2016-12-01").n_events


def test_a_first_event_may_be_revised_but_a_large_shock_may_not_go():
    events = eb.load_dataset("laquila").select(start="2009-04-06T01:30", min_magnitude=3)
    fit = eb.TemporalETAS(events, 3, end="2009-04-07", own_productivity=5.7).maximize()
    table = events.to_pandas()
    table.loc[0, "time"] -= np.timedelta64(300, "ms")
    revised = eb.Catalog(table, origin="2009-01-01")
    assert eb.score(fit, revised).temporal == pytest.approx(eb.score(fit, events).temporal, 1e-4)
    with pytest.raises(eb.EtasError, match="lacks the M5.8 of 2009-04-06"):
        eb.score(fit, revised.select(max_magnitude=5.5))


def test_a_saved_fit_refuses_other_limits_and_a_calibration_keeps_its_mmax(capsys, tmp_path):
    path, box = tmp_path / "fit.json", ",".join(map(str, BOX))
    report(capsys, f"{WEEK} --method mle --max-depth 10 --save {path}")
    assert main(f"{WEEK} --fit {path} --max-depth 30".split()) == 1
    assert "--max-depth differs" in capsys.readouterr().err
    line = f"branching amatrice --m0 3.6 --region {box} --no-correction --mmax 6.8 --save {path}"
    report(capsys, line)
    assert eb.load_fit(path).model.mmax == 6.8


def test_a_catalog_that_ends_long_before_the_forecast_is_warned_of(amatrice):
    model = eb.TemporalETAS(amatrice, 3.5, end="2016-10-01")
    with pytest.warns(eb.EtasWarning, match="to 2022-01-01, and the fit takes that for real quiet"):
        eb.advance(model, amatrice, "2022-01-01")


def test_a_tie_holds_in_every_forecast(amatrice):
    model = eb.TemporalETAS(amatrice, 3, end="2016-10-01")
    fit = model.maximize(fixed={"alpha": eb.Tied()})
    rebuilt = eb.TemporalETAS(amatrice, 3, end="2016-11-01")
    for each in (model, fit.model, eb.advance(fit.model, amatrice, "2016-11-01"), rebuilt):
        result = eb.forecast(each, fit, each.end + 1, n_sequences=3, rng=1)
        assert result.b == pytest.approx(fit.params.alpha / math.log(10))
        assert "the fit was made with" not in " ".join(result.warnings)
    untied = eb.forecast(model, fit, model.end + 1, n_sequences=3, b=1.5, rng=1)
    assert "the fit was made with" in " ".join(untied.warnings)


@pytest.mark.parametrize("flags", ["--b 0.8", "--censor blind --prior b=fixed:0.8"])
def test_a_given_b_is_fitted_after_a_short_history_and_does_not_run_away(flags, capsys):
    line = f"{WEEK} --at 2016-08-24T02:36 --until 2016-08-31 {flags} --method laplace"
    found = report(capsys, line)
    assert found["b"] == found["parameters"]["b"]["estimate"] == 0.8
    assert found["parameters"]["alpha"]["estimate"] == pytest.approx(0.8 * math.log(10), rel=0.06)
    assert found["n_capped"] <= 2
    assert found["count_percentiles"]["2"] < found["n_observed"] < found["count_percentiles"]["98"]


def test_a_maximum_is_subcritical_if_asked(amatrice):
    free, held = (
        SpaceTimeETAS(amatrice, 3, BOX, "2016-08-01", end="2016-08-29", productivity=way).maximize()
        for way in (None, "subcritical")
    )
    assert held.model.branching_ratio(held.params) < 1 < free.model.branching_ratio(free.params)
    assert "branching ratio" in find_caution(held.warnings, "boundary")


@pytest.mark.parametrize(
    "rule",
    [
        eb.Censoring(4.5, 0.75, above=5, unseen_parents=True),
        eb.Completeness({"2010-01-01": 3.0, "2016-08-30": 2.5}),
        eb.BlindTime(),
    ],
)
def test_a_threshold_between_two_rounded_magnitudes_changes_nothing(amatrice, rule):
    values = {"mu": 0.1, "alpha": 2.0, "c": 0.02, "p": 1.1, "blind_time": 100, "b": 1.1}
    found = []
    for m0 in (2.5, 2.41):
        model = eb.TemporalETAS(amatrice, m0, end="2016-10-01", censoring=rule)
        found.append(model.log_likelihood(model.params_from(values | {"K": math.exp(2 * m0 - 5)})))
    assert found[0] == pytest.approx(found[1], abs=1e-4)


def test_both_models_keep_the_same_events():
    catalog, rule, region = eb.load_dataset("laquila"), eb.Censoring(4, 0.75), (12, 15, 41, 44)
    temporal = eb.TemporalETAS(catalog, 2.5, censoring=rule)
    spatial = SpaceTimeETAS(catalog, 2.5, region, censoring=rule)
    applied = rule.apply(catalog.select(min_magnitude=2.5), 2.5)
    assert temporal.n_events == spatial.n_events == len(applied) == 1021


def test_fixed_values_and_priors_stay_with_the_fits_model_and_not_the_first(amatrice):
    for model in models(amatrice, 3.6, end="2016-10-01"):
        fit = model.maximize(fixed={"p": 1.3})
        assert fit.model.laplace(rng=1).params.p == 1.3 != model.maximize().params.p
        assert model.laplace(rng=1, priors={"c": eb.Fixed(0.1)}).model.maximize().params.c == 0.1


@pytest.mark.parametrize("options", [{}, {"productivity": "calculate"}, {"kernel": "simple"}])
def test_a_set_of_priors_is_the_same_by_name_and_as_a_dictionary(amatrice, options):
    named, listed = (
        SpaceTimeETAS(amatrice, 4, BOX, priors=priors, **options).priors
        for priors in ("ebrahimian", dict(PRIOR_SETS["ebrahimian"]))
    )
    assert named == listed and named["c"] == PRIOR_SETS["ebrahimian"]["c"]


def test_an_unclustered_catalog_gains_nothing_on_poisson_under_a_table():
    steady = eb.Params(mu=10, K=0, alpha=1, c=1, p=2)
    catalog = eb.simulate(steady, m0=2.5, mmax=8, end=1000, rng=1)
    model = eb.TemporalETAS(catalog, 2.5, 0, 600, censoring=eb.Completeness({0: 3.5, 400: 2.5}))
    assert abs(eb.score(model.maximize(), catalog).gain().loc["temporal", "gain"]) < 0.01


def test_later_shocks_do_not_count_against_the_limit_of_own_productivities(amatrice):
    fit = eb.TemporalETAS(amatrice, 3.5, end="2016-10-01", own_productivity=4.5).maximize()
    assert len(fit.model.large_shocks) < 12 < len(amatrice.select(min_magnitude=4.5))
    assert math.isfinite(eb.score(fit, amatrice).temporal)


def test_waic_charges_for_a_varying_background():
    truth, gains = eb.Params(mu=0.5, K=3, alpha=1.5, c=0.01, p=1.2), []
    priors = {name: eb.Fixed(getattr(truth, name)) for name in ("K", "alpha", "c", "p")}
    for seed in range(4):
        catalog = eb.simulate(truth, m0=3, mmax=6, end=800, rng=seed)
        flat = eb.TemporalETAS(catalog, 3, priors=priors)
        free = flat.on(catalog, background="varying").with_priors({"roughness": eb.Fixed(1)})
        first, second = (m.waic(m.laplace(rng=1), draws=100) for m in (flat, free))
        assert second.effective_parameters > first.effective_parameters + 3
        gains.append(first.value - second.value)
    assert np.mean(gains) < 0


def test_the_terms_of_waic_sum_to_the_likelihood_in_both_models(amatrice):
    for model in models(amatrice, 3.6, end="2016-10-01", censoring=eb.Censoring(4, 1)):
        fit = model.laplace(rng=1)
        fit.draws.loc[:, :] = list(vars(fit.params).values())
        assert model.waic(fit, draws=2).value == pytest.approx(-2 * fit.log_likelihood)


def test_a_posterior_gives_the_cautions_of_the_maximum(amatrice):
    rng = np.random.default_rng(3)
    places = {"longitude": rng.uniform(*BOX[:2], 60), "latitude": rng.uniform(*BOX[2:], 60)}
    noise = eb.Catalog.from_arrays(rng.uniform(0, 100, 60), 3 + rng.exponential(0.4, 60), **places)
    wide = {"d0": eb.Fixed(300), "gamma": eb.Fixed(0), "k": eb.Fixed(0.5)}
    early = {"start": "2016-08-01", "end": "2016-08-29", "productivity": "learn"}
    for model, code in (
        (SpaceTimeETAS(noise, 3, BOX, taper=True, priors=wide), "diffuse"),
        (SpaceTimeETAS(amatrice, 3, BOX, **early, priors={"alpha": eb.Tied()}), "supercritical"),
        (eb.TemporalETAS(noise, 3), "unclustered"),
    ):
        for fit in (model.maximize(), model.laplace(rng=1), model.sample(rng=1, ess=50)):
            assert find_caution(fit.warnings, code), (code, fit)


def test_a_blind_time_explains_a_lack_of_small_events():
    truth = eb.Params(mu=0.1, K=1, alpha=2.2, c=0.02, p=1.15)
    whole = eb.simulate(truth, m0=3, mmax=4.5, end=20, mainshocks=[(1, 8.7)], rng=1)
    events = eb.BlindTime(600).apply(whole.select(end=3), 3)
    assert find_caution(eb.TemporalETAS(events, 3).warnings, "threshold")
    assert not eb.TemporalETAS(events, 3, censoring=eb.BlindTime()).warnings


def test_a_posterior_gives_the_cautions_of_its_smoothed_background():
    model = SpaceTimeETAS(
        eb.load_dataset("laquila"), 3, (13, 13.8, 42, 42.8), end="2009-05-01", background="smoothed"
    )
    for fit in (model.laplace(rng=1), model.maximize()):
        assert sum(text.startswith("the background's") for text in fit.warnings) == 1
    assert fit.log_likelihood > -796.1  # a lower maximum, with wide smoothing, lies at -798.9


def test_the_audits_command_makes_a_fit_whose_roughness_is_held(amatrice, capsys):
    model = eb.TemporalETAS(amatrice, 3.8, background="varying")
    fit = model.laplace(rng=0, priors={"roughness": eb.Fixed(2.5)})
    found = report(capsys, f"fit amatrice {' '.join(command.flags(fit, amatrice, seed=0))}")
    assert found["log_likelihood"] == fit.log_likelihood


def rewritten(tmp_path, name, change):
    """A stored fit after a change, with a checksum to match."""
    file = json.loads((STORED / name).read_text("utf-8"))
    change(file["fit"])
    file["checksum"] = saving._checksum(file["fit"])
    (tmp_path / "fit.json").write_text(json.dumps(file), "utf-8")
    return tmp_path / "fit.json"


@pytest.mark.parametrize("place", ["options", "background", "limits"])
def test_a_saved_fit_opens_no_other_file(place, tmp_path):
    (tmp_path / "box.csv").write_text("12.8,42.3\n13.6,42.3\n13.6,43.2\n12.8,43.2\n")

    def change(fit):
        path, model = str(tmp_path / "box.csv"), fit["model"]
        parts = {"options": model["options"], "background": fit["background"], "limits": {}}
        parts[place]["region"] = path
        model["events"]["limits"] = [parts["limits"]]

    with pytest.raises(eb.EtasError, match="damaged.*a region must be a list of vertices"):
        eb.load_fit(rewritten(tmp_path, "calibration-1.json", change))


@pytest.mark.parametrize("depth", [300, 700, 990, 100_000])
def test_deep_nesting_is_damage(depth, tmp_path):
    text = (STORED / "temporal-1.json").read_text("utf-8")
    path = rewritten(tmp_path, "temporal-1.json", lambda fit: None)
    path.write_text(text.replace('"method":', f'"x": {"[" * depth}{"]" * depth}, "method":'))
    with pytest.raises(eb.EtasError, match="damaged"):
        eb.load_fit(path)
    if depth < 900:
        nested = json.loads("[" * depth + "]" * depth)
        with pytest.raises(eb.EtasError, match="damaged"):
            eb.load_fit(rewritten(tmp_path, "temporal-1.json", lambda fit: fit.update(x=nested)))


def forecast_from(name):
    fit = eb.load_fit(STORED / name)
    return fit, eb.forecast(fit.model, fit, fit.model.end + 1, n_sequences=3, rng=1)


def test_what_version_1_left_out_is_recovered_or_said():
    fit, result = forecast_from("tied-1.json")
    assert result.b == pytest.approx(fit.params.alpha / math.log(10))
    assert not find_caution(fit.warnings, "format")
    fit, result = forecast_from("short-history-1.json")
    assert result.b == pytest.approx(math.exp(fit.priors["alpha"].mean_log) / math.log(10))
    assert "censored mainshock" in " ".join(forecast_from("censored-mainshock-1.json")[0].warnings)
    assert "does not hold --b" in " ".join(forecast_from("plain-1.json")[1].warnings)
