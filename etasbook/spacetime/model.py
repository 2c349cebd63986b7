"""The space-time ETAS model of a catalog."""

import copy
import math
import numbers
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from etasbook._progress import progress
from etasbook._types import Array, Indices, Seed, When
from etasbook.catalogs.catalog import Catalog
from etasbook.catalogs.region import RegionLike, as_region
from etasbook.catalogs.window import Window, require_days
from etasbook.detection.rule import Recording, Rule
from etasbook.errors import Caution, EtasError
from etasbook.inference.priors import Fixed, Prior, PriorsLike, Tied
from etasbook.inference.results import Fit, Maximum
from etasbook.magnitudes import MagnitudeLaw, lowest_reported, mean_productivity
from etasbook.model.base import ETASModel
from etasbook.model.parameters import Parameter, Priors, held
from etasbook.spacetime import _maximum, _posterior, simulation
from etasbook.spacetime._likelihood import Likelihood, Shape
from etasbook.spacetime.background import Background, BackgroundMap
from etasbook.spacetime.cascade import Law, as_law
from etasbook.spacetime.params import (
    ORDER,
    PARAMETERS,
    PRIOR_SETS,
    TAPERED,
    SpaceTimeParams,
    Triggering,
    as_params,
    as_vector,
    require_params,
)


class SpaceTimeETAS(ETASModel):
    """A catalog's likelihood, and its fits, under the space-time model.

    The intensity per day and km² is ``mu u(x) + Σ k exp(alpha (m_i - m0)) g(t - t_i) f(r_i)``. The
    background's shape u, the Omori law g and the power-law kernel f each integrate to one. The
    likelihood includes the density of the magnitudes, and so estimates beta.
    See `ETASModel` for the fits.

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
        How k is found. ``"learn"``: with a prior of its own. ``"calculate"``: so that the
        expected number of events is the observed one (Ebrahimian et al. 2022, Eq 17).
        ``"subcritical"``: from the branching ratio n, whose prior is uniform between 0 and 1. That
        is a posterior's default, unless `priors` names k by itself. A maximum is kept below n = 1
        only if this is asked for by name, and otherwise learns k.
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
    m0
        The threshold, rounded up to a magnitude that the catalog can hold.
    """

    _PRIOR_SETS, _N_COLUMNS = PRIOR_SETS, 4
    _target = _posterior.target
    _cautions = _maximum.cautions
    _cascades = simulation.cascades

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
        censoring: Rule | None = None,
        step: float | None = None,
        priors: PriorsLike | None = None,
    ) -> None:
        self.region = as_region(region)
        window = Window(catalog, m0, start, end, region=self.region, band=band, step=step)
        _check_options(censoring, productivity, kernel)
        self._select(window, censoring, 1.0, mmax)  # `recording_at` puts in the model's own b
        self.m0, self.taper, self.fertile = window.lowest, taper, fertile
        self.zone_integral, self.names = zone_integral, ORDER if taper else ORDER[:-1]
        if not self.mmax < 12:
            raise EtasError(f"mmax ({self.mmax:g}) must be below 12")
        if fertile is not None and not fertile <= min(self.catalog.magnitude.max(), self.mmax):
            raise EtasError(f"no event is fertile: none reaches magnitude {fertile:g}")
        self._options |= {
            "region": self.region,
            "band": band,
            "taper": taper,
            "fertile": fertile,
            "background": _checked_background(background, self.region),
            "kernel": kernel,
            "productivity": productivity,
            "zone_integral": zone_integral,
        }
        self._maps: dict[str, tuple[Background, tuple[str, ...]]] = {}
        self._set_priors(priors)
        self._likelihood = Likelihood(window, fertile, zone_integral, self.detection)

    def __repr__(self) -> str:
        return f"SpaceTimeETAS: {self.window}"

    @cached_property
    def background(self) -> Background:
        """The background's shape, which mu scales. A smoothed one is fitted on first use."""
        given = self._options["background"]
        if given == "smoothed":
            return self._smoothed()[0]
        return given if isinstance(given, Background) else BackgroundMap(self.region, 1.0)

    @property
    def productivity(self) -> str:
        """How a posterior finds k."""
        has_prior = "k" in self._options["priors"]
        return self._options["productivity"] or ("learn" if has_prior else "subcritical")

    @property
    def warnings(self) -> tuple[str, ...]:
        found, events = list(super().warnings), self.events
        repeats = pd.Series(events.longitude + 1j * events.latitude).duplicated().mean()
        if self.n_events < 10:
            text = f"with only {self.n_events} event(s), the result rests mostly on the priors"
            found.append(Caution("few events", text))
        elif repeats > 0.1:
            text = (
                f"{repeats:.0%} of the epicenters repeat another exactly; rounded coordinates make "
                "the kernels too narrow"
            )
            found.append(Caution("epicenters", text))
        if self.censoring is not None and self.censoring.b not in (1, None):
            text = f"the model uses its own beta, not the censoring's b = {self.censoring.b:g}"
            found.append(Caution("b", text))
        return tuple(found)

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
        return self._holding(fixed)._maximum(guess)

    @progress("maximizing")
    def _maximum(self, guess: Fit | None = None) -> Maximum:
        fit = _maximum.find_peak(self, guess, 200).fit
        if guess is None:
            self._maps[repr(held(self.priors))] = fit.model.background, fit.model.notes
        return fit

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
        return rate * self.recorded_fraction(params)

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

    def recording_at(self, params: SpaceTimeParams) -> Recording:
        return self.recording.with_b(require_params(params).beta / math.log(10))

    def magnitudes(
        self,
        params: SpaceTimeParams,
        *,
        observed: bool = False,
        b: float | None = None,
        mmax: float | None = None,
    ) -> MagnitudeLaw:
        """The law of the magnitudes, past and to come, from beta and `mmax`."""
        if b is not None or mmax is not None:
            raise EtasError("the space-time model estimates b, and takes mmax when it is built")
        b = require_params(params).beta / math.log(10)
        return MagnitudeLaw(self.m0, self.step, b, self.mmax)

    def branching_ratio(
        self, params: Any, *, magnitudes: MagnitudeLaw | None = None, duration: float = math.inf
    ) -> Any:
        """The mean number of children of an event, for parameters or for a table of draws."""
        if not all(hasattr(params, name) for name in ("k", "alpha", "beta")):
            require_params(params)
        beta, mmax = params.beta, self.mmax
        if magnitudes is not None:
            beta, mmax = magnitudes.b * math.log(10), magnitudes.mmax
        soon = 1 if duration == math.inf else self.triggering(params).fraction_within(duration)
        return params.k * soon * self._mean_productivity(params.alpha, beta, mmax)

    def params_from(self, values: Mapping[str, float]) -> SpaceTimeParams:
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
        return self._simulated(params, self.magnitudes(params), until, rng, max_events=max_events)

    def _rows(self, size: int, n: int, rng: np.random.Generator) -> Indices:
        return np.resize(rng.permutation(size), n)

    def _mean_productivity(self, alpha: Any, beta: Any, mmax: float | None = None) -> Array:
        least = self.m0 if self.fertile is None else lowest_reported(self.fertile, self.step)
        span = (self.mmax if mmax is None else mmax) - self.m0
        return mean_productivity(alpha, beta, span, self.step, max(least - self.m0, 0))

    def _event_terms(
        self, params: SpaceTimeParams, rng: np.random.Generator | None
    ) -> tuple[Array, Array]:
        counts = self.compensator(params, np.append(self.events.time, self.end))
        log_densities = self._likelihood.log_densities(as_vector(params), self._shape)
        return log_densities, np.diff(counts, prepend=0)

    def _in_time(self, params: SpaceTimeParams, times: ArrayLike) -> Array:
        days, detection = require_days(times), self.recording_at(params).detection
        return self._likelihood.in_time(as_vector(params), self._shape, days, detection)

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

    def _parameters(self) -> dict[str, Parameter]:
        table, background = TAPERED if self.taper else PARAMETERS, self._options["background"]
        if isinstance(background, Background):
            return table | {"mu": replace(table["mu"], prior=Fixed(background.rate))}
        return table

    def _decided(self) -> dict[str, tuple[Prior | None, str]]:
        decided: dict[str, tuple[Prior | None, str]] = {}
        for name, needs in (("k", "learn"), ("n", "subcritical")):
            if self.productivity != needs:
                decided[name] = None, f"productivity={self.productivity!r}"
        if not self.taper:
            decided["tau"] = None, "taper=False"
        if self._options["kernel"] == "simple":
            decided["gamma"] = Fixed(0.0), "kernel='simple'"
        if isinstance(background := self._options["background"], float):
            decided["mu"] = Fixed(background), f"background={background:g}"
        return decided

    def _from_set(self, name: str) -> Priors:
        priors = super()._from_set(name)
        if name == "broad" and "p" in priors:
            priors["p"] = self._parameters()["p"].prior
        return priors

    def _set_priors(self, priors: PriorsLike | None) -> None:
        super()._set_priors(priors)
        for cached in ("background", "_shape"):
            vars(self).pop(cached, None)

    def _smoothed(self) -> tuple[Background, tuple[str, ...]]:
        """The map of the maximum, and its notes. Copies that hold the same values share them."""
        if (key := repr(held(self.priors))) not in self._maps:
            self._maximum()
        return self._maps[key]

    def _frozen(self, background: Background | None = None) -> Self:
        """The model with a map in place of "smoothed": this one, or that of its own maximum."""
        if self._options["background"] != "smoothed":
            return self
        other = copy.copy(self)
        if background is None:
            background, other.notes = self._smoothed()
        other._options = self._options | {"background": background}
        other._set_priors({"mu": self.priors["mu"]})
        return other


def _check_options(censoring: Any, productivity: str | None, kernel: str) -> None:
    if getattr(censoring, "parameters", None):
        name = type(censoring).__name__
        raise EtasError(f"the space-time model takes Censoring or Completeness, not {name}")
    if getattr(censoring, "unseen_parents", 0) or not getattr(censoring, "censor_background", 1):
        raise EtasError("the space-time model has no unseen parents or uncensored background")
    if productivity not in (None, "subcritical", "learn", "calculate"):
        raise EtasError(f"productivity is subcritical, learn or calculate, not {productivity!r}")
    if kernel not in ("magnitude", "simple"):
        raise EtasError(f"kernel is magnitude or simple, not {kernel!r}")


def _checked_background(background: Any, region: RegionLike) -> str | float | Background:
    if isinstance(background, Background):
        if background.region != region or not background.rate > 0:
            raise EtasError("the background map must be of the model's own region, and not 0")
        return background
    if isinstance(background, numbers.Real):
        if not 0 <= float(background) < math.inf:
            raise EtasError(f"the background must be 0 or more events per day, not {background}")
        return float(background)
    if isinstance(background, str | None) and background in (None, "uniform", "smoothed"):
        return background or "uniform"
    raise EtasError(
        f"the space-time background is 'uniform', 'smoothed', a rate or a map, not {background!r}"
    )
