"""Trees of cells, in which eight points can stand in for all the events of a cell.

An event has five coordinates: time, x, y, z and a mark, its magnitude. A cell's stand-ins have the
mean and the covariance of its events, taken with fixed reference weights. Any other weights are
shared among the stand-ins so as to keep their total and their mean. A sum over the stand-ins is
therefore linear in the weights, and its error is mostly of the third order in the cell's size
over its distance, and of either sign. Where even the second order is negligible, the mean alone
stands in.
"""

import math
from typing import Any

import numpy as np

from etasbook._types import Array, Indices
from etasbook._vector import BARE, compiled, exp, inline

#: The columns of a *table* of sources. The first five are a point's. Then come 1/w² for a kernel of
#: width w, the kernel's peak, and the peak's slope in alpha.
TIME, X, Y, Z, MARK, PER_AREA, PEAK, BY_ALPHA = range(8)
MARK_RANGE = 1.25  # the widest range of marks that stand-ins may cover

_LEAF = 24  # the most events in a cell that is not split

#: The stand-ins along a cell's four axes (time, mark, two of space), in standard deviations. The
#: columns are orthogonal, odd moments vanish, and the fourth is that of a uniform distribution.
_HALF = np.array([[5, 7, 1, 3], [-7, 5, -3, 1], [-1, 3, 5, -7], [-3, -1, 7, 5]]) / math.sqrt(21)
_DESIGN = np.vstack([_HALF, -_HALF, np.zeros(4)])  # the last is the mean, which stands alone
ROWS = len(_DESIGN)


class Forest:
    """A binary tree over each block of `size` consecutive events. Cell k is the root of block k.

    Attributes
    ----------
    order
        The events, arranged so that each cell's are consecutive.
    links
        For each cell: where its events start and stop in `order`, and the first of its two
        children, or 0.
    box
        The least and the greatest coordinates in each cell.
    mass, moments
        Each cell's reference weight; its second moments in time, space and mark, and bounds on the
        third.
    """

    def __init__(self, points: Array, weights: Array, size: int) -> None:
        self.order: Any = np.arange(len(points), dtype=np.int32)
        points = points.copy()
        self.links, self.box = _grow(points, self.order, size)
        n = len(self.links)
        self.mass, self._mean, covariance = np.zeros(n), np.zeros((n, 5)), np.zeros((n, 5, 5))
        _moments(points, weights[self.order], self.links, self.mass, self._mean, covariance)
        self._axes, self._duals = _principal(covariance)
        variance, side = np.diagonal(covariance, 0, 1, 2), np.diff(self.box, axis=1)[:, 0]
        second, length = (np.add.reduceat(x, [TIME, 1, MARK], axis=1) for x in (variance, side**2))
        self.moments = np.hstack([second, second * np.sqrt(length)])
        self.n_rows = len(points) + ROWS * len(self.links)

    def fill(self, table: Array, events: Array, weights: Array, slopes: tuple[float, ...]) -> None:
        """Write the events in `order`, then each cell's eight stand-ins and mean, as `n_rows` rows.

        Parameters
        ----------
        events
            The table of the events alone, in their own order.
        weights
            What the stand-ins share out for their `PEAK`; times the marks, for their `BY_ALPHA`.
        slopes
            Numbers a, b and c: `PER_AREA` is ``a exp(-b mark)``, and a peak is a weight times that
            and ``exp(-c mark)``.
        """
        np.take(events, self.order, axis=0, out=table[: len(events)], mode="clip")
        cells = (len(events), self.links, self._mean, self._axes, self._duals)
        sums = np.empty((2 * len(self.links), 6))
        _fill(cells, weights[self.order], slopes, sums, table)


def spatial_order(xyz: Array) -> Indices:
    """An order of the points that keeps neighbors together."""
    order = np.arange(len(xyz), dtype=np.int32)
    _grow(np.pad(xyz, [(0, 0), (1, 1)]), order, len(xyz))
    return np.asarray(order, np.intp)


def _grow(points: Array, order: Any, size: int) -> tuple[Any, Array]:
    """The links and boxes of a tree over each block. This rearranges `points` and `order`."""
    n, first = len(points), np.arange(0, len(points), size)
    links, box = np.zeros((2 * n, 3), np.int32), np.empty((2 * n, 2, 5))
    links[: len(first), 0], links[: len(first), 1] = first, np.minimum(first + size, n)
    stack = np.arange(n)
    count = _split(points, order, links, box, stack, len(first))
    return links[:count].copy(), box[:count].copy()


@compiled(**BARE)
def _split(points: Any, order: Any, links: Any, box: Any, stack: Any, count: int) -> int:
    """Split off the larger marks first; then halve each box. Returns the number of cells.

    Going deep first keeps a cell's descendants together in memory.
    """
    depth = count
    while depth:
        depth -= 1
        cell = stack[depth]
        start, stop = links[cell, 0], links[cell, 1]
        for k in range(5):
            box[cell, 0, k] = box[cell, 1, k] = points[start, k]
        for i in range(start, stop):
            for k in range(5):
                box[cell, 0, k] = min(box[cell, 0, k], points[i, k])
                box[cell, 1, k] = max(box[cell, 1, k], points[i, k])
        if stop - start <= _LEAF:
            continue
        axis, longest = TIME, 0.0
        for k in range(X, MARK):
            if box[cell, 1, k] - box[cell, 0, k] > longest:
                axis, longest = k, box[cell, 1, k] - box[cell, 0, k]
        cut = (box[cell, 0, axis] + box[cell, 1, axis]) / 2
        if box[cell, 1, MARK] > box[cell, 0, MARK] + MARK_RANGE:
            axis, cut = MARK, box[cell, 0, MARK] + MARK_RANGE
        middle = start
        for i in range(start, stop):
            below = points[i, axis] <= cut
            for k in range(5):  # swapping either way spares the processor a guess
                points[i, k], points[middle, k] = points[middle, k], points[i, k]
            order[i], order[middle] = order[middle], order[i]
            middle += below
        middle = (start + stop) // 2 if middle == stop else middle  # identical events
        links[cell, 2] = count
        links[count, 0], links[count, 1] = start, middle
        links[count + 1, 0], links[count + 1, 1] = middle, stop
        stack[depth], stack[depth + 1] = count + 1, count
        depth, count = depth + 2, count + 2
    return count


@compiled(**BARE)
def _moments(points: Any, weights: Any, links: Any, mass: Any, mean: Any, covariance: Any) -> None:
    """Each cell's weight, mean and covariance, from those of its events or of its children."""
    for cell in range(len(links) - 1, -1, -1):
        child = links[cell, 2]
        start, stop = (child, child + np.int32(2)) if child else (links[cell, 0], links[cell, 1])
        places, sizes = (mean, mass) if child else (points, weights)
        total, origin, moment = 0.0, _five(places, start), (0.0, 0.0, 0.0, 0.0, 0.0)
        for i in range(start, stop):
            total += sizes[i]
            moment = _plus(moment, sizes[i], _plus(_five(places, i), -1.0, origin))
        mass[cell], center = total, _plus(origin, 1 / total, moment)
        for i in range(start, stop):
            offset, share = _plus(_five(places, i), -1.0, center), sizes[i] / total
            for a in range(5):
                for b in range(5):
                    own = covariance[i, a, b] if child else 0.0
                    covariance[cell, a, b] += share * (offset[a] * offset[b] + own)
        for a in range(5):
            mean[cell, a] = center[a]


def _principal(covariance: Array) -> tuple[Any, Any]:
    """Four rows of a Cholesky factor: time, mark, and the two widest directions left in space.

    Also their duals, whose products with an offset say how far along each row it lies.
    """
    cells, left = np.arange(len(covariance)), covariance.copy()
    axes, duals = np.empty((2, 4, len(cells), 5))
    for k in range(4):
        pivot = (TIME, MARK)[k] if k < 2 else X + np.diagonal(left, 0, 1, 2)[:, X:MARK].argmax(1)
        variance = left[cells, pivot, pivot]
        real = variance > 1e-9 * covariance[cells, pivot, pivot] + 1e-18  # and not rounding
        length = np.sqrt(np.where(real, variance, np.inf))[:, None]
        axes[k] = left[cells, pivot] / length
        earlier = np.einsum("kc,kca->ca", axes[:k, cells, pivot], duals[:k])
        duals[k] = (np.eye(5)[pivot] - earlier) / length
        left -= axes[k, :, :, None] * axes[k, :, None, :]
    by_cell = np.array([axes, duals], np.float32).transpose(0, 2, 1, 3).reshape(2, -1, 5)
    return by_cell[0], by_cell[1]


# The loops keep five coordinates in a tuple, and so in the processor's registers.
@inline
def _five(array: Any, i: int) -> Any:
    return array[i, 0], array[i, 1], array[i, 2], array[i, 3], array[i, 4]


@inline
def _plus(a: Any, f: float, b: Any) -> Any:
    return a[0] + f * b[0], a[1] + f * b[1], a[2] + f * b[2], a[3] + f * b[3], a[4] + f * b[4]


@inline
def _dot(a: Any, b: Any) -> Any:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3] + a[4] * b[4]


@compiled(**BARE)
def _fill(cells: Any, weights: Any, slopes: Any, sums: Any, table: Any) -> None:
    """`sums` takes two rows for each cell: the moments about its mean and the total, twice."""
    (n_events, links, mean, axes, duals), (first_per_area, area_slope, weight_slope) = cells, slopes
    for cell in range(len(links) - 1, -1, -1):
        child, center, first = links[cell, 2], _five(mean, cell), n_events + ROWS * cell
        total = marked = 0.0
        moment = marked_moment = (0.0, 0.0, 0.0, 0.0, 0.0)
        for i in range(child, child + 2) if child else range(links[cell, 0], links[cell, 1]):
            if child:
                place, weight, marked_weight = _five(mean, i), sums[2 * i, 5], sums[2 * i + 1, 5]
                moment = _plus(moment, 1.0, _five(sums, 2 * i))
                marked_moment = _plus(marked_moment, 1.0, _five(sums, 2 * i + 1))
            else:
                place, weight = _five(table, i), weights[i]
                marked_weight = weight * place[MARK]
            offset = _plus(place, -1.0, center)
            total, marked = total + weight, marked + marked_weight
            moment = _plus(moment, weight, offset)
            marked_moment = _plus(marked_moment, marked_weight, offset)
        for a in range(5):
            sums[2 * cell, a], sums[2 * cell + 1, a] = moment[a], marked_moment[a]
        sums[2 * cell, 5], sums[2 * cell + 1, 5] = total, marked
        tilt, marked_tilt = _along(duals, cell, moment), _along(duals, cell, marked_moment)
        for s in range(ROWS):
            place, weight, marked_weight = center, total, marked
            for k in range(4):
                place = _plus(place, _DESIGN[s, k], _five(axes, 4 * cell + k))
                weight += _DESIGN[s, k] * tilt[k]
                marked_weight += _DESIGN[s, k] * marked_tilt[k]
            for a in range(5):
                table[first + s, a] = place[a]
            table[first + s, PER_AREA] = per_area = first_per_area * exp(-area_slope * place[MARK])
            scale = per_area * exp(-weight_slope * place[MARK]) / (8 if s < 8 else 1)
            table[first + s, PEAK] = scale * weight
            table[first + s, BY_ALPHA] = scale * marked_weight


@inline
def _along(duals: Any, cell: int, offset: Any) -> Any:
    """How far an offset reaches along each of a cell's four axes."""
    k = 4 * cell
    time, mark = _dot(_five(duals, k), offset), _dot(_five(duals, k + 1), offset)
    return time, mark, _dot(_five(duals, k + 2), offset), _dot(_five(duals, k + 3), offset)
