"""The space-time model set up for a whole regional catalog, and stochastic declustering."""

from __future__ import annotations

import math
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from typing import Any, Literal, cast

import numpy as np
import pandas as pd

from etasbook import _progress
from etasbook._types import Array, Mask, When
from etasbook.catalogs.catalog import Catalog
from etasbook.catalogs.region import RegionLike
from etasbook.catalogs.window import require_catalog
from etasbook.errors import EtasError
from etasbook.inference.results import Fit
from etasbook.spacetime._maximum import find_peak, limits
from etasbook.spacetime._pairs import Pairs
from etasbook.spacetime.background import BackgroundMap
from etasbook.spacetime.geometry import cartesian
from etasbook.spacetime.model import SpaceTimeETAS
from etasbook.spacetime.params import Triggering

_LAW = ("k", "alpha", "c", "p", "tau", "d", "gamma", "q")


@dataclass(frozen=True, repr=False, eq=False)
class _Terms:
    """The fields that come first in a `Calibration`."""

    triggering: Triggering
    background: BackgroundMap
    events: Catalog
    primary: Mask
    p_background: Array
    start: float
    end: float
    integral: Literal["region", "plane"]
    trace: pd.DataFrame
    errors: dict[str, float]
    converged: bool
    warnings: tuple[str, ...]


@dataclass(frozen=True, repr=False, eq=False)
class Calibration(Fit, _Terms):
    """What `calibrate` found: a `Fit`, with the model and its parameters, and these besides.

    Attributes
    ----------
    triggering, background
        The two terms of the fitted intensity.
    events, primary
        Every event that may be a parent, and which of them lie in the primary region and period.
    p_background
        The probability that each primary event is a background event.
    start, end
        The primary period in days.
    trace
        The log-likelihood and the expected number of background events after each iteration. For
        more than about 2,000 events, it begins after the rough stages of the search.
    errors
        Standard errors of the background rate and of the parameters, by name, with the smoothing
        weights held fixed. A parameter that ended at a limit has none.
    log_likelihood
        Of the primary events' times and places, in days and km²; magnitudes are left out.
    """

    method: str = field(default="Calibration", kw_only=True)
    params: Any = field(default=None, kw_only=True)
    log_likelihood: float = field(default=math.nan, kw_only=True)

    def summary(self) -> pd.DataFrame:
        """Each ``estimate``, its standard error ``se`` and 95% limits; ``rate`` is mu."""
        background = self.background
        values = {"rate": background.rate, "D": background.D, "Q": background.Q}
        values |= vars(self.triggering)
        errors = pd.Series(self.errors)
        table = pd.DataFrame({"estimate": pd.Series(values)[errors.index], "se": errors})
        return table.join(limits(table["estimate"], errors))

    def with_cutoff(self, m0: float) -> Calibration:
        """The same calibration at a higher cut-off magnitude, started from this one."""
        if not m0 >= self.triggering.m0:
            raise EtasError(f"the cut-off can only be raised from {self.triggering.m0:g}")
        return calibrate(
            self.events,
            m0=m0,
            region=self.background.region,
            start=self.start,
            end=self.end,
            band=math.inf,
            background="smoothed" if self.background.smoothed else "uniform",
            integral=self.integral,
            guess=self,
        )

    @_progress.progress("finding the likeliest parents")
    def decluster(self) -> pd.DataFrame:
        """The events, each with its background probability and its likeliest parent.

        ``likeliest_parent`` is the row of the event that adds most to the intensity, and
        ``p_parent`` the probability that it is the true parent: compare it with ``p_background``.
        Auxiliary events, whose ``primary`` is false, appear only to be pointed at; their three
        columns are empty.
        """
        pairs, arguments = self._pairs()
        parent, term = pairs.strongest(*arguments)
        rate = pairs.rate(*arguments)
        share = np.divide(term, rate, out=np.zeros_like(rate), where=rate > 0)
        table = self.events.to_pandas().assign(primary=self.primary)
        rows = table.index[self.primary]
        table["p_background"] = pd.Series(self.p_background, rows)
        table["likeliest_parent"] = pd.Series(parent, rows, dtype="Int64").where(parent >= 0)
        table["p_parent"] = pd.Series(share * (1 - self.p_background), rows)
        return table

    def expected_children(self, weights: Array) -> float:
        """The expected number of primary children of `events`, each parent counted by weight."""
        pairs, arguments = self._pairs()
        some, every = pairs.rate(weights * arguments[0], *arguments[1:]), pairs.rate(*arguments)
        return float((1 - self.p_background) @ (some / np.where(every > 0, every, 1)))

    def _pairs(self) -> tuple[Pairs, tuple[Array, Array, float, float, float, float]]:
        events, law = self.events, self.triggering
        xyz = cartesian(events.longitude, events.latitude)
        pairs = Pairs(
            events.time, xyz, events.time[self.primary], xyz[self.primary], events.magnitude
        )
        amplitude = law.K / law.k * law.productivity(events.magnitude)
        return pairs, (amplitude, law.width(events.magnitude), law.c, law.p, law.q, law.tau)

    _repr_html_ = None  # type: ignore[assignment]

    def __repr__(self) -> str:
        lines = [
            f"Calibration at m0 = {self.triggering.m0:g}: {self.primary.sum():,} primary and "
            f"{(~self.primary).sum():,} auxiliary events; "
            f"{self.p_background.sum():,.0f} are background",
            f"{'converged' if self.converged else 'NOT converged'} after {len(self.trace) - 1} "
            f"iterations, log-likelihood {self.log_likelihood:.2f}",
            self.summary()[["estimate", "se"]].to_string(
                float_format="{:.4g}".format, na_rep="at limit"
            ),
        ]
        return "\n".join([*lines, *(f"warning: {text}" for text in self.warnings)])


def calibrate(
    catalog: Catalog,
    *,
    m0: float,
    region: RegionLike,
    start: When | None = None,
    end: When | None = None,
    band: float = 100.0,
    background: Literal["smoothed", "uniform"] = "smoothed",
    integral: Literal["region", "plane"] = "region",
    guess: Calibration | None = None,
    max_iterations: int = 200,
    progress: bool = True,
    mmax: float | None = None,
) -> Calibration:
    """Fit the model of Li et al. (2024, Eqs 1-5) by accelerated expectation-maximization.

    It is the maximum of `SpaceTimeETAS` with a taper, whose intensity is a `BackgroundMap` plus the
    `Triggering` of every earlier event.

    Parameters
    ----------
    m0
        The cut-off magnitude: smaller events are ignored.
    region, start, end
        The primary region and period, whose events the model must explain. The period defaults to
        the whole catalog. Earlier events are auxiliary: they trigger, but are not explained.
    band
        Events up to this many km outside the region are auxiliary too.
    background
        ``"smoothed"`` spreads the events' own background probabilities with a power-law kernel
        whose D and Q are estimated, leaving each event out of its own background.
    integral
        ``"region"`` integrates every spatial kernel over the region. ``"plane"`` takes each
        integral as 1, as many programs do; that understates k, badly so if there is a band.
    guess
        An earlier calibration of similar events, at any cut-off, to start from.
    progress
        Whether to count the steps on standard error, once the search has taken two seconds.
    mmax
        The largest magnitude in forecasts from the fit, as for `SpaceTimeETAS`.
    """
    if background not in ("smoothed", "uniform"):
        raise EtasError(f"background must be 'smoothed' or 'uniform', not {background!r}")
    if integral not in ("region", "plane"):
        raise EtasError(f"integral must be 'region' or 'plane', not {integral!r}")
    if len(require_catalog(catalog)):
        start = catalog.time[0] if start is None else start
        end = catalog.time[-1] if end is None else end
    options: dict[str, Any] = {"background": background, "zone_integral": integral == "region"}
    options["mmax"] = mmax if mmax is not None and mmax < 12 else None  # a formula may have none
    model = SpaceTimeETAS(catalog, m0, region, start, end=end, band=band, taper=True, **options)
    with _progress.progress("calibrating") if progress else nullcontext():
        peak = find_peak(model, guess, max_iterations)

    model, params, trace, errors = peak.fit.model, peak.fit.params, peak.trace, peak.errors
    # The model rounds m0 up to a magnitude of the catalog; the law refers to m0 as it was given.
    own = model.triggering(params)
    law = replace(own.with_threshold(m0), k=float(own.productivity(m0)))
    errors |= {"k": errors["k"] * law.k / own.k, "d": errors["d"] * law.d / own.d}
    smoothing = ("D", "Q") if background == "smoothed" else ()
    trace["log_likelihood"] -= model._likelihood.magnitudes(params.beta)
    return Calibration(
        law,
        replace(cast(BackgroundMap, model.background), rate=params.mu),
        model.catalog,
        model.window.targets,
        peak.p_background,
        model.start,
        model.end,
        integral,
        trace,
        {"rate": errors["mu"]} | {name: errors[name] for name in _LAW + smoothing},
        peak.fit.converged,
        peak.fit.warnings,
        params=params,
        log_likelihood=float(trace["log_likelihood"].iloc[-1]),
        model=model,
    )
