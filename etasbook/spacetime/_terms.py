"""The compiled loops of `Pairs`."""

import math
from typing import Any

import numpy as np

from etasbook._lanes import if_above, load, store, zeros
from etasbook._vector import BARE, LOOP, compiled, exp, inline, log
from etasbook.spacetime._interactions import BATCH, list_rows, side_by_side
from etasbook.spacetime._tree import BY_ALPHA, MARK, PEAK, PER_AREA, TIME, X, Y, Z

# Where rows of `work` begin: the lag, 1 + r²/w², the logarithms of both factors, and the kernel
_LAG, _SPACE, _LOG_TIME, _LOG_SPACE, _KERNEL = range(0, 5 * BATCH, BATCH)


@inline
def squared_distance(lanes: Any, table: Any, row: int) -> Any:
    """From each of a group's targets to one source."""
    dx, dy = load(lanes, X) - table[row, X], load(lanes, Y) - table[row, Y]
    dz = load(lanes, Z) - table[row, Z]
    return dx * dx + dy * dy + dz * dz


@compiled(**BARE)
def add_up(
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
def strongest(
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
