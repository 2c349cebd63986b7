"""The variables in which a space-time maximum is searched for."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from etasbook._types import Array
from etasbook.errors import EtasError
from etasbook.inference.priors import Fixed, Prior, is_tied
from etasbook.spacetime._likelihood import ALPHA, BETA, TAU, C, K, P
from etasbook.spacetime.params import ORDER
from etasbook.temporal.omori import omori_total

if TYPE_CHECKING:
    from etasbook.spacetime.model import SpaceTimeETAS

#: The search is over ln beta, ln(K c^p), alpha, ln c, p, ln d, ln(q - 1), gamma, ln mu,
#: ln(1 + span/tau), ln D and ln Q, in which the ridges of the likelihood are nearly straight.
NAMES = (*ORDER, "D", "Q")
_STRIDE = np.array([0.3, 1, 0.5, 1.5, 0.2, 1, 0.7, 0.3, 1, 1, 1, 1])  # a step of radius 1


class Variables:
    """Which of `NAMES` are `free`, with their `lower` and `upper` limits and usual `stride`."""

    def __init__(self, model: SpaceTimeETAS, *, smoothed: bool) -> None:
        self.model = model
        self.span = model.end - min(model.catalog.time[0], model.start)
        self.mean_rate = model.n_events / (model.end - model.start)
        self.fixed = {n: p.value for n, p in model.priors.items() if isinstance(p, Fixed)}
        self.fixed |= {} if model.taper else {"tau": math.inf}
        self.fixed |= {} if smoothed else {"D": 1.0, "Q": 1.0}
        self.free = np.array([name not in self.fixed for name in NAMES])
        self.free[K] &= "n" not in self.fixed
        self.free[ALPHA] &= isinstance(model.priors["alpha"], Prior)
        if not self.free.any():
            raise EtasError("every parameter is fixed, so there is nothing to estimate")
        if smoothed and not model.zone_integral and "mu" in self.fixed:
            raise EtasError("a smoothed background with a fixed mu needs zone_integral=True")
        ranges = [
            np.log([0.1, 30]),
            (-25, 25),
            (0, 4),
            np.log([1e-6, 3]),
            (0.3 if model.taper else 1.001, 3),
            np.log([0.01, 300]),
            np.log([0.05, 10]),
            (0, 2),
            np.log(
                [1e-6 * self.mean_rate, (20 if model._likelihood.censored else 2) * self.mean_rate]
            ),
            (math.log1p(0.1), math.log1p(max(self.span, 10))),  # tau from ten spans down to a day
            np.log([0.5, 1000]),
            np.log([0.05, 10]),
        ]
        self.lower, self.upper = np.array(ranges, float)[self.free].T
        self.stride = _STRIDE[self.free]

    def coordinates(self, theta: Array, D: float, Q: float) -> Array:
        beta, k, alpha, c, p, d0, q, gamma, mu, tau = theta
        scale = max(k, 1e-9) * c**p / omori_total(c, p, tau)
        d = d0 * math.exp(gamma * self.model.m0)
        x = np.log([beta, scale, 1, c, 1, d, q - 1, 1, mu, 1 + self.span / tau, D, Q])
        x[[2, 4, 7]] = alpha, p, gamma
        return np.asarray(x[self.free])

    def _natural(self, points: Array) -> Array:
        """Theta, D and Q in a column for each column of x."""
        x = np.ones((len(NAMES), points.shape[1]))
        x[self.free] = points
        values = dict(zip(NAMES, np.exp(x), strict=True))
        values |= {"alpha": x[2], "p": x[4], "q": 1 + values["q"], "gamma": x[7]}
        values["tau"] = self.span / np.expm1(x[TAU])
        values |= {name: np.full(x.shape[1], value) for name, value in self.fixed.items()}
        if "d0" not in self.fixed:
            values["d0"] = values["d0"] / np.exp(values["gamma"] * self.model.m0)
        out = np.array([values[name] for name in NAMES])
        if is_tied(self.model.priors):
            out[ALPHA] = out[BETA]
        if "n" in self.fixed:
            out[K] = values["n"] / self.model._mean_productivity(out[ALPHA], out[BETA])
        elif "k" not in self.fixed:
            shapes = list(map(tuple, out[[C, P, TAU]].T))
            days = {shape: omori_total(*shape) for shape in set(shapes)}
            out[K] *= [days[shape] for shape in shapes] / out[C] ** out[P]
        return out

    def parameters(self, x: Array) -> tuple[Array, Array]:
        """Theta, D and Q, and their derivatives in x."""
        steps = 1e-5 * np.eye(len(x))
        columns = self._natural(np.column_stack([x, x[:, None] + steps, x[:, None] - steps]))
        above, below = np.split(np.where(np.isfinite(columns), columns, 0)[:, 1:], 2, axis=1)
        return columns[:, 0].copy(), (above - below).T / 2e-5
