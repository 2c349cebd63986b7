"""Sums of the power-law kernel that smooths epicenters into a background map.

As in `_pairs`, distant cells are replaced by their stand-ins, with an error of about 1e-4.
"""

import math
from typing import Any

import numpy as np

from etasbook._lanes import if_above, load, store, zeros
from etasbook._types import Array
from etasbook._vector import BARE, compiled, exp, log
from etasbook.spacetime._interactions import (
    BATCH,
    WORTH_TREES,
    InteractionLists,
    list_rows,
    side_by_side,
    squared_distance,
    with_tolerance,
)
from etasbook.spacetime._tree import PEAK, PER_AREA, ROWS, TIME, Forest, spatial_order

_TOLERANCE = 1e-4  # a cell's estimated error, as a part of the point's sum
_MANY = 20_000  # events above which that shrinks as the standard errors of D and Q do
_ROUGH_TOLERANCE = 0.01
_DRIFT = 0.03  # the relative change in the weights that calls for new cells
_CLOSE = 0.15  # the change in ln D or ln Q that is extrapolated
_LEEWAY = 0.2  # the change in ln D or ln(1 + Q) that calls for new interaction lists


class Smoother:
    """``sum_i weights_i Q / (pi D²) (1 + r²/D²)^-(1+Q)`` per km², laid out for many D and Q.

    Parameters
    ----------
    D, Q
        About what the kernel will be.
    at
        Where to sum. By default at the events themselves, each being left out of its own sum.
    exact
        Whether to sum every pair, however long that takes.
    rough
        Whether to make do with errors near 1e-3.
    """

    def __init__(
        self,
        xyz: Array,
        weights: Array,
        D: float,
        Q: float,
        at: Array | None = None,
        *,
        exact: bool = False,
        rough: bool = False,
    ) -> None:
        places, self._leave_out = xyz if at is None else at, at is None
        self.exact = exact or min(len(xyz) / 2, 10 * len(places)) <= WORTH_TREES
        fine = _TOLERANCE * math.sqrt(min(_MANY / len(xyz), 1))
        self._tolerance = _ROUGH_TOLERANCE if rough else fine
        self._events = np.zeros((len(xyz), 8))
        self._events[:, 1:4] = xyz
        # In place of a time, a target has the row of the table that it leaves out.
        self._targets = np.column_stack([np.full(len(places), -1.0), places])
        order = np.arange(len(places)) if self.exact else spatial_order(places)
        self._lists = InteractionLists(order, np.zeros_like(order))
        self._forest: Forest | None = None
        if self.exact:
            self._table = self._events
            self._lists.list_ranges(
                0 * self._lists.blocks, np.full(len(self._lists.blocks), len(xyz))
            )
            self._place(np.arange(len(xyz)))
        self._made_for, self._kernel = np.zeros(len(xyz)), np.full(2, np.inf)
        self.weigh(weights, D, Q)

    def weigh(self, weights: Array, D: float, Q: float) -> None:
        """Change the weights. The layout stays while all three are near what it was made for."""
        self._events[:, PEAK] = weights
        self._series: tuple[Array, tuple[Array, ...]] | None = None
        if self.exact:
            return
        if self._forest is None or np.abs(weights - self._made_for).sum() > _DRIFT * weights.sum():
            reference = weights + 1e-12 * weights.max() + 1e-300
            points = np.ascontiguousarray(self._events[:, :PER_AREA])
            self._forest = Forest(points, reference, len(points))
            self._table = np.empty((self._forest.n_rows, 8))
            self._place(self._forest.order)
            self._made_for, self._kernel = weights, np.full(2, np.inf)
        self._forest.fill(self._table, self._events, weights, (1.0, 0.0, 0.0))
        _make_positive(self._table[len(weights) :, PEAK].reshape(-1, ROWS))
        if np.abs(np.log([D, 1 + Q]) - self._kernel).max() > _LEEWAY:
            self._kernel = np.log([D, 1 + Q])
            self._list_cells(self._forest, D, Q)

    def _place(self, order: Any) -> None:
        """Tell each target its own row, if the table holds the events in this order."""
        if self._leave_out:
            self._targets[order, TIME] = np.arange(len(order))

    def _list_cells(self, forest: Forest, D: float, Q: float) -> None:
        targets = self._targets.copy()
        targets[:, TIME] = 1  # and every event is at time 0, so time drops out
        self._lists.list_cells(forest, with_tolerance(targets, math.inf), D, 1 + Q)
        roughly = self._sums(D, Q)[0] / D ** (2 + 2 * Q)
        self._lists.list_cells(forest, with_tolerance(targets, self._tolerance * roughly), D, 1 + Q)

    def _sums(self, D: float, Q: float) -> Array:
        out = np.zeros((len(self._targets), 6))
        self._lists.add_up(_add_up, self._table, (self._targets, float(D) ** -2, 1.0 + Q), out)
        return out.T

    def sums(self, D: float, Q: float) -> Array:
        """Three rows: the sum at each place, and its derivatives in ln D and ln Q.

        Close to the last D and Q that were summed, ln sum is extrapolated to the second order.
        """
        if self._series is None or np.abs(np.log([D, Q]) - self._series[0]).max() > _CLOSE:
            self._series = np.log([D, Q]), self._expand(D, Q)
        origin, (total, by_D, by_Q, by_DD, by_DQ, by_QQ) = self._series
        a, b = np.log([D, Q]) - origin
        if a or b:
            more_D, more_Q = a * by_DD + b * by_DQ, a * by_DQ + b * by_QQ
            total = total * np.exp(a * (by_D + more_D / 2) + b * (by_Q + more_Q / 2))
            by_D, by_Q = by_D + more_D, by_Q + more_Q
        return np.array([total, total * by_D, total * by_Q])

    def _expand(self, D: float, Q: float) -> tuple[Array, ...]:
        """The sum, and the first and second derivatives of its logarithm."""
        total, *weighted = self._sums(D, Q)
        # Means over the terms: of n = 1 / (1 + r²/D²), of s = -ln n, and of their products
        n, s, nn, ns, ss = (row / np.maximum(total, 1e-300) for row in weighted)
        return (
            Q / (np.pi * D**2) * total,
            2 * Q - 2 * (1 + Q) * n,
            1 - Q * s,
            4 * (1 + Q) * ((1 + Q) * (nn - n * n) - n + nn),
            2 * Q * ((1 + Q) * (ns - n * s) + 1 - n),
            Q * (Q * (ss - s * s) - s),
        )


def _make_positive(cells: Array) -> None:
    """Raise the stand-ins' negative weights to 0, since a steep kernel may see only the nearest."""
    eight, total = np.maximum(cells[:, :8], 0), cells[:, 8:]
    cells[:, :8] = eight * (total / np.maximum(eight.sum(axis=1, keepdims=True), 1e-300))


@compiled(**BARE)
def _add_up(
    members: Any, first: Any, spans: Any, table: Any, given: Any, scratch: Any, out: Any
) -> None:
    (targets, per_area, power), (rows, lanes, work) = given, scratch
    for group in range(len(members)):
        side_by_side(targets, members, group, lanes)
        count = list_rows(first, spans, group, rows)
        total = near = far = near_near = near_far = far_far = zeros()
        for begin in range(0, count, BATCH):
            n = min(count - begin, BATCH)
            for i in range(n):
                row = rows[np.uint64(begin + i)]
                store(work, i, 1 + squared_distance(lanes, table, row) * per_area)
            for i in range(n):
                store(work, BATCH + i, log(load(work, i)))
            for i in range(n):
                row, logarithm = rows[np.uint64(begin + i)], load(work, BATCH + i)
                apart = load(lanes, TIME) - row
                term = if_above(apart * apart, 0.0, table[row, PEAK], 0.0) * exp(-power * logarithm)
                store(work, 2 * BATCH + i, term)
            for i in range(n):
                term, logarithm = load(work, 2 * BATCH + i), load(work, BATCH + i)
                inverse = 1 / load(work, i)
                total += term
                near += term * inverse
                far += term * logarithm
                near_near += term * inverse * inverse
                near_far += term * inverse * logarithm
                far_far += term * logarithm * logarithm
        at = 6 * group
        for value in (total, near, far, near_near, near_far, far_far):
            store(out, at, value)
            at += 1
