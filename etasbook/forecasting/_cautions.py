"""Reasons to doubt a forecast, whichever model and fit made it."""

import math
from collections.abc import Iterator

import numpy as np

from etasbook.catalogs.catalog import MAGNITUDE_TOLERANCE
from etasbook.errors import Caution
from etasbook.model.base import ETASModel
from etasbook.model.diagnostics import low_mmax
from etasbook.model.sequences import Sequences

_USUAL_B = (0.65, 1.6)
_MAINSHOCK = 5.0  # from this magnitude up, the largest event is taken to lead a sequence
_LARGER = 0.2  # a chance of a larger shock within a month that is far above experience
_MONTH, _WEEK = 31.0, 7.0


def cautions(model: ETASModel, runs: Sequences, days: float, ratio: float) -> Iterator[str]:
    """Causes first, and then their symptoms. `ratio` is the median branching ratio."""
    yield from model.notes
    b = float(np.median(runs.b))
    fitted = model.magnitudes(runs.draws[0])
    if fitted.weight == math.inf and not math.isclose(fitted.b, runs.laws[0].b):
        yield (
            f"b = {b:.2f} is simulated, but the fit was made with b = {fitted.b:.2f}, and its "
            "other parameters go with that; give b to the fit instead"
        )
    if b < _USUAL_B[0]:
        yield (
            f"b = {b:.2f} is implausibly low, so large events are far too likely: small events are "
            "probably missing; raise m0, or correct for incompleteness"
        )
    elif b > _USUAL_B[1]:
        yield (
            f"b = {b:.2f} is implausibly high outside a volcano or a swarm, so large events may be "
            "far too unlikely"
        )
    if doubt := _background(model, runs, days):
        yield doubt
    largest = float(model.catalog.magnitude.max())
    yield from low_mmax(runs.laws[0].mmax, largest)
    larger = runs.owner[runs.events[1] > largest + MAGNITUDE_TOLERANCE]
    chance = len(np.unique(larger)) / len(runs.capped)
    if largest >= _MAINSHOCK and days <= _MONTH and chance > _LARGER:
        yield (
            f"a {chance:.0%} chance of a shock above the M{largest:g} is implausible: few "
            "mainshocks are followed by a larger one; just after one, use etasbook aftershocks"
        )
    if ratio >= 1:
        text = "the fitted model is supercritical: its cascades grow, and the mean is unstable"
        yield Caution("supercritical", text)
    if runs.capped.any():
        cap = np.bincount(runs.owner).max()
        spoiled = "any percentile that reaches that many" if runs.recorded.all() else "percentiles"
        yield (
            f"{runs.capped.sum():,} of {len(runs.capped):,} sequences were stopped at {cap:,} "
            f"events, so the mean and {spoiled} are too low"
        )


def _background(model: ETASModel, runs: Sequences, days: float) -> str | None:
    """Aftershocks that pass for background never die away. Say so where they weigh in the count."""
    events, mu = model.catalog, float(np.median(runs.mu))
    typical = np.median(np.bincount(runs.owner, minlength=len(runs.mu)))
    if events.magnitude.max() < _MAINSHOCK or mu * days < max(0.1 * typical, 1):
        return None
    mainshock = events.time[events.magnitude.argmax()]
    quiet = mainshock - min(model.start, events.time[0])
    if quiet >= _WEEK:
        before = np.sum(events.time < mainshock)
        if mu * quiet < 5 * (before + 3):
            return None
        reason = f"the {quiet:,.0f} days before the largest event had {before / quiet:.2g} a day"
    elif model.end - model.start < _MONTH:
        reason = "the history has no quiet time to measure it in; give an earlier start"
    else:
        return None
    return (
        f"a background of {mu:.3g} events a day is implausible, and probably aftershocks: {reason}"
    )
