"""Cascades of a fitted temporal model, with its own productivities and its varying background."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from etasbook._types import Array
from etasbook.magnitudes import MagnitudeLaw
from etasbook.model.sequences import Cascade
from etasbook.temporal.params import Params, referred_to
from etasbook.temporal.simulation import cascade

if TYPE_CHECKING:
    from etasbook.temporal.model import TemporalETAS


def state(
    model: TemporalETAS, params: Params, rng: np.random.Generator
) -> tuple[float, Array, Array | None]:
    """The background's rate from the window's end on, and each event's productivity over K.

    An extended model also gives its background in the window, as rows of from, to and rate.
    """
    theta, mu, likelihood = model._vector(params), params.mu, model._extended
    if likelihood is None:
        return mu, model._standard.productivity(params.alpha)[0], None
    found = likelihood.state(theta)
    if found.curve is not None:
        mu *= float(np.exp(found.curve.draw(1, rng)[0, -1]))
    cells = np.column_stack([likelihood.edges[:-1], likelihood.edges[1:], found.background])
    return mu, found.terms.productivity, cells


def cascades(
    model: TemporalETAS,
    draws: list[Params],
    laws: list[MagnitudeLaw],
    given: Array,
    period: tuple[float, float],
    max_events: int,
    rng: np.random.Generator,
) -> Iterator[Cascade]:
    """See `ETASModel._cascades`. The given events are the model's own, and then imposed ones."""
    ahead = period[0] == model.end
    n_own = len(model.catalog) if ahead else model.n_history
    imposed_time, imposed_magnitude = given[:, n_own:]
    for params, law in zip(draws, laws, strict=True):
        mu, productivity, cells = state(model, params, rng)
        law = law.draw(rng)
        imposed = params.triggering(0, imposed_magnitude - model.m0)
        for k, time in enumerate(model.large_shocks.time):  # a copy keeps its own productivity
            imposed[imposed_time == time] *= vars(params)[f"boost_{k + 1}"]
        options: dict[str, Any] = {"heights": np.append(params.K * productivity[:n_own], imposed)}
        if cells is not None and not ahead:
            mu, options["surges"] = 0.0, cells
        magnitudes = law.unrounded
        own = referred_to(replace(params, mu=mu), model.m0, magnitudes.m0)
        t, m, _, capped = cascade(
            own, magnitudes, given[0], given[1], *period, max_events, rng, **options
        )
        n = given.shape[1]
        yield Cascade(np.array([t[n:], m[n:]]), capped, params, law, mu)
