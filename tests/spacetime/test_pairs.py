"""The vectorized pair sums against plain NumPy and finite differences."""

import multiprocessing
import os

import numba
import numpy as np
import pytest

import etasbook as eb
from etasbook import _lanes, _vector
from etasbook.spacetime._pairs import Pairs
from etasbook.spacetime._smoothing import Smoother
from etasbook.spacetime.geometry import cartesian

# alpha, ln c, p, 1/tau, ln d, gamma, q
X = np.array([1.3, -4.0, 1.1, 0.002, 0.3, 0.5, 1.6])


def events(n):
    rng = np.random.default_rng(0)
    time = np.sort(rng.uniform(0, 500, n).round(0))  # rounding makes ties
    return time, rng.normal(0, 30, (n, 3)), rng.exponential(0.5, n)


def arguments(x, mark):
    law = {"c": np.exp(x[1]), "p": x[2], "tau": 1 / x[3], "q": x[6]}
    return {"amplitude": np.exp(x[0] * mark), "width": np.exp(x[4] + x[5] * mark), **law}


def terms(time, xyz, amplitude, width, c, p, q, tau):
    lag = np.maximum(time[:, None] - time, 0)
    r2 = ((xyz[:, None] - xyz) ** 2).sum(-1)
    space = (q - 1) / (np.pi * width**2) * (1 + r2 / width**2) ** -q
    return (lag > 0) * amplitude * (1 + lag / c) ** -p * np.exp(-lag / tau) * space


def test_exp_and_log_match_the_library():
    log = numba.njit(lambda x: _vector.log(x), fastmath=True)
    exp = numba.njit(lambda x: _vector.exp(x), fastmath=True)
    for x in np.geomspace(1e-30, 1e30, 999):
        assert log(x) == pytest.approx(np.log(x), abs=2e-12)
    for x in np.linspace(-399, 600, 999):
        assert exp(x) == pytest.approx(np.exp(x), rel=2e-12, abs=0)
    assert 0 < exp(-1e9) < 1e-170


def test_lanes_do_what_floats_do():
    @numba.njit(fastmath=True)
    def both(rows):
        a, b = _lanes.load(rows, 0), _lanes.load(rows, 1)
        value = _lanes.if_above(a, b, _vector.log(a) / 2 - b, 3 - _vector.exp(a * b))
        _lanes.store(rows, 2, value + _lanes.sqrt(a))
        return _lanes.total(a + _lanes.zeros())

    a, b, out = rows = np.random.default_rng(0).uniform(0.01, 5, (3, _lanes.LANES))
    assert both(rows) == pytest.approx(a.sum())
    plain = np.where(a > b, np.log(a) / 2 - b, 3 - np.exp(a * b)) + np.sqrt(a)
    np.testing.assert_allclose(out, plain, rtol=1e-10)


def test_rate_and_strongest_match_numpy_with_ties():
    time, xyz, mark = events(300)
    pairs, given = Pairs(time, xyz, time, xyz, mark), arguments(X, mark)
    plain = terms(time, xyz, **given)
    np.testing.assert_allclose(pairs.rate(**given), plain.sum(1), rtol=1e-10)
    source, term = pairs.strongest(**given)
    np.testing.assert_array_equal(source, np.where(plain.any(1), plain.argmax(1), -1))
    np.testing.assert_allclose(term, plain.max(1), rtol=1e-10)


def test_jacobian_matches_finite_differences():
    time, xyz, mark = events(100)
    rate, jacobian = Pairs(time, xyz, time, xyz, mark).rate_and_jacobian(**arguments(X, mark))
    for row, step in zip(jacobian, 1e-7 * np.eye(7), strict=True):
        up, down = (terms(time, xyz, **arguments(X + s, mark)).sum(1) for s in (step, -step))
        assert np.all(np.abs(row - (up - down) / 2e-7) <= 1e-5 * rate)


@pytest.fixture(scope="module", params=["amatrice", "kaikoura", "rounded"])
def real(request):
    """Enough events for the trees. The last catalog is full of tied times and places."""
    events = eb.load_dataset("amatrice" if request.param == "rounded" else request.param)
    events = events.select(np.argsort(np.argsort(-events.magnitude, kind="stable")) < 3000)
    time, lon, lat = events.time, events.longitude, events.latitude
    if request.param == "rounded":
        time, lon, lat = time.round(), lon.round(1), lat.round(1)
    xyz, mark = cartesian(lon, lat), events.magnitude - events.magnitude.min() + 0.3
    backward = slice(None, None, -1)  # targets may come in any order
    given = (time, xyz, time[backward], xyz[backward], mark)
    fast = Pairs(*given)
    assert not fast.exact
    return fast, Pairs(*given, exact=True), mark, xyz


@pytest.mark.parametrize(
    "x",
    [
        X,
        [2.3, -2.0, 1.4, 1e-9, 2.0, 0.2, 2.5],  # wide, with light tails
        [0.5, -9.0, 0.8, 0.01, -2.5, 0.9, 1.2],  # narrow, with heavy ones
    ],
)
def test_the_trees_give_the_exact_sum_within_their_stated_error(real, x, request):
    fast, exact, mark, _ = real
    given = arguments(x, mark)
    (rate, jacobian), (true, slopes) = (pairs.rate_and_jacobian(**given) for pairs in (fast, exact))
    np.testing.assert_allclose(fast.rate(**given), rate, rtol=1e-9)
    intensity = true + np.quantile(true, 0.1)  # as with a small background
    errors = (rate - true) / intensity
    law = [given[name] for name in ("amplitude", "width", "c", "p", "q", "tau")]
    assert 0.2 < fast.error(rate, intensity, *law) / np.sqrt(np.mean(errors**2)) < 3
    if request.node.callspec.params["real"] == "rounded":  # to whole days and some 10 km
        assert errors.std() < 3e-3
        return
    assert 0 < errors.std() < 1e-4 and abs(errors).max() < 3e-3
    # What the errors would do to the estimates, in their standard errors
    scores = np.vstack([true, slopes]) / intensity
    change = np.vstack([rate, jacobian]) / (intensity + rate - true) - scores
    covariance = np.linalg.inv(scores @ scores.T)
    assert (abs(covariance @ change.sum(axis=1)) < 0.03 * np.sqrt(np.diag(covariance))).all()


def test_rough_sums_are_near_and_do_not_depend_on_what_was_summed_before(real):
    _, _, mark, xyz = real
    time, given = np.arange(len(mark), dtype=float), arguments(X, mark)
    pairs = Pairs(time, xyz, time, xyz, mark)
    before = pairs.rate_and_jacobian(**given, rough=True)[0]
    errors = before[1:] / pairs.rate(**given)[1:] - 1
    assert 1e-4 < errors.std() < 0.05
    np.testing.assert_array_equal(pairs.rate_and_jacobian(**given, rough=True)[0], before)


def test_no_sources_and_no_targets():
    time, xyz, mark = events(50)
    assert not Pairs(time[:0], xyz[:0], time, xyz, mark[:0]).rate(**arguments(X, mark[:0])).any()
    assert len(Pairs(time, xyz, time[:0], xyz[:0], mark).rate(**arguments(X, mark))) == 0
    assert Smoother(xyz, mark, 1, 1, xyz[:0]).sums(1, 1).shape == (3, 0)


def test_the_trees_jacobian_is_that_of_their_own_sum(real):
    fast, _, mark, _ = real
    rate, jacobian = fast.rate_and_jacobian(**arguments(X, mark))
    for row, step in zip(jacobian, np.diag([1, 1, 1, 0.01, 1, 1, 1]) * 1e-5, strict=True):
        up, down = (fast.rate(**arguments(X + s, mark)) for s in (step, -step))
        assert np.all(np.abs(2 * step.sum() * row - (up - down)) <= 1e-10 * rate)


def test_the_trees_find_the_strongest_term_exactly(real):
    fast, exact, mark, _ = real
    found, true = (pairs.strongest(**arguments(X, mark))[1] for pairs in (fast, exact))
    np.testing.assert_allclose(found, true, rtol=1e-12)


def test_smoothing_matches_numpy_and_leaves_each_event_out():
    _, xyz, weights = events(400)
    xyz[1] = xyz[0]

    def plain(D, Q):
        kernel = Q / (np.pi * D**2) * (1 + ((xyz[:, None] - xyz) ** 2).sum(-1) / D**2) ** -(1 + Q)
        return kernel @ weights, (kernel * (1 - np.eye(400))) @ weights

    total, by_D, by_Q = Smoother(xyz, weights, 1, 1).sums(5, 0.7)
    np.testing.assert_allclose(total, plain(5, 0.7)[1], rtol=1e-10)
    np.testing.assert_allclose(Smoother(xyz, weights, 1, 1, xyz).sums(5, 0.7)[0], plain(5, 0.7)[0])
    for slope, moved in ((by_D, plain(5 * (1 + 1e-7), 0.7)), (by_Q, plain(5, 0.7 * (1 + 1e-7)))):
        assert np.all(abs(slope - (moved[1] - total) / 1e-7) < 1e-3 * total)


def test_smoothing_is_extrapolated_to_the_second_order():
    _, xyz, weights = events(400)

    def error(step):
        D, Q = 5 * np.exp(step), 0.7 * np.exp(-2 * step)
        near, fresh = (Smoother(xyz, weights, 5, 0.7) for _ in range(2))
        near.sums(5, 0.7)
        true = fresh.sums(D, Q)
        return abs((near.sums(D, Q) - true) / true[0]).max(axis=1)

    np.testing.assert_allclose(error(0.02) / error(0.01), [8, 4, 4], rtol=0.05)
    assert not error(0.5).any()


@pytest.mark.parametrize("elsewhere", [False, True])
def test_the_trees_smooth_within_their_stated_error(real, elsewhere):
    xyz, rng = real[3], np.random.default_rng(1)
    weights, at = rng.random(len(xyz)) ** 4, xyz[::7] + 0.5 if elsewhere else None
    fast = Smoother(xyz, weights, 0.5, 0.2, at)
    for change, D, Q in ((0.0, 0.5, 0.2), (0.05, 3, 0.5), (3.0, 10, 1.5)):
        weights = weights * np.exp(change * rng.standard_normal(len(xyz)))
        fast.weigh(weights, D, Q)
        true = Smoother(xyz, weights, D, Q, at, exact=True).sums(D, Q)
        errors = (fast.sums(D, Q) - true) / true[0]
        assert 0 < errors[0].std() < 5e-4 and abs(errors).max() < 5e-3


def test_a_steep_kernel_stays_positive_as_small_weights_change_manyfold(real):
    xyz, rng = real[3], np.random.default_rng(1)
    weights = np.where(rng.random(len(xyz)) < 0.02, 1, 1e-6 * rng.random(len(xyz)) ** 8)
    fast = Smoother(xyz, weights, 0.6, 8)
    weights = np.where(weights == 1, 1, 1e-6 * rng.random(len(xyz)) ** 8)
    fast.weigh(weights, 0.6, 8)
    found, true = (s.sums(0.6, 8)[0] for s in (fast, Smoother(xyz, weights, 0.6, 8, exact=True)))
    assert found.min() > 0
    assert abs(found - true).sum() < 1e-3 * true.sum()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_gets_threads_of_its_own(monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 2)

    def work():
        assert list(_vector.in_threads(abs, 3, 1e9)) == [0, 1, 2]

    work()
    child = multiprocessing.get_context("fork").Process(target=work, daemon=True)
    child.start()
    child.join(60)
    assert child.exitcode == 0


def test_threads_do_not_change_the_result(real, monkeypatch):
    fast, _, mark, _ = real
    results = []
    for threads in (1, 3):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        results.append(fast.rate(**arguments(X, mark)))
    np.testing.assert_array_equal(*results)
