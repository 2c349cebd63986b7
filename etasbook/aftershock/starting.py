"""What the world's sequences tell a model whose history is little more than a fresh mainshock."""

import math
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from etasbook._words import elapsed
from etasbook.aftershock.futures import MOST_CHILDREN
from etasbook.aftershock.outlook import forecast_sequence
from etasbook.aftershock.prior import NAMES, REACH, SequencePrior, world_prior
from etasbook.aftershock.sequence import find_sequence
from etasbook.catalogs.catalog import Catalog
from etasbook.detection.blind import BlindTime
from etasbook.detection.censoring import Censoring
from etasbook.errors import Caution
from etasbook.inference.priors import Fixed, LogNormal, LogNormalAboveOne, Prior, Tied
from etasbook.spacetime.model import SpaceTimeETAS
from etasbook.temporal.model import TemporalETAS
from etasbook.temporal.params import Params

__all__ = ["Start", "short_start", "started_from_world", "world_b"]

_M = TypeVar("_M", TemporalETAS, SpaceTimeETAS)

_FRESH = 7.0  # days since the mainshock
_FEW = 300  # events more than a month before it
_HELD = 0.03  # the sd of ln alpha and ln p: the events that gave them must not move them again
_LOST = 0.2  # a magnitude counts as complete once so few events come per blind time


@dataclass(frozen=True)
class Start:
    """Options for a model with a short history.

    Attributes
    ----------
    priors
        For the model's `sample` or `laplace`.
    censoring
        The early incompleteness, or None if it has long been over or the model has a rule.
    b
        The b-value, for a temporal model: its own, if it was given one.
    remark
        What was done, in words.
    own_productivity
        The mainshock, if it is to have a productivity of its own.
    """

    priors: dict[str, Prior]
    censoring: Censoring | BlindTime | None
    b: float
    remark: str
    own_productivity: Catalog | None = None


def short_start(model: TemporalETAS | SpaceTimeETAS, catalog: Catalog) -> Start | None:
    """What `aftershocks` knows of the sequence at the model's end, or None if the history is long.

    A history is short if its largest event is under a week old and a unit or more above the
    threshold, and fewer than 300 events came over a month before it. Vague priors then mistake
    the network's early losses for a low b-value, and aftershocks for background. `catalog` may
    start before the model's window, to show the background.
    """
    events = model.window.events
    time, magnitude = events.time[events.magnitude.argmax()], float(events.magnitude.max())
    age = model.end - time
    if age > _FRESH or magnitude < model.m0 + 1 or (events.time < time - 30).sum() >= _FEW:
        return None
    spatial = isinstance(model, SpaceTimeETAS)
    region = model.window.region
    if region is None:  # the temporal model takes every event, wherever it is
        catalog = Catalog(catalog.to_pandas()[["time", "magnitude"]], origin=catalog.origin)
    sequence = find_sequence(catalog, mainshock=time, at=model.end, m0=model.m0, region=region)
    given = getattr(model.priors.get("b"), "value", None) or model.options.get("b")
    prior = world_prior(sequence.m0) if given is None else _given_b(world_prior(sequence.m0), given)
    outlook = forecast_sequence(sequence, prior=prior, days=1.0, rng=0)
    found, c = outlook.draws.median().to_dict(), outlook.prior.c
    b, p, seconds = given or round(found["b"], 2), found["p"], round(10 ** found["log_blind"], 1)

    # With alpha = beta and p near 1, the rate from m up is `rate` 10^(b (M - m)) / t, and the
    # blind time's losses end where Helmstetter's completeness with this G and H = 1 / b does.
    rate = 10 ** (found["a_main"] + REACH * (1 - b))
    G = -math.log10(rate * seconds / 86_400 / _LOST) / b
    lossy = 10 ** (b * (magnitude - G - model.m0)) > age / 4
    censoring: Censoring | BlindTime | None = None
    remark = (
        f"the history ends {elapsed(age)} after an M{magnitude:.3g}, too soon to fit alone, so "
        f"{'' if given else f'b ({b:g}), '}alpha, c, p and the background start from "
        "`etasbook aftershocks`"
    )
    if lossy and model.censoring is None and spatial:
        censoring = Censoring(round(G, 2), round(1 / b, 2), above=magnitude - 1, step=sequence.step)
        remark += f", with the censoring G = {censoring.G:g}, H = {censoring.H:g}"
    elif lossy and model.censoring is None:
        censoring = BlindTime(seconds, b=b)
        remark += f", with a blind time of {seconds:.0f} seconds"

    beta = b * math.log(10)
    priors: dict[str, Prior] = {
        "mu": LogNormal(math.log(max(sequence.background, 0.01)), 0.5),
        "alpha": LogNormal(math.log(beta), _HELD),
        "c": LogNormal(math.log(c), 0.5 if lossy else 1.0),
    }
    if spatial:
        priors |= {"beta": Fixed(beta), "p": LogNormalAboveOne(math.log(max(p, 1.05)), _HELD)}
    else:
        priors |= {"K": LogNormal(math.log(rate * c**-p), 1.0), "p": LogNormal(math.log(p), _HELD)}
    if given is None or isinstance(model, SpaceTimeETAS):
        return Start(priors, censoring, b, remark)

    # Under a lower b than the sequence's, a K that fits the mainshock makes every cascade grow. So
    # the other events get the world's productivity, kept subcritical as in `aftershocks`.
    unit = Params(mu=0, K=1, alpha=beta, c=c, p=p)
    law = model.magnitudes(unit, b=b)
    in_a_year = model.branching_ratio(unit, magnitudes=law, duration=365)
    K = min(10 ** found["a"] * c**-p, MOST_CHILDREN / in_a_year)
    priors |= {"K": LogNormal(math.log(K), _HELD), "c": LogNormal(math.log(c), _HELD)}
    mainshock = events.select(np.arange(len(events)) == events.magnitude.argmax())
    remark += "; the mainshock has a productivity of its own"
    return Start(priors, censoring, b, remark, mainshock)


def started_from_world(model: _M, catalog: Catalog) -> _M:
    """The model with its `short_start`, if it has one. What the user chose comes first."""
    if (start := short_start(model, catalog)) is None:
        return model
    options = model.options
    chosen = set(options["priors"])
    if options["background"] not in ("constant", "uniform"):
        chosen.add("mu")
    priors = {name: prior for name, prior in start.priors.items() if name not in chosen}
    changes: dict[str, Any] = {"censoring": model.censoring or start.censoring}
    is_fitted = "b" in model.names and not isinstance(model.priors["alpha"], Tied)
    if "b" in options and not is_fitted:
        changes["b"] = start.b
    if start.own_productivity is not None and "boost_1" not in model.names:
        changes["own_productivity"] = start.own_productivity
    started = model.on(catalog, priors=priors | options["priors"], **changes)
    note = Caution("start", f"{start.remark}; --priors broad turns this off")
    started.notes = (*model.notes, note)
    return started


def world_b(prior_of_alpha: Prior | None) -> float | None:
    """The b-value behind this prior, if `short_start` made it."""
    if isinstance(prior_of_alpha, LogNormal) and prior_of_alpha.sd_log == _HELD:
        return round(math.exp(prior_of_alpha.mean_log) / math.log(10), 2)
    return None


def _given_b(prior: SequencePrior, b: float) -> SequencePrior:
    """The normal distribution of the other parameters among sequences with this b-value."""
    i, covariance = NAMES.index("b"), prior.root @ prior.root.T
    slope = covariance[i] / covariance[i, i]
    mean = prior.mean + slope * (b - prior.mean[i])
    left = covariance - np.outer(slope, covariance[i])
    left[i, i] = 1e-12  # none is left, but a correlation needs some
    sd = np.sqrt(np.diag(left))
    correlation = tuple(map(tuple, left / np.outer(sd, sd)))
    return replace(prior, mean=tuple(mean), sd=tuple(sd), correlation=correlation)
