"""Forecasts against each other and closed forms, and their tests against pyCSEP."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

import etasbook as eb
from etasbook.forecasting import _intensity
from etasbook.forecasting.csep import write_csep_catalogs, write_csep_grid
from etasbook.forecasting.evaluation import log_scores, n_test, s_test
from etasbook.forecasting.forecasts import forecast
from etasbook.spacetime import cascade
from etasbook.spacetime.grid import Grid
from etasbook.spacetime.gridding import cell_integrals
from etasbook.spacetime.kernels import Zone
from etasbook.spacetime.model import SpaceTimeETAS
from etasbook.spacetime.params import SpaceTimeParams
from etasbook.spacetime.simulation import simulate
from etasbook.teaching.papers.ebrahimian import forecast_as_printed

BOX = (13, 13.5, 42, 42.5)
TRUTH = SpaceTimeParams(beta=2.3, k=0.5, alpha=1.2, c=0.02, p=1.3, d0=0.8, q=1.6, gamma=0.4, mu=2)
MAINSHOCK = eb.Catalog.from_arrays([0.0], [6.5], longitude=[13.1], latitude=[42.2])


def run(params=TRUTH, n=1500, rng=1, method="branching", max_events=10_000, **options):
    history = eb.Catalog(MAINSHOCK.to_pandas(), origin="2020-01-01")
    model = SpaceTimeETAS(history, 3.0, BOX, end=0.05, **{"mmax": 6.5, "step": 0, **options})
    return forecast(
        model, params, 1.0, n_sequences=n, method=method, cell=0.05, max_events=max_events, rng=rng
    )


def standard_errors(values):
    return abs(np.mean(values)) / stats.sem(values)


@pytest.fixture(scope="module")
def result():
    return run()


def test_branching_thinning_and_the_integrated_rate_agree(result):
    branched, thinned = result, run(method="thinning", rng=2)
    assert stats.ks_2samp(branched.counts, thinned.counts).pvalue > 0.001
    assert standard_errors(branched.counts - thinned.counts) < 3.5
    for each in (branched, thinned):
        assert standard_errors(each.counts - each.integrals) < 3.5


def test_a_fit_over_the_plane_still_forecasts_only_the_zone(result):
    """As in the program of Ebrahimian et al., whose Semi-Fast and Fast shortcuts serve the fit."""
    assert (run(zone_integral=False).counts == result.counts).all()


def test_a_long_past_is_sampled_without_moving_the_map(monkeypatch):
    past = simulate(TRUTH, 3.0, BOX, 100, mmax=6.5, seeds=MAINSHOCK, rng=1)
    model = SpaceTimeETAS(past, 3.0, BOX, end=100, mmax=6.5)

    def totals_and_map():
        found = forecast(model, replace(TRUTH, mu=0), 101, n_sequences=20, cell=0.25, rng=1)
        return found.integrals, found.expected

    exact = totals_and_map()
    monkeypatch.setattr(_intensity, "_PAST_SOURCES", 20 * len(past) // 4)
    for ours, right in zip(totals_and_map(), exact, strict=True):
        assert ours == pytest.approx(right, rel=0.1) and (ours != right).any()


def test_thinning_as_printed_loses_events(result):
    printed = forecast_as_printed(result.model, TRUTH, 1.0, n_sequences=300, rng=1)
    assert printed.mean < 0.8 * printed.integrals.mean()


def test_tapered_cascade_with_infertile_events():
    law = cascade.Law(3.0, 2e4, 0.0, 0.1, 0.9, 1.0, 0.0, 2.0, 2.3, 2.0, 3.0, tau=2.0, m_fertile=4.0)
    seeds = np.array([[0.0], [5.0], [180.0], [0.0], [-1.0]])
    rng = np.random.default_rng(1)
    events, capped = cascade.branch(seeds, law, 0.5, 50.0, cascade.EVERYWHERE, 10**5, rng)
    early, late = (
        integrate.quad(lambda t: 2e4 * (1 + t / 0.1) ** -0.9 * np.exp(-t / 2), *ends)[0]
        for ends in ((0.5, 2), (2, 50))
    )
    assert not capped and (events[4, 1:] == 0).all()
    assert np.histogram(events[0], [0.5, 2, 50])[0] == pytest.approx([early, late], rel=0.15)


@pytest.mark.parametrize("width", [0.02, 0.2, 0.4, 1.0, 3.0])
def test_spreading_matches_zone_integrals(width):
    grid = Grid((179.95, 180.05, 60, 60.1), 0.01)
    cells = cell_integrals(grid, *np.array([[-179.997], [60.052], [width], [1.6], [1.0]]))
    exact = [
        [
            Zone((x, x + 0.01, y, y + 0.01), -179.997, 60.052).mass(width, 1.6)[0]
            for x in grid.longitude[:-1]
        ]
        for y in grid.latitude[:-1]
    ]
    assert cells == pytest.approx(np.array(exact), abs=0.01)
    assert cells.sum() == pytest.approx(np.sum(exact), rel=0.02)


def test_the_map_is_where_the_events_fall(result):
    shares, events = result.expected.ravel() / result.mean, result.to_pandas()
    simulated = result.grid.locate(events.longitude, events.latitude)
    redrawn = result._intensity.cells_by_sequence(30, np.random.default_rng(1)).ravel()
    assert shares.sum() == pytest.approx(1) and shares.min() > 0
    for cells in (simulated, redrawn):
        assert np.abs(np.bincount(cells, minlength=100) / len(cells) - shares).sum() < 0.1


def test_without_triggering_the_forecast_is_poisson():
    result = run(replace(TRUTH, k=0, mu=20), step=0.1)
    table = result.exceedance([3.0, 4.5])
    assert result.counts.var() == pytest.approx(19, rel=0.15)
    assert table.expected.to_numpy() == pytest.approx([19, 19 * np.exp(-2.3 * 1.5)], rel=0.1)
    assert table.probability.to_numpy() == pytest.approx(table.poisson.to_numpy(), abs=0.03)
    assert result.as_background().per_day == pytest.approx(
        result.grid.area * 20 / result.grid.area.sum(), rel=0.03
    )
    seen = result.sequence(0)
    assert log_scores(result, seen)["count"] == pytest.approx(
        stats.poisson.logpmf(len(seen), 19), abs=0.25
    )
    assert log_scores(result, seen)["places"] == pytest.approx(len(seen) * np.log(0.01), rel=0.002)


def test_censoring_hides_the_expected_share():
    censoring = eb.Censoring(3.5, 1)
    result = run(replace(TRUTH, k=0, mu=50), n=400, censoring=censoring, mmax=6.4)
    assert result.mean == pytest.approx(50 * (1 - 0.05**2) / 2, rel=0.04)  # the detected share is t


def test_runaway_sequences_are_counted():
    result = run(replace(TRUTH, k=1.2), n=40, max_events=300)
    assert result.capped.sum() > 0 and (result.counts[result.capped] == 300).all()
    assert f"{result.capped.sum()} of 40 sequences were stopped" in repr(result)
    assert result.expected.sum() == pytest.approx(result.mean)


def test_tests_are_calibrated_on_the_models_own_sequences():
    result, others = run(n=300), run(n=100, rng=5)
    spatial = [
        s_test(result, others.sequence(i), method="bayesian", rng=i).at_most for i in range(100)
    ]
    number = [n_test(result, others.sequence(i)).at_most for i in range(100)]
    for values in (spatial, number):
        assert stats.kstest(values, "uniform").statistic < 0.22


def test_nothing_observed_and_impossible_places(result):
    assert (
        n_test(result, MAINSHOCK).at_least
        == n_test(result, MAINSHOCK, method="poisson").at_least
        == 1
    )
    assert s_test(result, MAINSHOCK, rng=1).at_most == 1
    empty = run(replace(TRUTH, k=0, mu=0), n=10)
    test = s_test(empty, result.sequence(0), rng=1)
    assert (test.observed, test.at_most) == (-np.inf, 0)
    assert log_scores(empty, result.sequence(0))["places"] == -np.inf


def test_intervals_cover_sequences_from_the_model():
    rng, ranks = np.random.default_rng(1), []
    for _ in range(80):
        events = simulate(TRUTH, 3.0, BOX, 1, mmax=6.5, seeds=MAINSHOCK, rng=rng)
        model = SpaceTimeETAS(events, 3.0, BOX, end=0.1, mmax=6.5, step=0)
        test = n_test(forecast(model, TRUTH, 1, n_sequences=60, cell=0.5, rng=rng), events)
        ranks.append(rng.uniform(1 - test.at_least - 1e-9, test.at_most))
    assert stats.kstest(ranks, "uniform").pvalue > 0.001


@pytest.mark.filterwarnings("ignore")
def test_pycsep_reads_our_forecasts_and_agrees(tmp_path):
    csep = pytest.importorskip("csep")
    result, seen = run(replace(TRUTH, k=0.05), n=400), run(replace(TRUTH, k=0.08), n=2).sequence(0)
    write_csep_grid(result, tmp_path / "map.dat")
    write_csep_catalogs(result, tmp_path / "sequences.csv")
    seen.to_csep(tmp_path / "seen.csv")
    gridded = csep.load_gridded_forecast(str(tmp_path / "map.dat"))
    observed = csep.load_catalog(str(tmp_path / "seen.csv"), region=gridded.region)
    sequences = csep.load_catalog_forecast(str(tmp_path / "sequences.csv"), region=gridded.region)
    assert (result.counts == 0).any() and len(seen) > 1

    ours, theirs = (
        n_test(result, seen, method="poisson"),
        csep.poisson_evaluations.number_test(gridded, observed),
    )
    assert (ours.at_least, ours.at_most) == pytest.approx(theirs.quantile)
    ours, theirs = (
        n_test(result, seen),
        csep.catalog_evaluations.number_test(sequences, observed, verbose=False),
    )
    assert ours.simulated.tolist() == list(theirs.test_distribution)
    assert (ours.at_least, ours.at_most) == pytest.approx(theirs.quantile)
    ours, theirs = (
        s_test(result, seen, rng=1),
        csep.poisson_evaluations.spatial_test(gridded, observed, seed=1),
    )
    assert ours.observed == pytest.approx(theirs.observed_statistic)
    assert ours.at_most == pytest.approx(theirs.quantile, abs=0.1)
    assert stats.ks_2samp(ours.simulated, theirs.test_distribution).pvalue > 0.001

    assert gridded.magnitudes == pytest.approx(np.arange(3, 6.45, 0.1))
    by_magnitude = gridded.magnitude_counts()
    assert by_magnitude[1:] / by_magnitude[:-1] == pytest.approx(np.exp(-0.23), rel=1e-6)
    large = eb.Catalog(seen.to_pandas().assign(magnitude=6.0), origin=seen.origin)
    large.to_csep(tmp_path / "large.csv")
    wrong = csep.load_catalog(str(tmp_path / "large.csv"), region=gridded.region)
    m_test = csep.poisson_evaluations.magnitude_test
    assert (
        m_test(gridded, wrong, seed=1).quantile < 0.025 < m_test(gridded, observed, seed=1).quantile
    )


def test_bad_input(result):
    for call, message in [
        (lambda: forecast(result.model, TRUTH, 0.01, rng=1), "end after"),
        (lambda: forecast(result.model, TRUTH, 1, cell=1e-5, rng=1), "too many"),
        (lambda: run(method="guess"), "method"),
        (lambda: run(n=1), "two or more"),
        (lambda: result.exceedance([2]), "below m0"),
        (lambda: replace(TRUTH, p=1), "p must"),
    ]:
        with pytest.raises(eb.EtasError, match=message):
            call()
