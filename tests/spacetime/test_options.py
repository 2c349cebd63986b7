"""Every mix of the space-time model's options, against plain sums and finite differences."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate

import etasbook as eb
from etasbook import branching
from etasbook.conversions import to_mizrahi
from etasbook.magnitudes import GutenbergRichter
from etasbook.spacetime.background import BackgroundMap
from etasbook.spacetime.calibration import calibrate
from etasbook.spacetime.geometry import distance
from etasbook.spacetime.kernels import Zone, kernel_density
from etasbook.spacetime.model import SpaceTimeETAS
from etasbook.spacetime.params import TaperedParams
from etasbook.spacetime.simulation import sequences, simulate
from etasbook.teaching.papers.ebrahimian import ebrahimian_model

BOX = (10, 11, 40, 41)
TRUTH = TaperedParams(
    beta=2.3, k=0.3, alpha=1.4, c=0.02, p=0.95, d0=0.5, q=1.7, gamma=0.4, mu=0.8, tau=20
)
SPOTS = BackgroundMap(BOX, 0.8, [10.2, 10.8], [40.3, 40.9], [1, 2], D=12, Q=1)
MAINSHOCK = eb.Catalog.from_arrays([30.0], [6.3], longitude=[10.9], latitude=[40.5])
EVERYTHING = {
    "band": 30,
    "taper": True,
    "fertile": 3.2,
    "background": SPOTS,
    "censoring": eb.Censoring(4, 1),
    "priors": {"mu": eb.LogNormal(0, 1)},
}


@pytest.fixture(scope="module")
def catalog():
    sizes = GutenbergRichter(2.95, 1, 6)
    events = branching.simulate(
        TRUTH.triggering(2.95), SPOTS, sizes, end=100, history=MAINSHOCK, rng=1
    )
    table = events.to_pandas()[["time", "magnitude", "longitude", "latitude"]]
    table.loc[len(table)] = MAINSHOCK.to_pandas().iloc[0]
    return eb.Catalog(table.round({"magnitude": 1}))


@pytest.fixture(scope="module")
def model(catalog):
    return SpaceTimeETAS(catalog, 3, BOX, 10, end=90, **EVERYTHING)


@pytest.fixture(scope="module")
def smoothed(catalog):
    return SpaceTimeETAS(catalog, 3, BOX, 10, end=70, band=30, taper=True, background="smoothed")


def test_all_options_at_once_match_plain_sums(model):
    parents, events = model.catalog.select(min_magnitude=3.2), model.events
    t, m, lon, lat = parents.time, parents.magnitude, parents.longitude, parents.latitude
    assert model.catalog.time[0] < 10 and not model.region.contains(lon, lat).all()

    def omori(lag):
        return (lag > 0) * (1 + np.abs(lag) / 0.02) ** -0.95 * np.exp(-np.abs(lag) / 20)

    def seen(now):
        return np.exp(-2.3 * max(6.3 - 4 - np.log10(now - 30) - 3, 0)) if now > 30 else 1.0

    size = 0.3 * np.exp(1.4 * (m - 3)) / integrate.quad(omori, 0, 800, points=[1, 20])[0]
    width = 0.5 * np.exp(0.4 * m)
    inside = size * Zone(BOX, lon, lat).mass(width, 1.7)

    def rate(now):
        return seen(now) * (0.8 + inside @ omori(now - t))

    r = distance(events.longitude[:, None], events.latitude[:, None], lon, lat)
    triggered = (size * omori(events.time[:, None] - t) * kernel_density(r, width, 1.7)).sum(axis=1)
    background = SPOTS.density(events.longitude, events.latitude)
    edges = [10, *model.catalog.time[model.catalog.time > 10], 90]
    counts = np.cumsum(
        [integrate.quad(rate, *ends)[0] for ends in zip(edges, edges[1:], strict=False)]
    )
    magnitudes = np.log((1 - np.exp(-0.23)) / 0.1) - 2.3 * (events.magnitude - 3)
    plain = np.sum(np.log(background + triggered) + magnitudes) - counts[-1]

    assert model.log_likelihood(TRUTH) == pytest.approx(plain)
    assert model.compensator(TRUTH) == pytest.approx(counts[-1])
    assert model.compensator(TRUTH, edges[1:]) == pytest.approx(counts)
    assert model.residuals(TRUTH).total == pytest.approx(counts[-1])
    assert model.rate(TRUTH) == pytest.approx([rate(now) for now in events.time])
    fraction = np.array([seen(now) for now in events.time])
    assert model.intensity(TRUTH) == pytest.approx(fraction * (background + triggered), rel=1e-4)
    share = background / (background + triggered)
    assert model.background_probability(TRUTH) == pytest.approx(share, rel=1e-4)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"productivity": "learn", "zone_integral": False},
        {"productivity": "calculate"},
        {"taper": False, "censoring": None, "priors": {"alpha": eb.Tied("beta")}},
    ],
)
def test_the_sampler_gets_the_gradient_of_its_likelihood(model, options):
    target = model.on(model.catalog, **options)._target()
    z, values = target.first_point(), target.space.values
    value, gradient = target.space.objective(target.gradient)(z)
    steps = 1e-5 * np.eye(len(z))
    numerical = [(target.value(values(z + s)) - target.value(values(z - s))) / 2e-5 for s in steps]
    assert value == pytest.approx(target.value(values(z)))
    assert gradient == pytest.approx(numerical, rel=1e-4, abs=1e-4)


def test_the_three_fits_agree(model):
    best, quick = model.maximize(), model.laplace(rng=1)
    table = best.summary().drop(["tau", "c"])
    slopes = model.gradient(best.params)
    assert best.converged and best.log_likelihood == pytest.approx(
        model.log_likelihood(best.params)
    )
    assert all(abs(slopes[n]) * (row.upper - row.lower) < 0.5 for n, row in table.iterrows())
    assert quick.summary()["estimate"][table.index].between(table.lower, table.upper).all()
    assert best.log_likelihood - 4 < quick.log_likelihood < best.log_likelihood
    limits = table.loc["beta", ["lower", "upper"]]
    assert np.ptp(limits) == pytest.approx(
        np.ptp(quick.draws.beta.quantile([0.025, 0.975])), rel=0.2
    )


@pytest.mark.parametrize("fixed", [{"k": 0.2}, {"d0": 0.3, "tau": 50}, {"gamma": 0, "mu": 1}])
def test_fixed_values_hold_and_the_rest_is_at_its_maximum(model, fixed):
    best = model.maximize(fixed=fixed)
    assert {name: getattr(best.params, name) for name in fixed} == fixed
    slopes = model.gradient(best.params)
    free = {"beta", "k", "alpha", "d0", "q", "gamma", "mu"} - set(fixed)
    assert max(abs(slopes[name] * getattr(best.params, name)) for name in free) < 0.5


def test_alpha_is_tied_and_n_is_fixed(model):
    best = model.maximize(fixed={"alpha": eb.Tied("beta"), "n": 0.7})
    assert best.params.alpha == best.params.beta
    excess = np.arange(46) / 10
    children = best.params.k * np.exp(best.params.alpha * excess) * (excess >= 0.2)
    assert np.average(children, weights=np.exp(-best.params.beta * excess)) == pytest.approx(0.7)
    draws = model.laplace(rng=1, priors={"alpha": eb.Tied("beta")}).draws
    assert (draws.alpha == draws.beta).all() and draws.alpha.std() > 0


def test_a_prior_for_k_is_obeyed(catalog):
    priors = {"k": eb.Fixed(0.01)}
    for fit in (
        SpaceTimeETAS(catalog, 3, BOX, end=40, priors=priors).laplace(rng=1),
        SpaceTimeETAS(catalog, 3, BOX, end=40).laplace(rng=1, priors=priors),
        ebrahimian_model(catalog, 3, BOX, end=40, priors=priors).laplace(rng=1),
    ):
        assert fit.params.k == 0.01 and (fit.draws.k == 0.01).all()


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("k", {"productivity": "subcritical"}),
        ("k", {"productivity": "calculate"}),
        ("n", {"productivity": "learn"}),
        ("gamma", {"kernel": "simple"}),
        ("mu", {"background": 0.1}),
        ("tau", {}),
    ],
)
def test_a_prior_that_an_option_would_override_is_refused(catalog, name, options):
    with pytest.raises(eb.EtasError, match=f"{name} cannot be given"):
        SpaceTimeETAS(catalog, 3, BOX, priors={name: eb.Uniform(0.1, 0.5)}, **options)


def test_whatever_varies_has_diagnostics(catalog):
    priors = {"alpha": eb.Tied("beta"), "d0": eb.Fixed(0.5)}
    fit = SpaceTimeETAS(catalog, 3, BOX, end=30, priors=priors).sample(rng=1, ess=50)
    table = fit.summary().drop("d0")
    assert (table.ess > 20).all() and (table.r_hat < 1.3).all()
    assert table.ess["alpha"] == table.ess["beta"]


def test_other_things_do_not_pass_for_parameters_or_catalogs(model):
    law, table = model.triggering(TRUTH), model.catalog.to_pandas()
    methods = "log_likelihood gradient compensator intensity rate residuals branching_ratio"
    for name in methods.split():
        with pytest.raises(eb.EtasError, match="not Triggering"):
            getattr(model, name)(law)
    with pytest.raises(eb.EtasError, match="not Triggering"):
        simulate(law, 3, BOX, 10, mmax=7, rng=1)
    with pytest.raises(eb.EtasError, match="not DataFrame"):
        simulate(TRUTH, 3, BOX, 10, mmax=7, seeds=table, rng=1)
    for build in (SpaceTimeETAS, ebrahimian_model):
        with pytest.raises(eb.EtasError, match="not DataFrame"):
            build(table, 3, BOX, end=10)
    for function in (eb.estimate_censoring, eb.estimate_completeness, model.censoring.apply):
        with pytest.raises(eb.EtasError, match="not DataFrame"):
            function(table, 3)
    for function in (branching.apparent, branching.sweep, to_mizrahi):
        with pytest.raises(eb.EtasError, match="not TaperedParams"):
            function(TRUTH)


@pytest.mark.parametrize("exact", [True, False])
def test_a_calibration_is_the_models_maximum_and_its_options_rebuild_it(catalog, exact):
    fit = calibrate(catalog, m0=3, region=BOX, start=10, integral="region" if exact else "plane")
    again = pickle.loads(pickle.dumps(SpaceTimeETAS(fit.model.catalog, **fit.model.options)))
    beta, excess = fit.params.beta, again.events.magnitude - 3
    magnitudes = np.sum(np.log((1 - np.exp(-0.1 * beta)) / 0.1) - beta * excess)
    assert beta == pytest.approx(eb.b_value(again.events.magnitude, 3).b * np.log(10))
    assert again.log_likelihood(fit.params) == pytest.approx(fit.log_likelihood + magnitudes)
    assert again.background_probability(fit.params) == pytest.approx(fit.p_background)
    assert not isinstance(again.priors["mu"], eb.Fixed)


def test_a_frozen_model_scores_later_events(catalog, smoothed):
    best = smoothed.maximize()
    later, both = smoothed.on(catalog, start=70, end=100), smoothed.on(catalog, end=100)
    assert later.background is best.model.background
    parts = best.log_likelihood + later.log_likelihood(best.params)
    assert both.log_likelihood(best.params) == pytest.approx(parts)


def test_an_event_at_the_end_is_a_parent_of_what_follows(catalog):
    assert SpaceTimeETAS(catalog, 3, BOX, end=30).catalog.magnitude[-1] == 6.3


@pytest.mark.parametrize("method", ["branching", "thinning"])
def test_first_children_follow_the_compensator(catalog, method):
    """With the mainshock alone fertile, the count is Poisson, and the compensator its mean."""
    options = {**EVERYTHING, "fertile": 6.3, "mmax": 6.3, "censoring": None}
    model, params = SpaceTimeETAS(catalog, 3, BOX, 31, end=60, **options), replace(TRUTH, beta=5)
    found, _ = sequences(
        model, 200 * [params], MAINSHOCK, 31, 60, method=method, max_events=500, rng=1
    )
    assert np.mean([events.shape[1] for events in found]) == pytest.approx(
        model.compensator(params), rel=0.04
    )


def test_a_models_own_simulation_keeps_its_history_and_is_censored(model):
    twin = model.simulate(TRUTH, rng=1)
    assert (twin.select(end=10).time == model.catalog.select(end=10).time).all()
    early = SpaceTimeETAS(model.catalog, **model.options | {"end": 30})
    ahead = early.simulate(replace(TRUTH, k=0.6), until=30.02, rng=1).select(start=30.000001)
    assert ahead.magnitude.min(initial=9) > 3.9


def test_a_models_window_keeps_its_dates_in_a_catalog_with_another_origin(catalog):
    dated = eb.Catalog(catalog.to_pandas(), origin="2020-01-01")
    other = eb.Catalog(dated.to_pandas(), origin="2019-12-25")
    moved = SpaceTimeETAS(dated, 3, BOX, 10, end=70).on(other)
    assert (moved.start, moved.end) == (17, 77)


def test_a_calibrations_law_and_errors_refer_to_the_threshold_as_given(catalog):
    fit = calibrate(catalog, m0=2.91, region=BOX, start=10, background="uniform")
    law, params = fit.triggering, fit.params
    assert law.m0 == 2.91 and law.productivity(3) == pytest.approx(params.k)
    assert law.width(5) == pytest.approx(params.d0 * np.exp(5 * params.gamma))
    assert law.children(3, 1, 9) == pytest.approx(params.k * np.diff(law.fraction_within([1, 9])))
    draws = fit.model.laplace(rng=1).draws
    spread = np.log(draws.d0 * np.exp(3 * draws.gamma)).std()
    assert fit.errors["d"] / law.d == pytest.approx(spread, rel=0.4)
