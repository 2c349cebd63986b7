"""The space-time ETAS model of a catalog."""

from __future__ import annotations

import copy
import math
import numbers
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from etasbook._progress import progress
from etasbook._types import Array, Seed, When
from etasbook.catalogs.catalog import MAGNITUDE_TOLERANCE, Catalog
from etasbook.catalogs.region import RegionLike, as_region
from etasbook.catalogs.window import Window, require_catalog, require_days
from etasbook.detection.censoring import Censoring, Detection
from etasbook.errors import EtasError
from etasbook.inference.priors import Fixed, PriorsLike, Tied
from etasbook.inference.results import Fit, Maximum, Posterior
from etasbook.magnitudes import lowest_reported, mean_productivity
from etasbook.spacetime import simulation
from etasbook.spacetime._likelihood import Likelihood, Shape, masses
from etasbook.spacetime._maximum import find_peak, limits
from etasbook.spacetime._posterior import Sampled, choose_priors, given_priors
from etasbook.spacetime.background import Background, BackgroundMap
from etasbook.spacetime.cascade import Law, as_law
from etasbook.spacetime.params import ORDER, SpaceTimeParams, as_params, as_vector, require_params
from etasbook.spacetime.triggering import Triggering
from etasbook.temporal.omori import omori_sums
from etasbook.temporal.residuals import Residuals, rescale

__all__ = ["SpaceTimeETAS"]


class SpaceTimeETAS:
    """A catalog's likelihood, and its fits, under the space-time model.

    The intensity per day and km² is ``mu u(x) + Σ k exp(alpha (m_i - m0)) g(t - t_i) f(r_i)``. The
    background's shape u, the Omori law g and the power-law kernel f each integrate to one. The
    likelihood includes the density of the magnitudes, and so estimates beta.

    Parameters
    ----------
    catalog, m0, region, start, end, band, step
        The events, as in `Window`. A forecast begins at `end`.
    taper
        Whether ``exp(-t/tau)`` tapers the Omori law. Without it, p must be above 1.
    fertile
        Events below this magnitude are explained, but have no children.
    mmax
        The largest possible magnitude, for the branching ratio and for simulations. It defaults
        to 7.5, or half a unit above the largest event if that is more.
    background
        ``"uniform"`` (or None) or ``"smoothed"``, to be estimated; the known total per day of a
        uniform one; or a map, whose rate is known unless `priors` has one for mu. The smoothed
        shape is that of the maximum likelihood, and a posterior takes it as known. Where the
        background is 0, an event that has no predecessor is taken as given.
    kernel
        ``"magnitude"``: the width is ``d0 exp(gamma m)``. ``"simple"``: gamma is 0.
    productivity
        How a posterior treats k. ``"learn"``: with a prior of its own. ``"calculate"``: so that the
        expected number of events is the observed one (Ebrahimian et al. 2022, Eq 17).
        ``"subcritical"``: from the branching ratio n, whose prior is uniform between 0 and 1. That
        is the default, unless `priors` has one for k.
    zone_integral
        If false, the likelihood integrates every kernel over the plane, and not over the region.
    censoring
        Incompleteness. Events below m_c(t) are left out, and the fraction recorded follows the
        model's own beta.
    priors
        ``"broad"``, ``"ebrahimian"``, or priors by parameter that replace the broad ones. Those
        that are `Fixed` or `Tied` hold in `maximize` too.

    Attributes
    ----------
    window, catalog, events, n_events
        The selection; its possible parents; and the events that it explains, with their number.
    m0
        The threshold, rounded up to a magnitude that the catalog can hold.
    names
        Those of the parameters.
    """

    def __init__(
        self,
        catalog: Catalog,
        m0: float,
        region: RegionLike,
        start: When | None = None,
        *,
        end: When | None = None,
        band: float = 0.0,
        taper: bool = False,
        fertile: float | None = None,
        mmax: float | None = None,
        background: Literal["uniform", "smoothed"] | float | Background | None = None,
        kernel: Literal["magnitude", "simple"] = "magnitude",
        productivity: Literal["subcritical", "learn", "calculate"] | None = None,
        zone_integral: bool = True,
        censoring: Censoring | None = None,
        step: float | None = None,
        priors: PriorsLike | None = None,
    ) -> None:
        self.region = as_region(region)
        select = partial(Window, catalog, m0, start, end, region=self.region, band=band, step=step)
        window = select()
        if censoring is not None:
            censoring = _usable(censoring, window.step)
            window = select(censoring=censoring)
        self.window, self.catalog, self.events = window, window.catalog, window.events
        self.start, self.end, self.n_events = window.start, window.end, len(window.events)
        self.m0, self.step, self.censoring = window.lowest, window.step, censoring
        self.taper, self.fertile, self.zone_integral = taper, fertile, zone_integral
        self.names = ORDER if taper else ORDER[:-1]
        largest = float(self.catalog.magnitude.max())
        self.mmax = max(7.5, largest + 0.5) if mmax is None else mmax
        if not self.m0 < self.mmax < 12:
            raise EtasError(f"mmax ({self.mmax:g}) must be above m0 ({m0:g}) and below 12")
        if fertile is not None and not fertile <= min(largest, self.mmax):
            raise EtasError(f"no event is fertile: none reaches magnitude {fertile:g}")
        self._options: dict[str, Any] = {
            **{"m0": window.m0, "region": self.region, "start": self.start, "end": self.end},
            **{"band": band, "step": self.step, "censoring": censoring, "mmax": mmax},
            **{"taper": taper, "fertile": fertile, "kernel": kernel, "priors": {}},
            **{"productivity": productivity, "zone_integral": zone_integral},
            "background": _checked_background(background, self.region),
        }
        self._add_priors({} if priors is None else priors)
        self._likelihood = Likelihood(window, fertile, zone_integral, self._detection(math.log(10)))

    def __repr__(self) -> str:
        return f"SpaceTimeETAS: {self.window}"

    @cached_property
    def background(self) -> Background:
        """The background's shape, which mu scales. A smoothed one is fitted on first use."""
        given = self._options["background"]
        if given == "smoothed":
            return find_peak(self, None, 200).model.background
        return given if isinstance(given, Background) else BackgroundMap(self.region, 1.0)

    @property
    def options(self) -> dict[str, Any]:
        """The keywords with which `catalog` gives this model again; a smoothed map is frozen."""
        return dict(self._frozen()._options)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt any fit of this model."""
        found, events = list(self.window.warnings), self.events
        if (largest := self.catalog.magnitude.max()) > self.mmax + MAGNITUDE_TOLERANCE:
            found.append(
                f"mmax ({self.mmax:g}) is below the M{largest:g} that has already occurred"
            )
        if self.n_events < 10:
            found.append(
                f"with only {self.n_events} event(s), the result rests mostly on the priors"
            )
        elif (
            repeats := pd.Series(events.longitude + 1j * events.latitude).duplicated()
        ).mean() > 0.1:
            found.append(
                f"{repeats.mean():.0%} of the epicenters repeat another exactly; rounded "
                "coordinates make the kernels too narrow"
            )
        if self.censoring is not None and self.censoring.b not in (1, None):
            found.append(
                f"the model uses its own beta, not the censoring's b = {self.censoring.b:g}"
            )
        return tuple(found)

    def on(self, catalog: Catalog, **changes: Any) -> SpaceTimeETAS:
        """This model, with its background frozen, for other events or another `start` and `end`."""
        options = self.options
        if self.catalog.origin and require_catalog(catalog).origin:
            shift = catalog.to_days(self.catalog.origin)
            options |= {"start": self.start + shift, "end": self.end + shift}
        return type(self)(catalog, **options | changes)

    @progress("maximizing")
    def maximize(
        self, *, fixed: Mapping[str, float | Tied] | None = None, guess: Fit | None = None
    ) -> Maximum:
        """The maximum-likelihood fit, with intervals from the information in the events' scores.

        Parameters
        ----------
        fixed
            Parameters to hold at given values, such as ``{"p": 1.1}`` or ``{"n": 0.9}``.
        guess
            An earlier fit of similar events, at any threshold, to start from.
        """
        held = {n: v if isinstance(v, Tied) else Fixed(v) for n, v in (fixed or {}).items()}
        peak = find_peak(self._with(held), guess, 200)
        model, params, warnings = peak.model, peak.params, peak.warnings
        if not held and guess is None:
            self.background = model.background
        if (n := model.branching_ratio(params)) >= 1:
            warnings += (f"the model is supercritical: its branching ratio is {n:.3g}",)
        intervals = partial(limits, pd.Series(vars(params)), pd.Series(peak.errors))
        value = float(peak.trace["log_likelihood"].iloc[-1])
        return Maximum(
            "Maximum likelihood", params, value, peak.converged, warnings, intervals, model=model
        )

    def sample(self, *, rng: Seed, priors: PriorsLike | None = None, ess: int = 1000) -> Posterior:
        """The exact posterior, with `ess` effective samples of every parameter that has a prior.

        `priors` replace those of the model.
        """
        return Sampled(self._frozen()._with(priors or {})).sample(rng, ess)

    def laplace(self, *, rng: Seed, priors: PriorsLike | None = None) -> Posterior:
        """Laplace's approximation to the posterior: quick, and close for large catalogs."""
        return Sampled(self._frozen()._with(priors or {})).laplace(rng)

    def log_likelihood(self, params: SpaceTimeParams) -> float:
        """``Σ ln λ - Λ`` plus the log density of the magnitudes."""
        return self._likelihood.value(as_vector(params), self._shape)

    def gradient(self, params: SpaceTimeParams) -> dict[str, float]:
        """The derivative of the log-likelihood in each parameter."""
        theta = as_vector(params)
        found = self._likelihood.evaluate(theta, self._shape, self._likelihood.triggered(theta))
        slopes = (found.scores.sum(axis=1) - found.slope).tolist()
        return dict(zip(ORDER[: len(vars(params))], slopes, strict=False))

    def intensity(self, params: SpaceTimeParams) -> Array:
        """The recorded intensity at each of `events`, per day and km²."""
        rate = self._likelihood.rate(as_vector(params)) + params.mu * self._shape.density
        detection = self._detection(params.beta)
        return rate if detection is None else rate * detection.fraction(self.events.time)

    def background_probability(self, params: SpaceTimeParams) -> Array:
        """For each of `events`, the probability that nothing triggered it."""
        triggered = self._likelihood.rate(as_vector(params))
        background = params.mu * self._shape.density + self._shape.given
        return background / (background + triggered)

    def rate(self, params: SpaceTimeParams, times: ArrayLike | None = None) -> Array:
        """`intensity` integrated over space, per day: at these days, or at each of `events`."""
        return self._in_time(params, self.events.time if times is None else times)[0]

    def compensator(self, params: SpaceTimeParams, times: ArrayLike | None = None) -> Any:
        """Λ, the mean number of recorded events: in the window, or from its start to `times`."""
        if times is not None:
            return self._in_time(params, times)[1]
        children = self._likelihood.children(as_vector(params))
        days = self._shape.total * self._likelihood.days(params.beta)[0]
        return params.k * children + params.mu * days

    def residuals(self, params: SpaceTimeParams) -> Residuals:
        """The time-rescaled events, with tests of whether they look like a Poisson process."""
        counts = self.compensator(params, np.append(self.events.time, self.end))
        return rescale(np.diff(counts, prepend=0))

    def branching_ratio(self, params: Any) -> Any:
        """The mean number of children of an event, for parameters or for a table of draws."""
        if not all(hasattr(params, name) for name in ("k", "alpha", "beta")):
            require_params(params)
        return params.k * self._mean_productivity(params.alpha, params.beta)

    def params_from(self, values: Mapping[str, float]) -> SpaceTimeParams:
        """Parameters from their values by name, such as a row of a posterior's draws."""
        return as_params(values)

    def triggering(self, params: SpaceTimeParams) -> Triggering:
        """The triggering law at these parameters."""
        return require_params(params).triggering(self.m0)

    def law(self, params: SpaceTimeParams) -> Law:
        """That law and the law of the magnitudes, as the compiled simulators take them."""
        triggering = self.triggering(params)
        return as_law(triggering, params.beta, self.m0, self.mmax, self.step, self.fertile)

    def simulate(
        self,
        params: SpaceTimeParams,
        *,
        rng: Seed,
        until: When | None = None,
        max_events: int = 1_000_000,
    ) -> Catalog:
        """What would be recorded in the model's window, or from its end `until` a date or day.

        The events that lead up to it are part of the result.
        """
        history, period = self.catalog.select(~self.window.targets), (self.start, self.end)
        if until is not None:
            history, period = self.catalog, (self.end, self.catalog.to_days(until))
        if not period[0] < period[1]:
            raise EtasError(f"until must be after {self.catalog.format_time(self.end)}")
        found = simulation.sequences(
            self, [params], history, *period, max_events=max_events, rng=rng
        )
        events = simulation.whole_catalog(simulation.as_columns(history), *found, history.origin)
        return events if self.censoring is None else self.censoring.apply(events, self.m0)

    def _mean_productivity(self, alpha: Any, beta: Any) -> Array:
        least = self.m0 if self.fertile is None else lowest_reported(self.fertile, self.step)
        infertile = max(least - self.m0, 0)
        return mean_productivity(alpha, beta, self.mmax - self.m0, self.step, infertile)

    def _detection(self, beta: float) -> Detection | None:
        if self.censoring is None:
            return None
        return replace(self.censoring, b=beta / math.log(10)).detection(self.catalog, self.m0)

    def _in_time(self, params: SpaceTimeParams, times: ArrayLike) -> Array:
        """Two rows: `rate` and `compensator` at these days."""
        days, likelihood = require_days(times), self._likelihood
        amplitude, width = likelihood.kernels(as_vector(params))
        sizes = params.k * amplitude * masses(likelihood.zone, width, params.q)[0]
        rate, integral = omori_sums(
            np.append(self.start, days),
            likelihood.sources.time,
            sizes,
            params.mu * self._shape.total,
            (params.c, params.p, params.tau),
            self._detection(params.beta),
        )
        return np.array([rate[1:], integral[1:] - integral[0]]).reshape(2, *days.shape)

    @cached_property
    def _shape(self) -> Shape:
        background, events, total = self.background, self.events, 1.0
        if isinstance(background, BackgroundMap):
            density = background.density_of_others(events.longitude, events.latitude)
            total = 1.0 if self.zone_integral else 1 / background.share_inside
        else:
            density = background.density(events.longitude, events.latitude)
        orphans = events.time <= self._likelihood.sources.time[0]
        given = orphans & ((density == 0) | (self.priors["mu"] == Fixed(0.0)))
        return Shape(density / background.rate, total, given.astype(float))

    def _add_priors(self, priors: PriorsLike) -> None:
        given = self._options["priors"] | given_priors(priors, self._options)
        self._options = self._options | {"priors": given}
        self.productivity, self.priors = choose_priors(self._options)

    def _with(self, priors: PriorsLike) -> SpaceTimeETAS:
        """The model of the same events under further priors."""
        if not priors:
            return self
        other = copy.copy(self)
        other._add_priors(priors)
        vars(other).pop("_shape", None)
        return other

    def _frozen(self, background: Background | None = None) -> SpaceTimeETAS:
        """The model with a map in place of "smoothed": this one, or that of its own maximum."""
        if self._options["background"] != "smoothed":
            return self
        background = background or self.background
        other = self._with({"mu": self.priors["mu"]})
        other.background = other._options["background"] = background
        return other


def _usable(censoring: Censoring, step: float) -> Censoring:
    """The rule with the catalog's rounding, if this model offers it."""
    if not hasattr(censoring, "detection"):
        name = type(censoring).__name__
        raise EtasError(f"the space-time model takes Censoring or Completeness, not {name}")
    if censoring.unseen_parents or not censoring.censor_background:
        raise EtasError("the space-time model has no unseen parents or uncensored background")
    return replace(censoring, step=censoring.step or step)


def _checked_background(background: Any, region: RegionLike) -> str | float | Background:
    if isinstance(background, Background):
        if background.region != region or not background.rate > 0:
            raise EtasError("the background map must be of the model's own region, and not 0")
        return background
    if isinstance(background, numbers.Real):
        if not 0 <= float(background) < math.inf:
            raise EtasError(f"the background must be 0 or more events per day, not {background}")
        return float(background)
    if background is None or (
        isinstance(background, str) and background in ("uniform", "smoothed")
    ):
        return background or "uniform"
    raise EtasError(
        f"the space-time background is 'uniform', 'smoothed', a rate or a map, not {background!r}"
    )
