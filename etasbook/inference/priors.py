"""Prior distributions, each with its link to a standard normal variable.

A parameter with prior distribution function F is ``F⁻¹(Φ(z))`` for a standard normal z (Naylor
et al. 2023, Eq 14). Every posterior is explored in z, where no parameter has bounds or units.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import astuple, dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from etasbook._types import Array
from etasbook.errors import EtasError


class Prior(ABC):
    """A prior distribution of one parameter."""

    @abstractmethod
    def from_normal(self, z: ArrayLike) -> Array:
        """The parameter at the same quantile as the standard normal value z."""

    @abstractmethod
    def to_normal(self, x: ArrayLike) -> Array:
        """The inverse of `from_normal`; not finite outside the prior's range."""

    def _require(self, condition: bool, what: str) -> None:
        if not (condition and np.isfinite(astuple(self)).all()):  # type: ignore[call-overload]
            raise EtasError(f"{self} is not a distribution: it needs {what}")


@dataclass(frozen=True)
class Gamma(Prior):
    """The gamma distribution with mean ``shape / rate``."""

    shape: float
    rate: float

    def __post_init__(self) -> None:
        self._require(self.shape > 0 and self.rate > 0, "a positive shape and rate")

    def from_normal(self, z: ArrayLike) -> Array:
        tail = special.ndtr(-np.abs(z))
        upper, lower = special.gammainccinv(self.shape, tail), special.gammaincinv(self.shape, tail)
        return np.maximum(np.where(np.asarray(z) > 0, upper, lower) / self.rate, 1e-300)

    def to_normal(self, x: ArrayLike) -> Array:
        y = self.rate * np.asarray(x, float)
        below, above = special.gammainc(self.shape, y), special.gammaincc(self.shape, y)
        return np.where(below < 0.5, special.ndtri(below), -special.ndtri(above))


@dataclass(frozen=True)
class LogNormal(Prior):
    """The distribution whose natural logarithm is normal; its median is ``exp(mean_log)``.

    With a `shift`, it is the parameter less that shift, such as p - 1, that is lognormal.
    """

    mean_log: float
    sd_log: float
    shift: float = 0.0

    def __post_init__(self) -> None:
        self._require(self.sd_log > 0, "a positive sd_log")

    def from_normal(self, z: ArrayLike) -> Array:
        return self.shift + np.exp(self.mean_log + self.sd_log * np.asarray(z, float))

    def to_normal(self, x: ArrayLike) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            return (np.log(np.asarray(x, float) - self.shift) - self.mean_log) / self.sd_log


@dataclass(frozen=True)
class LogNormalAboveOne(LogNormal):
    """A lognormal distribution with everything up to 1 cut off, for the exponents p and q."""

    def from_normal(self, z: ArrayLike) -> Array:
        uncut = -special.ndtri(self._kept * special.ndtr(-np.asarray(z, float)))
        return np.maximum(super().from_normal(uncut), 1 + 1e-9)

    def to_normal(self, x: ArrayLike) -> Array:
        return np.asarray(-special.ndtri(special.ndtr(-super().to_normal(x)) / self._kept))

    @property
    def _kept(self) -> float:
        return float(special.ndtr(self.mean_log / self.sd_log))


@dataclass(frozen=True)
class Uniform(Prior):
    """The uniform distribution between two limits."""

    lower: float
    upper: float

    def __post_init__(self) -> None:
        self._require(self.lower < self.upper, "lower below upper")

    def from_normal(self, z: ArrayLike) -> Array:
        return self.lower + (self.upper - self.lower) * special.ndtr(np.asarray(z, float))

    def to_normal(self, x: ArrayLike) -> Array:
        return special.ndtri((np.asarray(x, float) - self.lower) / (self.upper - self.lower))


@dataclass(frozen=True)
class Fixed(Prior):
    """A parameter that is known, and not estimated."""

    value: float

    def __post_init__(self) -> None:
        self._require(np.asarray(self.value).dtype.kind in "iuf", "a finite value")

    def from_normal(self, z: ArrayLike) -> Array:
        return np.full(np.shape(z), float(self.value))

    def to_normal(self, x: ArrayLike) -> Array:
        return np.zeros(np.shape(x))


@dataclass(frozen=True)
class Tied:
    """In place of alpha's prior or fixed value: alpha equals beta, the b-value times ln 10.

    Small and large earthquakes then trigger alike in total, as ``{"alpha": Tied("beta")}`` asks.
    """

    to: str = "beta"

    def __post_init__(self) -> None:
        if self.to != "beta":
            raise EtasError(f"alpha can be tied to beta, and not to {self.to!r}")


#: What a fit takes as `priors`: the name of a set, or priors by parameter.
PriorsLike = str | Mapping[str, Prior | Tied]
