"""The descendants of given events, by branching and by thinning.

Events are the columns of an array whose rows are time, magnitude, longitude, latitude and the
column of the parent (-1 for none).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from etasbook._types import Array
from etasbook._vector import compiled
from etasbook.catalogs.catalog import MAGNITUDE_TOLERANCE
from etasbook.spacetime.geometry import inside, moved
from etasbook.spacetime.kernels import mass_at
from etasbook.spacetime.params import Triggering
from etasbook.temporal.omori import TAPERED_AWAY

#: An outline that stands for the whole Earth.
EVERYWHERE = np.empty((0, 2))
_ATTEMPTS = 10_000  # to place a child in the region, before it is put on its parent


class Law(NamedTuple):
    """A `Triggering` and a law of magnitudes, as the plain floats that compiled code takes.

    Magnitudes fall off as ``e^(-beta m)`` from `mmin` to `mmax`, in multiples of `step` above
    `mmin` unless that is 0. Events below `m_fertile` have no children.
    """

    m0: float
    K: float
    alpha: float
    c: float
    p: float
    d: float
    gamma: float
    q: float
    beta: float
    mmin: float
    mmax: float
    step: float = 0.0
    tau: float = math.inf
    m_fertile: float = -math.inf


def as_law(
    law: Triggering,
    beta: float,
    mmin: float,
    mmax: float,
    step: float = 0.0,
    fertile: float | None = None,
) -> Law:
    """What `branch` and `thin` take."""
    least = -math.inf if fertile is None else fertile - MAGNITUDE_TOLERANCE
    shape = (law.m0, law.K, law.alpha, law.c, law.p, law.d, law.gamma, law.q)
    return Law(*map(float, (*shape, beta, mmin, mmax, step, law.tau, least)))


@compiled()
def magnitude(law: Law, u: float) -> float:
    """The magnitude at the quantile u."""
    span = law.mmax - law.mmin
    if law.step:
        span = law.step * (math.floor(span / law.step + 1e-6) + 1)
    excess = -math.log1p(u * math.expm1(-law.beta * span)) / law.beta
    return law.mmin + (law.step * math.floor(excess / law.step) if law.step else excess)


@compiled(error_model="numpy")
def _place(law: Law, events: Array, parent: int, rng: Any) -> tuple[float, float]:
    growth = min(rng.standard_exponential() / (law.q - 1), 200.0)
    km = law.d * math.exp(law.gamma * (events[1, parent] - law.m0)) * math.sqrt(math.expm1(growth))
    return moved(events[2, parent], events[3, parent], km, 2 * math.pi * rng.random())


@compiled()
def _place_inside(law: Law, events: Array, parent: int, edges: Array, rng: Any) -> Any:
    for _ in range(_ATTEMPTS):
        lon, lat = _place(law, events, parent, rng)
        if inside(lon, lat, edges):
            return lon, lat
    return events[2, parent], events[3, parent]


@compiled()
def _with_room(events: Array, n: int) -> Array:
    """The first n events, in an array with room for more."""
    larger = np.empty((5, 2 * n + 64))
    for row in range(5):
        for i in range(n):
            larger[row, i] = events[row, i]
    return larger


@compiled(error_model="numpy")
def branch(
    seeds: Array, law: Law, start: float, end: float, edges: Array, cap: int, rng: Any
) -> tuple[Array, bool]:
    """The seeds, then their descendants from `start` to `end`; and whether `cap` cut those short.

    Parents come before their children, but the events are not in time order. A child outside the
    outline `edges` is lost with all its line.
    """
    n = seeds.shape[1]
    events, limit, power = _with_room(seeds, n), n + cap, 1 - law.p
    parent = -1
    while parent + 1 < n:
        parent += 1
        born, m = events[0, parent], events[1, parent]
        lower, upper = max(start - born, 0.0), min(end - born, TAPERED_AWAY * law.tau)
        if upper <= lower or m < law.m_fertile:
            continue
        # Candidates follow the untapered law from `lower` on, and the taper thins them.
        first, rise = math.log1p(lower / law.c), math.log1p((upper - lower) / (lower + law.c))
        change = math.expm1(power * rise)
        days = (
            law.c * math.exp(power * first - lower / law.tau) * (change / power if power else rise)
        )
        mean = law.K * math.exp(law.alpha * (m - law.m0)) * days
        for _ in range(rng.poisson(min(mean, 1e9))):
            u = rng.random()
            lag = law.c * math.expm1(
                first + (math.log1p(u * change) / power if power else u * rise)
            )
            if law.tau < math.inf and rng.standard_exponential() * law.tau < lag - lower:
                continue
            lon, lat = _place(law, events, parent, rng)
            if len(edges) and not inside(lon, lat, edges):
                continue
            if n == limit:
                return events[:, :n], True
            if n == events.shape[1]:
                events = _with_room(events, n)
            events[0, n], events[1, n] = born + lag, magnitude(law, rng.random())
            events[2, n], events[3, n], events[4, n] = lon, lat, parent
            n += 1
    return events[:, :n], False


@compiled(error_model="numpy")
def thin(
    seeds: Array,
    law: Law,
    start: float,
    end: float,
    edges: Array,
    cap: int,
    rng: Any,
    as_printed: bool,
) -> tuple[Array, bool]:
    """What `branch` returns, by Ogata's thinning of the rate in the region.

    Seeds later than `start` join the rate when their time comes. With `as_printed`, the bound
    leaves out the event just generated and a candidate above the bound is rejected, as in Eq 29
    and step 5 of Ebrahimian et al. (2022). That is not a valid simulation of the model.
    """
    n = seeds.shape[1]
    events, limit = _with_room(seeds, n), n + cap
    size, terms = np.empty(limit), np.empty(limit)
    for i in range(n):
        size[i] = _size(law, events, i, edges)
    stops = np.append(np.sort(seeds[0][seeds[0] > start]), end)
    now = start
    for stop in stops:
        bound = _rate(law, events, size, n, now, terms)
        while bound > 0:
            now += float(rng.standard_exponential() / bound)
            if now >= stop:
                break
            rate = _rate(law, events, size, n, now, terms)
            level, too_high = rng.random() * bound, as_printed and rate > bound
            bound = rate
            if level >= rate or too_high:
                continue
            if n == limit:
                return events[:, :n], True
            if n == events.shape[1]:
                events = _with_room(events, n)
            parent = np.searchsorted(terms[:n], level, side="right")
            events[0, n], events[1, n], events[4, n] = now, magnitude(law, rng.random()), parent
            events[2, n], events[3, n] = _place_inside(law, events, parent, edges, rng)
            size[n] = _size(law, events, n, edges)
            bound += 0.0 if as_printed else float(size[n])
            n += 1
        now = float(stop)
    return events[:, :n], False


@compiled()
def _size(law: Law, events: Array, i: int, edges: Array) -> float:
    """The rate of event i's children in the region, just after it."""
    if events[1, i] < law.m_fertile:
        return 0.0
    excess = events[1, i] - law.m0
    width = law.d * math.exp(law.gamma * excess)
    mass = mass_at(events[2, i], events[3, i], width, law.q, edges)
    return law.K * math.exp(law.alpha * excess) * mass


@compiled(error_model="numpy")
def _rate(law: Law, events: Array, size: Array, n: int, now: float, running: Array) -> float:
    """The triggered rate just after `now`; `running` receives its partial sums."""
    total = 0.0
    for i in range(n):
        if events[0, i] <= now:
            lag = now - events[0, i]
            total += size[i] * math.exp(-law.p * math.log(1 + lag / law.c) - lag / law.tau)
        running[i] = total
    return total
