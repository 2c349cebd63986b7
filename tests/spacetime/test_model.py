"""The space-time likelihood against plain sums and quadrature, and its posterior."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

import etasbook as eb
from etasbook.spacetime.geometry import area, distance
from etasbook.spacetime.grid import Grid, RateMap
from etasbook.spacetime.kernels import Zone, kernel_density
from etasbook.spacetime.model import SpaceTimeETAS
from etasbook.spacetime.params import LogNormalAboveOne, SpaceTimeParams
from etasbook.spacetime.simulation import simulate
from etasbook.teaching.papers.ebrahimian import ebrahimian_model

BOX = (179.5, -179.5, -41, -40)
TRUTH = SpaceTimeParams(beta=2.3, k=0.3, alpha=1.4, c=0.02, p=1.3, d0=0.5, q=1.7, gamma=0.4, mu=1)
MAINSHOCK = eb.Catalog.from_arrays([5.0], [6.5], longitude=[179.7], latitude=[-40.5])


@pytest.fixture(scope="module")
def catalog():
    return simulate(TRUTH, 3.0, BOX, 20, mmax=6, seeds=MAINSHOCK, rng=1)


def plain_log_likelihood(events, start, end, *, zone=True, seen=lambda t: 1.0, background=None):
    t, m, lon, lat = events.time, events.magnitude, events.longitude, events.latitude
    width, size = 0.5 * np.exp(0.4 * m), 0.3 * np.exp(1.4 * (m - 3))
    mass = Zone(BOX, lon, lat).mass(width, 1.7) if zone else 1

    def rates(now):
        return (t < now) * size * 0.3 / 0.02 * (1 + np.abs(now - t) / 0.02) ** -1.3

    total = 0.0
    for j in np.flatnonzero(t >= start):
        near = kernel_density(distance(lon, lat, lon[j], lat[j]), width, 1.7)
        spontaneous = 1 / area(BOX) if background is None else background(lon[j])
        total += np.log(spontaneous + rates(t[j]) @ near) + np.log(2.3) - 2.3 * (m[j] - 3)
    edges = [start, *t[t > start], end]
    for a, b in zip(edges, edges[1:], strict=False):
        total -= integrate.quad(lambda now: seen(now) * (1 + (rates(now) * mass).sum()), a, b)[0]
    return total


@pytest.mark.parametrize("zone", [True, False])
def test_likelihood_with_history(catalog, zone):
    model = SpaceTimeETAS(catalog, 3.0, BOX, 5.01, end=20, zone_integral=zone)
    assert model.log_likelihood(TRUTH) == pytest.approx(
        plain_log_likelihood(catalog, 5.01, 20, zone=zone)
    )


def test_censored_likelihood_follows_beta_not_b(catalog):
    model = SpaceTimeETAS(catalog, 3.0, BOX, 0, end=20, censoring=eb.Censoring(3.8, 1, b=1.4))

    def seen(t):
        return np.exp(-2.3 * max(6.5 - 3.8 - np.log10(t - 5) - 3, 0)) if t > 5 else 1.0

    assert model.n_events < len(catalog) - 5
    assert model.log_likelihood(TRUTH) == pytest.approx(
        plain_log_likelihood(model.catalog, 0, 20, seen=seen)
    )


def test_gridded_background(catalog):
    rates = RateMap(Grid(BOX, 1.0), np.ones((1, 1)))
    assert rates.density(180, -40.5) == pytest.approx(1 / area(BOX))
    grid = Grid(BOX, 0.5)
    rates = RateMap(grid, grid.area * [1.6, 0.4] / area(BOX))
    plain = plain_log_likelihood(
        catalog, 0, 20, background=lambda x: (1.6 if x > 0 else 0.4) / area(BOX)
    )
    model = SpaceTimeETAS(catalog, 3.0, BOX, 0, end=20, background=rates)
    assert model.log_likelihood(TRUTH) == pytest.approx(plain)
    assert np.mean(rates.sample(4000, np.random.default_rng(1))[0] > 0) == pytest.approx(
        0.8, abs=0.03
    )


def test_a_polygons_cells_hold_its_area():
    region = eb.Region.polygon([10, 12, 11], [40, 40.3, 42])
    assert Grid(region, 0.07).area.sum() == pytest.approx(area(region), rel=1e-4)


def test_calculated_k_returns_the_observed_count(catalog):
    model = ebrahimian_model(catalog, 3.0, BOX, 4, end=6, background=0, kernel="simple")
    draws = model.sample(rng=1, ess=50).draws.iloc[::40]
    expected = [model.compensator(SpaceTimeParams(**row)) for row in draws.to_dict("records")]
    assert expected == pytest.approx([model.n_events] * len(draws))
    assert (draws[["gamma", "mu"]] == 0).all(axis=None)


def test_subcritical_posterior_recovers_the_truth():
    events = simulate(TRUTH, 3.0, BOX, 100, mmax=7.5, seeds=MAINSHOCK, rng=2)
    model = SpaceTimeETAS(events, 3.0, BOX, 0, end=100)
    posterior = model.sample(rng=1, ess=200)
    logs = np.log(posterior.draws)
    assert posterior.converged and model.branching_ratio(posterior.draws).max() < 1
    assert (np.abs(logs.mean() - np.log(list(vars(TRUTH).values()))) < 3.5 * logs.std()).all()


def test_rounded_magnitudes_leave_beta_unbiased():
    events = simulate(replace(TRUTH, k=0, mu=3000), 2.95, BOX, 1, mmax=9, rng=1).to_pandas()
    model = SpaceTimeETAS(eb.Catalog(events.round({"magnitude": 1})), 2.95, BOX, end=1)
    betas = [2.05, 2.3, 2.55]
    assert (model.m0, model.step) == (3.0, 0.1)
    assert np.argmax([model.log_likelihood(replace(TRUTH, beta=beta)) for beta in betas]) == 1


def test_prior_above_one_is_a_truncated_lognormal():
    prior, law, z = (
        LogNormalAboveOne(0.1, 0.5),
        stats.lognorm(0.5, scale=np.exp(0.1)),
        np.array([-2, 0.3, 3]),
    )
    x = prior.from_normal(z)
    assert law.sf(x) / law.sf(1) == pytest.approx(stats.norm.sf(z))
    assert prior.to_normal(x) == pytest.approx(z)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"m0": 7}, "no event of magnitude 7"),
        ({"start": 30}, "must end after"),
        ({"mmax": 2}, "mmax"),
        ({"background": -1}, "background"),
        ({"background": RateMap(Grid((0, 1, 0, 1), 1), np.ones((1, 1)))}, "own region"),
        ({"kernel": "round"}, "kernel"),
        ({"productivity": "guess"}, "productivity"),
        ({"priors": {"K": eb.Fixed(1)}}, "no parameter is called 'K'"),
        ({"priors": {"p": eb.Uniform(0.5, 2)}}, "above 1"),
        ({"censoring": eb.Censoring(4, 1, unseen_parents=True)}, "unseen"),
        ({"background": 100, "productivity": "calculate"}, "background alone"),
    ],
)
def test_bad_input(catalog, options, message):
    with pytest.raises(eb.EtasError, match=message):
        SpaceTimeETAS(catalog, **{"m0": 3.0, "region": BOX, "end": 20, **options}).sample(rng=1)


def test_a_lone_event_is_fitted_with_a_warning():
    posterior = SpaceTimeETAS(MAINSHOCK, 3.0, BOX, end=5.1).sample(rng=1, ess=50)
    assert any("only 1 event" in text for text in posterior.warnings)


def test_a_runaway_simulation_is_an_error():
    with pytest.raises(eb.TooManyEvents):
        simulate(replace(TRUTH, k=3), 3.0, BOX, 20, mmax=7, max_events=2000, rng=1)
