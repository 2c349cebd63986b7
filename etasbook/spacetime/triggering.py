"""The triggering law of Li et al. (2024): a tapered Omori law and a power law in distance."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from etasbook._types import Array
from etasbook.errors import EtasError

__all__ = ["Triggering"]

_TAPERED_AWAY = 40.0  # exp(-40) of the Omori law is left after this many tau


@dataclass(frozen=True)
class Triggering:
    """How an event of magnitude m triggers others, t days later and r km away.

    The rate is ``k exp(alpha (m - m0)) T(t) S(r)`` (Li et al. 2024, Eqs 3 and 4). Both
    ``T ∝ (1 + t/c)^-p exp(-t/tau)`` and ``S ∝ (1 + r²/w²)^-q``, with the width
    ``w = d exp(gamma (m - m0))``, integrate to one. So `k` is the mean number of children of an
    event of magnitude `m0`. The paper's K, ω, d, γ and ρ are k, p - 1, d², 2 gamma and q - 1.

    Examples
    --------
    >>> law = Triggering(m0=3, k=0.4, alpha=1, c=0.01, p=1.1, tau=1000, d=1, gamma=0.5, q=1.6)
    >>> law.fraction_within([1, 365]).round(2)
    array([0.56, 0.96])
    """

    m0: float
    k: float
    alpha: float
    c: float
    p: float
    tau: float
    d: float
    gamma: float
    q: float

    def __post_init__(self) -> None:
        floors = {"k": 0, "c": 0, "tau": 0, "d": 0, "q": 1}
        for name, value in asdict(self).items():
            if not floors.get(name, -math.inf) < value < math.inf:
                above = f" and above {floors[name]}" if name in floors else ""
                raise EtasError(f"{name} must be finite{above}, not {value:g}")

    @property
    def K(self) -> float:
        """The book's K: the rate per day of children just after an event of magnitude m0."""
        return self.k / omori_total(self.c, self.p, self.tau)

    def productivity(self, magnitude: ArrayLike) -> Array:
        """The mean number of children, anywhere and at any time."""
        return self.k * np.exp(self.alpha * (np.asarray(magnitude, float) - self.m0))

    def width(self, magnitude: ArrayLike) -> Array:
        """The width of the spatial kernel in km."""
        return self.d * np.exp(self.gamma * (np.asarray(magnitude, float) - self.m0))

    def fraction_within(self, days: ArrayLike) -> Array:
        """The fraction of an event's children that come within so many days."""
        lags = np.maximum(np.asarray(days, float), 0)
        within: Array = omori_integrals(lags, self.c, self.p, self.tau)[0]
        return within / omori_total(self.c, self.p, self.tau)

    def with_threshold(self, m0: float) -> Triggering:
        """The law with another m0, the same k, and the same width at each magnitude."""
        return replace(self, m0=m0, d=float(self.width(m0)))


def omori_integrals(lags: Array, c: float, p: float, tau: float) -> Array:
    """``∫ (1 + t/c)^-p exp(-t/tau) dt`` from 0 to each lag, then its derivatives in ln c, p, 1/tau.

    The integrands are smooth in u = ln(1 + t/c), where a spline integrates them to about 1e-8.
    """
    top = math.log1p(_TAPERED_AWAY * tau / c)
    u = np.linspace(0, top, 800)
    t = c * np.expm1(u)
    density = c * np.exp((1 - p) * u - t / tau)
    integrands = density * np.array([np.ones_like(u), p * t / (c + t), -u, -t])
    spline = CubicSpline(u, integrands, axis=1).antiderivative()
    return np.asarray(spline(np.minimum(np.log1p(lags / c), top)))


def omori_total(c: float, p: float, tau: float) -> float:
    """The integral of the tapered Omori law over all time, in days."""
    return float(omori_integrals(np.array(np.inf), c, p, tau)[0])
