"""Calibration of the space-time model by accelerated expectation-maximization."""

import os
import time
from pathlib import Path

import pandas as pd

import etasbook as eb
from etasbook.catalogs.datasets import DATASETS
from etasbook.spacetime.calibration import calibrate


def _timed(catalog, **options):
    """A calibration from the generic start, after a small one that loads the compiled code."""
    calibrate(catalog, **options | {"m0": 5.0})
    began = time.perf_counter()
    fit = calibrate(catalog, **options)
    seconds = time.perf_counter() - began
    if not fit.converged:
        raise RuntimeError("the calibration did not converge")
    return fit, seconds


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
        "target_seconds": 8,
        "peer": "lmizrahi/etas: 79 s on one thread",
    }


def _california(m0, target_seconds):
    region = DATASETS["california"].region
    fit, seconds = _timed(eb.load_dataset("california"), m0=m0, region=region, start="1985-01-01")
    return {
        "job": f"California from M{m0}, smoothed background, {len(fit.events):,} events",
        "seconds": seconds,
        "target_seconds": target_seconds,
        "peer": "",
    }


def bench_california():
    return _california(3.5, 45)


def bench_california_full():
    """Minutes long: run it by hand, not in CI."""
    return _california(2.5, 1200) | {"target_gb": 2}
