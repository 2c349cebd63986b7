"""The widely applicable information criterion."""

from dataclasses import dataclass, field

import numpy as np
from scipy import special

from etasbook._types import Array

__all__ = ["WAIC"]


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
