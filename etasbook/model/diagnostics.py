"""Judging a fit to its own events: time-rescaled residuals, and WAIC."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy import special

from etasbook._types import Array

__all__ = ["WAIC", "Residuals"]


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
