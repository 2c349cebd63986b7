"""The temporal model in general: with any blind time, varying background or own productivities.

It gives every model's intensity and residuals. Only for the five parameters' own likelihood is
there a quicker way, in `_likelihood`.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from etasbook._types import Array, Indices
from etasbook.temporal._blind import BlindTerms
from etasbook.temporal._likelihood import Likelihood, in_range
from etasbook.temporal._terms import Terms, ThresholdTerms, Timeline
from etasbook.temporal._varying import CELLS, Curve, likeliest_curve
from etasbook.temporal.params import NAMES

_STEP, _ROUGH_STEP = 1e-4, 2e-6  # relative, of central and of forward differences


@dataclass(frozen=True)
class _State:
    """The terms at some parameters, the background in each cell, and the curve behind it."""

    terms: Terms
    background: Array
    curve: Curve | None


class GeneralLikelihood:
    """The likelihood and the intensity, for vectors ordered as `names`.

    Parameters
    ----------
    standard
        The same events, with the part of their detection that depends on no parameter.
    shocks
        The events that have a productivity of their own.
    """

    def __init__(self, standard: Likelihood, shocks: Indices, *, varying: bool) -> None:
        self.standard, self.shocks, blind = standard, shocks, bool(standard.recording.parameters)
        self._detect = BlindTerms if blind else ThresholdTerms
        of_terms = (*NAMES, *standard.recording.parameters)
        boosts = tuple(f"boost_{k + 1}" for k in range(len(shocks)))
        self.names = (*of_terms, *boosts, *("roughness",) * varying)
        self._of_terms = slice(len(of_terms))
        self._boosts = slice(len(of_terms), len(of_terms) + len(boosts))
        self.edges = np.linspace(standard.start, standard.end, CELLS + 1 if varying else 2)
        steps = standard.detection.times if blind and standard.detection else np.empty(0)
        self._breaks = np.append(self.edges[1:-1], steps)
        self.source = self._detect(standard, Timeline(standard, self._breaks))
        self._points = self.source.points
        self._target_cell = self.cell(self._points.times[self._points.targets])
        self._gap_cell = self._gap_cells(self._points)[self._points.inside]

    def cell(self, t: Array) -> Indices:
        """The background's cell at each time; the first and the last go on forever."""
        return np.searchsorted(self.edges[1:-1], t, side="right")

    def _gap_cells(self, points: Timeline) -> Indices:
        return self.cell(points.before + points.gaps / 2)

    def _terms(self, source: BlindTerms | ThresholdTerms, theta: Array) -> Terms:
        boost = np.ones(len(self.standard.times))
        boost[self.shocks] = theta[self._boosts]
        return source.terms(theta[self._of_terms], boost)

    def state(self, theta: Array) -> _State:
        """Everything that follows from the parameters."""
        values = dict(zip(self.names, theta, strict=True))
        mu, roughness = values["mu"], values.get("roughness", 0)
        terms, n_cells = self._terms(self.source, theta), len(self.edges) - 1
        if not (roughness > 0 and mu > 1e-100):
            return _State(terms, np.full(n_cells, mu), None)
        exposure = np.bincount(self._gap_cell, terms.exposure[self._points.inside], n_cells)
        curve = likeliest_curve(
            self._target_cell, terms.triggered_rate / mu, mu * exposure, roughness
        )
        return _State(terms, mu * np.exp(curve.f), curve)

    def _log_rates(self, state: _State) -> Array:
        rates = state.background[self._target_cell] + state.terms.triggered_rate
        return np.asarray(state.terms.log_scale + np.log(rates))

    def _expected(self, state: _State) -> Array:
        terms, inside = state.terms, self._points.inside
        background = terms.exposure[inside] * state.background[self._gap_cell]
        return np.asarray(background + terms.expected[inside])

    def value(self, theta: Array) -> float:
        """The log-likelihood, or -inf outside the range of the parameters."""
        standard, of_rule = np.split(theta[self._of_terms], [len(NAMES)])
        if not (in_range(standard) and (of_rule > 0).all() and (theta[len(NAMES) :] >= 0).all()):
            return -math.inf
        with np.errstate(all="ignore"):
            state = self.state(theta)
            value = float(self._log_rates(state).sum() - self._expected(state).sum())
        value -= state.curve.charge if state.curve else 0.0
        return value if math.isfinite(value) else -math.inf

    def gradient(self, theta: Array, *, rough: bool = False) -> tuple[float, Array]:
        """The log-likelihood and its gradient, by differences on whichever sides are possible.

        A `rough` one looks forward only. It costs half, and serves to shape a sampler's proposal.
        """
        value, gradient = self.value(theta), np.zeros(len(theta))
        if not math.isfinite(value):
            return value, gradient
        by_name = dict(zip(self.names, np.abs(theta), strict=True))
        by_name |= {"mu": max(by_name["mu"], 0.1 / self.standard.exposure), "alpha": 1.0}
        sizes = np.array(list(by_name.values()))
        for i in sorted(np.flatnonzero(sizes), key=lambda i: self.names[i] != "roughness"):
            step = (_ROUGH_STEP if rough else _STEP) * sizes[i] * (np.arange(len(theta)) == i)
            sides = np.array([self.value(theta + step) - value, -np.inf])
            if not (rough and np.isfinite(sides[0])):
                sides[1] = value - self.value(theta - step)
            if np.isfinite(sides).any():
                gradient[i] = sides[np.isfinite(sides)].mean() / step[i]
        return value, gradient

    def straightened(self, thetas: Array) -> Array:
        """As `Likelihood.straightened`, with the logarithms of the further parameters."""
        further = np.log(np.maximum(thetas[:, len(NAMES) :], 1e-300))
        return np.column_stack([self.standard.straightened(thetas[:, : len(NAMES)]), further])

    def event_rates(self, theta: Array) -> Array:
        """The recorded intensity at each event of the window, whatever its magnitude."""
        state, targets = self.state(theta), self._points.targets
        background = state.terms.seen[targets] * state.background[self._target_cell]
        return np.asarray(background + state.terms.triggered[targets])

    def event_terms(
        self, theta: Array, rng: np.random.Generator | None = None
    ) -> tuple[Array, Array]:
        """See `ETASModel._event_terms`."""
        state = self.state(theta)
        if rng is not None and state.curve is not None:
            departure = state.curve.draw(1, rng)[0] - state.curve.f
            state = replace(state, background=state.background * np.exp(departure))
        total = np.cumsum(self._expected(state))
        at_events = total[self._points.targets - self._points.inside.start]
        with np.errstate(divide="ignore"):
            return self._log_rates(state), np.diff(at_events, prepend=0.0, append=total[-1])

    def background_probability(self, theta: Array) -> Array:
        """For each event of the window, the chance that nothing triggered it."""
        state = self.state(theta)
        background = state.background[self._target_cell]
        return np.asarray(background / (background + state.terms.triggered_rate))

    def at(self, theta: Array, t: Array, *, integrated: bool) -> Array:
        """The recorded intensity at any times, or its integral from the window's start."""
        points, background = Timeline(self.standard, np.append(t, self._breaks)), self.state(theta)
        terms, asked = self._terms(self._detect(self.standard, points), theta), points.further
        if integrated:
            rate = background.background[self._gap_cells(points)]
            total = np.cumsum(terms.exposure * rate + terms.expected)
            return np.asarray(total[asked[: len(t)]] - total[points.first])
        rate = terms.seen * background.background[self.cell(points.times)] + terms.triggered
        return np.asarray(rate[asked[: len(t)]])
