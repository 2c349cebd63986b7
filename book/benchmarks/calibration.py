"""Calibration of the space-time model by accelerated expectation-maximization."""

import os
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from benchmarks.timing import once, seconds

import etasbook as eb
from etasbook import branching
from etasbook.catalogs.datasets import DATASETS
from etasbook.magnitudes import GutenbergRichter
from etasbook.spacetime.background import BackgroundMap
from etasbook.spacetime.calibration import calibrate


def _timed(job, tenth=None):
    """A calibration and its median time; and that of one of about a tenth of the events.

    A machine's speed drifts, so the smaller one is timed before and after each run of the larger.
    """
    warm = eb.load_dataset("amatrice")
    calibrate(warm, m0=2.5, region=(12.5, 14, 42, 43.5), max_iterations=1)
    times, small = [], [seconds(tenth, 3)] if tenth else []
    while sum(times) < 20 and len(times) < 5:
        fit, time = once(job)
        times.append(time)
        small += [seconds(tenth, 3)] if tenth else []
    if not fit.converged:
        raise RuntimeError("the calibration did not converge")
    found = {"seconds": np.median(times), "events": len(fit.events)}
    if tenth:
        found |= {"tenth_seconds": np.median(small), "tenth_events": len(tenth().events)}
    return fit, found


def bench_reference():
    """Needs the example of lmizrahi/etas, in a folder named reference beside ETASBOOK_DATA."""
    folder = Path(os.environ.get("ETASBOOK_DATA", ".")).parent / "reference"
    corners = pd.read_csv(folder / "eth-example-polygon.csv")
    job = partial(
        calibrate,
        eb.read_catalog(folder / "eth-example.csv"),
        m0=3.6,
        region=eb.Region.polygon(corners["longitude"], corners["latitude"]),
        start="1981-01-01",
        end="2007-01-01",
        band=0,
        background="uniform",
        integral="plane",
    )
    fit, found = _timed(job)
    return found | {
        "job": f"Space-time calibration, uniform background, {len(fit.events):,} events",
        "peer": "lmizrahi/etas: 79 s on one thread",
    }


def bench_california_full():
    """The release takes minutes."""
    options = {"region": DATASETS["california"].region, "start": "1985-01-01"}
    job = partial(calibrate, eb.load_dataset("california"), **options)
    fit, found = _timed(partial(job, m0=2.5), partial(job, m0=3.5))
    return found | {
        "job": f"California from M2.5, smoothed background, {len(fit.events):,} events",
        "estimates": fit.summary().estimate.to_dict(),
        "errors": fit.summary().se.dropna().to_dict(),
        "branching_ratios": branching.apparent(fit),
    }


def _simulated(n):
    """Thirty years on forty faults. More events crowd the same faults, as a lower cut-off would."""
    # Imported here, so that the release can run the California benchmark of this file.
    from etasbook.spacetime.params import Triggering

    rng, region, days = np.random.default_rng(1), (-122, -114, 32, 38), 30 * 365
    middles = rng.uniform([-121, 33], [-115, 37], (40, 1, 2))
    places = middles + rng.normal(0, 0.6, (40, 1, 2)) * rng.uniform(-1, 1, (40, 100, 1))
    faults = BackgroundMap(region, 0.4 * n / days, *places.reshape(-1, 2).T, np.ones(4000), 2, 1)
    law = Triggering(2.0, k=0.35, alpha=1.2, c=0.003, p=1.05, tau=2000, d=0.3, gamma=0.5, q=1.55)
    magnitudes = GutenbergRichter(b=1.0, m0=2.0, mmax=7.5)
    events = branching.simulate(law, faults, magnitudes, end=days, rng=rng, max_events=3 * n)
    events = events.select(region=region)
    events = events.select(np.arange(len(events)) < n)
    assert len(events) == n
    return partial(calibrate, events, m0=2.0, region=region)


def _growth(n):
    fit, found = _timed(_simulated(n), _simulated(n // 10))
    return found | {
        "job": f"Space-time calibration, smoothed background, {n:,} simulated events",
        "iterations": len(fit.trace) - 1,
    }


def bench_hundred_thousand():
    return _growth(100_000)


def bench_million():
    """Minutes long."""
    return _growth(1_000_000)
