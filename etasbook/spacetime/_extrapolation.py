"""How the search for a maximum takes short steps without a pass over the pairs."""

import math

import numpy as np

from etasbook._types import Array
from etasbook.spacetime._likelihood import Triggered
from etasbook.spacetime._problem import THETA, Candidate, Problem, State
from etasbook.spacetime._variables import NAMES

_REACH = 0.2  # in strides: how far the triggered part is extrapolated
_FIRST_ERROR = 0.2  # the relative error, until it has been measured
_LARGEST_ERROR = 0.7  # above which every step takes a pass
_NEEDS_NO_PASS = np.isin(NAMES, ["beta", "mu", "D", "Q"])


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
        short = self.problem.strides(move * self._needs_pass) < _REACH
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
        if self.relative_error < math.inf and 0 < self.problem.strides(move) < 3 * _REACH:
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
