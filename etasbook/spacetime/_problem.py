"""What the search for a space-time maximum works on: its variables, and the likelihood in them.

The variables are each parameter on its own scale, but with ``K c^p`` for k, the width at m0 for d0,
and ``ln(1 + span/tau)`` for tau. In those the ridges of the likelihood are nearly straight.
"""

from __future__ import annotations

import copy
import math
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from etasbook._types import Array, Mask
from etasbook.errors import EtasError
from etasbook.inference.coordinates import LOGARITHMIC, Coordinates, Scale, Values
from etasbook.inference.optimize import Point
from etasbook.model.parameters import held
from etasbook.spacetime._likelihood import BETA, MU, Shape, Triggered, masses
from etasbook.spacetime._smoothing import Smoother
from etasbook.spacetime.background import Background, BackgroundMap
from etasbook.spacetime.geometry import area, cartesian
from etasbook.spacetime.kernels import Zone
from etasbook.spacetime.params import ORDER, as_vector
from etasbook.temporal.omori import omori_total

if TYPE_CHECKING:
    from etasbook.inference.results import Fit
    from etasbook.spacetime.model import SpaceTimeETAS

#: The model's parameters, then the width and the exponent of the kernel that smooths a background.
NAMES = (*ORDER, "D", "Q")
THETA, SMOOTHING = slice(NAMES.index("D")), slice(NAMES.index("D"), None)  # the parts of `NAMES`
_SMOOTHING_LIMITS = {"D": np.array([0.5, 1000]), "Q": np.array([0.05, 10])}
_STRIDES = {"beta": 0.3, "alpha": 0.5, "c": 1.5, "p": 0.2, "q": 0.7, "gamma": 0.3}  # otherwise 1


def taper_limits(model: SpaceTimeETAS) -> tuple[float, float]:
    """The longest and the shortest tau that a catalog can show: ten times its length, and a day."""
    span = model.end - min(model.catalog.time[0], model.start)
    return 10 * span, span / max(span, 10)


class Variables:
    """Which of `NAMES` are `free`, with their `lower` and `upper` limits, in usual strides."""

    def __init__(self, model: SpaceTimeETAS, *, smoothed: bool) -> None:
        self._model, fixed, table = model, held(model.priors), model._parameters()
        if smoothed and not model.zone_integral and "mu" in fixed:
            raise EtasError("a smoothed background with a fixed mu needs zone_integral=True")
        limits = {name: np.array(row.limits, float) for name, row in table.items()}
        limits["mu"] *= model.n_events / (model.end - model.start)
        limits["mu"][1] *= 10 if model.detection else 1
        limits |= {"tau": np.array(taper_limits(model)), **_SMOOTHING_LIMITS}
        span = limits["tau"][0] / 10

        scales: dict[str, Any] = {name: fixed.get(name, table[name].scale) for name in ORDER}
        scales |= dict.fromkeys(_SMOOTHING_LIMITS, LOGARITHMIC if smoothed else 1.0)
        if "tau" not in fixed:
            taper = Scale(lambda x: span / np.expm1(x), lambda tau: np.log1p(span / tau))
            scales["tau"] = taper if model.taper else math.inf
        if "n" in fixed:
            scales["k"] = fixed["n"]
        for name, stride in _STRIDES.items():
            if isinstance(scale := scales[name], Scale):
                scales[name] = scale.stretched(stride)
        self._space = Coordinates(scales, partial(_from_variables, model))
        self.free, self.parameters = self._space.is_free, self._space.with_jacobian
        self.lower, self.upper = self._space.of(limits).T

    def coordinates(self, theta: Array, D: float, Q: float) -> Array:
        """The variables at these parameters."""
        values = dict(zip(NAMES, (*theta, D, Q), strict=True))
        c, p = values["c"], values["p"]
        values["k"] = max(values["k"], 1e-9) * c**p / omori_total(c, p, values["tau"])
        values["d0"] *= math.exp(values["gamma"] * self._model.m0)
        return self._space.of(values)


def _from_variables(model: SpaceTimeETAS, values: Values) -> Values:
    """k from ``K c^p`` or from n, and d0 from the width at m0."""
    fixed = held(model.priors)
    if "d0" not in fixed:
        values["d0"] = values["d0"] / np.exp(values["gamma"] * model.m0)
    if "n" in fixed:
        values["k"] /= model._mean_productivity(values["alpha"], values["beta"])
    elif "k" not in fixed:
        _, c, p, tau = np.broadcast_arrays(*(values[name] for name in ("k", "c", "p", "tau")))
        shapes = list(zip(c, p, tau, strict=True))
        days = {shape: omori_total(*shape) for shape in set(shapes)}
        values["k"] = values["k"] * [days[shape] for shape in shapes] / c**p
    return values


class WarmStart(NamedTuple):
    """What a search takes from another fit: theta, the share of background, and its map."""

    theta: Array
    share: float
    background: Background

    @classmethod
    def at(cls, fit: Fit) -> WarmStart:
        """The start at a fit's parameters."""
        theta, model = as_vector(fit.params), fit.model
        return cls(theta, theta[MU] * (model.end - model.start) / model.n_events, model.background)


class Candidate(NamedTuple):
    """A point of the search: theta, D and Q, their derivatives in x, and the triggered part.

    `extra_slope` adds to the gradient in x of the expected number of events.
    """

    x: Array
    values: Array
    jacobian: Array
    triggered: Triggered
    extra_slope: Array | float = 0.0


class State(Point):
    """The likelihood, its gradient and its information at a point, for given smoothing weights."""

    def __init__(self, problem: Problem, point: Candidate, weights: Array) -> None:
        self.point, self.weights = point, weights
        theta, (shape, by_smoothing) = point.values[THETA], problem.shape(point.values, weights)
        found = problem.likelihood.evaluate(theta, shape, point.triggered)
        self.intensity = found.intensity
        self.probability = theta[MU] * shape.density / found.intensity
        smoothing_scores = theta[MU] * by_smoothing / found.intensity
        gradient = np.append(found.scores.sum(axis=1) - found.slope, smoothing_scores.sum(axis=1))
        super().__init__(point.x, found.value, point.jacobian @ gradient - point.extra_slope)
        scores = found.scores, smoothing_scores
        information = np.block([[a @ b.T for b in scores] for a in scores])
        if not problem.likelihood.censored:  # the magnitudes are then independent of the rest
            information[BETA, BETA + 1 :] = information[BETA + 1 :, BETA] = 0
        self.information = point.jacobian @ information @ point.jacobian.T
        self.information += 1e-6 * np.eye(len(self.x))


class Problem:
    """The variables of the search, their limits, and their link to the parameters.

    A `rough` problem takes quicker sums, where there are any, until `refine` is called. An `exact`
    one sums every pair of the triggered part.
    """

    def __init__(self, model: SpaceTimeETAS, *, rough: bool = False, exact: bool = False) -> None:
        self.model, self.likelihood, events = model, model._likelihood, model.events
        if exact:
            self.likelihood = copy.copy(self.likelihood)
            self.likelihood.pairs = self.likelihood.lay_out(exact=True)
        self.smoothed = model._options["background"] == "smoothed"
        self.span = model.end - min(model.catalog.time[0], model.start)
        self.mean_rate = model.n_events / (model.end - model.start)
        self.xyz, self.zone = cartesian(events.longitude, events.latitude), None
        if self.smoothed and model.zone_integral:
            self.zone = self.likelihood.zone
            if model.fertile is not None:  # that zone is of the sources, which lack some targets
                self.zone = Zone(model.region, model.catalog.longitude, model.catalog.latitude)
        self.rough = rough and not self.likelihood.pairs.exact
        self._smoother: Smoother | None = None
        self._weights = np.empty(0)
        self._inside = lru_cache(1)(partial(_inside, self.zone, model.window.targets))
        self.variables = Variables(model, smoothed=self.smoothed)

    def first_state(self, guess: WarmStart | None) -> State:
        """Generic parameters and smoothing weights, or those of the guess."""
        model, events, share = self.model, self.model.events, 0.4
        generic = {"beta": 1, "k": 0.3, "alpha": 1.2, "c": 0.01, "p": 1.1, "q": 1.6, "gamma": 0.5}
        generic |= {"d0": 1.5 * math.exp(-model.m0 / 2), "mu": 1}
        generic["tau"] = self.span if model.taper else math.inf
        theta = np.array([generic[name] for name in NAMES[THETA]])
        smoothing = math.sqrt(area(model.region) / model.n_events), 1.0
        if guess is not None:
            theta, share, old = guess.theta.copy(), guess.share, guess.background
            if isinstance(old, BackgroundMap) and old.smoothed:
                smoothing = old.D, old.Q
        excess, step = max(self.likelihood.target_excess.mean(), 1e-3), model.step
        theta[BETA] = math.log1p(step / excess) / step if step else 1 / excess
        theta[MU] = max(share, 1e-6) * self.mean_rate
        variables = self.variables
        point = self.point(
            np.clip(variables.coordinates(theta, *smoothing), variables.lower, variables.upper)
        )
        weights = np.full(model.n_events, share)
        if guess is not None and self.smoothed:
            mu = theta[MU] / old.rate * old.density(events.longitude, events.latitude)
            weights = np.maximum(mu, 1e-300) / np.maximum(mu + point.triggered.rate, 1e-300)
        with np.errstate(divide="ignore", invalid="ignore"):
            state = State(self, point, np.maximum(weights, 1e-12))
        if not math.isfinite(state.value):
            raise EtasError("the data are impossible at the fixed values")
        return state

    def refine(self, state: State) -> State:
        """Take accurate sums from now on, and give a state's point again with those."""
        self.rough, self._smoother = False, None
        return State(self, self.point(state.x), state.probability)

    def point(self, x: Array) -> Candidate:
        """Everything at x that does not depend on the smoothing: one pass over the pairs."""
        values, jacobian = self.variables.parameters(x)
        triggered = self.likelihood.triggered(values[THETA], rough=self.rough)
        return Candidate(x, values, jacobian, triggered)

    def smoothed_map(self, state: State) -> BackgroundMap:
        """The smoothed background, at a rate of 1."""
        events, (D, Q) = self.model.events, state.point.values[SMOOTHING].tolist()
        return BackgroundMap(
            self.model.region, 1.0, events.longitude, events.latitude, state.weights, D, Q
        )

    def shape(self, values: Array, weights: Array) -> tuple[Shape, Array]:
        """The background, each event left out of its own, and its derivatives in D and Q."""
        if not self.smoothed:
            return self.model._shape, np.zeros((2, len(weights)))
        D, Q = values[SMOOTHING]
        total, by_D, by_Q = self._inside(D, Q) @ weights
        if self._smoother is None:
            self._smoother = Smoother(self.xyz, weights, D, Q, rough=self.rough)
        elif weights is not self._weights:  # a trial step is judged on the same layout
            self._smoother.weigh(weights, D, Q)
        self._weights = weights
        density, *slopes = self._smoother.sums(D, Q) / total
        return Shape(density), (slopes - np.outer([by_D, Q * by_Q], density / total)) / [[D], [Q]]


def _inside(zone: Zone | None, targets: Mask, D: float, Q: float) -> Array:
    """The part of each target's smoothing kernel that is in the region, with its derivatives."""
    return masses(zone, np.full(len(targets), D), 1 + Q)[:, targets]
