"""The parameters of the temporal model, their priors and their branching ratio."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, make_dataclass, replace
from functools import cache
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from etasbook._types import Array
from etasbook.detection.rule import Rule
from etasbook.errors import EtasError, require
from etasbook.inference.coordinates import LINEAR
from etasbook.inference.priors import Gamma, LogNormal, Prior, Uniform
from etasbook.magnitudes import GutenbergRichter
from etasbook.model.parameters import Parameter
from etasbook.temporal.omori import omori_integral

NAMES = ("mu", "K", "alpha", "c", "p")

_PARAMETERS = {
    "mu": Parameter(LogNormal(math.log(0.1), 3.0), (1e-16, 1e7), may_vanish=True),
    "K": Parameter(LogNormal(math.log(0.3), 2.5), (1e-12, 1e9), may_vanish=True),
    "alpha": Parameter(Uniform(0.0, 5.0), (0.0, 10.0), LINEAR, floor=-math.inf),
    # Just inside 1e-8 and 10, so that exp(log(x)) cannot round onto a finer table of the sums.
    "c": Parameter(LogNormal(math.log(0.02), 2.0), (1e-8 * (1 + 1e-9), 1e3)),
    "p": Parameter(Uniform(0.2, 3.0), (0.05, 10 * (1 - 1e-9))),
    "blind_time": Parameter(LogNormal(math.log(30), 2.0), (0.01, 86_400.0)),
    "b": Parameter(LogNormal(0.0, 0.5), (0.1, 10.0)),
    "boost": Parameter(LogNormal(0.0, 1.5), (1e-4, 1e4), may_vanish=True),
    "roughness": Parameter(LogNormal(math.log(2), 1.5), (0.01, 100.0), may_vanish=True),
}

#: Named sets of priors. "broad" is the default; "naylor" is Eq 15 of Naylor et al. (2023).
PRIORS: Mapping[str, Mapping[str, Prior]] = MappingProxyType(
    {
        "broad": MappingProxyType({name: _PARAMETERS[name].prior for name in NAMES}),
        "naylor": MappingProxyType(
            {
                "mu": Gamma(0.5, 0.5),
                "K": LogNormal(-1.0, 0.5),
                "alpha": Uniform(0.0, 10.0),
                "c": Uniform(0.0, 1.0),
                "p": Uniform(1.0, 2.0),
            }
        ),
    }
)


def parameter(name: str) -> Parameter:
    """The table's row for the parameter of this name; all boosts share one."""
    return _PARAMETERS[name.rstrip("_0123456789")]


@dataclass(frozen=True, kw_only=True)
class Params:
    """The intensity ``mu + Σ K exp(alpha (m_i - m0)) (1 + (t - t_i)/c)^-p``, over ``t_i < t``.

    Attributes
    ----------
    mu
        The background rate, in events per day.
    K
        The rate of aftershocks just after an event of magnitude m0, in events per day.
    alpha
        The growth of that rate with magnitude, per unit of magnitude (natural logarithm).
    c
        The delay before the rate starts to fall, in days.
    p
        The exponent of the fall.
    """

    mu: float
    K: float
    alpha: float
    c: float
    p: float

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            object.__setattr__(self, name, float(value))
            parameter(name).check(name, float(value))

    def triggering(self, lag: ArrayLike, excess: ArrayLike = 0.0) -> Array:
        """Direct aftershocks per day, `lag` days after an event of magnitude ``m0 + excess``."""
        decay = (1 + np.asarray(lag, float) / self.c) ** -self.p
        return self.K * np.exp(self.alpha * np.asarray(excess, float)) * decay


class ExtendedParams(Params):
    """`Params`, with whichever of these a model has. `TemporalETAS.params_from` makes them.

    Attributes
    ----------
    blind_time, b
        The blind time in seconds, and the b-value that is fitted with it.
    boost_1, boost_2, ...
        The productivity of each large shock, in time order, over that which K and alpha give it.
    roughness
        The standard deviation of the change in the background's logarithm across the whole window.
        mu is then the background's geometric mean over time.
    """

    def __reduce__(self) -> tuple[Any, ...]:
        return as_params, (dict(vars(self)),)


@cache
def _with_fields(names: tuple[str, ...]) -> type[Params]:
    return make_dataclass(
        "ExtendedParams",
        [(name, float) for name in names],
        bases=(ExtendedParams,),
        namespace={"__module__": __name__},
        frozen=True,
        kw_only=True,
    )


def as_params(values: Mapping[str, float]) -> Params:
    """`Params`, or `ExtendedParams` if there are more than the five values."""
    others = tuple(name for name in values if name not in NAMES)
    return (_with_fields(others) if others else Params)(**values)


@dataclass(frozen=True, eq=False)
class Continuation:
    """What carries a model on past its window; from `TemporalETAS.continuation`.

    Attributes
    ----------
    mu
        The background rate from the window's end on.
    productivity
        For each event of the model's catalog, in place of ``exp(alpha (m - m0))``. It includes
        unseen parents and own productivities.
    b
        The b-value of the detection rule, if there is one.
    censoring
        That rule, with nothing left to estimate and its dates in the catalog's days.
    """

    mu: float
    productivity: Array
    b: float | None
    censoring: Rule | None


def require_params(params: Any) -> Params:
    """The argument itself, or an error if it is anything else, such as a fit."""
    require(params, Params, ", such as a fit's .params")
    return params


def referred_to(params: Params, m0: float, magnitude: float) -> Params:
    """The same law, with K referred to another magnitude than m0."""
    return replace(params, K=params.K * math.exp(params.alpha * (magnitude - m0)))


def branching_ratio(
    params: Params, *, m0: float, mmax: float, b: float = 1.0, duration: float = math.inf
) -> float:
    """The mean number of direct aftershocks of an event: above 1, cascades can grow forever.

    ``n = K E[exp(alpha (m - m0))] ∫ (1 + t/c)^-p dt``, with magnitudes from the Gutenberg-Richter
    law between `m0` and `mmax`, and the integral over `duration` days. Over all time it is
    infinite for p ≤ 1.

    Examples
    --------
    >>> params = Params(mu=0.1, K=0.5, alpha=0, c=0.1, p=1.1)
    >>> round(branching_ratio(params, m0=2.5, mmax=7), 6)
    0.5
    """
    require_params(params)
    if not duration > 0:
        raise EtasError(f"duration must be positive, not {duration:g}")
    days = float(omori_integral(0.0, duration, params.c, params.p))
    mean = GutenbergRichter(m0, b, mmax).mean_productivity(params.alpha)
    return params.K * mean * days if params.K else 0.0
