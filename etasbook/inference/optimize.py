"""The one optimizer: quasi-Newton steps in a box, until they promise no further gain.

It starts from the curvature, measured or handed on from a point nearby. Profiles and ridges, which
are chains of nearby maxima, then cost a few steps each. A search whose objective changes between
steps, as the space-time model's does, takes them one by one from a `TrustRegion`.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack

from etasbook._progress import progress, tick
from etasbook._types import Array, Mask
from etasbook.errors import EtasError

Objective = Callable[[Array], tuple[float, Array]]

_STEP = 1e-5  # of finite differences; variables are assumed to be of order one
_CONVERGED = 1e-3  # the gain in the objective that a Newton step may still promise
_NEGLIGIBLE = 1e-8  # the promise at which a climb stops
_MOST_STEPS = 300


@dataclass(frozen=True)
class Optimum:
    """A maximum, the negative Hessian there, and which variables are held by a bound."""

    x: Array
    value: float
    curvature: Array
    on_bound: Mask
    converged: bool


@dataclass(frozen=True)
class Point:
    """A place with the objective's value and gradient."""

    x: Array
    value: float
    gradient: Array

    def if_finite(self) -> Point | None:
        """This point, or None if its value or gradient is not finite."""
        return self if np.isfinite(self.value + self.gradient.sum()) else None


class Step(NamedTuple):
    """A proposed move, where it ends, and the gain that the quadratic model promises for it."""

    move: Array
    end: Array
    promise: float


class TrustRegion:
    """A quadratic model of an objective in a box, and the radius within which it is trusted.

    The `curvature` learns from each step by BFGS. The `radius` grows while the steps keep their
    promises, up to `largest`, and shrinks when one fails.
    """

    def __init__(self, box: Array, curvature: Array, largest: float = math.inf) -> None:
        self._lower, self._upper = box.T
        self._box, self._free = box, self._lower < self._upper
        self.curvature = _positive(curvature * np.outer(self._free, self._free))
        self.radius, self._largest = 1.0, largest

    def propose(self, here: Point) -> Step:
        """The best step from a point, by the model."""
        move = _best_step(here.gradient, self.curvature, here.x, self._box, self.radius)
        end = np.minimum(np.maximum(here.x + move, self._lower), self._upper)
        return Step(move, end, float(move @ (here.gradient - self.curvature @ move / 2)))

    def accepts(self, here: Point, step: Step, trial: Point | None) -> bool:
        """Learn from the trial at a step's end, and say whether it is the better point.

        The trial is None where the objective is not finite.
        """
        gain = trial.value - here.value if trial else -np.inf
        length = math.sqrt(step.move @ step.move)
        if trial and gain > -10 * step.promise - 1:  # a far worse point says little of this place
            change = self._free * (here.gradient - trial.gradient)
            self.curvature = _bfgs(self.curvature, step.move, change)
        if not gain > 0:
            self.radius = min(length / 3, self.radius / 2)  # in n variables, length can be √n radii
        elif gain > step.promise / 2:
            self.radius = min(max(self.radius, 2 * length), self._largest)
        return gain > 0


def climb(objective: Objective, start: ArrayLike, bounds: ArrayLike) -> tuple[Array, float]:
    """Where one ascent ends, and the value there. The objective may be -inf away from the start."""
    box = np.asarray(bounds, float)
    first = _first_point(objective, start, box)
    top = _ascend(objective, first, box, curvature_at(objective, first, box))
    return top.x, top.value


@progress("maximizing")
def maximize(objective: Objective, start: ArrayLike, bounds: ArrayLike) -> Optimum:
    """Maximize a function that returns its value and gradient, within (lower, upper) bounds."""
    box = np.asarray(bounds, float)
    top, (lower, upper) = _first_point(objective, start, box), box.T
    curvature = curvature_at(objective, top, box)
    for _ in range(3):
        top = _ascend(objective, top, box, curvature)
        curvature = curvature_at(objective, top, box)
        at_lower, at_upper = top.x <= lower + 1e-8, top.x >= upper - 1e-8
        held = (at_lower & (top.gradient <= 0)) | (at_upper & (top.gradient >= 0))
        eigenvalues, axes = np.linalg.eigh(curvature[np.ix_(~held, ~held)])
        gain = 0.5 * np.sum((top.gradient[~held] @ axes) ** 2 / np.maximum(eigenvalues, 1e-4))
        if gain < _CONVERGED:
            break
    return Optimum(top.x, top.value, curvature, held, bool(gain < _CONVERGED))


def follow(
    objective: Objective,
    x: Array,
    curvature: Array,
    pinned: Array,
    tolerance: float,
) -> tuple[Point, Array] | None:
    """From a maximum at x, the maximum in bounds that pin a variable elsewhere, and a curvature.

    The curvature is measured where the old one expects the new maximum. None means that the
    objective is not finite there.
    """
    moved, curvature = np.clip(x, *pinned.T), _positive(curvature)
    step = _best_step(curvature @ (x - moved), curvature, moved, pinned, radius=2.0)
    here = _evaluate(objective, np.clip(moved + step, *pinned.T)) or _evaluate(objective, moved)
    if here is None:
        return None
    curvature = curvature_at(objective, here, pinned)
    return _ascend(objective, here, pinned, curvature, tolerance), curvature


def curvature_at(objective: Objective, point: Point, box: Array) -> Array:
    """The negative Hessian, by differences on whichever side the objective is finite."""
    rows, (_, upper) = np.zeros((len(point.x), len(point.x))), box.T
    for i, unit in enumerate(np.eye(len(point.x))):
        for step in (_STEP, -_STEP) if point.x[i] + _STEP <= upper[i] else (-_STEP, _STEP):
            if beside := _evaluate(objective, point.x + step * unit):
                rows[i] = (point.gradient - beside.gradient) / step
                break
    return (rows + rows.T) / 2


def with_numerical_gradient(function: Callable[[Array], float]) -> Objective:
    """An objective for a function that has no gradient of its own."""

    def objective(x: Array) -> tuple[float, Array]:
        value, gradient = function(x), np.zeros_like(x)
        if np.isfinite(value):
            for i, step in enumerate(_STEP * np.eye(len(x))):
                sides = np.array([function(x + step) - value, value - function(x - step)])
                gradient[i] = sides[np.isfinite(sides)].sum() / max(np.isfinite(sides).sum(), 1)
        return value, gradient / _STEP

    return objective


def _evaluate(objective: Objective, x: Array) -> Point | None:
    tick()
    value, gradient = objective(x)
    return Point(x, float(value), np.asarray(gradient, float)).if_finite()


def _first_point(objective: Objective, start: ArrayLike, box: Array) -> Point:
    if point := _evaluate(objective, np.clip(np.asarray(start, float), *box.T)):
        return point
    raise EtasError("the data are impossible at the starting values")


def _ascend(
    objective: Objective, here: Point, box: Array, curvature: Array, tolerance: float = _NEGLIGIBLE
) -> Point:
    """Where the steps promise no more than `tolerance`."""
    region = TrustRegion(box, curvature)
    for _ in range(_MOST_STEPS):
        step = region.propose(here)
        if not step.promise > max(tolerance, 1e-14 * abs(here.value)):
            break
        trial = _evaluate(objective, step.end)
        if region.accepts(here, step, trial) and trial:
            here = trial
    return here


def _positive(curvature: Array) -> Array:
    eigenvalues, axes = np.linalg.eigh(curvature)
    return np.asarray((axes * np.maximum(np.abs(eigenvalues), 1e-8)) @ axes.T)


def _bfgs(curvature: Array, step: Array, change: Array) -> Array:
    """The BFGS update, damped so that the curvature along the step falls at most fivefold."""
    expected = curvature @ step
    assumed, seen = step @ expected, step @ change
    if not assumed > 0:
        return curvature
    if seen < 0.2 * assumed:
        damping = 0.8 * assumed / (assumed - seen)
        change, seen = expected + damping * (change - expected), 0.2 * assumed
    added, removed = change[:, None] * change / seen, expected[:, None] * expected / assumed
    return np.asarray(curvature + added - removed)


def _best_step(gradient: Array, curvature: Array, x: Array, box: Array, radius: float) -> Array:
    """Newton's step, cut to `radius` along each axis of the curvature, and bent along the walls."""
    low, high = box.T - x
    _, step, failed = lapack.dposv(curvature, gradient)
    if not failed and step @ step <= radius**2 and ((low <= step) & (step <= high)).all():
        return np.asarray(step)
    step = np.zeros(len(x))
    free = ((low < 0) & (gradient <= 0)) | ((high > 0) & (gradient >= 0))
    while free.any():
        eigenvalues, axes = np.linalg.eigh(curvature[free][:, free])
        slope = (gradient - curvature @ step)[free] @ axes
        move = np.zeros(len(x))
        move[free] = axes @ (slope / np.maximum(eigenvalues, np.abs(slope) / radius + 1e-300))
        wall = np.where(move > 0, high, low)
        room = np.divide(wall - step, move, out=np.full(len(x), np.inf), where=move != 0)
        first = room.argmin()
        if room[first] >= 1:
            return np.asarray(step + move)
        step += room[first] * move
        step[first], free[first] = wall[first], False
    return np.asarray(step)
