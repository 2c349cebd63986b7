"""Two ways in which the search for a maximum saves passes over the pairs, and iterations."""

from __future__ import annotations

import math

import numpy as np

from etasbook._types import Array
from etasbook.spacetime._likelihood import Triggered
from etasbook.spacetime._problem import Point, Problem, State
from etasbook.spacetime._variables import NAMES

_REACH = 0.2  # in strides: how far the triggered part is extrapolated
_FIRST_DOUBT = 0.2  # until it has been measured
_MOST_DOUBT = 0.7  # above which every step takes a pass
_OWN = np.isin(NAMES, ["beta", "mu", "D", "Q"])  # what changes without a pass


class Anchor:
    """The last pass over the pairs, from which the triggered part is extrapolated.

    The rate at each event is taken to be linear in x. The likelihood then has the curvature that a
    true model would give it. Each pass shows how far off that was, and corrects it as in a
    quasi-Newton method. Where the sums are exact, a pass is cheap and nothing is extrapolated.

    Attributes
    ----------
    bend
        What the passes have shown of the curvature that linear rates leave out.
    doubt
        The error in the place of the maximum, for each standard error of extrapolation.
    """

    def __init__(self, problem: Problem, point: Point) -> None:
        self.problem, self.point, self._moves = problem, point, ~_OWN[problem.variables.free]
        self.bend = np.zeros((len(point.x), len(point.x)))
        self.doubt = math.inf if problem.likelihood.pairs.exact else _FIRST_DOUBT

    def reaches(self, step: Array) -> bool:
        """Whether a step is short enough to be extrapolated."""
        return self.doubt < _MOST_DOUBT and self._strides(step) < _REACH

    def error(self, state: State) -> float:
        """By how much in log-likelihood a search that ended here might miss the maximum."""
        if state.point is self.point:
            return 0.0
        move = (state.x - self.point.x) * self._moves
        if not self.reaches(move):
            return math.inf
        return self.doubt**2 * float(move @ state.information @ move) / 2

    def extrapolate(self, x: Array) -> Point:
        """The point at x, without a pass."""
        (values, jacobian), old = self.problem.variables.parameters(x), self.point.triggered
        move = (x - self.point.x) * self._moves
        step, pull = move @ self.point.jacobian[:, :-2], self.bend @ move
        rate = np.maximum(old.rate + step @ old.jacobian, old.rate / 10)
        expected = old.expected + step @ old.slope + move @ pull / 2
        triggered = Triggered(rate, old.jacobian, expected, old.slope)
        return Point(x, values, np.where(_OWN, jacobian, self.point.jacobian), triggered, pull)

    def move_to(self, state: State) -> None:
        """Learn from a state that had a pass of its own, and extrapolate from there."""
        move = (state.x - self.point.x) * self._moves
        if self.doubt < math.inf and 0 < self._strides(move) < 3 * _REACH:
            background = state.intensity - state.point.triggered.rate
            miss = _slope(self.extrapolate(state.x), background) - _slope(state.point, background)
            miss, along = miss * self._moves, state.information @ move * self._moves
            length = move @ along
            self.doubt = math.sqrt(miss @ np.linalg.solve(state.information, miss) / length)
            change = np.outer(miss - (miss @ move) / length / 2 * along, along) / length
            self.bend += change + change.T
        self.point = state.point

    def _strides(self, step: Array) -> float:
        return float(np.abs(step * self._moves / self.problem.variables.stride).max())


def _slope(point: Point, background: Array) -> Array:
    """The triggered part's share of the log-likelihood's gradient in x."""
    rate, jacobian, _, slope = point.triggered
    in_theta = jacobian @ (1 / (background + rate)) - slope
    return np.asarray(point.jacobian[:, :-2] @ in_theta - point.pull)


class Momentum:
    """Polyak's acceleration of the smoothing weights, which should equal the probabilities.

    Where few events are background, setting the one to the other closes only a small part of the
    gap. Each change then carries on some of the last, the more so the slower the gap is closing.
    """

    def __init__(self) -> None:
        self.share = 0.0
        self._last: tuple[Array, Array] | None = None

    def next_weights(self, state: State, length: float) -> Array:
        """The weights to try next, after a step of this length in strides."""
        given, found = np.sqrt(state.weights), np.sqrt(state.probability)  # to stay positive
        last, self._last = self._last, (given, found)
        if last is None or length > _REACH:
            self.share = 0.0
            return state.probability
        # Sums by class of probability hide the lone events, whose weights swing to and fro.
        move, classes = given - last[0], (8 * found).astype(np.intp)
        cause, effect = (np.bincount(classes, found * change) for change in (move, found - last[1]))
        left = np.clip(cause @ effect / (cause @ cause + 1e-300), 0, 0.9)
        self.share = (1 - math.sqrt(1 - left)) ** 2
        return np.asarray(np.clip(found + self.share * move, found / 2, 1) ** 2)
