"""Simulation of the temporal model, by branching or by thinning."""

import math
from collections.abc import Iterable
from typing import Literal

import numpy as np
import pandas as pd

from etasbook._types import Array, Indices, Seed, When
from etasbook.catalogs.catalog import Catalog
from etasbook.errors import EtasError
from etasbook.magnitudes import GutenbergRichter
from etasbook.model.sequences import refuse_runaway
from etasbook.temporal.omori import omori_integral, omori_quantile
from etasbook.temporal.params import Params, require_params

_Events = tuple[Array, Array, Indices]  # times, magnitudes and parents; parents come first
_NO_HISTORY = Catalog.from_arrays([], [])
_NO_SURGES = np.empty((0, 3))


def simulate(
    params: Params,
    *,
    m0: float,
    mmax: float,
    b: float = 1.0,
    start: When = 0.0,
    end: When,
    mainshocks: Iterable[tuple[When, float]] = (),
    surges: Iterable[tuple[When, When, float]] = (),
    history: Catalog | None = None,
    method: Literal["branching", "thinning"] = "branching",
    max_events: int = 100_000,
    rng: Seed,
) -> Catalog:
    """Simulate a catalog from `start` to `end`.

    Parameters
    ----------
    m0, mmax, b
        The Gutenberg-Richter law of the simulated magnitudes.
    start, end
        Days, or dates if `history` has dates.
    mainshocks
        (time, magnitude) of events to impose. They may exceed `mmax`.
    surges
        (from, to, rate) of periods in which the background exceeds mu by so many events a day.
    history
        Its events before `start`, of magnitude m0 or more, trigger too and open the result. If
        it ends exactly at `start`, as a fitted catalog often does, its last event is one of them.
    method
        Both give the same distribution. Thinning takes time quadratic in the number of events.
    max_events
        The most events to simulate.

    Returns
    -------
    Catalog
        With the columns ``parent`` (the row of the event's parent, or -1 for background, imposed
        and historical events) and ``generation`` (0 for those).

    Raises
    ------
    TooManyEvents
        If the cascade passes `max_events`. A catalog is never cut short.
    """
    require_params(params)
    law, rng = GutenbergRichter(m0, b, mmax), np.random.default_rng(rng)
    past = _NO_HISTORY if history is None else history
    first, last = past.to_days(start), past.to_days(end)
    if not first < last:
        raise EtasError(f"the simulation's end ({end}) must come after its start ({start})")
    if method not in ("branching", "thinning"):
        raise EtasError(f"method must be 'branching' or 'thinning', not {method!r}")
    imposed = imposed_events(past, mainshocks, m0, last)
    rises = np.array([(*map(past.to_days, span), rate) for *span, rate in surges]).reshape(-1, 3)
    if not ((rises[:, 0] < rises[:, 1]) & (rises[:, 2] >= 0)).all():
        raise EtasError("a surge is (from, to, rate), with a rate of 0 or more events a day")
    if len(rises) and method == "thinning":
        raise EtasError("surges are simulated by branching, not by thinning")
    if len(past):
        ends_there = past.time[-1] == first and first not in imposed[:, 0]
        past = past.select((past.time < first) | ends_there, min_magnitude=m0)
    given = np.append(past.time, imposed[:, 0]), np.append(past.magnitude, imposed[:, 1])
    if method == "thinning":
        times, magnitudes, parents = _thin(params, law, *given, first, last, max_events, rng)
    else:
        times, magnitudes, parents, capped = cascade(
            params, law, *given, first, last, max_events, rng, surges=rises
        )
        refuse_runaway(capped, max_events)

    generation, ancestor = np.zeros(len(times), int), parents
    while (alive := ancestor >= 0).any():
        generation += alive
        ancestor = np.where(alive, parents[ancestor], -1)
    order = np.argsort(times, kind="stable")
    row = np.append(np.argsort(order), -1)  # so that a parent of -1 stays -1
    table = {
        "time": times,
        "magnitude": magnitudes,
        "parent": row[parents],
        "generation": generation,
    }
    frame = pd.DataFrame({name: column[order] for name, column in table.items()})
    return Catalog(frame, origin=past.origin, name="simulated")


def imposed_events(
    catalog: Catalog, mainshocks: Iterable[tuple[When, float]], m0: float, end: float
) -> Array:
    """A row of day and magnitude for each mainshock."""
    imposed = np.array([(catalog.to_days(t), m) for t, m in mainshocks], float).reshape(-1, 2)
    if not ((imposed[:, 0] <= end) & (imposed[:, 1] >= m0) & (imposed[:, 1] < m0 + 15)).all():
        raise EtasError(f"a mainshock is (time, magnitude): by the end, and of {m0:g} or more")
    return imposed


def cascade(
    params: Params,
    law: GutenbergRichter,
    t: Array,
    m: Array,
    start: float,
    end: float,
    max_events: int,
    rng: np.random.Generator,
    *,
    heights: Array | None = None,
    surges: Array = _NO_SURGES,
) -> tuple[Array, Array, Indices, bool]:
    """Draw the background, then each generation's children, until a generation has none.

    Parameters
    ----------
    t, m, heights
        Given events, and their rates of aftershocks at lag zero, if not those of their magnitudes.
    surges
        Rows of from, to and a further background rate.

    Returns
    -------
    times, magnitudes, parents, capped
        The given events come first, and parents before their children. If `capped`, the cascade
        was stopped at `max_events` simulated events.
    """
    too_many, limit = 10.0 * max_events + 100, len(t) + max_events  # the first is certain to pass
    first, last = np.vstack([[start, end], surges[:, :2].clip(start, end)]).T
    rates = np.append(params.mu, surges[:, 2])
    counts = rng.poisson(np.minimum(rates * (last - first), too_many))
    period, capped, rng = _members(counts, max_events, rng)
    t = np.append(t, rng.uniform(first[period], last[period]))
    m = np.append(m, law.sample(len(period), rng))
    generations, total = [(t, m, np.full(len(t), -1))], len(t)
    while len(t) and not capped:
        lower, upper = np.maximum(start - t, 0), np.maximum(end - t, 0)
        height = params.triggering(0, m - law.m0)
        if heights is not None and len(generations) == 1:
            height[: len(heights)] = heights
        expected = height * omori_integral(lower, upper, params.c, params.p)
        counts = rng.poisson(np.minimum(expected, too_many))
        parent, capped, rng = _members(counts, limit - total, rng)
        u = rng.random(len(parent))
        lag = omori_quantile(u, lower[parent], upper[parent], params.c, params.p)
        t, m, parent = t[parent] + lag, law.sample(len(parent), rng), parent + total - len(t)
        generations.append((t, m, parent))
        total += len(t)
    times, magnitudes, parents = map(np.concatenate, zip(*generations, strict=True))
    return times, magnitudes, parents, capped


def _members(
    counts: Indices, room: int, rng: np.random.Generator
) -> tuple[Indices, bool, np.random.Generator]:
    """The group of each member, whether they were thinned to fit the room, and the stream to use.

    A runaway is finished on a stream of its own, so that it does not shift later simulations.
    """
    capped = bool(counts.sum() > room)
    if capped:
        rng = rng.spawn(1)[0]
        counts = rng.multinomial(room, counts / counts.sum())
    return np.repeat(np.arange(len(counts)), counts), capped, rng


def _thin(
    params: Params,
    law: GutenbergRichter,
    t: Array,
    m: Array,
    start: float,
    end: float,
    max_events: int,
    rng: np.random.Generator,
) -> _Events:
    """Ogata's (1981) thinning. The intensity falls between events, so its value now bounds it."""
    n_given, parents = len(t), [-1] * len(t)
    now = start
    for stop in [*np.sort(t[t > start]), end]:  # an imposed event raises the bound
        while True:
            past = np.flatnonzero(t <= now)
            bound = params.mu + params.triggering(now - t[past], m[past] - law.m0).sum()
            now += rng.exponential(1 / bound) if bound else math.inf
            if now >= stop:
                break
            shares = params.triggering(now - t[past], m[past] - law.m0)
            # One draw rejects the candidate, or makes it background, or picks its parent.
            cause = np.searchsorted(np.cumsum(np.append(params.mu, shares)), bound * rng.random())
            if cause <= len(past):
                t, m = np.append(t, now), np.append(m, law.sample(1, rng))
                parents.append(past[cause - 1] if cause else -1)
                refuse_runaway(len(t) - n_given > max_events, max_events)
        now = stop
    return t, m, np.array(parents, np.intp)
