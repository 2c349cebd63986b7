"""Estimators and corrections against closed forms and known genealogies; the command; figures."""

import json
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from scipy import integrate, stats

import etasbook as eb
from etasbook import branching
from etasbook.branching import CensorshipCurve
from etasbook.branching.correction import resample
from etasbook.branching.estimators import counting_error
from etasbook.cli import main
from etasbook.magnitudes import GutenbergRichter
from etasbook.plots import branching as figures
from etasbook.spacetime.background import BackgroundMap
from etasbook.spacetime.calibration import calibrate
from etasbook.spacetime.geometry import distance
from etasbook.spacetime.params import Triggering
from etasbook.teaching.papers import li2024, li2024_figures

BOX, SIZES = (10, 14, 40, 44), GutenbergRichter(3, 1, 7)
LAW = Triggering(m0=3, k=0.35, alpha=1, c=0.005, p=1.1, tau=100, d=1, gamma=0.5, q=1.9)
FLAT, N = BackgroundMap(BOX, 0.1), branching.formula(LAW, b=1, mmax=7)


@pytest.fixture(autouse=True)
def one_process():
    with parallel_config(backend="sequential"):
        yield


@pytest.fixture(scope="module")
def catalog():
    return branching.simulate(LAW, FLAT, SIZES, start=-300, end=2500, rng=1)


@pytest.fixture(scope="module")
def fit(catalog):
    return calibrate(catalog, m0=3, region=BOX, start=0)


@pytest.fixture(scope="module")
def correction(fit):
    return branching.correct(fit, n_catalogs=4, max_events=2000, rng=1, workers=1)


@pytest.mark.parametrize("alpha", [0.0, 1.5, math.log(10), 3.0])
def test_formula_and_eq_13_match_quadrature(alpha):
    law = replace(LAW, alpha=alpha)

    def above(m):
        return integrate.quad(lambda x: law.productivity(x) * 10 ** (3 - x), m, 7)[0]

    assert branching.formula(law, b=1, mmax=7) == pytest.approx(above(3) * math.log(10) / 0.9999)
    factor = branching.sornette_werner(1, alpha=alpha, b=1, m0=3, cutoff=4, mmax=7)
    assert factor == pytest.approx(above(3) / above(4))


def test_formula_for_rounded_magnitudes():
    m = np.arange(3, 30, 0.1)
    mean = np.average(LAW.productivity(m), weights=10**-m)
    assert branching.formula(LAW, b=1, mmax=math.inf, step=0.1) == pytest.approx(mean, rel=0.003)
    assert branching.formula(replace(LAW, alpha=2.4), b=1, mmax=math.inf) == math.inf


def test_eq_14_for_an_exponential_decay():
    kept = 1 - 100 / 250 * -math.expm1(-250 / 100)
    assert branching.seif(0.5, replace(LAW, p=0.0), 250) == pytest.approx(0.5 / kept, rel=1e-4)


def test_mean_variance():
    assert branching.mean_variance([0.5] + [1.5] * 9, 0, 2, 2) == pytest.approx(1 - (5 / 32) ** 0.5)
    assert branching.mean_variance([0.5, 1.5], 0, 2, 2) == 0


def test_simulated_genealogy_follows_the_law():
    events = branching.simulate(LAW, FLAT, SIZES, end=1e5, rng=2).to_pandas()
    child = events[events["parent"] >= 0]
    parent = events.loc[child["parent"]].set_index(child.index)
    assert (child["generation"] == parent["generation"] + 1).all()
    assert len(child) / len(events) == pytest.approx(N, abs=0.02)
    assert stats.kstest(child["time"] - parent["time"], LAW.fraction_within).pvalue > 0.001
    r = distance(child["longitude"], child["latitude"], parent["longitude"], parent["latitude"])
    beyond = (1 + (r / LAW.width(parent["magnitude"])) ** 2) ** (1 - LAW.q)
    assert stats.kstest(beyond, "uniform").pvalue > 0.001


def test_infertile_events_come_on_top_and_trigger_nothing():
    events = branching.simulate(LAW, FLAT, replace(SIZES, m0=2.5), end=4e4, rng=3)
    fertile = events.select(min_magnitude=3)
    assert set(events["parent"]) <= {-1, *fertile["event"]}
    assert len(events) / len(fertile) == pytest.approx(10**0.5, rel=0.05)
    assert branching.triggered_fraction(fertile) == pytest.approx(N, abs=0.03)
    assert (fertile["generation"] == 0).sum() == pytest.approx(4000, rel=0.06)


def test_history_triggers_and_a_runaway_is_an_error():
    history = eb.Catalog.from_arrays([-0.001], [7.0], longitude=[12], latitude=[42])
    events = branching.simulate(LAW, replace(FLAT, rate=0), SIZES, end=99, history=history, rng=1)
    assert len(events) > 5 and events.time.min() >= 0 and events["generation"].min() == 1
    with pytest.raises(eb.TooManyEvents):
        branching.simulate(replace(LAW, k=2), FLAT, SIZES, end=1e3, rng=1, max_events=5000)


def test_estimates_match_the_true_genealogy(fit):
    found, events = branching.apparent(fit, mmax=7), fit.events.select(fit.primary)
    generation = events["generation"]
    assert found["counting"] == pytest.approx(np.mean(generation > 0), abs=0.04)
    assert found["generations"] == pytest.approx(np.mean(generation[generation > 0] > 1), abs=0.06)
    assert found["formula"] == pytest.approx(N, abs=0.1)
    assert found["empirical"] == pytest.approx(N, abs=0.1)
    with pytest.raises(eb.EtasError, match="below the largest"):
        branching.apparent(fit, mmax=4)


def test_the_counting_error_is_that_of_the_background_count(fit):
    count, p = len(fit.p_background), fit.p_background.mean()

    def error(relative):
        return counting_error(replace(fit, errors={"rate": relative * fit.background.rate}))

    # A Poisson count B of known members has the relative error B^-1/2, and then B / N is binomial.
    binomial = math.sqrt(p * (1 - p) / count)
    assert error((p * count) ** -0.5) == pytest.approx(binomial)
    assert error(0.3) == pytest.approx(p * math.sqrt(0.09 - 1 / count))
    assert error(1e-6) == error(math.nan) == pytest.approx(binomial)


def test_the_default_mmax_is_half_a_unit_above_the_largest_event(fit):
    largest = fit.events.magnitude[fit.primary].max()
    assert branching.apparent(fit) == branching.apparent(fit, mmax=largest + 0.5)


def exact_sweep(curve):
    cutoffs = np.arange(3.5, 6.1, 0.25)
    sizes = np.rint(8000 * 10 ** (3.5 - cutoffs))
    columns = {"counting": curve(cutoffs), "n_events": sizes, "counting_error": 0.5 / sizes**0.5}
    return pd.DataFrame(columns, cutoffs)


def test_eq_15_is_recovered_and_gives_m0():
    curve = CensorshipCurve.fit(exact_sweep(CensorshipCurve(-5.08e-7, 0.95, 0.66)))
    assert (curve.p1, curve.p2, curve.plateau) == pytest.approx((-5.08e-7, 0.95, 0.66))
    assert (curve(curve.m0 + 1e-4) - curve(curve.m0)) / 1e-4 == pytest.approx(-0.01, rel=1e-3)
    rising = exact_sweep(CensorshipCurve(1e-4, 0.5, 0.5))
    assert CensorshipCurve.fit(rising).m0 == math.inf
    with pytest.raises(eb.EtasError, match="4 or more cut-offs"):
        CensorshipCurve.fit(rising.iloc[:3])


def test_eq_15_is_weighted_by_the_numbers_of_events():
    table = exact_sweep(CensorshipCurve(-1e-6, 0.95, 0.66))
    table["counting"] += 0.02 * np.cos(3 * np.arange(len(table)))
    curve = CensorshipCurve.fit(table)
    residuals = table["counting"] - curve(table.index)
    assert np.average(residuals, weights=table["n_events"]) == pytest.approx(0, abs=1e-9)


def test_resampled_sweeps_scatter_as_nested_samples_do():
    table, rng = exact_sweep(CensorshipCurve(-1e-6, 0.95, 0.66)), np.random.default_rng(1)
    sizes, direct = table["n_events"].to_numpy(int), []
    for _ in range(300):
        errors = rng.normal(0, 0.5, 8000).cumsum()[sizes - 1] / sizes
        direct.append(CensorshipCurve.fit(table.assign(counting=table["counting"] + errors)))
    spreads = [stats.iqr([c.plateau for c in cs]) for cs in (direct, resample(table, 2000, rng))]
    assert spreads[0] == pytest.approx(spreads[1], rel=0.25)


def test_the_line_undoes_the_loss_of_late_children():
    given = {"b": 1, "mmax": 7, "n_events": 3000, "start": 0, "end": 10, "n_catalogs": 6}
    line = branching.boundary_line(LAW, FLAT, ratios=(0.3, 0.7), rng=1, **given)
    assert line(0.45) == pytest.approx(branching.seif(0.45, LAW, 10), abs=0.025)
    assert line(0.45) > 0.5
    at_high = (0.7 - line.q2) / line.q1
    assert line.sigma(at_high) == pytest.approx(line.q1 * line.table["std"][0.7])
    assert line.table["std"][0.3] == pytest.approx(math.sqrt(0.3 / 3000), rel=0.6)


def test_the_chain_carries_more_than_the_papers_uncertainty(fit, correction):
    table = correction.table
    assert table["n_events"].iloc[0] == fit.primary.sum() and table["n_events"].iloc[-1] >= 50
    assert table["converged"].all() and table["counting"].iloc[-1] < table["counting"].iloc[0]
    estimate, lower, upper = correction.summary().loc["n"]
    assert lower < estimate < upper and upper - lower > 2 * 2 * 1.96 * correction.sigma
    assert correction.warnings


def test_with_certain_labels_the_counting_error_is_binomial(fit):
    p = np.repeat([1.0, 0.0], [30, 70])
    certain = replace(fit, p_background=p, errors={"rate": fit.background.rate / math.sqrt(30)})
    assert counting_error(certain) == pytest.approx(stats.binom(100, 0.3).std() / 100)


def test_the_line_is_simulated_with_more_events_at_a_lower_threshold(fit, correction, monkeypatch):
    asked = {}
    monkeypatch.setattr(branching.correction, "sweep", lambda *_, **__: correction.table)
    monkeypatch.setattr(CensorshipCurve, "m0", -5.0)
    monkeypatch.setattr(
        branching.correction, "boundary_line", lambda *_, **k: asked.update(k) or correction.line
    )
    assert branching.correct(fit, max_events=2000, rng=1).simulated_m0 < 3
    assert asked["n_events"] == pytest.approx(2000)


@pytest.mark.parametrize("m0", [2.8, 3.4, 0.0])
def test_the_line_is_simulated_for_as_many_events_as_there_are_above_m0(
    fit, correction, monkeypatch, m0
):
    asked, count = {}, fit.primary.sum()
    b = eb.b_value(fit.events.magnitude[fit.primary], 3).b

    def line(law, background, **given):
        asked.update(given, m0=law.m0)
        return correction.line

    curve = CensorshipCurve(-0.01 / math.log(10) / 10**m0, 1.0, 0.6)
    monkeypatch.setattr(CensorshipCurve, "fit", lambda table: curve)
    monkeypatch.setattr(branching.correction, "sweep", lambda *_, **__: correction.table)
    monkeypatch.setattr(branching.correction, "boundary_line", line)
    monkeypatch.setattr(branching.correction, "resample", lambda table, n, rng: [curve] * n)
    result = branching.correct(fit, n_catalogs=4, max_events=5000, rng=1)
    assert asked["m0"] == result.simulated_m0
    assert asked["n_events"] == pytest.approx(min(count * 10 ** (b * (3 - m0)), 5000))
    assert len(asked["history"]) == np.sum(~fit.primary & (fit.events.magnitude >= m0))
    assert np.mean(asked["ratios"]) == pytest.approx(0.65)
    # With an exact sweep only the line's scatter remains: that of a catalog, and of a mean of four.
    estimate, lower, upper = result.summary().loc["n"]
    assert estimate == pytest.approx(correction.line.q1 * 0.6 + correction.line.q2)
    assert upper - lower == pytest.approx(2 * 1.96 * result.sigma * 1.25**0.5, rel=0.05)


def test_figures_show_the_results(fit, correction):
    lines = {line.get_label(): line for line in figures.estimators(correction.table).lines}
    np.testing.assert_array_equal(lines["counting"].get_ydata(), correction.table["counting"])
    curve, line = li2024_figures.scenarios({1: correction}).axes[1:]
    x, y = next(each for each in curve.lines if each.get_label() == "counting").get_data()
    np.testing.assert_allclose(y, correction.curve(x))
    assert line.lines[-1].get_xydata().tolist() == [[correction.curve.plateau, correction.n]]
    kept = figures.overview(fit).axes[1].lines[1].get_ydata()
    assert kept[-1] == pytest.approx(fit.p_background.sum())


def test_scenarios_and_the_papers_units(catalog, correction):
    dated = eb.Catalog(catalog.to_pandas(), origin="2000-01-01")
    setting = {"m0": 3, "region": (11, 14, 40, 44), "outer": BOX, "start": "2000-01-01"}
    fits = li2024.scenarios(dated, **setting)
    early = {s: bool((fit.events.time < 0).any()) for s, fit in fits.items()}
    west = {s: bool((fit.events.longitude < 11).any()) for s, fit in fits.items()}
    assert early == {1: True, 2: False, 3: True, 4: True}
    assert west == {1: True, 2: True, 3: False, 4: True}
    assert fits[1].primary.sum() == fits[3].primary.sum() < fits[4].primary.sum()
    fits[1] = replace(fits[1], triggering=li2024.published_law("california", 1))
    table = li2024.side_by_side("california", fits, dict.fromkeys(fits, correction))["S2"]
    ours, theirs = (table.loc[(source, 1), "log_K":"log_tau"] for source in ("ours", "published"))
    np.testing.assert_allclose(ours, theirs)
    counts = li2024_figures.survey(dated, **setting).axes[1].lines[0].get_ydata()
    assert counts[-1] == len(dated.select(region=setting["region"]))


@pytest.fixture
def command(catalog, tmp_path):
    path = tmp_path / "events.csv"
    catalog.to_pandas().iloc[:, :4].to_csv(path, index=False)
    return ["branching", str(path), "--region", "10,14,40,44", "--start", "0"]


def test_command_runs_the_chain_and_saves(command, fit, tmp_path, capsys):
    files = ["--declustered", str(tmp_path / "out.csv"), "--plot", str(tmp_path / "out.png")]
    assert main([*command, "--m0", "3", "--catalogs", "2", "--json", *files]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["apparent"] == pytest.approx(branching.apparent(fit), abs=1e-3)
    assert result["corrected"] == result["correction"]["n"]["estimate"] > 0
    saved = pd.read_csv(tmp_path / "out.csv", index_col="row")
    assert saved["p_background"].sum() == pytest.approx(result["n_background"])
    children = saved.dropna(subset="likeliest_parent")
    assert (children["likeliest_parent"] < children.index).all()
    assert (tmp_path / "out.png").stat().st_size > 10_000


def test_command_without_a_correction(command, capsys):
    assert main([*command, "--m0", "3.5", "--no-correction", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["corrected"] is None
    assert main([*command, "--m0", "4"]) == 0
    assert "no correction: Eq 15 needs" in capsys.readouterr().out
    assert main([*command, "--m0", "6"]) == 1
    assert capsys.readouterr().err.splitlines()[-1].startswith("etasbook: error: ")
