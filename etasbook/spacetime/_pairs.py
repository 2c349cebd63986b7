"""The sum over pairs of events that every space-time intensity needs, in near-linear time.

At a target j, over the sources i with t_i < t_j::

    rate_j = sum_i a_i (1 + dt/c)^-p exp(-dt/tau) (q - 1) / (pi w_i^2) (1 + r^2 / w_i^2)^-q

with dt in days, and the distance r and the widths w_i in km. No pair is dropped. A target's past is
cut into blocks of events, which double in size as they recede. The latest are summed term by term.
Each of the others is a tree of cells (see `_tree`), and a cell's stand-ins replace its events
wherever the error of that is a small part of the target's whole sum (see `_interactions`). The
error of a sum is about 1e-4 of it, and of either sign; the performance page measures it.
"""

import copy
import math
from functools import cached_property
from typing import Any

import numpy as np

from etasbook._lanes import if_above, load, store, zeros
from etasbook._progress import tick
from etasbook._types import Array, Indices
from etasbook._vector import BARE, LOOP, compiled, exp, in_threads, inline, log
from etasbook.spacetime._interactions import (
    BATCH,
    WORTH_TREES,
    InteractionLists,
    list_rows,
    side_by_side,
    squared_distance,
    with_tolerance,
)
from etasbook.spacetime._tree import BY_ALPHA, MARK, PEAK, PER_AREA, TIME, Forest, spatial_order

_TOLERANCE = 3e-4  # a cell's estimated error, as a part of the target's sum
_SMALLEST = 128  # events in a block
_WAIT = 0.6  # a block is summarized once it has been over for this many times its duration
_USUAL_ALPHA, _USUAL_GAMMA = 1.3, 0.4  # with p = 1 and q = 1.5, the reference kernel
_FAR_SLOPE = 0.7  # far from a source, its term is about amplitude times exp(_FAR_SLOPE mark)
# Where rows of `work` begin: the lag, 1 + r²/w², the logarithms of both factors, and the kernel
_LAG, _SPACE, _LOG_TIME, _LOG_SPACE, _KERNEL = range(0, 5 * BATCH, BATCH)


class Pairs:
    """Sources and targets, laid out once for many sums.

    Amplitudes may be any numbers from 0 up. Widths must have the form ``d exp(gamma mark)``.

    Parameters
    ----------
    source_time, target_time
        Days. The sources must be in time order; the targets need not be.
    source_xyz, target_xyz
        Cartesian coordinates in km, one row of three per event, on the Earth's surface.
    source_mark
        The sources' magnitudes, above the level to which the derivatives are to refer.
    exact
        Whether to sum every pair, however long that takes.
    """

    def __init__(
        self,
        source_time: Array,
        source_xyz: Array,
        target_time: Array,
        target_xyz: Array,
        source_mark: Array,
        *,
        exact: bool = False,
    ) -> None:
        self._lowest = source_mark.min() if len(source_mark) else 0.0
        self._table = np.zeros((len(source_time), 8))
        self._table[:, :PER_AREA] = np.column_stack(
            [source_time, source_xyz, source_mark - self._lowest]
        )
        self._targets = np.ascontiguousarray(np.column_stack([target_time, target_xyz]), float)
        earlier = np.searchsorted(source_time, target_time, side="left")
        self.n_pairs = int(earlier.sum())
        self.exact = exact or self.n_pairs <= WORTH_TREES * max(len(source_time), len(earlier))
        self._size = max(len(source_time), 1) if self.exact else _SMALLEST
        self._lay_out(earlier)

    def _lay_out(self, earlier: Indices) -> None:
        """Make the lists for the latest blocks, and for the trees of each size of block."""
        points = np.ascontiguousarray(self._table[:, :PER_AREA])
        order, mark = np.argsort(self._targets[:, TIME], kind="stable"), points[:, MARK]
        latest, *older = _target_ranges(points[:, TIME], self._targets[order, TIME], self._size)

        target, block = _enumerate_ranges(*latest)
        self._latest = lists = InteractionLists(order[target], block)
        first = self._size * lists.blocks
        last = np.max(earlier[lists.members], axis=1, where=lists.members >= 0, initial=0)
        lists.list_ranges(first, np.minimum(first + self._size, last))

        self._rough: list[tuple[Forest, InteractionLists]] = []
        if not older:
            return
        place = np.argsort(spatial_order(self._targets[order, 1:]))
        weights = np.exp((_USUAL_ALPHA + _FAR_SLOPE) * mark)

        def level(k: int) -> tuple[Forest, InteractionLists]:
            target, block = _enumerate_ranges(*older[k])
            target = target[np.argsort(block * len(place) + place[target])]
            return Forest(points, weights, self._size * 2**k), InteractionLists(
                order[target], block
            )

        anything = with_tolerance(self._targets, np.inf)
        for forest, lists in in_threads(level, len(older), 100 * len(place) * len(older)):
            lists.list_cells(forest, anything)
            self._rough.append((forest, lists))

    @cached_property
    def _fine(self) -> list[tuple[Forest, InteractionLists]]:
        """The trees with accurate lists. The rough ones tell what error each sum can bear."""
        if not self._rough:
            return []
        mark, c = self._table[:, MARK], 0.01
        width = np.exp(_USUAL_GAMMA * mark)
        amplitude = 2 * np.pi / c * np.exp((_USUAL_ALPHA + _FAR_SLOPE) * mark) / width
        roughly = self._sums(1, self._rough, amplitude, width, c, 1.0, 1.5, np.inf)[0]
        targets = with_tolerance(self._targets, _TOLERANCE * roughly)
        levels = [(forest, copy.copy(lists)) for forest, lists in self._rough]
        for forest, lists in levels:
            lists.list_cells(forest, targets)
        return levels

    def rate(
        self, amplitude: Array, width: Array, c: float, p: float, q: float, tau: float = np.inf
    ) -> Array:
        """The sum at each target, per day and km²."""
        return self._sums(1, self._fine, amplitude, width, c, p, q, tau)[0]

    def rate_and_jacobian(
        self,
        amplitude: Array,
        width: Array,
        c: float,
        p: float,
        q: float,
        tau: float = np.inf,
        *,
        rough: bool = False,
    ) -> tuple[Array, Array]:
        """The sum at each target, and its derivatives in an array of shape (7, targets).

        For amplitudes ``K exp(alpha mark)`` and widths ``d exp(gamma mark)`` the rows are the
        derivatives in alpha, ln c, p, 1/tau, ln d, gamma and q. That in ln K is the sum itself.
        A `rough` sum takes half as long, and is off by a few percent.
        """
        sums = self._sums(9, self._rough if rough else self._fine, amplitude, width, c, p, q, tau)
        rate, by_alpha, early, log_time, lag, near, marked, near_marked, log_space = sums
        by_width, lowest = 2 * ((q - 1) * rate - q * near), self._lowest
        return rate, np.array(
            [
                by_alpha + lowest * rate,
                p * (rate - early),
                -log_time,
                -lag,
                by_width,
                2 * ((q - 1) * marked - q * near_marked) + lowest * by_width,
                rate / (q - 1) - log_space,
            ]
        )

    def strongest(
        self, amplitude: Array, width: Array, c: float, p: float, q: float, tau: float = np.inf
    ) -> tuple[Indices, Array]:
        """For each target, the source of the largest term (-1 if there is none) and that term.

        This is exact: a cell is passed over only if none of its events can be the answer.
        """
        peak, law = (q - 1) / np.pi * amplitude / width**2, _law(c, p, q, tau)
        source, term = np.full(len(self._targets), -1), np.zeros(len(self._targets))
        n, given = len(peak), (self._table, peak, width**-2.0, self._targets)
        first = np.arange(0, n, self._size)
        links = np.column_stack([first, np.minimum(first + self._size, n), 0 * first])
        flat = (np.arange(n, dtype=np.int32), links.astype(np.int32), np.empty((0, 2, 5)))
        trees = [((forest.order, forest.links, forest.box), lists) for forest, lists in self._rough]
        for tree, lists in [(flat, self._latest), *trees]:
            _strongest(*tree, *given, lists.members, lists.blocks, law, source, term)
            tick()
        return source, term

    def error(
        self, rate: Array, intensity: Array, amplitude: Array, width: Array, *shape: float
    ) -> float:
        """The root-mean-square error of a `rate`, as a part of `intensity`, at 100 targets."""
        if self.exact:
            return 0.0
        some = np.linspace(0, len(self._targets) - 1, 100).astype(np.intp)
        (time, *xyz, mark), (when, *where) = self._table.T[:PER_AREA], self._targets[some].T
        pairs = Pairs(time, np.transpose(xyz), when, np.transpose(where), mark, exact=True)
        errors = (rate[some] - pairs.rate(amplitude, width, *shape)) / intensity[some]
        return float(np.sqrt(np.mean(errors**2)))

    def _sums(
        self,
        count: int,
        older: list[tuple[Forest, InteractionLists]],
        amplitude: Array,
        width: Array,
        *shape: float,
    ) -> Array:
        """The first `count` of the sums that `_add_up` makes, a row for each."""
        law, out = _law(*shape), np.zeros((len(self._targets), count))
        events, amplitude = self._table.copy(), (law[3] - 1) / np.pi * amplitude
        mark = events[:, MARK]
        events[:, PER_AREA] = 1 / (width * width)
        events[:, PEAK] = amplitude * events[:, PER_AREA]
        events[:, BY_ALPHA] = events[:, PEAK] * mark
        self._latest.add_up(_add_up, events, (self._targets, law), out)
        if older:
            low, high = mark.argmin(), mark.argmax()
            gamma = np.log(width[high] / width[low]) / (mark[high] or 1)
            shared = (
                amplitude * np.exp(_FAR_SLOPE * mark),
                (width[low] ** -2, 2 * gamma, _FAR_SLOPE),
            )
            table = np.empty((max(forest.n_rows for forest, _ in older), 8))
            for forest, lists in older:
                forest.fill(table, events, *shared)
                lists.add_up(_add_up, table, (self._targets, law), out)
                tick()
            out[:, 0] = np.maximum(out[:, 0], 0)  # a stand-in's weight can be negative
        return np.ascontiguousarray(out.T)


def _law(c: float, p: float, q: float, tau: float) -> tuple[float, float, float, float]:
    return 1 / float(c), float(p), 1 / float(tau), float(q)


def _target_ranges(time: Array, when: Array, size: int) -> list[tuple[Indices, Indices]]:
    """Which of the targets at the ordered times `when` each block serves: a start and a stop.

    The first entry is for blocks of `size` sources that are summed term by term, the second for the
    same blocks as trees, and each further one for trees twice as large. A block serves from the
    first target that it may until the block that contains it does.
    """
    starts = [np.searchsorted(when, time[::size], side="right")]
    while size < len(time):
        began = time[::size]
        ended = time[np.minimum(size * np.arange(1, len(began) + 1), len(time)) - 1]
        ready = np.searchsorted(when, ended + _WAIT * (ended - began), side="right")
        if ready.min() == len(when):
            break
        starts.append(ready)
        size *= 2
    stops = [np.repeat(ready, 2 if k else 1) for k, ready in enumerate(starts[1:])]
    stops.append(np.full(len(starts[-1]), len(when)))
    return [(start, stop[: len(start)]) for start, stop in zip(starts, stops, strict=True)]


def _enumerate_ranges(start: Indices, stop: Indices) -> tuple[Indices, Indices]:
    """The target and the block of each visit, if block k serves targets start[k] up to stop[k]."""
    count = stop - start
    block = np.repeat(np.arange(len(count)), count)
    return np.arange(len(block)) - (np.cumsum(count) - stop)[block], block


@compiled(**BARE)
def _add_up(
    members: Any, first: Any, spans: Any, table: Any, given: Any, scratch: Any, out: Any
) -> None:
    """Each group's sums: the rate alone, or with the eight that its derivatives need."""
    (targets, (per_c, p, per_tau, q)), (rows, lanes, work) = given, scratch
    for group in range(len(members)):
        side_by_side(targets, members, group, lanes)
        count = list_rows(first, spans, group, rows)
        for begin in range(0, count, BATCH):
            n = min(count - begin, BATCH)
            for i in range(n):
                row = rows[np.uint64(begin + i)]
                lag = load(lanes, TIME) - table[row, TIME]
                store(work, _LAG + i, if_above(lag, 0.0, lag, 0.0))
                space = 1 + squared_distance(lanes, table, row) * table[row, PER_AREA]
                store(work, _SPACE + i, space)
            for i in range(n):
                store(work, _LOG_TIME + i, log(1 + load(work, _LAG + i) * per_c))
            for i in range(n):
                store(work, _LOG_SPACE + i, log(load(work, _SPACE + i)))
            rate = load(out, group * out.shape[1])
            for i in range(n):
                lag = load(work, _LAG + i)
                power = -p * load(work, _LOG_TIME + i) - q * load(work, _LOG_SPACE + i)
                kernel = if_above(lag, 0.0, exp(power - per_tau * lag), 0.0)
                store(work, _KERNEL + i, kernel)
                rate += table[rows[np.uint64(begin + i)], PEAK] * kernel
            store(out, group * out.shape[1], rate)
            if out.shape[1] > 1:
                _add_slopes(work, n, table, rows, begin, per_c, out, 9 * group + 1)


@inline
def _add_slopes(
    work: Any, n: int, table: Any, rows: Any, begin: int, per_c: float, out: Any, at: int
) -> None:
    by_alpha = early = log_time = lag = near = marked = near_marked = log_space = zeros()
    for i in range(n):
        row, kernel = rows[np.uint64(begin + i)], load(work, _KERNEL + i)
        time, space = 1 + load(work, _LAG + i) * per_c, load(work, _SPACE + i)
        term = table[row, PEAK] * kernel
        shared = term / (time * space)  # one division serves two fractions
        by_alpha += table[row, BY_ALPHA] * kernel
        early += shared * space
        log_time += term * load(work, _LOG_TIME + i)
        lag += term * load(work, _LAG + i)
        near += shared * time
        marked += term * table[row, MARK]
        near_marked += shared * time * table[row, MARK]
        log_space += term * load(work, _LOG_SPACE + i)
    for value in (by_alpha, early, log_time, lag, near, marked, near_marked, log_space):
        store(out, at, load(out, at) + value)
        at += 1


@inline
def _kernel(lag: float, scaled_square: float, law: Any) -> float:
    per_c, p, per_tau, q = law
    return exp(-p * log(1 + lag * per_c) - q * log(1 + scaled_square) - lag * per_tau)


@compiled(**LOOP)
def _strongest(
    order: Any,
    links: Any,
    box: Any,
    points: Any,
    peak: Any,
    per_area: Any,
    targets: Any,
    members: Any,
    blocks: Any,
    law: Any,
    source: Any,
    term: Any,
) -> None:
    """Replace each target's `source` and `term` by any larger term in the blocks that serve it."""
    highest, widest = np.zeros(len(links)), np.full(len(links), math.inf)
    for cell in range(len(links)):
        for i in order[links[cell, 0] : links[cell, 1]]:
            highest[cell], widest[cell] = (
                max(highest[cell], peak[i]),
                min(widest[cell], per_area[i]),
            )
    stack = np.empty(len(links) + 1, np.int64)
    for group in range(len(members)):
        for j in members[group]:
            stack[0], depth = blocks[group], int(j >= 0)
            while depth:
                depth -= 1
                cell = stack[depth]
                if len(box):
                    lag, gap = targets[j, TIME] - box[cell, 1, TIME], 0.0
                    for a in range(1, 4):
                        at = targets[j, a]
                        gap += max(box[cell, 0, a] - at, at - box[cell, 1, a], 0.0) ** 2
                    if highest[cell] * _kernel(lag, gap * widest[cell], law) < term[j]:
                        continue
                if links[cell, 2]:
                    stack[depth], stack[depth + 1] = links[cell, 2], links[cell, 2] + 1
                    depth += 2
                    continue
                for i in order[links[cell, 0] : links[cell, 1]]:
                    lag = targets[j, TIME] - points[i, TIME]
                    if lag > 0:
                        square = 0.0
                        for a in range(1, 4):
                            square += (targets[j, a] - points[i, a]) ** 2
                        value = peak[i] * _kernel(lag, square * per_area[i], law)
                        if value > term[j]:
                            source[j], term[j] = i, value
