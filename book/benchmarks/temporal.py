"""Benchmarks of the temporal model, and the pair sum that it replaces."""

import math
import os
import subprocess
import sys
import timeit
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np

import etasbook as eb

PARAMS = eb.Params(mu=0.2, K=0.9, alpha=1.6, c=0.05, p=1.25)


def seconds(job: Callable[[], object], repeats: int = 5) -> float:
    """The median time of a job, after one run to warm up."""
    return float(np.median(timeit.repeat(job, number=1, repeat=repeats + 1)[1:]))


def simulated(n: int) -> eb.Catalog:
    """The first n events of a stationary simulation."""
    events = eb.simulate(PARAMS, m0=2.5, mmax=7, end=3.0 * n + 500, max_events=3 * n + 10**4, rng=1)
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


def _maximum(n: int, target: float, peer: str) -> dict[str, Any]:
    catalog, window, which = _catalog(n)
    time = seconds(lambda: eb.TemporalETAS(catalog, 2.5, **window).maximize().summary())
    job = f"Maximum likelihood with intervals, {n:,} events, set-up included"
    return {"job": job, "seconds": time, "target_seconds": target, "peer": peer + which}


def bench_maximum_small() -> dict[str, Any]:
    return _maximum(2579, 0.08, "SAPP: 0.82 s")


def bench_maximum_large() -> dict[str, Any]:
    return _maximum(14938, 0.4, "SAPP: 4.1 s")


def _maximum_huge(n: int) -> dict[str, Any]:
    eb.TemporalETAS(simulated(500), 2.5).maximize()
    catalog = simulated(n)
    time = timeit.timeit(lambda: eb.TemporalETAS(catalog, 2.5).maximize().summary(), number=1)
    return {"job": f"Maximum likelihood, {n:,} events", "seconds": time, "peer": ""}


def bench_maximum_100k() -> dict[str, Any]:
    return _maximum_huge(100_000)


def bench_maximum_million() -> dict[str, Any]:
    return {**_maximum_huge(1_000_000), "target_seconds": 60, "target_gb": 2}


def bench_posterior() -> dict[str, Any]:
    catalog, window, which = _catalog(2579)
    seeds = iter(range(10))

    def job() -> None:
        assert eb.TemporalETAS(catalog, 2.5, **window).sample(rng=next(seeds)).converged

    return {
        "job": "Posterior with 1,000 effective samples of every parameter, 2,579 events",
        "seconds": seconds(job),
        "target_seconds": 2,
        "peer": "bayesianETAS: 998 s for 15 effective samples of p" + which,
    }


def bench_command() -> dict[str, Any]:
    command = [sys.executable, "-m", "etasbook", "fit", "amatrice", "--m0", "2.5"]
    time = seconds(lambda: subprocess.run(command, check=True, capture_output=True), repeats=3)
    job = "etasbook fit amatrice --m0 2.5, whole process"
    return {"job": job, "seconds": time, "target_seconds": 8, "peer": ""}
