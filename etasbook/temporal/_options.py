"""What a temporal model's options come to: in its priors, its cautions and its simulations."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from etasbook._types import Array, Mask
from etasbook.catalogs.catalog import MAGNITUDE_TOLERANCE, Catalog
from etasbook.errors import Caution, EtasError
from etasbook.inference.priors import Fixed, Tied
from etasbook.inference.results import Fit
from etasbook.magnitudes import MagnitudeLaw
from etasbook.model.parameters import Priors
from etasbook.model.sequences import Cascade
from etasbook.temporal._maximum import is_clustered
from etasbook.temporal.params import NAMES, Params, referred_to
from etasbook.temporal.simulation import cascade

if TYPE_CHECKING:
    from etasbook.temporal.model import TemporalETAS

_FEWEST_EVENTS = 10
_MOST_SHOCKS = 12
_VARIES = 5.4  # twice the gain that a parameter on its boundary passes once in 100 times by chance


def large_shocks(catalog: Catalog, which: float | Catalog | None) -> Mask:
    """The events that get a productivity of their own: from a magnitude up, or those listed."""
    large = np.zeros(len(catalog), bool)
    if isinstance(which, Catalog):
        shift = catalog.to_days(which.origin) if catalog.origin and which.origin else 0.0
        for time, magnitude in zip(which.time + shift, which.magnitude, strict=True):
            # A newer catalog may have revised either: a minute counts as a unit of magnitude.
            apart = 1440 * np.abs(catalog.time - time) + np.abs(catalog.magnitude - magnitude)
            if not (apart := np.where(large, np.inf, apart)).min() < 1:
                raise EtasError(
                    f"the catalog lacks the M{magnitude:g} of {catalog.format_time(time)}, which "
                    "has a productivity of its own"
                )
            large[apart.argmin()] = True
    elif which is not None:
        if not math.isfinite(which):
            raise EtasError(f"own_productivity must be a finite magnitude, not {which}")
        large = catalog.magnitude >= which - MAGNITUDE_TOLERANCE
    if large.sum() > _MOST_SHOCKS:
        raise EtasError(
            f"{large.sum():,} events reach M{catalog.magnitude[large].min():g}, and at most "
            f"{_MOST_SHOCKS} can have a productivity of their own; choose a higher magnitude"
        )
    return large


def priors_in_force(model: TemporalETAS) -> Priors:
    """The priors of a fit: a tie fixes alpha and b, and a background may be held flat."""
    if model.n_events < _FEWEST_EVENTS:
        raise EtasError(
            f"too few events: a fit needs {_FEWEST_EVENTS}, and the window has {model.n_events} "
            f"of magnitude {model.m0:g} or more"
        )
    priors, given = dict(model.priors), model._options["priors"]
    if isinstance(priors["alpha"], Tied):
        if "b" in given:
            raise EtasError("to tie alpha to a given b, pass that to the model, as b=...")
        priors["alpha"] = Fixed(model.b * math.log(10))
        if "b" in priors:
            priors["b"] = Fixed(model.b)
    if "roughness" in priors.keys() - given.keys() and model.background_evidence < _VARIES:
        priors["roughness"] = Fixed(0.0)
    return priors


def cautions(model: TemporalETAS, fit: Fit) -> Iterator[Caution]:
    """Options that found nothing to work on, and events that hardly cluster."""
    least, roughness = model._options["own_productivity"], vars(fit.params).get("roughness")
    if roughness == 0:
        yield Caution("flat", "the background is flat: the data show no clear change in it")
    elif roughness and not fit.converged:
        advice = f"fix roughness at {roughness / 2:.2g}"
        yield Caution("swarm", f"a sharp swarm can give the background rival shapes: {advice}")
    if not isinstance(least, Catalog | None) and not len(model.large_shocks):
        text = f"no event reaches M{least:g}, so none has a productivity of its own"
        yield Caution("no shocks", text)
    if not is_clustered(model._standard, fit.log_likelihood):
        text = "a constant rate fits about as well, so K, alpha, c and p mean little"
        yield Caution("unclustered", text)


def state(model: TemporalETAS, params: Params, rng: np.random.Generator) -> tuple[float, Array]:
    """The background's rate from the window's end on, and each event's productivity over K."""
    theta = model._vector(params)
    if model.names == NAMES:
        return params.mu, model._standard.productivity(params.alpha)[0]
    found = model._general.state(theta)
    change = 0.0 if found.curve is None else found.curve.draw(1, rng)[0, -1]
    return params.mu * float(np.exp(change)), found.terms.productivity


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
    (times, sizes), (imposed_time, imposed_magnitude) = given, given[:, n_own:]
    for params, law in zip(draws, laws, strict=True):
        mu, productivity = state(model, params, rng)
        law = law.draw(rng)
        imposed = params.triggering(0, imposed_magnitude - model.m0)
        for k, time in enumerate(model.large_shocks.time):  # a copy keeps its own productivity
            imposed[imposed_time == time] *= vars(params)[f"boost_{k + 1}"]
        options: dict[str, Any] = {"heights": np.append(params.K * productivity[:n_own], imposed)}
        if model.names != NAMES and not ahead:
            edges, found = model._general.edges, model._general.state(model._vector(params))
            mu, options["surges"] = 0.0, np.column_stack([edges[:-1], edges[1:], found.background])
        true = law.unrounded
        own = referred_to(replace(params, mu=mu), model.m0, true.m0)
        t, m, _, capped = cascade(own, true, times, sizes, *period, max_events, rng, **options)
        yield Cascade(np.array([t[len(times) :], m[len(times) :]]), capped, params, law, mu)
