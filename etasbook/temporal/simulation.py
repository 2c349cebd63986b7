"""Simulation of the temporal model, by branching or by thinning."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Literal

import numpy as np
import pandas as pd

from etasbook._types import Array, Indices, Seed, When
from etasbook.catalogs.catalog import Catalog
from etasbook.errors import EtasError, TooManyEvents
from etasbook.magnitudes import GutenbergRichter
from etasbook.temporal.omori import omori_integral, omori_quantile
from etasbook.temporal.params import Params, as_vector

_Events = tuple[Array, Array, Indices]  # times, magnitudes and parents; parents come first
_NO_HISTORY = Catalog.from_arrays([], [])


def simulate(
    params: Params,
    *,
    m0: float,
    mmax: float,
    b: float = 1.0,
    start: When = 0.0,
    end: When,
    mainshocks: Iterable[tuple[When, float]] = (),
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
    history
        Its events before `start`, of magnitude m0 or more, trigger too and open the result.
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
    as_vector(params)  # refuses a fit in place of its params
    law, rng = GutenbergRichter(m0, b, mmax), np.random.default_rng(rng)
    past = _NO_HISTORY if history is None else history
    first, last = past.to_days(start), past.to_days(end)
    if not first < last:
        raise EtasError(f"the simulation's end ({end}) must come after its start ({start})")
    if method not in ("branching", "thinning"):
        raise EtasError(f"method must be 'branching' or 'thinning', not {method!r}")
    imposed = np.array([(past.to_days(t), m) for t, m in mainshocks], float).reshape(-1, 2)
    if not ((imposed[:, 0] <= last) & (imposed[:, 1] >= m0) & (imposed[:, 1] < m0 + 15)).all():
        raise EtasError(f"a mainshock is (time, magnitude): by the end, and of {m0:g} or more")
    if len(past):
        past = past.select(past.time < first, min_magnitude=m0)
    given = np.append(past.time, imposed[:, 0]), np.append(past.magnitude, imposed[:, 1])
    run = _branch if method == "branching" else _thin
    times, magnitudes, parents = run(params, law, *given, first, last, max_events, rng)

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


def _check_size(count: float, max_events: int) -> None:
    if not count <= max_events:
        raise TooManyEvents(
            f"the simulation passed {max_events:,} events; check the branching ratio, "
            "or raise max_events"
        )


def _branch(
    params: Params,
    law: GutenbergRichter,
    t: Array,
    m: Array,
    start: float,
    end: float,
    max_events: int,
    rng: np.random.Generator,
) -> _Events:
    """Draw the background, then each generation's children, until a generation has none."""
    n_given, too_many = len(t), 10.0 * max_events + 100  # a mean beyond this is certain to pass
    n = rng.poisson(min(params.mu * (end - start), too_many))
    _check_size(n, max_events)
    t, m = np.append(t, rng.uniform(start, end, n)), np.append(m, law.sample(n, rng))
    generations, total = [(t, m, np.full(len(t), -1))], len(t)
    while len(t):
        lower, upper = np.maximum(start - t, 0), np.maximum(end - t, 0)
        expected = params.triggering(0, m - law.m0) * omori_integral(
            lower, upper, params.c, params.p
        )
        counts = rng.poisson(np.minimum(expected, too_many))
        _check_size(total - n_given + counts.sum(), max_events)
        parent = np.repeat(np.arange(len(t)), counts)
        u = rng.random(len(parent))
        lag = omori_quantile(u, lower[parent], upper[parent], params.c, params.p)
        t, m, parent = t[parent] + lag, law.sample(len(parent), rng), parent + total - len(t)
        generations.append((t, m, parent))
        total += len(t)
    times, magnitudes, parents = map(np.concatenate, zip(*generations, strict=True))
    return times, magnitudes, parents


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
                _check_size(len(t) - n_given, max_events)
        now = stop
    return t, m, np.array(parents, np.intp)
