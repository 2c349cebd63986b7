"""Short-term incompleteness: which events a network misses after a large one."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from etasbook._types import Array, Indices, Mask
from etasbook.catalogs.catalog import MAGNITUDE_TOLERANCE, Catalog
from etasbook.catalogs.window import Window
from etasbook.detection.rule import Rule, exact
from etasbook.errors import EtasError
from etasbook.magnitudes import check_b, check_step, lowest_reported, magnitude_step

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_GROWTH = 3.0  # of successive panels; with 8 nodes a power law is then integrated to 1e-9


@dataclass(frozen=True)
class Censoring(Rule):
    """Helmstetter et al.'s (2006) completeness ``m_c(t) = M_m - G - H log10(t - t_m)``.

    t is in days, and m_c never falls below m0. A fraction ``π(t) = 10^(-b (m_c(t) - m0))`` of the
    events above m0 is recorded (Kamranzad et al. 2024, Eqs 9-15).

    Parameters
    ----------
    G, H
        A day after a mainshock m_c lies G below its magnitude; it falls by H per decade of time.
    above
        Every event of at least this magnitude is a mainshock, and m_c is the highest of theirs.
        By default the only mainshock is the largest event.
    b
        The b-value, which turns m_c into π.
    step
        The step to which magnitudes are rounded; if 0, that of the catalog. m_c is rounded likewise
        before events are compared with it, and m0 is rounded up.
    censor_background
        If false, π leaves the background alone, as in Kamranzad et al.'s approximate Eq 16.
    unseen_parents
        If true, each recorded event also triggers for the unrecorded ones that it stands for.
    """

    G: float
    H: float
    _: KW_ONLY
    above: float | None = None
    b: float = 1.0
    step: float = 0.0
    censor_background: bool = True
    unseen_parents: bool = False

    def __post_init__(self) -> None:
        if not (math.isfinite(self.G) and 0 < self.H < math.inf):
            raise EtasError(f"G must be finite and H positive, not {self.G:g} and {self.H:g}")
        check_b(self.b)
        check_step(self.step)
        if self.above is not None and not math.isfinite(self.above):
            raise EtasError(f"the mainshocks' least magnitude must be finite, not {self.above}")

    def detection(self, catalog: Catalog, m0: float) -> Detection:
        """m_c(t) and π(t) after this catalog's mainshocks."""
        return self._rounded_like(catalog.magnitude).among(catalog.time, catalog.magnitude, m0)

    def among(self, t: Array, m: Array, m0: float) -> Detection:
        """`detection` for a settled rule, from times in order and magnitudes."""
        if self.above is None:
            chosen = np.argsort(-m, kind="stable")[:1]
        else:
            chosen = np.flatnonzero(m >= self.above - MAGNITUDE_TOLERANCE)
        return Detection(self, lowest_reported(m0, self.step), t[chosen], m[chosen])

    def _rounded_like(self, m: Array) -> Censoring:
        return self if self.step or not len(m) else replace(self, step=magnitude_step(m))

    def settled(self, window: Window, b: float | None) -> Censoring:
        return replace(self, b=b or self.b, step=self.step or window.step)

    def on(self, catalog: Catalog) -> Censoring:
        """The rule for events that follow this catalog's: its mainshock stays one."""
        if self.above is not None or not len(catalog):
            return self
        return replace(self, above=float(catalog.magnitude.max()))

    def records(self, time: ArrayLike, magnitude: ArrayLike, m0: float) -> Mask:
        """Which of these events, in time order, are recorded."""
        t, m = np.asarray(time, float), np.asarray(magnitude, float)
        return self._rounded_like(m).among(t, m, m0).records(t, m)

    def to_dict(self) -> dict[str, Any]:
        return {"G": self.G, "H": self.H, "b": self.b, "above": self.above}

    def flags(self) -> dict[str, str]:
        above = "" if self.above is None else f" --censor-above {exact(self.above)}"
        words = f"--censor {exact(self.G)},{exact(self.H)}{above} --b {exact(self.b)}"
        return {"curve": words + " --unseen-parents" * self.unseen_parents}

    def __str__(self) -> str:
        return f"Censoring: G = {self.G:.3g}, H = {self.H:.3g}, b = {self.b:.3g}"


class Parts(NamedTuple):
    """Intervals cut at the edges of incomplete periods. Offsets count from an interval's start.

    The integral of π f over interval i is that of f over the complete stretches whose `row` is i,
    plus the sum of ``node_weight * f`` over the nodes whose `node_row` is i.
    """

    row: Indices
    offset: Array
    length: Array
    node_row: Indices
    node_offset: Array
    node_weight: Array


class Detection:
    """A `Censoring` applied to particular mainshocks; `Censoring.detection` makes one.

    Attributes
    ----------
    times, magnitudes
        The mainshocks, in time order.
    ends
        The day on which each one's m_c(t) is back at m0 (Kamranzad et al. 2024, Eq 11).
    b
        The b-value that turns m_c into π.
    """

    def __init__(self, censoring: Censoring, m0: float, times: Array, magnitudes: Array) -> None:
        self._censoring, self._m0, self.b = censoring, m0, censoring.b
        self._H, self._step = censoring.H, censoring.step
        self.times, self.magnitudes = times, magnitudes
        spans = 10 ** np.clip((magnitudes - censoring.G - m0) / censoring.H, -100, 100)
        self.ends = times + spans
        # On each piece of the time axis, (edge k, edge k + 1], m_c is set by one mainshock or none.
        self._edges, self._origins, self._spans = np.array(_pieces(times, spans)).T
        self._floors = np.full(len(self._edges), m0)  # m_c where no mainshock raises it

    def completeness(self, t: ArrayLike) -> Array:
        """m_c(t). At the instant of a mainshock, only earlier ones count."""
        days = np.asarray(t, float)
        piece = np.searchsorted(self._edges, days).clip(1) - 1
        return self._level(piece, days - self._origins[piece])

    def fraction(self, t: ArrayLike) -> Array:
        """π(t), the fraction of the events above m0 that are recorded."""
        return 10 ** (-self.b * (self.completeness(t) - self._m0))

    def records(self, t: ArrayLike, magnitude: ArrayLike) -> Mask:
        """Whether events of these times and magnitudes are recorded."""
        needed = np.maximum(self.completeness(t) - self._step / 2, self._m0)
        return np.asarray(magnitude) >= needed - MAGNITUDE_TOLERANCE

    def after(self, t: Array, m: Array) -> Detection:
        """With the mainshocks among these later events too; any as large as a lone one counts."""
        above = self._censoring.above
        least = self.magnitudes.max(initial=-math.inf) if above is None else above
        if not (large := m >= least - MAGNITUDE_TOLERANCE).any():
            return self
        times, magnitudes = np.append(self.times, t[large]), np.append(self.magnitudes, m[large])
        order = np.argsort(times, kind="stable")
        return Detection(self._censoring, self._m0, times[order], magnitudes[order])

    def _level(self, piece: Indices, since: Array) -> Array:
        """m_c on these pieces, so many days after the mainshock that rules each."""
        progress = np.minimum(since / self._spans[piece], 1.0)  # through its incomplete period
        return self._floors[piece] - self._H * np.log10(progress)

    def split(self, lower: Array, upper: Array, scale: ArrayLike) -> Parts:
        """Prepare integrals of π f over intervals, for f like ``(t - lower + scale)^-p``.

        Intervals are cut wherever an incomplete period starts, ends or changes mainshock. This
        covers the five cases of Kamranzad et al.'s §2.4.3 for any number of mainshocks.
        """
        row, piece, begin, length = self._cut(lower, upper)
        offset, since = begin - lower[row], begin - self._origins[piece]
        complete = np.isinf(since) & (self._floors[piece] == self._m0)
        cut = np.flatnonzero(~complete & (length > 0))

        # The first panel resolves both f and the rise of π from 0.
        smooth = np.broadcast_to(scale, lower.shape)[row[cut]] + offset[cut]
        widest = np.minimum(smooth, length[cut])
        part, nodes, weights = _panels(length[cut], np.clip(since[cut], 1e-6 * widest, widest))
        at = cut[part]
        weights *= 10 ** (-self.b * (self._level(piece[at], since[at] + nodes) - self._m0))
        stretches = row[complete], offset[complete], length[complete]
        return Parts(*stretches, row[at], offset[at] + nodes, weights)

    def _cut(self, lower: Array, upper: Array) -> tuple[Indices, Indices, Array, Array]:
        """Intervals cut at the edges of pieces: each part's interval, piece, start and length."""
        first = np.searchsorted(self._edges, lower, side="right") - 1
        row, nth = enumerate_groups(np.maximum(np.searchsorted(self._edges, upper) - first, 0))
        piece = first[row] + nth
        begin = np.maximum(lower[row], self._edges[piece])
        end = np.minimum(upper[row], np.append(self._edges[1:], np.inf)[piece])
        return row, piece, begin, end - begin

    def exposure(self, lower: Array, upper: Array) -> Array:
        """The integral of π over each interval, in days."""
        parts = self.split(lower, upper, np.inf)
        seen = np.bincount(parts.node_row, parts.node_weight, len(lower))
        return np.asarray(seen + np.bincount(parts.row, parts.length, len(lower)), float)


def enumerate_groups(counts: Indices) -> tuple[Indices, Indices]:
    """For groups of these sizes: each member's group, and its place in the group."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]


def _panels(length: Array, width: Array) -> tuple[Indices, Array, Array]:
    """Gauss-Legendre panels that grow from a first width: each node's part, offset, weight."""
    panels = np.ceil(np.log1p(length / width) / math.log(_GROWTH)).astype(np.intp)
    part, k = enumerate_groups(panels)
    left = width[part] * (_GROWTH**k - 1)
    half = (np.minimum(width[part] * (_GROWTH ** (k + 1) - 1), length[part]) - left) / 2
    nodes = left[:, None] + half[:, None] * (1 + _NODES)
    return np.repeat(part, len(_NODES)), nodes.ravel(), (half[:, None] * _WEIGHTS).ravel()


def _pieces(times: Array, spans: Array) -> list[tuple[float, float, float]]:
    """(edge, mainshock time, span) of each piece; the time is -inf where none is in force.

    The highest m_c belongs to the lowest of the lines ``(t - time) / span``. A new mainshock
    starts lowest, and can only hand over to an older one with a longer span.
    """
    pieces = [(-math.inf, -math.inf, 1.0)]
    active: list[tuple[float, float]] = []  # oldest and longest first
    for time, span, until in zip(times, spans, np.append(times, np.inf)[1:], strict=True):
        active = [line for line in active if line[1] > span] + [(time, span)]
        now = time
        while now < until and active:
            origin, length = active[-1]
            pieces.append((now, origin, length))
            crossings = [origin + length * (origin - t) / (s - length) for t, s in active[:-1]]
            now = max(now, min([*crossings, origin + length]))
            if now < until:
                active.pop()
        if now < until:
            pieces.append((now, -math.inf, 1.0))
    return pieces
