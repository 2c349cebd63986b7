"""The space-time model's maximum likelihood, by accelerated expectation-maximization.

The E step gives each event's probability of being background, and the moments of its possible
parents. Those moments are the gradient of the likelihood, so the M step is one quasi-Newton step
of `optimize.TrustRegion`, kept only if the likelihood rises. The curvature starts from the
information in the events' scores. A smoothed background is then rebuilt from the new probabilities.

A large catalog is fitted in stages: its largest events for a warm start, then all with rough sums,
then all with accurate ones. Only long steps take a pass over the pairs (see `Extrapolator`).
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from etasbook._progress import tick
from etasbook._types import Array
from etasbook.inference.optimize import TrustRegion
from etasbook.inference.results import Fit
from etasbook.spacetime._likelihood import MU, K, Triggered
from etasbook.spacetime._problem import NAMES, THETA, Candidate, Problem, State, WarmStart

if TYPE_CHECKING:
    from etasbook.spacetime.model import SpaceTimeETAS

_GAIN_LEFT = 5e-4  # in the log-likelihood
_DRIFT_LEFT = 1e-4  # the mean change of a background probability
_LONG_STEP = 0.2  # in strides: after a longer one, what earlier steps have shown is forgotten
_LONGEST_STEP = 1.5  # in strides: a longer one can leap to a lower maximum of the smoothing
SUMS_ERROR = 3e-3  # of the intensity; the pair sums are usually thirty times better
_MOST_PAIRS = 3e8  # that are summed one by one if the fast sums prove worse than that
_WORTH_A_WARM_START = 2500  # events above which a fit to the largest ones gives the start
_REACH = 0.2  # in strides: how far the triggered part is extrapolated
_FIRST_ERROR = 0.2  # the relative error of that, until it has been measured
_LARGEST_ERROR = 0.7  # above which every step takes a pass
_NEEDS_NO_PASS = np.isin(NAMES, ["beta", "mu", "D", "Q"])


class Found(NamedTuple):
    """Where the search ended, and the root-mean-square `error` of the fast sums there."""

    problem: Problem
    state: State
    converged: bool
    trace: pd.DataFrame
    error: float


def search(model: SpaceTimeETAS, guess: Fit | None, max_iterations: int) -> Found:
    """The maximum over the parameters whose priors do not fix or tie them."""
    problem = Problem(model, rough=True)
    start = _warm_start(problem, max_iterations) if guess is None else WarmStart.at(guess)
    state = problem.first_state(start)
    if problem.rough:
        state, *_ = _climb(problem, state, max_iterations, roughly=True)
        state = problem.refine(state)
    state, converged, trace = _climb(problem, state, max_iterations, roughly=False)
    theta, rate = state.point.values[THETA], state.point.triggered.rate
    error = problem.likelihood.error(theta, rate, state.intensity)
    if error > SUMS_ERROR and problem.likelihood.pairs.n_pairs < _MOST_PAIRS:
        # With little to find, the search can be drawn to kernels whose sums err in their favor.
        problem, error = Problem(model, exact=True), 0.0
        state = problem.first_state(start)
        state, converged, trace = _climb(problem, state, max_iterations, roughly=False)
    return Found(problem, state, converged, trace, error)


def _warm_start(problem: Problem, max_iterations: int) -> WarmStart | None:
    """A rough fit to the largest quarter of the events, if there are enough for that to pay."""
    model = problem.model
    larger = float(np.quantile(model.events.magnitude, 0.75))
    large = model.n_events > _WORTH_A_WARM_START and larger > model.m0 + 0.05
    if not (large and problem.variables.free[[K, MU]].all()):
        return None
    fewer = Problem(type(model)(model.catalog, **model._options | {"m0": larger}), rough=True)
    state = fewer.first_state(_warm_start(fewer, max_iterations))
    state, *_ = _climb(fewer, state, max_iterations, roughly=True)
    theta = state.point.values[THETA]
    background = fewer.smoothed_map(state) if fewer.smoothed else model.background
    return WarmStart(theta, theta[MU] / fewer.mean_rate, background)


def _climb(
    problem: Problem, state: State, max_iterations: int, *, roughly: bool
) -> tuple[State, bool, pd.DataFrame]:
    """The last state, whether it has converged, and the trace."""
    # The more events, the more standard errors lie between a rough maximum and the true one.
    slack = problem.model.n_events / 40 if roughly else 1.0
    gain_left, drift_left = slack * _GAIN_LEFT, slack * _DRIFT_LEFT
    if problem.likelihood.pairs.exact and not roughly:
        gain_left /= 4  # exact sums allow a closer approach
    box = np.column_stack([problem.variables.lower, problem.variables.upper])
    region = TrustRegion(box, state.information, _LONGEST_STEP)
    extrapolator = Extrapolator(problem, state.point)
    momentum, trace = Momentum(), []
    while True:
        trace.append((state.value, state.probability.sum()))
        tick()
        promise = region.propose(state).promise
        drift = np.abs(state.probability - state.weights).mean() if problem.smoothed else 0.0
        converged = bool(drift < drift_left and max(promise, extrapolator.error(state)) < gain_left)
        if converged or len(trace) > max_iterations:
            break
        before, state = state, _step(problem, state, region, extrapolator)
        if np.abs(state.x - before.x).max() > _LONG_STEP:
            region.curvature, momentum = state.information, Momentum()
        weights = momentum.next_weights(state) if problem.smoothed else state.weights
        if extrapolator.error(state) > max(gain_left, promise):
            state = State(problem, problem.point(state.x), weights)
            extrapolator.move_to(state)
        elif problem.smoothed:
            state = State(problem, state.point, weights)
    table = pd.DataFrame(trace, columns=["log_likelihood", "n_background"])
    return state, converged, table.rename_axis("iteration")


def _step(problem: Problem, state: State, region: TrustRegion, extrapolator: Extrapolator) -> State:
    """A better state with the same smoothing weights; or this one, if little is to be gained."""
    while (step := region.propose(state)).promise > _GAIN_LEFT / 10:
        near = extrapolator.reaches(step.move)
        point = extrapolator.point(step.end) if near else problem.point(step.end)
        trial = State(problem, point, state.weights)
        if region.accepts(state, step, trial.if_finite()):
            if not near:
                extrapolator.move_to(trial)
            return trial
    return state


class Extrapolator:
    """The triggered part near the last pass over the pairs, which was at `origin`.

    The rate at each event is taken to be linear in x. The likelihood then has the curvature that a
    true model would give it. Each pass shows how far off that was, and corrects it as in a
    quasi-Newton method. Where the sums are exact, a pass is cheap and nothing is extrapolated.

    Attributes
    ----------
    curvature
        What the passes have shown of the curvature that linear rates leave out.
    relative_error
        The error in the place of the maximum, for each standard error of extrapolation.
    """

    def __init__(self, problem: Problem, origin: Candidate) -> None:
        self.problem, self.origin = problem, origin
        self._needs_pass = ~_NEEDS_NO_PASS[problem.variables.free]
        self.curvature = np.zeros((len(origin.x), len(origin.x)))
        self.relative_error = math.inf if problem.likelihood.pairs.exact else _FIRST_ERROR

    def reaches(self, move: Array) -> bool:
        """Whether a move is short enough to be extrapolated."""
        short = np.abs(move * self._needs_pass).max() < _REACH
        return short and self.relative_error < _LARGEST_ERROR

    def error(self, state: State) -> float:
        """By how much in log-likelihood a search that ended here might miss the maximum."""
        if state.point is self.origin:
            return 0.0
        move = self._from_origin(state.x)
        if not self.reaches(move):
            return math.inf
        return self.relative_error**2 * float(move @ state.information @ move) / 2

    def point(self, x: Array) -> Candidate:
        """The candidate at x, without a pass."""
        (values, jacobian), old = self.problem.variables.parameters(x), self.origin.triggered
        move = self._from_origin(x)
        in_theta, extra_slope = move @ self.origin.jacobian[:, THETA], self.curvature @ move
        rate = np.maximum(old.rate + in_theta @ old.jacobian, old.rate / 10)
        expected = old.expected + in_theta @ old.slope + move @ extra_slope / 2
        triggered = Triggered(rate, old.jacobian, float(expected), old.slope)
        jacobian = np.where(_NEEDS_NO_PASS, jacobian, self.origin.jacobian)
        return Candidate(x, values, jacobian, triggered, extra_slope)

    def move_to(self, state: State) -> None:
        """Learn from a state that had a pass of its own, and extrapolate from there."""
        move = self._from_origin(state.x)
        if self.relative_error < math.inf and 0 < np.abs(move).max() < 3 * _REACH:
            background = state.intensity - state.point.triggered.rate
            miss = _gradient(self.point(state.x), background) - _gradient(state.point, background)
            miss, along = miss * self._needs_pass, state.information @ move * self._needs_pass
            # The move, and the shift of the maximum that the miss causes: standard errors, squared
            square, shift = move @ along, miss @ np.linalg.solve(state.information, miss)
            self.relative_error = math.sqrt(shift / square)
            # Powell's symmetric Broyden update, with lengths measured by the information
            change = np.outer(miss - (miss @ move) / square / 2 * along, along) / square
            self.curvature += change + change.T
        self.origin = state.point

    def _from_origin(self, x: Array) -> Array:
        return np.asarray((x - self.origin.x) * self._needs_pass)


def _gradient(point: Candidate, background: Array) -> Array:
    """The triggered part's share of the log-likelihood's gradient in x."""
    triggered = point.triggered
    in_theta = triggered.jacobian @ (1 / (background + triggered.rate)) - triggered.slope
    return np.asarray(point.jacobian[:, THETA] @ in_theta - point.extra_slope)


class Momentum:
    """Polyak's acceleration of the smoothing weights, which should equal the probabilities.

    Where few events are background, setting the one to the other closes only a small part of the
    gap. Each change then carries on some of the last, the more so the slower the gap is closing.
    """

    def __init__(self) -> None:
        self._last: tuple[Array, Array] | None = None

    def next_weights(self, state: State) -> Array:
        """The weights to try next."""
        given, found = np.sqrt(state.weights), np.sqrt(state.probability)  # to stay positive
        last, self._last = self._last, (given, found)
        if last is None:
            return state.probability
        last_given, last_found = last
        # Sums by class of probability hide the lone events, whose weights swing to and fro.
        move, classes = given - last_given, (8 * found).astype(np.intp)
        cause = np.bincount(classes, found * move)
        effect = np.bincount(classes, found * (found - last_found))
        contraction = np.clip(cause @ effect / (cause @ cause + 1e-300), 0, 0.9)
        carried = (1 - math.sqrt(1 - contraction)) ** 2
        return np.asarray(np.clip(found + carried * move, found / 2, 1) ** 2)
