from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate

import etasbook as eb
from etasbook.temporal.linearized import Bins

TRUTH = eb.Params(mu=0.1, K=0.15, alpha=2.29, c=0.05, p=1.08)
MESHES = [(0.1, 1, 10), (0.05, 0.5, 20), (0.01, 0.25, 50), (0.005, 0.2, 75), (0.0001, 0.15, 100)]
CENSORING = eb.Censoring(3.2, 1)


@pytest.fixture(scope="module")
def catalog():
    return eb.simulate(TRUTH, m0=2.5, mmax=5.5, end=600, mainshocks=[(300, 6.0)], rng=1)


@pytest.fixture(scope="module")
def model(catalog):
    return eb.TemporalETAS(catalog, 2.5, 0, 600)


def distance(fit, direct):
    """The largest difference between two modes, in standard deviations."""
    difference = pd.Series(asdict(fit.params)) - pd.Series(asdict(direct.params))
    return (difference.abs() / direct.draws.std())[direct.draws.nunique() > 1].max()


def test_bins_follow_the_mesh_and_are_cut_to_the_window():
    bins = Bins(np.array([-1.5, 1.0, 9.5, 10.0]), 0, 10, (1, 1, 2), None)
    assert bins.parent.tolist() == [0, 0, 0, 1, 1, 1, 1, 2]
    assert bins.lower.tolist() == [1.5, 2, 4, 0, 1, 2, 4, 0]
    assert bins.upper.tolist() == [2, 4, 11.5, 1, 2, 4, 9, 0.5]


@pytest.mark.parametrize("p", [0.8, 1.0, 1.6])
def test_all_five_cases_of_censored_bins_equal_quadrature(p):
    events = eb.Catalog.from_arrays([496.5, 498.7, 500, 500.5, 503], [3, 3, 6.7, 4, 3])
    detection = eb.Censoring(3.7, 1.25).detection(events, 2.5)
    bins, c = Bins(events.time, 497, 520, (0.1, 1, 8), detection), 0.03
    t_m, t_e = detection.times[0], detection.ends[0]
    logs, by_c, by_p = bins.log_integrals(c, p)
    cases = set()
    for t, a, b, value in zip(events.time[bins.parent], bins.lower, bins.upper, logs, strict=True):
        cases.add("outside" if t + b <= t_m or t + a >= t_e else (t + a < t_m, t + b > t_e))
        area = integrate.quad(
            lambda lag, t=t: detection.fraction(t + lag) * (1 + lag / c) ** -p,
            a,
            b,
            points=[x - t for x in (t_m, t_e) if a < x - t < b],
            epsabs=0,
            epsrel=1e-9,
        )[0]
        assert np.exp(value) == pytest.approx(area, rel=1e-7)
    assert len(cases) == 5
    for slope, (dc, dp) in ((by_c, (1e-6, 0)), (by_p, (0, 1e-6))):
        rise = bins.log_integrals(c + dc, p + dp)[0] - bins.log_integrals(c - dc, p - dp)[0]
        np.testing.assert_allclose(slope, rise / 2e-6, rtol=1e-5)


@pytest.mark.parametrize("censoring", [None, CENSORING])
@pytest.mark.parametrize("mesh", MESHES)
def test_the_mode_is_the_directly_maximized_one_on_every_mesh(catalog, censoring, mesh):
    model = eb.TemporalETAS(CENSORING.apply(catalog, 2.5), 2.5, 0, 600, censoring=censoring)
    fit = model.linearize(bins=mesh, tolerance=1e-4, rng=1)
    assert fit.converged
    assert distance(fit, model.laplace(rng=1)) < 2e-3
    assert fit.log_likelihood == pytest.approx(model.log_likelihood(fit.params), abs=1e-5)


@pytest.mark.parametrize(
    ("start", "censoring", "priors"),
    [
        (300.5, None, "naylor"),
        (300.5, CENSORING, "broad"),
        (0, eb.Censoring(2.5, 0.75, above=4.3, unseen_parents=True), "broad"),
        (0, replace(CENSORING, censor_background=False), "broad"),
        (0, None, {"p": eb.Fixed(1), "alpha": eb.Fixed(2)}),
        (300.001, None, {"mu": eb.Fixed(0)}),
    ],
)
def test_history_censoring_options_and_fixed_parameters(catalog, start, censoring, priors):
    model = eb.TemporalETAS(catalog, 2.5, start, 600, censoring=censoring)
    fit = model.linearize(priors=priors, tolerance=1e-3, max_iterations=2000, rng=1)
    assert fit.converged
    assert distance(fit, model.laplace(priors=priors, rng=1)) < 0.03
    assert fit.log_likelihood == pytest.approx(model.log_likelihood(fit.params), abs=1e-5)


def test_a_wild_start_climbs_to_the_mode_and_the_trace_records_it(model):
    wild = eb.Params(mu=5, K=1, alpha=5, c=0.3, p=1.5)
    fit = model.linearize(priors="naylor", initial=wild, rng=1)
    assert distance(fit, model.laplace(priors="naylor", rng=1)) < 0.1
    names = list(fit.draws)
    assert fit.trace[names].iloc[0].to_dict() == pytest.approx(asdict(wild))
    assert fit.trace[names].iloc[-1].to_dict() == pytest.approx(asdict(fit.params))
    assert (np.diff(fit.trace.log_posterior) > 0).all()
    assert fit.trace.change.iloc[-1] < 0.01 <= fit.trace.change.iloc[1:-1].min()


def test_a_mesh_too_coarse_for_c_still_converges(model):
    fit = model.linearize(bins=(10, 1, 8), rng=1)
    assert fit.converged and distance(fit, model.laplace(rng=1)) < 0.1


def test_the_background_is_as_sure_as_if_it_were_labeled(model):
    fit = model.linearize(bins=(0.005, 1, 16), rng=1)  # fine enough to resolve c
    assert np.log(fit.draws.mu).std() == pytest.approx((600 * fit.params.mu) ** -0.5, rel=0.04)
    assert (fit.draws.std() < model.laplace(rng=1).draws.std()).all()


def test_running_out_of_iterations_is_reported(model):
    fit = model.linearize(max_iterations=2, rng=1)
    assert not fit.converged and len(fit.trace) == 3
    assert "did not converge" in fit.warnings[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bins": (0, 1, 8)}, "positive first"),
        ({"bins": (0.1, np.nan, 8)}, "positive growth"),
        ({"bins": (0.1, 1, 2.5)}, "whole number"),
        ({"bins": (0.1, 1)}, "three numbers"),
        ({"bins": (0.1, 1e-9, 10**9)}, "too many"),
        ({"tolerance": 0}, "tolerance"),
        ({"priors": "naylor", "initial": replace(TRUTH, p=0.9)}, "initial p, 0.9, is not inside"),
        ({"priors": {"mu": eb.Fixed(0)}}, "impossible"),
    ],
)
def test_bad_settings_are_refused(model, options, message):
    with pytest.raises(eb.EtasError, match=message):
        model.linearize(rng=1, **options)
