"""Interaction lists: which rows of a table of sources each target sums.

Neighboring targets form groups of `LANES`, which share one list of rows and are summed side by
side. A cell is on the list in the coarsest form that its estimated error allows. The estimate comes
from a reference kernel and not from the fitted one, so a sum is smooth in the parameters.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from etasbook._lanes import LANES, if_above, load, sqrt, total, zeros
from etasbook._progress import tick
from etasbook._types import Array, Indices
from etasbook._vector import BARE, compiled, exp, in_threads, inline, log, n_shares
from etasbook.spacetime._tree import MARK, MARK_RANGE, ROWS, TIME, Forest, X, Y, Z

WORTH_TREES = 1000  # pairs for each event; with fewer, the exact sum is as quick
BATCH = 48  # sources at a time: short loops keep a processor busier than one long chain of steps

_PART = 512  # the usual number of groups in one job for a thread
_ONE_SIDED = 0.05  # the mean's errors add up, so they get only this part of an allowance
_WIDTH = 2.0  # km at mark 0: within this, the kernel's shape depends on the mark
_ROUGHEST = 4.0  # a cell's third moment over its distance cubed, however small its term
_EVENTS, _EIGHT, _MEAN = range(3)  # the forms of a cell


class Part(NamedTuple):
    """Some groups. Group g sums the rows in ``spans[first[g]:first[g + 1]]``."""

    members: Any
    first: Indices
    spans: Any


class InteractionLists:
    """Groups of targets, each visiting one block of sources.

    Parameters
    ----------
    target, block
        A visit in each place, in order of block. Consecutive visits to a block are grouped.

    Attributes
    ----------
    members, blocks
        The targets of each group, and its block. Spare lanes hold ``~j`` for the group's last j.
    """

    def __init__(self, target: Indices, block: Indices) -> None:
        count = np.bincount(block)
        n_groups, stop = -(-count // LANES), np.cumsum(count)
        self.blocks = np.repeat(np.arange(len(count)), n_groups)
        group = np.arange(len(self.blocks)) - (np.cumsum(n_groups) - n_groups)[self.blocks]
        visit = ((stop - count)[self.blocks] + LANES * group)[:, None] + np.arange(LANES)
        last = stop[self.blocks, None] - 1
        self.members = target[np.minimum(visit, last)].astype(np.int32)
        np.invert(self.members, out=self.members, where=visit > last)
        self._parts: list[Part] = []
        self.n_terms = 0

    def list_ranges(self, start: Indices, stop: Indices) -> None:
        """Let each group sum one span of rows."""
        spans = np.column_stack([start, stop]).astype(np.int32)
        self.n_terms = LANES * int(np.sum(stop - start))
        self._parts = [
            Part(self.members[some], np.arange(len(spans[some]) + 1), spans[some])
            for some in self._shares(LANES * (stop - start))
        ]

    def list_cells(
        self, forest: Forest, targets: Array, core: float = 0, power: float = 1.5
    ) -> None:
        """Let each group sum cells of its block's tree.

        `targets` come from `with_tolerance`. The reference kernel is ``(core² + r²)^-power / lag``.
        """
        nearest = np.maximum((forest.moments[:, 4] / _ROUGHEST) ** (2 / 3) - core**2, 0)
        cells = (forest.links, forest.box, forest.mass, forest.moments, nearest, len(forest.order))
        kernel, work = (float(core) ** 2, float(power)), 200 * self.members.size
        shares = self._shares(np.full(len(self.blocks), 200 * LANES))

        def part(k: int) -> Part:
            members, blocks, room = self.members[shares[k]], self.blocks[shares[k]], 512
            first, stack = np.zeros(len(members) + 1, int), np.empty(len(nearest) + 1, int)
            while True:
                spans, scratch = np.empty((room * len(members), 2), np.int32), (stack, _lanes(5))
                if _traverse(cells, members, blocks, targets, kernel, scratch, first, spans):
                    return Part(members, first, spans[: first[-1]].copy())
                room *= 4

        self._parts = list(in_threads(part, len(shares), work))
        self.n_terms = LANES * sum(int(np.diff(part.spans).sum()) for part in self._parts)
        tick()

    def add_up(self, loop: Callable[..., None], table: Array, given: Any, out: Array) -> None:
        """Add to each target's row of `out` what a compiled loop finds for it.

        The loop takes a `Part`, the table, the tuple `given`, scratch arrays (a list of rows, the
        group's targets and 5 `BATCH` rows of lanes), and the sums to add to, by group and lane.
        """

        def sums(k: int) -> Array:
            part = self._parts[k]
            found = np.zeros((len(part.members), out.shape[1], LANES))
            scratch = (np.empty(len(table), np.uint32), _lanes(4), _lanes(5 * BATCH))
            loop(*part, table, given, scratch, found)
            return found

        every = in_threads(sums, len(self._parts), self.n_terms)
        for part, found in zip(self._parts, every, strict=True):
            _scatter_add(part.members, found, out)

    def _shares(self, work: Indices) -> list[slice]:
        """Runs of groups with about equal work, given each group's."""
        done = np.cumsum(work)
        count = max(n_shares(work.sum()), len(work) // _PART)
        cuts = np.searchsorted(done, work.sum() * np.arange(1, count) / count).tolist()
        return [slice(a, b) for a, b in pairwise([0, *cuts, len(work)]) if a < b]


def with_tolerance(targets: Array, allowance: Any) -> Array:
    """Targets for `list_cells`, given the error that each accepts from any one cell."""
    return np.column_stack([targets, np.ones(len(targets)) / (allowance + 1e-300)])


def _lanes(n: int) -> Array:
    """Room for n rows of lanes, aligned with the lines of the processor's cache."""
    room = np.empty(n * LANES + 8)
    skip = -room.ctypes.data // 8 % 8
    return room[skip : skip + n * LANES].reshape(n, LANES)


@compiled(**BARE)
def _scatter_add(members: Any, found: Any, out: Any) -> None:
    for group in range(len(members)):
        for lane in range(LANES):
            if members[group, lane] >= 0:
                for k in range(out.shape[1]):
                    out[members[group, lane], k] += found[group, k, lane]


@inline
def side_by_side(targets: Any, members: Any, group: int, lanes: Any) -> None:
    """Put column k of a group's targets in row k of `lanes`."""
    for lane in range(LANES):
        j = members[group, lane]
        for k in range(targets.shape[1]):
            lanes[k, lane] = targets[j if j >= 0 else ~j, k]


@inline
def squared_distance(lanes: Any, table: Any, row: int) -> Any:
    """From each of a group's targets to one source."""
    dx, dy = load(lanes, X) - table[row, X], load(lanes, Y) - table[row, Y]
    dz = load(lanes, Z) - table[row, Z]
    return dx * dx + dy * dy + dz * dz


@inline
def list_rows(first: Any, spans: Any, group: int, rows: Any) -> int:
    """Write the rows that a group sums into `rows`, and return their number."""
    n = 0
    for span in range(first[group], first[group + 1]):
        for row in range(spans[span, 0], spans[span, 1]):
            rows[n] = row
            n += 1
    return n


@compiled(**BARE)
def _traverse(
    cells: Any,
    members: Any,
    blocks: Any,
    targets: Any,
    kernel: Any,
    scratch: Any,
    first: Any,
    spans: Any,
) -> bool:
    """Fill in `first` and `spans`; or return False, if there is no room for all the spans."""
    links, n_events, (stack, lanes), used = cells[0], cells[5], scratch, 0
    for group in range(len(members)):
        side_by_side(targets, members, group, lanes)
        stack[0], depth = blocks[group], 1
        while depth:
            depth -= 1
            cell = stack[depth]
            form = _form(cells, cell, lanes, kernel)
            if form == _EVENTS and links[cell, 2]:
                stack[depth], stack[depth + 1] = links[cell, 2] + 1, links[cell, 2]
                depth += 2
                continue
            start, stop = links[cell, 0], links[cell, 1]
            if form != _EVENTS:
                start = n_events + ROWS * cell + (8 if form == _MEAN else 0)
                stop = start + (1 if form == _MEAN else 8)
            if used > first[group] and spans[used - 1, 1] == start:
                spans[used - 1, 1] = stop
            elif used == len(spans):
                return False
            else:
                spans[used, 0], spans[used, 1] = start, stop
                used += 1
        first[group + 1] = used
    return True


@inline
def _form(cells: Any, cell: int, lanes: Any, reference: Any) -> int:
    """The coarsest form of a cell whose error, judged by the first term it omits, is allowed."""
    (links, box, mass, moments, nearest, _), (core, power) = cells, reference
    if box[cell, 1, MARK] > box[cell, 0, MARK] + MARK_RANGE:
        return _EVENTS
    gap = zeros()  # squared
    for a in (X, Y, Z):
        below, above = box[cell, 0, a] - load(lanes, a), load(lanes, a) - box[cell, 1, a]
        outside = if_above(below, 0.0, below, if_above(above, 0.0, above, 0.0))
        gap += outside * outside
    if total(if_above(gap, nearest[cell], 0.0, 1.0)):
        return _EVENTS
    # How fast the kernel changes along each coordinate; in space, as a multiple of 1/r³'s rate
    per_area, per_day = 1 / (gap + core), 1 / (load(lanes, TIME) - box[cell, 1, TIME])
    per_km = sqrt(2 * power / 15 * per_area * (1 + (2 * power + 1) * gap * per_area))
    width = (_WIDTH * (1 + box[cell, 1, MARK])) ** 2
    per_mark = 0.2 + width / (width + gap)
    kernel = per_area * sqrt(per_area) if power == 1.5 else exp(power * log(per_area))
    term = mass[cell] * per_day * kernel * load(lanes, 4)
    time, space, mark = per_day * per_day, 2 * per_km * per_km, per_mark * per_mark
    second = moments[cell, 0] * time + moments[cell, 1] * space + moments[cell, 2] * mark
    if _allowed(term * second / _ONE_SIDED):
        return _MEAN
    third = moments[cell, 3] * time * per_day + moments[cell, 4] * space * per_km
    third += moments[cell, 5] / 3 * mark * per_mark
    return _EIGHT if links[cell, 1] - links[cell, 0] > 8 and _allowed(term * third) else _EVENTS


@inline
def _allowed(error: Any) -> bool:
    """Whether errors, as parts of the targets' allowances, have a mean square of 1 or less."""
    error = if_above(error, LANES, LANES, error)
    return bool(total(error * error) <= LANES)
