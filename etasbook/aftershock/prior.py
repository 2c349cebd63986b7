"""How aftershock sequences differ from one another: the prior of an early forecast.

An event of magnitude m_i is followed, t days later, by direct aftershocks of magnitude m or more
at the rate ``10^(a + (m_i - pivot) - b (m - pivot)) (t + c)^-p``. The pivot lies `REACH` below the
mainshock, and only events from the pivot up trigger. The effect of smaller ones is part of a and
p, which therefore mean the same at any threshold. With b = 1 this is the USGS's form.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from etasbook._types import Array
from etasbook.errors import EtasError

__all__ = ["WORLD", "SequencePrior", "world_prior"]

#: The mainshock's productivity, every other event's, the Omori exponent, the b-value, log10 of
#: the blind time in seconds, and log10 of the background over its rate before the mainshock.
NAMES = ("a_main", "a", "p", "b", "log_blind", "log_background")
REACH = 2.0
P_RANGE = (0.3, 2.0)


@dataclass(frozen=True)
class SequencePrior:
    """A normal distribution of six parameters over sequences.

    Attributes
    ----------
    mean, sd, correlation
        Of ``a_main``, ``a``, ``p``, ``b``, ``log_blind`` and ``log_background``, in that order.
        With no `correlation` they are independent.
    c
        The Omori law's delay in days, which all sequences share.
    drift
        The standard deviation of log10 of a factor by which the rate that past events cause in
        the future departs from the model. It keeps a forecast from being surer than the model
        deserves.
    trust
        The most events that a sequence counts for. The likelihood of n events is raised to the
        power ``1 / (1 + n / trust)``, since hundreds of them reveal the model's flaws as much as
        its parameters.
    """

    mean: tuple[float, ...]
    sd: tuple[float, ...]
    correlation: tuple[tuple[float, ...], ...] | None = None
    c: float = 0.003
    drift: float = 0.1
    trust: float = 200.0

    def __post_init__(self) -> None:
        if not len(self.mean) == len(self.sd) == len(NAMES):
            raise EtasError(f"a prior needs a mean and an sd for each of {', '.join(NAMES)}")
        if not (np.isfinite([self.mean, self.sd]).all() and min(self.sd) >= 0):
            raise EtasError("a prior's means must be finite, and its sds 0 or more")
        if not (0 < self.c < np.inf and 0 <= self.drift < np.inf and self.trust > 0):
            raise EtasError("a prior's c and trust must be positive, and its drift 0 or more")

    @property
    def root(self) -> Array:
        """The triangular matrix that turns independent standard normals into the parameters."""
        correlation = np.eye(len(NAMES)) if self.correlation is None else self.correlation
        return np.array(self.sd)[:, None] * np.linalg.cholesky(correlation)

    def from_normal(self, z: Array) -> Array:
        """A row of parameters for each row of standard normals. p and b are kept possible."""
        theta = np.asarray(self.mean + z @ self.root.T)
        theta[:, 2] = theta[:, 2].clip(*P_RANGE)
        theta[:, 3] = theta[:, 3].clip(0.4, None)
        return theta

    def summary(self) -> pd.DataFrame:
        """The ``mean`` and ``sd`` of each parameter."""
        return pd.DataFrame({"mean": self.mean, "sd": self.sd}, index=list(NAMES))


#: What `learn_prior` finds in the world's shallow M6.5+ sequences of 1990-2005, from M5 up.
WORLD = SequencePrior(
    mean=(-2.59, -2.33, 1.02, 1.02, 3.06, -0.62),
    sd=(0.41, 0.39, 0.11, 0.19, 0.42, 0.57),
    correlation=(
        (1.0, 0.3, 0.22, 0.43, -0.06, -0.43),
        (0.3, 1.0, 0.3, 0.44, 0.14, -0.56),
        (0.22, 0.3, 1.0, 0.3, 0.03, -0.17),
        (0.43, 0.44, 0.3, 1.0, -0.35, -0.36),
        (-0.06, 0.14, 0.03, -0.35, 1.0, -0.22),
        (-0.43, -0.56, -0.17, -0.36, -0.22, 1.0),
    ),
)
#: The fall of ``log_blind`` per unit of threshold, from the world at M5 to California at M2.5.
BLIND_SLOPE = 0.3


def world_prior(m0: float) -> SequencePrior:
    """`WORLD` for a catalog with this threshold.

    The blind time belongs to the network, not to the Earth, and networks that record smaller
    events recover sooner.
    """
    mean = list(WORLD.mean)
    mean[NAMES.index("log_blind")] -= BLIND_SLOPE * (5 - min(max(m0, 1.0), 5.0))
    return replace(WORLD, mean=tuple(mean))
