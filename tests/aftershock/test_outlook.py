import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

import etasbook as eb
from etasbook.aftershock.learning import learn_prior, likelihood, posterior_draws
from etasbook.aftershock.prior import WORLD, SequencePrior, world_prior
from etasbook.aftershock.rates import Parents
from etasbook.aftershock.sequence import find_sequence

ALONE = eb.Catalog.from_arrays([0.0], [7.0001])  # not rounded
C = 0.003


def known(a_main, a, p=1.1, b=1.0, log_blind=-9, log_background=0, **options):
    mean = (a_main, a, p, b, log_blind, log_background)
    return SequencePrior(mean, (0,) * 6, **{"drift": 0} | options)


def simulated(a, end, rng, *, p=1.1, mmax=8.0):
    """The same model from the pivot up, by the temporal model's simulator."""
    params = eb.Params(mu=0, K=10**a * C**-p, alpha=math.log(10), c=C, p=p)
    return eb.simulate(params, m0=5.0001, mmax=mmax, end=end, mainshocks=[(0, 7.0001)], rng=rng)


def test_one_omori_law_gives_poisson_counts_and_exact_small_chances():
    outlook = eb.aftershocks(ALONE, at=0.5, prior=known(-2, -9, b=1.2), n_sequences=4000)
    decay = integrate.quad(lambda t: (t + C) ** -1.1, 0.5, 7.5)[0]

    def mean(m):
        return decay * (10 ** (-1.2 * (m - 5.0001)) - 10 ** (-1.2 * 4.5))

    for m in (3, 4.5, 5.5):
        counts = outlook.counts(7, m)
        assert counts.mean() == pytest.approx(mean(m), abs=4 * math.sqrt(mean(m) / 4000))
        assert counts.var() == pytest.approx(mean(m), rel=0.1)
    assert outlook.probability(7, 9) == pytest.approx(mean(9), rel=1e-3)
    assert outlook.larger(7) == pytest.approx(-math.expm1(-mean(7)), rel=1e-3)


def test_cascades_match_the_temporal_simulator():
    rng = np.random.default_rng(1)
    runs = [simulated(-2.2, 7, rng).magnitude[1:] for _ in range(250)]
    outlook = eb.aftershocks(ALONE, prior=known(-2.2, -2.2), mmax=8.0, n_sequences=10_000)
    assert stats.mannwhitneyu([len(m) for m in runs], outlook.counts(7, 5.0001)).pvalue > 0.01
    for m in (5.5, 6, 7):
        chance = np.mean(outlook.counts(7, m) > 0)
        error = math.sqrt(chance * (1 - chance) / 10_000)
        assert outlook.probability(7, m) == pytest.approx(chance, abs=4 * error)
    small, large = outlook.counts(7, 3.0001), outlook.counts(7, 5.0001)
    assert small.mean() / large.mean() == pytest.approx(100, rel=0.03)


def test_blind_time_removes_what_the_rule_would():
    rng, blind = np.random.default_rng(2), 300 / 86_400
    outlook = eb.aftershocks(ALONE, at=0.1, prior=known(-2, -9, p=1, log_blind=math.log10(300)))
    kept = []
    for _ in range(20):
        n = rng.poisson(100 * math.log(1.103 / 0.053))
        t, m = np.sort(0.053 * (1.103 / 0.053) ** rng.random(n)) - C, rng.random(n)
        lags = t[:, None] - t
        kept.append(
            np.sum(~((lags > 0) & (lags < blind) & (m > m[:, None])).any(axis=1) & (t > 0.1))
        )
    assert outlook.counts(1, 3.0001).mean() == pytest.approx(np.mean(kept), rel=0.05)


def test_background_and_drift():
    earlier = np.arange(-1000.0, 0, 5)
    catalog = eb.Catalog.from_arrays([*earlier, 0], [*np.full(200, 3.0), 7])
    prior = known(-9, -9, log_background=-0.3)
    counts = eb.aftershocks(catalog, m0=3, prior=prior).counts(365, 3)
    assert counts.mean() == pytest.approx(365 / 5 * 10**-0.3, rel=0.03)
    drifting = eb.aftershocks(ALONE, prior=known(-2, -9, drift=0.1)).counts(7, 2)
    assert np.log10(drifting).std() == pytest.approx(0.1, rel=0.1)


def test_likelihood_matches_a_plain_integral():
    catalog = eb.load_dataset("laquila")
    sequence = find_sequence(catalog, at="2009-04-08", m0=3.0)
    t, m = sequence.events.time - sequence.time, sequence.events.magnitude
    pivot, end = sequence.magnitude - 2, sequence.at - sequence.time

    def plain(a_main, a, p, b, log_blind, log_background):
        blind, parent = 10**log_blind / 86_400, m > pivot - 1e-6
        sizes = 10 ** (np.where(t == 0, a_main, a) + m - pivot)[parent]

        def rate(times):
            lags = times[:, None] - t[parent]
            triggered = np.where(lags > 0, (np.abs(lags) + C) ** -p, 0) @ sizes
            return triggered * 10 ** (b * (pivot - 3)) + sequence.background * 10**log_background

        larger = rate(t[t > 0]) * 10 ** (-b * (m[t > 0] - 2.95))
        grid = np.linspace(0, end, 40_001)
        expected = np.mean(-np.expm1(-blind * rate(grid[1:] - grid[1] / 2)) / blind) * end
        return np.sum(np.log(b * math.log(10) * larger) - blind * larger) - expected

    best = np.array([-2.0, -2.2, 1.05, 1.2, 2.0, 0])
    theta = np.vstack([best, best + np.diag([0.2, -0.3, 0.1, -0.15, 0.3, 3])])
    ours, theirs = likelihood(Parents(sequence, C))(theta), np.array([plain(*row) for row in theta])
    assert np.ptp(theirs) > 10
    assert ours[1:] - ours[0] == pytest.approx(theirs[1:] - theirs[0], abs=0.5, rel=0.05)
    halved = likelihood(Parents(sequence, C), trust=sequence.n_aftershocks)(theta)
    assert halved == pytest.approx(ours / 2)


def test_importance_sampling_finds_a_narrow_posterior_far_from_the_prior():
    prior, center, sd = replace(WORLD, correlation=None), np.array([-1.6, -2.9]), 0.02
    draws, effective = posterior_draws(
        lambda theta: -(((theta[:, :2] - center) / sd) ** 2).sum(axis=1) / 2,
        *(prior, 2000, np.random.default_rng(3)),
    )
    assert effective > 400
    assert draws.mean(axis=0)[:4] == pytest.approx([*center, *prior.mean[2:4]], abs=0.02)
    assert draws.std(axis=0) == pytest.approx([sd, sd, *prior.sd[2:]], rel=0.12)


def test_a_prior_is_recovered_from_simulated_sequences():
    rng = np.random.default_rng(4)
    truth = rng.normal(-2.2, 0.3, 50)
    sequences = []
    for a_main in truth:
        n = rng.poisson(10 ** (a_main + 3) * (C**-0.2 - 30**-0.2) / 0.2)
        t = rng.uniform(30**-0.2, C**-0.2, n) ** -5 - C
        m = 4 + rng.exponential(1 / math.log(10), n)
        catalog = eb.Catalog.from_arrays([0, *t], [7, *m])
        sequences.append(find_sequence(catalog, mainshock=0, at=30, m0=4))
    start = SequencePrior((-2.5, -4, 1.1, 1.05, -2, 0), (0.5, 0.1, 0.1, 0.1, 0.1, 0.1))
    learned = learn_prior(sequences, start, rounds=2, rng=rng)
    assert np.array(learned.mean)[[0, 2, 3]] == pytest.approx([truth.mean(), 1.2, 1], abs=0.05)
    assert learned.sd[0] == pytest.approx(truth.std(), abs=0.06)


def test_the_first_hour_after_norcia_is_not_taken_for_a_low_b_value():
    catalog = eb.load_dataset("amatrice")
    outlook = eb.aftershocks(catalog, at="2016-10-30T07:40", m0=2.5)
    early = outlook.sequence.events.select(start="2016-10-30T06:41").magnitude
    assert eb.b_value(early, 2.5).b < 0.5 and 0.9 < outlook.draws["b"].median() < 1.5
    assert 0.005 < outlook.larger(7) < 0.1 and outlook.converged
    assert world_prior(2.5).mean[4] == pytest.approx(WORLD.mean[4] - 0.75)


def test_the_table_is_consistent():
    table = eb.aftershocks(ALONE).table()
    assert set(table["days"]) == {1, 7, 30, 365} and set(table["magnitude"]) == {3, 4, 5, 6, 7, 8}
    for column in ("probability", "lower", "median", "upper"):
        grid = table.pivot(index="magnitude", columns="days", values=column).to_numpy()
        assert (np.diff(grid, axis=0) <= 0).all() and (np.diff(grid, axis=1) >= 0).all()


def test_unrounded_magnitudes_are_printed_to_three_digits():
    catalog = eb.Catalog.from_arrays([0.0, 0.1], [6.123456, 4.56789])
    text = str(eb.aftershocks(catalog, at=0.5, m0=4.512345, n_sequences=50, rng=1))
    assert "M6.12 " in text and "M4.51" in text and "M4.512" not in text
