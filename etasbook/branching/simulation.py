"""Catalogs with a known genealogy, from the model of Li et al. (2024)."""

import math
from dataclasses import replace

import numpy as np

from etasbook._types import Seed
from etasbook.catalogs.catalog import Catalog
from etasbook.catalogs.window import require_catalog
from etasbook.errors import EtasError, TooManyEvents, require
from etasbook.magnitudes import GutenbergRichter
from etasbook.spacetime.background import Background
from etasbook.spacetime.cascade import EVERYWHERE, as_law, branch
from etasbook.spacetime.params import Triggering


def simulate(
    law: Triggering,
    background: Background,
    magnitudes: GutenbergRichter,
    *,
    start: float = 0.0,
    end: float,
    history: Catalog | None = None,
    rng: Seed,
    max_events: int = 1_000_000,
) -> Catalog:
    """Background events in the region, and all their descendants, inside it or not.

    Parameters
    ----------
    magnitudes
        The law of all magnitudes. Events below ``law.m0`` are infertile: they have no children.
        They come on top of the fertile ones, which are all that k and the background's rate count.
    start, end
        Days.
    history
        Given events, on the same scale of days, that also trigger. They are not returned.

    Returns
    -------
    Catalog
        Besides times, magnitudes and epicenters: ``event``, a number that survives selections;
        ``parent``, the parent's number, or -1 for a background event and a child of the history;
        and ``generation``, which is 0 for a background event and 1 for a child of the history.

    Raises
    ------
    TooManyEvents
        If there would be more than `max_events`.
    """
    require(law, Triggering)
    if not -math.inf < start < end < math.inf:
        raise EtasError(f"a simulation must end after it starts, not run from {start} to {end}")
    rng, too_many = np.random.default_rng(rng), f"the simulation passed {max_events:,} events"
    if not law.m0 < magnitudes.mmax:
        raise EtasError(f"no event is fertile: m0 ({law.m0:g}) is not below mmax")
    reach = magnitudes.mmax - np.array([magnitudes.m0, max(law.m0, magnitudes.m0)])
    per_fertile = np.divide(*np.expm1(magnitudes.beta * reach))
    n = rng.poisson(min(per_fertile * background.rate * (end - start), 1e15))
    if n > max_events:
        raise TooManyEvents(too_many)
    seeds = np.array(
        [rng.uniform(start, end, n), magnitudes.sample(n, rng), *background.sample(n, rng)]
    )
    n_given = 0 if history is None else len(require_catalog(history, epicenters=True))
    if history is not None:
        given = [history.time, history.magnitude, history.longitude, history.latitude]
        seeds = np.hstack([given, seeds])
    seeds = np.ascontiguousarray(np.vstack([seeds, np.full(n_given + n, -1.0)]))
    sizes = (magnitudes.beta, magnitudes.m0, magnitudes.mmax)
    numbers = as_law(replace(law, k=per_fertile * law.k), *sizes, fertile=law.m0)
    window = (float(start), float(end))
    events, capped = branch(seeds, numbers, *window, EVERYWHERE, int(max_events - n), rng)
    if capped:
        raise TooManyEvents(f"{too_many}; is the branching ratio above 1?")

    parent = events[4].astype(np.intp)
    generation, ancestor = np.zeros_like(parent), parent.copy()
    while (climbing := ancestor >= 0).any():
        generation += climbing
        ancestor[climbing] = parent[ancestor[climbing]]
    order = n_given + np.argsort(events[0, n_given:], kind="stable")
    number = np.full(len(parent) + 1, -1)  # the extra, last entry is what a parent of -1 gets
    number[order] = np.arange(len(order))
    time, magnitude, longitude, latitude, _ = events[:, order]
    family = {"event": number[order], "parent": number[parent[order]]}
    return Catalog.from_arrays(
        time,
        magnitude,
        longitude=longitude,
        latitude=latitude,
        **family,
        generation=generation[order],
    )


def triggered_fraction(catalog: Catalog) -> float:
    """Eq 8 with the true genealogy: the fraction of simulated events that are not background."""
    return float(np.mean(catalog["generation"] > 0)) if len(catalog) else math.nan
