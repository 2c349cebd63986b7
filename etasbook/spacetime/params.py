"""The parameters of the space-time model, its triggering law, and sets of priors."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from etasbook._types import Array
from etasbook.errors import EtasError, require
from etasbook.inference.coordinates import LINEAR, Scale
from etasbook.inference.priors import LogNormal, LogNormalAboveOne, Prior, Uniform
from etasbook.model.parameters import Parameter
from etasbook.temporal.omori import omori_integral, omori_total

_ABOVE_ONE = Scale(lambda x: 1 + np.exp(x), lambda q: np.log(q - 1))

#: The search's limits of k are those of ``K c^p``, and of d0 those of the width at m0. Those of mu
#: are multiples of the catalog's mean rate, and those of tau depend on its length.
PARAMETERS = {
    "beta": Parameter(LogNormal(math.log(2.3), 0.5), (0.1, 30)),
    "k": Parameter(LogNormal(math.log(0.5), 1.5), (math.exp(-25), math.exp(25)), may_vanish=True),
    "n": Parameter(Uniform(0, 1), (0, 0.999), may_vanish=True),
    "alpha": Parameter(LogNormal(math.log(1.5), 0.5), (0, 4), LINEAR, floor=-math.inf),
    "c": Parameter(LogNormal(math.log(0.02), 1.5), (1e-6, 3)),
    "p": Parameter(LogNormalAboveOne(math.log(1.1), 0.3), (1.001, 3), LINEAR, floor=1),
    "d0": Parameter(LogNormal(math.log(0.3), 1.5), (0.01, 300)),
    "q": Parameter(LogNormalAboveOne(math.log(1.5), 0.5), (1.05, 11), _ABOVE_ONE, floor=1),
    "gamma": Parameter(LogNormal(math.log(0.4), 0.7), (0, 2), LINEAR, floor=-math.inf),
    "mu": Parameter(LogNormal(math.log(0.1), 2.5), (1e-6, 2), may_vanish=True),
    "tau": Parameter(LogNormal(math.log(1000), 2.0), (0, math.inf)),
}
#: With a taper, p may be 1 or less.
TAPERED = PARAMETERS | {"p": Parameter(LogNormal(math.log(1.1), 0.3), (0.3, 3), LINEAR, -math.inf)}
_ROWS = {"d": "d0", "m0": "alpha"}  # fields of `Triggering` that are checked like these


@dataclass(frozen=True)
class Triggering:
    """How an event of magnitude m triggers others, t days later and r km away.

    The rate is ``k exp(alpha (m - m0)) T(t) S(r)`` (Li et al. 2024, Eqs 3 and 4). Both
    ``T ∝ (1 + t/c)^-p exp(-t/tau)`` and ``S ∝ (1 + r²/w²)^-q``, with the width
    ``w = d exp(gamma (m - m0))``, integrate to one. So `k` is the mean number of children of an
    event of magnitude `m0`. The paper's K, ω, d, γ and ρ are k, p - 1, d², 2 gamma and q - 1.
    With `tau` infinite there is no taper, and p must be above 1.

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
        check_values(vars(self))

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
        return self._fraction(0, np.maximum(days, 0))

    def children(self, magnitude: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> Array:
        """The mean number of children, anywhere, between two lags in days."""
        return self.productivity(magnitude) * self._fraction(lower, upper)

    def with_threshold(self, m0: float) -> Triggering:
        """The law with another m0, the same k, and the same width at each magnitude."""
        return replace(self, m0=m0, d=float(self.width(m0)))

    def _fraction(self, lower: ArrayLike, upper: ArrayLike) -> Array:
        shape = self.c, self.p, self.tau
        return omori_integral(lower, upper, *shape) / omori_total(*shape)


def check_values(values: Mapping[str, float]) -> None:
    """Refuse impossible values of the space-time model's parameters, given by name."""
    tapered = values.get("tau", math.inf) != math.inf
    for name, value in values.items():
        if tapered or name != "tau":
            (TAPERED if tapered else PARAMETERS)[_ROWS.get(name, name)].check(name, value)


@dataclass(frozen=True, kw_only=True)
class SpaceTimeParams:
    """The parameters of the space-time model, as in Ebrahimian et al. (2022), Eqs 2-5.

    Attributes
    ----------
    beta
        The slope of the Gutenberg-Richter law, b ln 10.
    k, alpha
        An event of magnitude m has ``k exp(alpha (m - m0))`` children on average, anywhere and at
        any time. k is the paper's K; the book's K is ``k (p - 1) / c``.
    c, p
        Of the Omori law: days, and an exponent above 1.
    d0, gamma, q
        The spatial kernel has the width ``d0 exp(gamma m)`` km, and an exponent q above 1.
    mu
        Background events per day in the whole region.
    """

    beta: float
    k: float
    alpha: float
    c: float
    p: float
    d0: float
    q: float
    gamma: float
    mu: float
    tau: ClassVar[float] = math.inf

    def __post_init__(self) -> None:
        check_values(vars(self))

    def triggering(self, m0: float) -> Triggering:
        """The triggering law, for the model's threshold m0."""
        d = self.d0 * math.exp(self.gamma * m0)
        return Triggering(m0, self.k, self.alpha, self.c, self.p, self.tau, d, self.gamma, self.q)


@dataclass(frozen=True, kw_only=True)
class TaperedParams(SpaceTimeParams):
    """The same parameters and `tau`, for an Omori law that ``exp(-t/tau)`` tapers, t in days.

    p may then be 1 or less.
    """

    tau: float = math.inf  # type: ignore[misc]


#: The order of the parameters in every vector.
ORDER = ("beta", "k", "alpha", "c", "p", "d0", "q", "gamma", "mu", "tau")


def as_params(values: Mapping[str, Any]) -> SpaceTimeParams:
    """Parameters from their values by name, such as a row of a posterior's draws."""
    if missing := [name for name in ORDER[:-1] if name not in values]:
        raise EtasError(f"no value is given for {', '.join(missing)}")
    common = {name: float(values[name]) for name in ORDER[:-1]}
    tau = float(values.get("tau", math.inf))
    return SpaceTimeParams(**common) if tau == math.inf else TaperedParams(**common, tau=tau)


def require_params(params: Any) -> SpaceTimeParams:
    """The argument itself, or an error if it is anything else, such as a `Triggering` or a fit."""
    require(params, SpaceTimeParams, ", such as a fit's .params")
    return params


def as_vector(params: SpaceTimeParams) -> Array:
    """The parameters in their `ORDER`."""
    require_params(params)
    return np.array([getattr(params, name) for name in ORDER], float)


#: The default priors, which suit small and large earthquakes, well located or not.
PRIORS: Mapping[str, Prior] = MappingProxyType({n: row.prior for n, row in PARAMETERS.items()})
#: The sets that `priors` can name. "ebrahimian" is that of Ebrahimian et al. (2022).
PRIOR_SETS: Mapping[str, Mapping[str, Prior]] = {
    "broad": PRIORS,
    "ebrahimian": {
        "beta": LogNormal(math.log(math.log(10)), 0.5),
        "k": LogNormal(math.log(5), 1.0),
        "alpha": LogNormal(math.log(math.log(10)), 0.5),
        "c": LogNormal(math.log(10**-1.53), 0.5),
        "p": LogNormalAboveOne(math.log(1.1), 0.5),
        "d0": LogNormal(0.0, 0.5),
        "q": LogNormalAboveOne(math.log(1.5), 0.5),
        "gamma": LogNormal(math.log(0.2), 0.5),
    },
}
