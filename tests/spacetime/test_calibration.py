"""The calibration against plain sums, quadrature, another program and simulated truth."""

import json
import math
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest

import etasbook as eb
from etasbook import branching
from etasbook.magnitudes import GutenbergRichter
from etasbook.spacetime._problem import Problem, State
from etasbook.spacetime.background import BackgroundMap
from etasbook.spacetime.calibration import calibrate
from etasbook.spacetime.geometry import EARTH_RADIUS, area, distance
from etasbook.spacetime.kernels import kernel_density
from etasbook.spacetime.model import SpaceTimeETAS
from etasbook.spacetime.params import Triggering

BOX = (178, -178, -42, -38)  # across the 180th meridian
LAW = Triggering(m0=3, k=0.35, alpha=1.1, c=0.005, p=1.1, tau=300, d=1, gamma=0.5, q=1.7)
SPOTS = BackgroundMap(BOX, 0.1, [179, 180, -179], [-41, -40, -39], [1, 2, 1], D=25, Q=1.5)
SETTING = {"m0": 3, "region": BOX, "start": 0}


def simulated(days, seed=1, background=SPOTS, law=LAW):
    sizes = GutenbergRichter(3, 1, 7)
    return branching.simulate(law, background, sizes, start=-500, end=days, rng=seed)


@pytest.fixture(scope="module")
def fit():
    return calibrate(simulated(1500), **SETTING)


def test_background_map_integrates_to_its_rate_and_samples_itself():
    edge = replace(SPOTS, D=150.0, Q=0.5)  # much of each kernel lies outside
    steps = (np.arange(200) + 0.5) / 50
    lon, lat = np.meshgrid(178 + steps, -42 + steps)
    per_cell = edge.density(lon, lat) * np.cos(np.radians(lat)) * (111.195 / 50) ** 2
    assert per_cell.sum() == pytest.approx(0.1, rel=1e-3)
    x, y = edge.sample(20_000, rng=1)
    assert edge.region.contains(x, y).all()
    assert np.mean(y < -41) == pytest.approx(per_cell[lat < -41].sum() / 0.1, abs=0.01)


@pytest.mark.parametrize("exact", [True, False])
def test_the_search_has_the_gradient_of_its_likelihood(fit, exact):
    options = {"band": 100, "taper": True, "background": "smoothed", "zone_integral": exact}
    problem = Problem(SpaceTimeETAS(fit.events, **SETTING, **options))
    x = problem.first_state(None).x

    def state(x):
        return State(problem, problem.point(x), fit.p_background)

    steps = 1e-5 * np.eye(len(x))
    numerical = [(state(x + step).value - state(x - step).value) / 2e-5 for step in steps]
    np.testing.assert_allclose(state(x).gradient, numerical, rtol=1e-4, atol=1e-3)


def test_declustering_matches_plain_sums_that_leave_each_event_out(fit):
    law, mu, events, primary = fit.triggering, fit.background, fit.events, fit.primary
    lon, lat, m = events.longitude, events.latitude, events.magnitude
    r = distance(lon[primary, None], lat[primary, None], lon, lat)
    lag = np.maximum(events.time[primary, None] - events.time, 0)
    g = (lag > 0) * law.K * np.exp(law.alpha * (m - 3) - lag / law.tau) / (1 + lag / law.c) ** law.p
    g *= kernel_density(r, law.width(m), law.q)
    terms = mu.weights * kernel_density(r[:, primary], mu.D, 1 + mu.Q)
    others = mu.density(lon[primary], lat[primary]) * (1 - terms.diagonal() / terms.sum(1))
    intensity = others + g.sum(1)

    table = fit.decluster()
    assert table.loc[~primary, ["p_background", "likeliest_parent"]].isna().all(axis=None)
    table = table[primary]
    np.testing.assert_allclose(table["p_background"], others / intensity, rtol=1e-6)
    np.testing.assert_allclose(table["p_parent"], g.max(1) / intensity, rtol=1e-6)
    np.testing.assert_array_equal(table["likeliest_parent"], g.argmax(1))
    np.testing.assert_allclose(mu.weights, fit.p_background, atol=0.01)  # a fixed point
    assert fit.expected_children(m > 4) == pytest.approx((g[:, m > 4].sum(1) / intensity).sum())


@pytest.mark.parametrize("seed", range(4))
def test_likelihood_never_falls_with_a_uniform_background(seed):
    catalog = simulated(300 * (1 + seed), seed, SPOTS if seed % 2 else BackgroundMap(BOX, 0.1))
    fit = calibrate(catalog, background="uniform", **SETTING)
    assert fit.converged and len(fit.trace) > 3
    assert fit.trace["log_likelihood"].is_monotonic_increasing


def test_known_parameters_are_recovered_with_a_smoothed_background():
    fit = calibrate(simulated(12_000), **SETTING)  # large enough to start from a warm start
    truth = pd.Series({"rate": SPOTS.rate, **asdict(LAW)}).drop("m0")
    found = fit.summary().loc[truth.index]
    assert fit.converged and fit.primary.sum() > 2500 and not fit.warnings
    assert ((found["estimate"] - truth).abs() < 3.5 * found["se"]).all()
    assert (found["se"] < 0.2 * truth).drop("tau").all()  # or the line above would say little


def test_reference_calibration(reference):
    known = json.loads((reference / "spacetime.json").read_text())
    corners = pd.read_csv(reference / known["polygon"])
    region = eb.Region.polygon(corners["longitude"], corners["latitude"])
    period = {"start": known["start"], "end": known["end"]}
    options = {"band": 0, "background": "uniform", "integral": "plane"}
    catalog = eb.read_catalog(reference / known["file"])
    fit = calibrate(catalog, m0=3.6, region=region, **period, **options)
    assert (len(fit.events), fit.primary.sum()) == (known["n_sources"], known["n_events"])
    # Densities are per km², and the reference has a larger Earth and its own area for the polygon.
    stretch, n_background = (6378.1 / EARTH_RADIUS) ** 2, fit.p_background.sum()
    units = known["n_events"] * math.log(stretch)
    units += n_background * math.log(known["area_km2"] / (stretch * area(region)))
    assert fit.log_likelihood - units >= -23831.2
    assert fit.log_likelihood - units == pytest.approx(-23831.13, abs=0.5)
    assert branching.apparent(fit, mmax=math.inf)["formula"] == pytest.approx(0.894, abs=0.01)
    assert n_background == pytest.approx(known["all_pairs"]["n_background"], abs=1)


def test_a_warm_start_reaches_the_same_answer(fit):
    warm = fit.with_cutoff(3.2)
    cold = calibrate(fit.events, **SETTING | {"m0": 3.2}, end=fit.end)
    np.testing.assert_allclose(warm.p_background, cold.p_background, atol=0.02)


def test_the_band_chooses_the_auxiliary_events():
    catalog, west = simulated(800), {**SETTING, "region": (178, 179.5, -42, -38)}
    none, wide = (calibrate(catalog, band=band, **west) for band in (0, 300))
    assert len(none.events) == len(catalog.select(region=west["region"])) < len(wide.events)
    assert none.primary.sum() == wide.primary.sum()


def test_trouble_is_reported(fit):
    assert "NOT converged" in repr(calibrate(fit.events, max_iterations=1, **SETTING))
    rounded = eb.Catalog(fit.events.to_pandas().round({"longitude": 1, "latitude": 1}))
    assert "repeat another exactly" in repr(calibrate(rounded, **SETTING))


@pytest.mark.parametrize("seed", range(5))
def test_a_poisson_catalog_gives_little_triggering_or_a_warning(seed):
    catalog = simulated(2000, seed, BackgroundMap(BOX, 0.1), replace(LAW, k=1e-9))
    fit = calibrate(catalog, **SETTING)
    assert fit.p_background.mean() > 0.85 or "cannot be told from background" in repr(fit)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"m0": 5.0}, "needs 20 or more"),
        ({"m0": 9.0}, "no event"),
        ({"m0": math.nan}, "finite"),
        ({"region": (0, 1, 0, 1)}, "the region has no event"),
        ({"start": 900, "end": 100}, "must end after"),
        ({"band": -1}, "band"),
        ({"background": "flat"}, "smoothed"),
        ({"integral": "exact"}, "plane"),
    ],
)
def test_bad_options(fit, options, message):
    with pytest.raises(eb.EtasError, match=message):
        calibrate(fit.events, **SETTING | options)


def test_bad_catalogs_and_parameters(fit):
    table = fit.events.to_pandas()
    with pytest.raises(eb.EtasError, match="longitudes"):
        calibrate(eb.Catalog(table.drop(columns="longitude")), **SETTING)
    with pytest.raises(eb.EtasError, match="not DataFrame"):
        calibrate(table, **SETTING)
    with pytest.raises(eb.EtasError, match="q must be above 1"):
        replace(LAW, q=1.0)
    with pytest.raises(eb.EtasError, match="positive D"):
        replace(SPOTS, D=0.0)
