"""The variables in which a space-time maximum is searched for.

They are each parameter on its own scale, but with ``K c^p`` for k, the width at m0 for d0, and
``ln(1 + span/tau)`` for tau. In those the ridges of the likelihood are nearly straight.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from etasbook._types import Array
from etasbook.errors import EtasError
from etasbook.inference.coordinates import LOGARITHMIC, Coordinates, Scale, Values
from etasbook.model.parameters import held
from etasbook.spacetime.params import ORDER
from etasbook.temporal.omori import omori_total

if TYPE_CHECKING:
    from etasbook.spacetime.model import SpaceTimeETAS

#: The model's parameters, then the width and the exponent of the kernel that smooths a background.
NAMES = (*ORDER, "D", "Q")
_SMOOTHING = {"D": (0.5, 1000), "Q": (0.05, 10)}
_STRIDES = {"beta": 0.3, "alpha": 0.5, "c": 1.5, "p": 0.2, "q": 0.7, "gamma": 0.3}  # otherwise 1


def taper_limits(model: SpaceTimeETAS) -> tuple[float, float]:
    """The longest and the shortest tau that a catalog can show: ten times its length, and a day."""
    span = model.end - min(model.catalog.time[0], model.start)
    return 10 * span, span / max(span, 10)


class Variables:
    """Which of `NAMES` are `free`, with their `lower` and `upper` limits and usual `stride`."""

    def __init__(self, model: SpaceTimeETAS, *, smoothed: bool) -> None:
        self._model, self._held, table = model, held(model.priors), model._parameters()
        if smoothed and not model.zone_integral and "mu" in self._held:
            raise EtasError("a smoothed background with a fixed mu needs zone_integral=True")
        limits = {name: np.array(row.limits, float) for name, row in table.items()}
        limits["mu"] *= model.n_events / (model.end - model.start)
        limits["mu"][1] *= 10 if model.detection else 1
        limits |= {"tau": np.array(taper_limits(model)), **_SMOOTHING}  # type: ignore[dict-item]
        span = limits["tau"][0] / 10

        scales: dict[str, Any] = {name: self._held.get(name, table[name].scale) for name in ORDER}
        scales |= dict.fromkeys(_SMOOTHING, LOGARITHMIC if smoothed else 1.0)
        if "tau" not in self._held:
            taper = Scale(lambda x: span / np.expm1(x), lambda tau: np.log1p(span / tau))
            scales["tau"] = taper if model.taper else math.inf
        if "n" in self._held:
            scales["k"] = self._held["n"]
        self._space = Coordinates(scales, self._link)
        self.free, self.parameters = self._space.is_free, self._space.with_jacobian
        self.lower, self.upper = self._space.of(limits).T
        self.stride = np.array([_STRIDES.get(name, 1.0) for name in self._space.free])

    def coordinates(self, theta: Array, D: float, Q: float) -> Array:
        """The variables at these parameters."""
        values = dict(zip(NAMES, (*theta, D, Q), strict=True))
        c, p = values["c"], values["p"]
        values["k"] = max(values["k"], 1e-9) * c**p / omori_total(c, p, values["tau"])
        values["d0"] *= math.exp(values["gamma"] * self._model.m0)
        return self._space.of(values)

    def _link(self, values: Values) -> Values:
        if "d0" not in self._held:
            values["d0"] = values["d0"] / np.exp(values["gamma"] * self._model.m0)
        if "n" in self._held:
            values["k"] /= self._model._mean_productivity(values["alpha"], values["beta"])
        elif "k" not in self._held:
            _, c, p, tau = np.broadcast_arrays(*(values[name] for name in ("k", "c", "p", "tau")))
            shapes = list(zip(c, p, tau, strict=True))
            days = {shape: omori_total(*shape) for shape in set(shapes)}
            values["k"] = values["k"] * [days[shape] for shape in shapes] / c**p
        return values
