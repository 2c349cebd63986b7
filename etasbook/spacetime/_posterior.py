"""The space-time posterior, in the form that the sampler takes."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from etasbook._types import Array
from etasbook.errors import EtasError
from etasbook.inference.coordinates import Coordinates, Values
from etasbook.inference.priors import Prior
from etasbook.inference.sampler import Target
from etasbook.spacetime._likelihood import TAU, K
from etasbook.temporal.omori import omori_integral

if TYPE_CHECKING:
    from etasbook.spacetime.model import SpaceTimeETAS

_COSTLY = 500**2  # targets times parents, from which it pays to screen the proposals


def target(model: SpaceTimeETAS) -> Target:
    """The posterior of the parameters that have priors: with n for k, or without a calculated k."""

    def k_from_n(values: Values) -> Values:
        return values | {
            "k": values["n"] / model._mean_productivity(values["alpha"], values["beta"])
        }

    has_n, calculated = "n" in model.priors, model.productivity == "calculate"
    names = ["n" if name == "k" and has_n else name for name in model.names]
    priors: dict[str, Any] = {name: model.priors.get(name, 1.0) for name in names}
    space = Coordinates(priors, k_from_n if has_n else None, model.names)
    start = {name: float(p.from_normal(0.0)) for name, p in priors.items() if isinstance(p, Prior)}
    start["mu"] = 0.1 * model.n_events / (model.end - model.start)
    likelihood = _Likelihood(model, calculated=calculated)
    if calculated and not likelihood.completed(space.values(np.nan_to_num(space.of(start))))[K] > 0:
        raise EtasError("the background alone accounts for every event: k cannot be calculated")
    is_costly = model.n_events * len(model.catalog) > _COSTLY
    return Target(
        space,
        start,
        likelihood.value,
        likelihood.gradient,
        straightened=likelihood.straightened if is_costly else None,
        completed=likelihood.completed if calculated else None,
    )


class _Likelihood:
    """The likelihood of a vector in the order of the model's names, whose k may be calculated."""

    def __init__(self, model: SpaceTimeETAS, *, calculated: bool) -> None:
        self._model, self._sums, self._shape = model, model._likelihood, model._shape
        self._calculated = calculated
        self._k: dict[bytes, float] = {}  # for each vector tried, as the draws need it again

    def _theta(self, vector: Array) -> Array:
        return vector.copy() if len(vector) > TAU else np.append(vector, math.inf)

    @np.errstate(all="ignore")
    def completed(self, vector: Array) -> Array:
        """The vector with k calculated; as 0 where the background alone is too much."""
        theta = self._theta(vector)
        if (k := self._k.get(vector.tobytes())) is None:
            k = self._sums.calculated_k(theta, self._shape, self._sums.children(theta))
        theta[K] = max(k, 0)
        return theta[: len(vector)]

    @np.errstate(all="ignore")
    def value(self, vector: Array) -> float:
        """The log-likelihood."""
        theta = self._theta(vector)
        value = self._sums.value(theta, self._shape, calculate=self._calculated)
        self._k[vector.tobytes()] = theta[K]
        return value

    @np.errstate(all="ignore")
    def gradient(self, vector: Array) -> tuple[float, Array]:
        """The log-likelihood and its gradient."""
        theta = self._theta(self.completed(vector) if self._calculated else vector)
        if not 0 <= theta[K] < math.inf or (self._calculated and not theta[K]):
            return -math.inf, np.zeros(len(vector))
        found = self._sums.evaluate(theta, self._shape, self._sums.triggered(theta))
        gradient = found.scores.sum(axis=1) - found.slope
        if self._calculated:  # k moves so as to keep the integral as it is
            gradient -= gradient[K] * found.slope / found.slope[K]
        if not np.isfinite(found.value + gradient.sum()):
            return -math.inf, np.zeros(len(vector))
        return found.value, gradient[: len(vector)]

    @np.errstate(all="ignore")
    def straightened(self, vectors: Array) -> Array:
        """Logarithms, but with alpha, p and gamma as they are, and K c^p in place of k."""
        values = dict(zip(self._model.names, vectors.T, strict=True))
        if not self._model.taper:
            c, p = values["c"], values["p"]
            values["k"] = values["k"] * c**p / omori_integral(0, math.inf, c, p)
        linear = ("alpha", "p", "gamma")
        return np.column_stack([x if name in linear else np.log(x) for name, x in values.items()])
