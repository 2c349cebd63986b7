"""Judging a fit to its own events: time-rescaled residuals, WAIC, and reasons for caution."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from etasbook._types import Array
from etasbook.catalogs.catalog import MAGNITUDE_TOLERANCE
from etasbook.errors import Caution, find_caution
from etasbook.inference.results import Fit
from etasbook.magnitudes import threshold_warnings

if TYPE_CHECKING:
    from etasbook.model.base import ETASModel


_SHORTEST_C = 3 / 86_400  # days: a network cannot tell events apart that come any closer


@dataclass(frozen=True, eq=False)
class Residuals:
    """Event times on the model's own clock, where a correct model makes them Poisson (Ogata 1988).

    The p-values are those of Kolmogorov-Smirnov tests. They are conservative when the parameters
    were fitted to the same events: a small one is evidence against the model, a large one is weak
    evidence for it.

    Attributes
    ----------
    times
        The compensator at each event of the window.
    total
        The compensator at the end of the window.
    p_uniform
        For `times` being uniform between 0 and `total`: it finds slow drifts.
    p_gaps
        For the gaps between `times` being exponential with mean 1: it finds wrong clustering.
    """

    times: Array = field(repr=False)
    total: float
    p_uniform: float
    p_gaps: float

    @property
    def p_value(self) -> float:
        """Both tests together, by Bonferroni's rule."""
        return min(1.0, 2 * min(self.p_uniform, self.p_gaps))


def rescale(increments: Array) -> Residuals:
    """Residuals from the compensator's rise up to each event, and from the last one to the end."""
    from scipy import stats

    *times, total = np.cumsum(increments)
    uniform = stats.kstest(np.array(times) / total, "uniform")
    gaps = stats.kstest(increments[:-1], "expon")
    return Residuals(np.array(times), float(total), float(uniform.pvalue), float(gaps.pvalue))


@dataclass(frozen=True, eq=False)
class WAIC:
    """WAIC on the deviance scale: lower is better. Compare models on the same events only.

    Attributes
    ----------
    value
        ``-2 Σ_i (log mean_s exp(l_si) - var_s l_si)`` over events i and posterior draws s.
    effective_parameters
        The sum of the variances.
    pointwise
        Each event's part of `value`. The standard error of a difference between two models is
        ``sqrt(N)`` times the standard deviation of the differences of these.
    """

    value: float
    effective_parameters: float
    pointwise: Array = field(repr=False)


def waic(terms: Array) -> WAIC:
    """WAIC from log-likelihood terms, with a row per draw and a column per event."""
    penalty = terms.var(axis=0, ddof=1)
    pointwise = -2 * (special.logsumexp(terms, axis=0) - np.log(len(terms)) - penalty)
    return WAIC(float(pointwise.sum()), float(penalty.sum()), pointwise)


def low_mmax(mmax: float, largest: float) -> list[Caution]:
    """A caution if the largest possible magnitude has been passed."""
    text = f"mmax ({mmax:g}) is below the M{largest:g} that has already occurred"
    return [Caution("mmax", text)] if largest > mmax + MAGNITUDE_TOLERANCE else []


def threshold_cautions(model: ETASModel, fit: Fit) -> list[str]:
    """A lack of small events at the times when the model takes the catalog to be complete."""
    least = 0.9 if model.recording.parameters else 1.0  # fitted losses never quite end
    is_complete = model.recorded_fraction(fit.params) >= least
    return threshold_warnings(model.events.magnitude[is_complete], model.m0)


def triggering_cautions(model: ETASModel, fit: Fit) -> Iterator[Caution]:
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
