"""Benchmarks of the temporal model, and the pair sum that it replaces."""

import math
import os
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
import numpy as np
from benchmarks.timing import once, seconds

import etasbook as eb

PARAMS = eb.Params(mu=0.2, K=0.9, alpha=1.6, c=0.05, p=1.25)


def simulated(n: int, seed: int = 1) -> eb.Catalog:
    """The first n events of a stationary simulation."""
    events = eb.simulate(
        PARAMS, m0=2.5, mmax=7, end=3.0 * n + 500, max_events=3 * n + 10**4, rng=seed
    )
    return events.select(np.arange(len(events)) < n)


@numba.njit(fastmath=True)
def _pair_sum(t: Any, size: Any, mu: float, c: float, p: float) -> float:
    total = 0.0
    for i in range(len(t)):
        rate = mu
        for j in range(i):
            rate += size[j] * (1 + (t[i] - t[j]) / c) ** -p
        total += math.log(rate)
    return total


def pair_log_likelihood(catalog: eb.Catalog, m0: float, params: eb.Params) -> float:
    """The log-likelihood from the first event to the last, by a compiled loop over all pairs."""
    t, (mu, c, p) = catalog.time, (params.mu, params.c, params.p)
    size = params.triggering(0, catalog.magnitude - m0)
    triggered = size @ (1 - (1 + (t[-1] - t) / c) ** (1 - p)) * c / (p - 1)
    return float(_pair_sum(t, size, mu, c, p) - mu * (t[-1] - t[0]) - triggered)


@cache
def _catalog(n: int) -> tuple[eb.Catalog, dict[str, float], str]:
    """The catalog on which the peer was timed if it lies beside the mirror, else one as large."""
    file = Path(os.environ.get("ETASBOOK_DATA", ".")).parent / "reference" / f"simulated-{n}.csv"
    if file.is_file():
        return eb.read_catalog(file), {"start": 0, "end": 1000}, ", same catalog"
    return simulated(n), {}, ", another catalog of this size"


def _numpy_pair_sum(catalog: eb.Catalog) -> float:
    """The unit in which SAPP's time is carried from one machine to another."""
    lags = catalog.time[:, None] - catalog.time
    terms = (
        np.exp(PARAMS.alpha * (catalog.magnitude - 2.5))
        * (1 + lags.clip(0) / PARAMS.c) ** -PARAMS.p
    )
    return float(np.log(PARAMS.mu + PARAMS.K * np.where(lags > 0, terms, 0).sum(axis=1)).sum())


def _five_catalogs(job: str, fit: Callable[[eb.TemporalETAS], Any], repeats: int) -> dict[str, Any]:
    """The fit and its unit are timed in turn, since a machine's speed drifts."""
    times, units = [], []
    for catalog in (simulated(2000, seed) for seed in range(1, 6)):
        times.append(seconds(lambda c=catalog: fit(eb.TemporalETAS(c, 2.5)), repeats))
        units.append(seconds(partial(_numpy_pair_sum, catalog)))
    return {"job": job, "seconds": np.mean(times), "pair_sum_seconds": np.mean(units)}


def bench_maximum() -> dict[str, Any]:
    return _five_catalogs("Temporal maximum, 2,000 events", lambda model: model.maximize(), 5)


def bench_posterior() -> dict[str, Any]:
    def fit(model: eb.TemporalETAS) -> None:
        assert model.sample(rng=1).converged

    return _five_catalogs("Temporal posterior, 2,000 events", fit, 3)


def _with_intervals(n: int, peer: str) -> dict[str, Any]:
    catalog, window, which = _catalog(n)
    time = seconds(lambda: eb.TemporalETAS(catalog, 2.5, **window).maximize().summary())
    job = f"Temporal maximum with intervals, {n:,} events"
    return {"job": job, "seconds": time, "peer": peer + which}


def bench_maximum_small() -> dict[str, Any]:
    return _with_intervals(2579, "SAPP: 0.82 s")


def bench_maximum_large() -> dict[str, Any]:
    return _with_intervals(14938, "SAPP: 4.1 s")


def _huge(catalog: eb.Catalog, kind: str) -> dict[str, Any]:
    eb.TemporalETAS(simulated(500), 2.5).maximize()
    time = once(lambda: eb.TemporalETAS(catalog, 2.5).maximize().summary())[1]
    return {"job": f"Temporal maximum with intervals, {len(catalog):,} {kind}", "seconds": time}


def _poisson(n: int) -> eb.Catalog:
    rng = np.random.default_rng(1)
    times, magnitudes = np.sort(rng.uniform(0, 10_000, n)), 2.5 + rng.exponential(1 / 2.3, n)
    return eb.Catalog.from_arrays(time=times, magnitude=magnitudes)


def bench_maximum_100k() -> dict[str, Any]:
    return _huge(simulated(100_000), "events")


def bench_maximum_million() -> dict[str, Any]:
    return _huge(simulated(1_000_000), "events")


def bench_unclustered() -> dict[str, Any]:
    return _huge(_poisson(100_000), "unclustered events")


def bench_unclustered_million() -> dict[str, Any]:
    return _huge(_poisson(1_000_000), "unclustered events")
