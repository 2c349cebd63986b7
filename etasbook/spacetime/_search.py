"""The space-time model's maximum likelihood, by accelerated expectation-maximization.

The E step gives each event's probability of being background, and the moments of its possible
parents. Those moments are the gradient of the likelihood, so the M step is one quasi-Newton step
in a trust region, kept only if the likelihood rises. A smoothed background is then rebuilt
from the new probabilities.

A large catalog is fitted in stages: its largest events, then all with rough sums, then all with
accurate ones. Only long steps take a pass over the pairs (see `_shortcuts`).
"""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg, optimize

from etasbook._progress import tick
from etasbook._types import Array
from etasbook.inference.results import Fit
from etasbook.spacetime._likelihood import MU, K
from etasbook.spacetime._problem import Problem, Start, State
from etasbook.spacetime._shortcuts import Anchor, Momentum

if TYPE_CHECKING:
    from etasbook.spacetime.model import SpaceTimeETAS

_GAIN_LEFT = 5e-4  # in the log-likelihood
_DRIFT_LEFT = 1e-4  # the mean change of a background probability
SUMS_ERROR = 3e-3  # of the intensity; the pair sums are usually thirty times better
_MOST_PAIRS = 3e8  # that are summed one by one where they are not
_WORTH_A_REHEARSAL = 2500  # events above which a fit to the largest ones gives the start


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
    start = _rehearse(problem, max_iterations) if guess is None else Start.at(guess)
    state = problem.first_state(start)
    if problem.rough:
        state = problem.refine(_climb(problem, state, max_iterations, roughly=True)[0])
    state, converged, trace = _climb(problem, state, max_iterations, roughly=False)
    theta, rate = state.point.values[:-2], state.point.triggered.rate
    error = problem.likelihood.error(theta, rate, state.intensity)
    if error > SUMS_ERROR and problem.likelihood.pairs.n_pairs < _MOST_PAIRS:
        # With little to find, the search can be drawn to kernels whose sums err in their favor.
        problem, error = Problem(model, exact=True), 0.0
        state = problem.first_state(start)
        state, converged, trace = _climb(problem, state, max_iterations, roughly=False)
    return Found(problem, state, converged, trace, error)


def _rehearse(problem: Problem, max_iterations: int) -> Start | None:
    """A rough fit to the largest quarter of the events, if there are enough for that to pay."""
    model = problem.model
    larger = float(np.quantile(model.events.magnitude, 0.75))
    large = model.n_events > _WORTH_A_REHEARSAL and larger > model.m0 + 0.05
    if not (large and problem.variables.free[[K, MU]].all()):
        return None
    fewer = Problem(type(model)(model.catalog, **model._options | {"m0": larger}), rough=True)
    state = fewer.first_state(_rehearse(fewer, max_iterations))
    state = _climb(fewer, state, max_iterations, roughly=True)[0]
    theta = state.point.values[:-2]
    background = fewer.smoothed_map(state) if fewer.smoothed else model.background
    return Start(theta, theta[MU] / fewer.mean_rate, background)


def _climb(
    problem: Problem, state: State, max_iterations: int, *, roughly: bool
) -> tuple[State, bool, pd.DataFrame]:
    """The last state, whether it has converged, and the trace."""
    # The more events, the more standard errors lie between a rough maximum and the true one.
    slack = problem.model.n_events / 10 if roughly else 1.0
    trace, states = [], _iterate(problem, state, slack)
    for state, converged in itertools.islice(states, max(max_iterations, 0) + 1):
        trace.append((state.value, state.probability.sum()))
        tick()
        if converged:
            break
    table = pd.DataFrame(trace, columns=["log_likelihood", "n_background"])
    return state, converged, table.rename_axis("iteration")


def _iterate(problem: Problem, state: State, slack: float) -> Iterator[tuple[State, bool]]:
    """Each state of the search in turn, and whether the search has converged there."""
    secants: deque[tuple[Array, Array]] = deque(maxlen=6)
    anchor, momentum = Anchor(problem, state.point), Momentum()
    radius, promise, enough = 1.0, 0.0, slack * _GAIN_LEFT
    while True:
        # With momentum, one short step may be a lull.
        lull = momentum.share > 0.02 and promise > 4 * enough
        step, promise = _best_step(problem, state, secants, radius)
        drift = np.abs(state.probability - state.weights).mean() if problem.smoothed else 0.0
        settled = drift < slack * _DRIFT_LEFT and not lull
        yield state, bool(settled and max(promise, anchor.error(state)) < enough)

        length = 0.0
        while promise > _GAIN_LEFT / 10:
            near = anchor.reaches(step)
            point = (anchor.extrapolate if near else problem.point)(state.x + step)
            trial = State(problem, point, state.weights)
            gain, length = trial.value - state.value, np.abs(step / problem.variables.stride).max()
            if gain > -promise and (near or state.point is anchor.point):
                secants.append((step, state.gradient - trial.gradient))
            if gain > 0:
                state, radius = trial, min(2 * radius, 1.5) if gain > promise / 4 else radius
                if not near:
                    anchor.move_to(state)
                break
            radius = length / 3
            step, promise = _best_step(problem, state, secants, radius)

        weights = momentum.next_weights(state, length) if problem.smoothed else state.weights
        if anchor.error(state) > max(enough, promise):
            state = State(problem, problem.point(state.x), weights)
            anchor.move_to(state)
        elif problem.smoothed:
            state = State(problem, state.point, weights)


def _best_step(
    problem: Problem, state: State, secants: deque[tuple[Array, Array]], radius: float
) -> tuple[Array, float]:
    """The maximum of a quadratic model within the bounds and the radius, and its promised gain.

    The curvature is the information in the events' scores, corrected by BFGS along recent steps.
    """
    curvature = state.information.copy()
    for step, change in secants:
        bent = curvature @ step
        if step @ change > 0.05 * step @ bent:
            curvature += np.outer(change, change) / (step @ change)
            curvature -= np.outer(bent, bent) / (step @ bent)
    values, axes = linalg.eigh(curvature)
    root = np.sqrt(np.maximum(values, 1e-7))
    reach = radius * problem.variables.stride
    low = np.maximum(problem.variables.lower - state.x, -reach)
    high = np.minimum(problem.variables.upper - state.x, reach)
    system = (root[:, None] * axes.T, state.gradient @ axes / root)
    step = optimize.lsq_linear(*system, bounds=(low, high), method="bvls", max_iter=100).x
    return step, float(state.gradient @ step - step @ curvature @ step / 2)
