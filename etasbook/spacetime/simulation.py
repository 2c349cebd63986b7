"""Catalogs and sequences simulated from the space-time model."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from etasbook._progress import tick
from etasbook._types import Array, Mask, Seed
from etasbook.catalogs.catalog import Catalog
from etasbook.catalogs.region import RegionLike, as_region
from etasbook.catalogs.window import require_catalog
from etasbook.errors import EtasError
from etasbook.magnitudes import MagnitudeLaw
from etasbook.model.sequences import COLUMNS, Cascade, refuse_runaway
from etasbook.spacetime.background import Background, BackgroundMap
from etasbook.spacetime.cascade import Law, as_law, branch, magnitude, thin
from etasbook.spacetime.geometry import outline
from etasbook.spacetime.params import SpaceTimeParams, require_params

if TYPE_CHECKING:
    from etasbook.spacetime.model import SpaceTimeETAS


def simulate(
    params: SpaceTimeParams,
    m0: float,
    region: RegionLike,
    end: float,
    *,
    mmax: float,
    seeds: Catalog | None = None,
    max_events: int = 100_000,
    rng: Seed,
) -> Catalog:
    """A catalog from day 0 to day `end`, with a uniform background, by branching.

    Children that fall outside the region are lost, and have no children of their own.

    Parameters
    ----------
    seeds
        Events that are imposed, such as a mainshock. They are part of the result.

    Raises
    ------
    TooManyEvents
        If more than `max_events` events are generated.
    """
    if not (0 < end < math.inf and -math.inf < m0 < mmax < math.inf):
        raise EtasError("a simulation needs a positive number of days, and mmax above m0")
    law = as_law(require_params(params).triggering(m0), params.beta, m0, mmax)
    given = np.empty((4, 0)) if seeds is None else as_columns(seeds)
    uniform = BackgroundMap(as_region(region), 1.0)
    (found,), capped = _run([law], [params.mu], uniform, given, (0, end), max_events, rng)
    refuse_runaway(capped[0], max_events)
    return Catalog(pd.DataFrame(np.hstack([given, found]).T, columns=COLUMNS), name="simulated")


def sequences(
    model: SpaceTimeETAS,
    draws: Sequence[SpaceTimeParams],
    history: Catalog,
    start: float,
    end: float,
    *,
    method: Literal["branching", "thinning", "printed"] = "branching",
    max_events: int,
    rng: Seed,
) -> tuple[list[Array], Mask]:
    """What follows a history from `start` to `end` (days), once for each set of parameters.

    Children that fall outside the region are lost, with their line. Nothing is censored.

    Parameters
    ----------
    method
        Branching and thinning simulate the same process. ``"printed"`` does not: see `thin`.

    Returns
    -------
    tuple
        An array for each sequence, whose rows are time, magnitude, longitude and latitude; and
        whether each was stopped at `max_events`.
    """
    laws, rates = [model.law(params) for params in draws], [params.mu for params in draws]
    given = as_columns(history)
    return _run(laws, rates, model.background, given, (start, end), max_events, rng, method)


def cascades(
    model: SpaceTimeETAS,
    draws: list[SpaceTimeParams],
    laws: list[MagnitudeLaw],
    given: Array,
    period: tuple[float, float],
    max_events: int,
    rng: np.random.Generator,
    method: str = "branching",
) -> Iterator[Cascade]:
    """See `ETASModel._cascades`."""
    numbers, rates = list(map(model.law, draws)), [params.mu for params in draws]
    runs = _run(numbers, rates, model.background, given, period, max_events, rng, method)
    return map(Cascade, *runs, draws, laws, rates)


def _run(
    laws: Sequence[Law],
    rates: Sequence[float],
    background: Background,
    given: Array,
    period: tuple[float, float],
    max_events: int,
    rng: Seed,
    method: str = "branching",
) -> tuple[list[Array], Mask]:
    """`sequences`, from each one's law and background rate."""
    if method not in ("branching", "thinning", "printed"):
        raise EtasError(f"method is branching or thinning, not {method!r}")
    simulator = branch if method == "branching" else partial(thin, as_printed=method == "printed")
    (start, end), given = period, np.vstack([given, np.full(given.shape[1], -1.0)])
    rng, edges = np.random.default_rng(rng), outline(background.region)
    wanted = rng.poisson(np.minimum(np.multiply(rates, end - start), 1e15))
    roots, capped = np.minimum(wanted, max_events), wanted > max_events
    places = np.array(background.sample(int(roots.sum()), rng))
    found = []
    for i, here in enumerate(np.split(places, np.cumsum(roots)[:-1], axis=1)):
        seeds, room = given, int(max_events - roots[i])
        if n := roots[i]:
            sizes = [magnitude(laws[i], u) for u in rng.random(n)]
            seeds = np.hstack([given, [rng.uniform(start, end, n), sizes, *here, np.full(n, -1.0)]])
        events, stopped = simulator(seeds, laws[i], float(start), float(end), edges, room, rng)
        found.append(events[:4, given.shape[1] :].copy())
        capped[i] |= stopped
        tick()
    return found, capped


def as_columns(catalog: Catalog) -> Array:
    """A catalog with a row for each of `COLUMNS`."""
    return np.array([getattr(require_catalog(catalog, epicenters=True), name) for name in COLUMNS])
