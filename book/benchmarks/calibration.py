"""Calibration of the space-time model by accelerated expectation-maximization."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from benchmarks.timing import once

import etasbook as eb
from etasbook import branching
from etasbook.catalogs.datasets import DATASETS
from etasbook.magnitudes import GutenbergRichter
from etasbook.spacetime.background import BackgroundMap
from etasbook.spacetime.calibration import calibrate
from etasbook.spacetime.triggering import Triggering


def _timed(catalog, **options):
    """A calibration from the generic start, after a small one that loads the compiled code.

    A short one is repeated, for the median of its times.
    """
    warm = eb.load_dataset("amatrice")
    calibrate(warm, m0=2.5, region=(12.5, 14, 42, 43.5), max_iterations=1)
    times = []
    while sum(times) < 20 and len(times) < 9:
        fit, seconds = once(lambda: calibrate(catalog, **options))
        times.append(seconds)
    if not fit.converged:
        raise RuntimeError("the calibration did not converge")
    return fit, float(np.median(times))


def bench_reference():
    """Needs the example of lmizrahi/etas, in a folder named reference beside ETASBOOK_DATA."""
    folder = Path(os.environ.get("ETASBOOK_DATA", ".")).parent / "reference"
    corners = pd.read_csv(folder / "eth-example-polygon.csv")
    fit, seconds = _timed(
        eb.read_catalog(folder / "eth-example.csv"),
        m0=3.6,
        region=eb.Region.polygon(corners["longitude"], corners["latitude"]),
        start="1981-01-01",
        end="2007-01-01",
        band=0,
        background="uniform",
        integral="plane",
    )
    return {
        "job": f"Space-time calibration, uniform background, {len(fit.events):,} events",
        "seconds": seconds,
        "peer": "lmizrahi/etas: 79 s on one thread",
    }


def _california(m0):
    region = DATASETS["california"].region
    fit, seconds = _timed(eb.load_dataset("california"), m0=m0, region=region, start="1985-01-01")
    return {
        "job": f"California from M{m0}, smoothed background, {len(fit.events):,} events",
        "seconds": seconds,
        "events": len(fit.events),
        "estimates": fit.summary().estimate.to_dict(),
        "errors": fit.summary().se.dropna().to_dict(),
        "branching_ratios": branching.apparent(fit),
    }


def bench_california():
    return _california(3.5)


def bench_california_full():
    """The release takes minutes."""
    return _california(2.5)


def _simulated(n):
    """Thirty years on forty faults. More events crowd the same faults, as a lower cut-off would."""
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
    fit, seconds = _timed(events, m0=2.0, region=region)
    return {
        "job": f"Space-time calibration, smoothed background, {n:,} simulated events",
        "seconds": seconds,
        "iterations": len(fit.trace) - 1,
        "estimates": fit.summary().estimate.to_dict(),
    }


def bench_ten_thousand():
    return _simulated(10_000)


def bench_hundred_thousand():
    return _simulated(100_000)


def bench_million():
    """Minutes long."""
    return _simulated(1_000_000)
