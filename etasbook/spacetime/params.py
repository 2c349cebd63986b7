"""The parameters of the space-time model, and sets of priors for them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, ClassVar

import numpy as np

from etasbook._types import Array
from etasbook.errors import EtasError, require
from etasbook.inference.priors import LogNormal, LogNormalAboveOne, Prior
from etasbook.spacetime.triggering import PARAMETERS, Triggering, check_values

__all__ = ["PRIORS", "SpaceTimeParams", "TaperedParams"]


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
