"""Reasons to doubt a temporal fit, whichever method made it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from etasbook.magnitudes import b_value, magnitude_step, threshold_warnings
from etasbook.temporal.params import Params, branching_ratio, unrounded

if TYPE_CHECKING:
    from etasbook.temporal.model import TemporalETAS

_CLUSTERED = 5.0  # the gain in log-likelihood that four useless parameters pass once in 25 times
_SHORTEST_C = 3 / 86_400  # days: a network cannot tell events apart that come any closer


def cautions(model: TemporalETAS, params: Params, log_likelihood: float) -> list[str]:
    """What the catalog and the estimate together call for, causes before their symptoms."""
    magnitudes = model.events.magnitude
    complete = magnitudes
    if model.detection is not None:
        complete = magnitudes[model.detection.fraction(model.events.time) == 1]
    found = [model._silence.warning] if model._silence else []
    found += threshold_warnings(complete, model.m0)
    if not is_clustered(model, log_likelihood):
        found.append("a constant rate fits about as well, so K, alpha, c and p mean little")
    elif params.c < _SHORTEST_C:
        found.append(
            f"c is only {86_400 * params.c:.2g} seconds: are some earthquakes listed twice, as "
            "when two networks' catalogs are merged?"
        )
    if len(complete) < 10:
        complete = magnitudes
    if np.ptp(complete) <= 0.05:
        return [*found, "the magnitudes hardly vary, so alpha cannot be told from K"]
    b = model.censoring.b if model.censoring else b_value(complete, model.m0).b
    return found + _supercritical(model, params, b)


def is_clustered(model: TemporalETAS, log_likelihood: float) -> bool:
    """Whether a fit with this log-likelihood clearly beats a constant rate."""
    steady = Params(mu=model.n_events / model._likelihood.exposure, K=0, alpha=0, c=1, p=1)
    return log_likelihood - model.log_likelihood(steady) >= _CLUSTERED


def _supercritical(model: TemporalETAS, params: Params, b: float) -> list[str]:
    step = magnitude_step(model.catalog.magnitude)
    params, floor = unrounded(params, model.m0, step)
    mmax, days = float(model.catalog.magnitude.max()), model.end - model.start
    n, within = (
        branching_ratio(params, m0=floor, mmax=mmax + step / 2, b=b, duration=duration)
        for duration in (math.inf, days)
    )
    if n < 1:
        return []
    size = f"{n:.2f}" if math.isfinite(n) else "infinite, as p is 1 or less"
    return [
        f"the model is supercritical: its branching ratio is {size} ({within:.2f} within "
        f"{days:,.{0 if days >= 10 else 2}f} days; b = {b:.2f}, magnitudes to {mmax:.1f}), "
        "so long simulations can run away"
    ]
