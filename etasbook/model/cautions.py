"""Reasons to doubt a fit, whichever model and whichever method made it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from etasbook.catalogs.catalog import MAGNITUDE_TOLERANCE
from etasbook.errors import Caution, find_caution
from etasbook.inference.results import Fit
from etasbook.magnitudes import threshold_warnings

if TYPE_CHECKING:
    from etasbook.model.base import ETASModel

_SHORTEST_C = 3 / 86_400  # days: a network cannot tell events apart that come any closer


def low_mmax(mmax: float, largest: float) -> list[Caution]:
    """A caution if the largest possible magnitude has been passed."""
    text = f"mmax ({mmax:g}) is below the M{largest:g} that has already occurred"
    return [Caution("mmax", text)] if largest > mmax + MAGNITUDE_TOLERANCE else []


def of_threshold(model: ETASModel, fit: Fit) -> list[str]:
    """A lack of small events at the times when the model takes the catalog to be complete."""
    least = 0.9 if model.recording.parameters else 1.0  # fitted losses never quite end
    is_complete = model.recorded_fraction(fit.params) >= least
    return threshold_warnings(model.events.magnitude[is_complete], model.m0)


def of_triggering(model: ETASModel, fit: Fit) -> Iterator[Caution]:
    """Estimates that the events cannot support, and those that make cascades grow."""
    params = fit.params
    if params.c < _SHORTEST_C and not find_caution(fit.warnings, "unclustered"):
        yield Caution(
            "duplicates",
            f"c is only {86_400 * params.c:.2g} seconds: are some earthquakes listed twice, as "
            "when two networks' catalogs are merged?",
        )
    if np.ptp(model.events.magnitude) <= 0.05:
        yield Caution("magnitudes", "the magnitudes hardly vary, so alpha cannot be told from K")
        return
    law, days = model.magnitudes(params, observed=True), model.end - model.start
    n = model.branching_ratio(params, magnitudes=law)
    prior_of_n = getattr(fit, "priors", {}).get("n")
    if n < 1 or (prior_of_n and prior_of_n.from_normal(7.0) < 1):  # medians can pass its limit
        return
    within = model.branching_ratio(params, magnitudes=law, duration=days)
    size = f"{n:.2f}" if math.isfinite(n) else "infinite, as p is 1 or less"
    yield Caution(
        "supercritical",
        f"the model is supercritical: its branching ratio is {size} ({within:.2f} within "
        f"{days:,.{0 if days >= 10 else 2}f} days; b = {law.b:.2f}, magnitudes to "
        f"{math.floor(10 * law.mmax + 1e-6) / 10:g}), so long simulations can run away",
    )
