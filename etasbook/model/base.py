"""The shell of an ETAS model: its events and priors, its fits, and its simulations."""

from __future__ import annotations

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
import pandas as pd

from etasbook._types import Array, Indices, Seed, When
from etasbook.catalogs.catalog import Catalog
from etasbook.catalogs.window import Window, require_catalog
from etasbook.detection.rule import Recording, Rule
from etasbook.errors import Caution, EtasError, find_caution
from etasbook.inference import sampler
from etasbook.inference.priors import Fixed, Prior, PriorsLike, Tied
from etasbook.inference.results import Fit, Maximum, Posterior
from etasbook.magnitudes import MagnitudeLaw
from etasbook.model import diagnostics
from etasbook.model.diagnostics import WAIC, Residuals
from etasbook.model.parameters import Parameter, Priors, held
from etasbook.model.sequences import COLUMNS, Cascade, Sequences, record, refuse_runaway

_REVISION = 10 / 86_400  # days by which a newer catalog may have moved the first event
_F = TypeVar("_F", bound=Fit)


class ETASModel(ABC):
    """What `TemporalETAS` and `SpaceTimeETAS` share. All of it means the same in both.

    Attributes
    ----------
    window, catalog, events
        The selection; its possible parents; and the events that the model explains.
    start, end, step
        The window in the catalog's days, and the step to which magnitudes are rounded.
    n_events, n_history, n_censored
        The numbers of events that are explained, that only trigger, and that lie below m_c(t).
    censoring, recording, detection
        The detection rule; that rule bound to the window; and its m_c(t), if it drops events.
    names, priors
        The parameters, and the prior, fixed value or tie of each.
    mmax
        The largest possible magnitude.
    notes
        What the user should know of how the model was set up. Its fits and forecasts repeat them.
    """

    _PRIOR_SETS: ClassVar[Mapping[str, Mapping[str, Prior]]]
    _N_COLUMNS: ClassVar[int]  # of `COLUMNS`

    m0: float
    names: tuple[str, ...]
    priors: Priors
    notes: tuple[str, ...] = ()
    _options: dict[str, Any]

    def _select(
        self, window: Window, censoring: Rule | None, b: float | None, mmax: float | None
    ) -> None:
        """Bind the detection rule to the window, and keep the events that it records."""
        self.censoring, self.recording = censoring, Recording(censoring, window, b)
        self.detection, events = self.recording.detection, window.uncensored
        if censoring is not None and self.detection is not None:
            recorded = self.detection.records(events.time, events.magnitude)
            window.keep(events.select(recorded), censoring.threshold)
        self.window, self.catalog, self.events = window, window.catalog, window.events
        self.start, self.end, self.step = window.start, window.end, window.step
        self.n_events = len(self.events)
        self.n_history = len(self.catalog) - self.n_events
        self.n_censored = len(events) - len(self.catalog)
        self.mmax = max(7.5, float(self.catalog.magnitude.max()) + 0.5) if mmax is None else mmax
        if not window.lowest < self.mmax < math.inf:
            raise EtasError(f"mmax ({self.mmax:g}) must be finite and above m0 ({window.m0:g})")
        self._options = {"m0": window.m0, "start": self.start, "end": self.end, "step": self.step}
        self._options |= {"censoring": censoring, "mmax": mmax, "priors": {}}

    @property
    def options(self) -> dict[str, Any]:
        """The keywords with which ``window.uncensored`` gives this model again."""
        return dict(self._frozen()._options)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt any fit of this model."""
        found = list(self.window.warnings)
        if self.censoring is not None:  # it may explain a lack of small events; a fit will tell
            found = [text for text in found if text != find_caution(found, "threshold")]
            found += self.censoring.cautions(self.window)
        return (*found, *diagnostics.low_mmax(self.mmax, self.catalog.magnitude.max()))

    def on(self, catalog: Catalog, **changes: Any) -> Self:
        """This model, with any smoothed background frozen, for other events or other options."""
        start, end = self.days_in(catalog)
        options = self.options | {"start": start, "end": end} | changes
        return type(self)(catalog, **options)  # type: ignore[call-arg]

    def days_in(self, catalog: Catalog) -> tuple[float, float]:
        """The window's start and end, in another catalog's days."""
        origin = self.catalog.origin
        shift = catalog.to_days(origin) if origin and require_catalog(catalog).origin else 0.0
        return self.start + shift, self.end + shift

    def continued(self, catalog: Catalog, end: When, **changes: Any) -> Self:
        """This model up to `end`, on a newer catalog whose events are chosen as its own were.

        Its limits of depth and region, its earliest event, its rounding, its mainshocks and the
        b-value of its detection rule all stand. The days are counted as this model counts them.
        """
        origin, events = self.catalog.origin, require_catalog(catalog).limited_like(self.catalog)
        if (catalog.origin is None) != (origin is None):
            raise EtasError(
                "the fit's events and the catalog must both have dates, or both plain days"
            )
        if origin is not None:
            end = catalog.to_dates(catalog.to_days(end))
            events = Catalog(events.to_pandas(), origin=origin, name=catalog.name)
            events.limits = self.catalog.limits
        if (last := events.to_days(end)) < self.end:
            raise EtasError(
                f"the fit used events up to {events.format_time(self.end)}, so what follows it "
                "cannot start before then"
            )
        first = self.window.uncensored.time[0]
        first = self.start if self.start < first else first - _REVISION
        rule = self.recording.rule and self.recording.rule.on(self.window.uncensored)
        changes = {"end": last, "censoring": rule, "step": self.step} | changes
        later = self.on(events.select(events.time >= first), **changes)
        later.notes = self.notes
        return later

    def doubts_since(self, earlier: ETASModel) -> list[str]:
        """Signs that this continuation of a model was not given the right catalog."""
        silence, then = self.window.silence, int(np.sum(self.catalog.time <= earlier.end))
        found = [silence.warning] if silence and silence.until > earlier.end else []
        if then != len(earlier.catalog):
            found.append(
                f"the fit had {len(earlier.catalog):,} events, and this catalog has {then:,} by "
                "then; it should be chosen in the same way, by region and depth too"
            )
        return found

    def as_fitted(self, fit: Any) -> Self:
        """This model with what a fit knows of the magnitudes: a tie, and a given b or mmax."""
        fitted = getattr(fit, "model", None) or self
        if fitted.window is self.window:
            return fitted  # type: ignore[return-value]
        names = [name for name in ("b", "mmax") if self._options.get(name) is None]
        known = {name: x for name in names if (x := fitted._options.get(name)) is not None}
        model = self.on(self.window.uncensored, **known) if known else self
        return model.with_priors({n: p for n, p in fitted.priors.items() if isinstance(p, Tied)})

    def held_out(self, fit: Any, catalog: Catalog, end: When) -> tuple[Self, Any]:
        """The model of the time from this one's end, and its parameters. It learns nothing new."""
        params = fit.params if isinstance(fit, Fit) else fit
        return self.continued(catalog, end, start=self.end), params

    def with_priors(self, priors: PriorsLike | None) -> Self:
        """The model of the same events, with these priors, fixed values or ties for its own."""
        other = copy.copy(self)
        other._set_priors(priors)
        return self if other._options["priors"] == self._options["priors"] else other

    def _set_priors(self, priors: PriorsLike | None) -> None:
        given = self._options["priors"] | self._by_parameter({} if priors is None else priors)
        self._options = self._options | {"priors": given}
        table = self._parameters()
        for name, prior in given.items():
            if name not in table:
                raise EtasError(f"no parameter is called {name!r}; they are {', '.join(table)}")
            table[name].check_prior(name, prior)
        self.priors = {name: parameter.prior for name, parameter in table.items()} | given
        for name, (value, option) in self._decided().items():
            if name in given and given[name] != value:
                raise EtasError(f"{name} cannot be given a prior or a value together with {option}")
            if value is None:
                del self.priors[name]
            else:
                self.priors[name] = value

    def _by_parameter(self, priors: PriorsLike) -> Mapping[str, Prior | Tied]:
        """A whole set, by name or as a dictionary, gives only the priors that are left open."""
        sets = self._PRIOR_SETS
        if not isinstance(priors, str | Mapping):
            raise EtasError("priors are a set's name, or a dict such as {'p': Uniform(1, 2)}")
        for name, members in sets.items():
            if priors in (name, members):
                return self._from_set(name)
        if isinstance(priors, str):
            raise EtasError(f"no priors are called {priors!r}; there are {' and '.join(sets)}")
        return priors

    def _from_set(self, name: str) -> Priors:
        self._set_priors(None)
        is_open = self.priors.keys() - held(self.priors).keys()
        members = self._PRIOR_SETS[name].items()
        return {n: prior for n, prior in members if n in is_open and prior != self.priors[n]}

    def maximize(self, *, fixed: Mapping[str, float | Tied] | None = None) -> Maximum:
        """The maximum-likelihood fit. It needs no starting values.

        Parameters
        ----------
        fixed
            Parameters to hold at given values, such as ``{"p": 1.1, "alpha": Tied("beta")}``,
            besides those that the model's priors fix or tie. They stay with the fit's model.
        """
        return self._holding(fixed)._maximum()

    def _holding(self, fixed: Mapping[str, float | Tied] | None) -> Self:
        priors = {n: v if isinstance(v, Tied) else Fixed(v) for n, v in (fixed or {}).items()}
        return self.with_priors(priors)

    def sample(self, *, rng: Seed, priors: PriorsLike | None = None, ess: int = 1000) -> Posterior:
        """Draws from the exact posterior.

        Parameters
        ----------
        priors
            The name of a set, or priors by parameter. They replace the model's, and stay with the
            fit's model. A whole set leaves alone what an option, a value or a tie has settled.
        ess
            The effective sample size that every free parameter must reach.
        """
        model = self.with_priors(priors)._frozen()
        return model._finished(sampler.sample(model._target(), rng=rng, ess=ess))

    def laplace(self, *, rng: Seed, priors: PriorsLike | None = None) -> Posterior:
        """Laplace's approximation to the posterior: quick, and close for large catalogs."""
        model = self.with_priors(priors)._frozen()
        return model._finished(sampler.laplace(model._target(), rng=rng))

    def _finished(self, fit: _F) -> _F:
        """A fit with its model, its parameters and its cautions: causes before their symptoms."""
        fit = replace(fit, params=self.params_from(fit.params), model=self)
        too_low = diagnostics.threshold_cautions(self, fit) if self.censoring else []
        causes = (*self.warnings, *too_low, *self._cautions(fit))
        found = dict.fromkeys((*self.notes, *fit.warnings, *causes))
        fit = replace(fit, warnings=tuple(found))
        return replace(fit, warnings=(*fit.warnings, *diagnostics.triggering_cautions(self, fit)))

    def recorded_fraction(self, params: Any) -> Array:
        """Just before each of `events`, the share of events above m0 that is recorded."""
        return self.recording_at(params).fraction(self.events.time)

    def recording_at(self, params: Any) -> Recording:
        """`recording`, with the b-value that it has at these parameters."""
        return self.recording

    def residuals(self, params: Any) -> Residuals:
        """The time-rescaled events, with tests of whether they look like a Poisson process."""
        return diagnostics.rescale(self._event_terms(params, None)[1])

    def waic(self, posterior: Posterior, *, draws: int = 500) -> WAIC:
        """WAIC from `draws` evenly spaced draws, each with its own draw of a varying background.

        An event's term is its log intensity less the integral since the event before; the last
        event also takes the integral to the window's end, so the terms sum to the log-likelihood.
        """
        if draws < 2:
            raise EtasError(f"WAIC needs two or more draws, not {draws}")
        rows = posterior.draws.iloc[:: max(len(posterior.draws) // draws, 1)]
        terms, rng = [], np.random.default_rng(0)
        for row in rows.to_dict("records"):
            log_rates, increments = self._event_terms(self.params_from(row), rng)
            increments[-2] += increments[-1]
            terms.append(log_rates - increments[:-1])
        return diagnostics.waic(np.array(terms))

    def draws_of(self, fit: Any, n: int, rng: np.random.Generator) -> list[Any]:
        """n sets of parameters: a posterior's draws, or else an estimate or parameters n times."""
        if not isinstance(fit, Posterior):
            return [fit.params if isinstance(fit, Fit) else fit] * n
        rows = fit.draws.iloc[self._rows(len(fit.draws), n, rng)]
        return [self.params_from(row) for row in rows.to_dict("records")]

    def _rows(self, size: int, n: int, rng: np.random.Generator) -> Indices:
        return rng.integers(size, size=n)

    def sequences(
        self,
        draws: list[Any],
        laws: list[MagnitudeLaw],
        until: When | None,
        rng: np.random.Generator,
        *,
        max_events: int,
        imposed: Array | None = None,
        **options: Any,
    ) -> tuple[Array, Sequences]:
        """The events that simulations start from, and a sequence for each draw and its law.

        They run from the window's end to `until`; or without that, through the window again.
        `imposed` events join the history, and `options` go to the model's own simulator.
        """
        history, period = self.catalog.select(~self.window.targets), (self.start, self.end)
        if until is not None:
            history, period = self.catalog, (self.end, self.catalog.to_days(until))
            if not period[0] < period[1]:
                raise EtasError(f"until must come after {self.catalog.format_time(self.end)}")
        given = np.array([getattr(history, name) for name in COLUMNS[: self._N_COLUMNS]])
        given = given if imposed is None else np.hstack([given, imposed])
        cascades = self._cascades(draws, laws, given, period, max_events, rng, **options)
        return given, record(cascades, given, self.recording, ahead=until is not None)

    def _simulated(
        self, params: Any, law: MagnitudeLaw, until: When | None, rng: Seed, **options: Any
    ) -> Catalog:
        """One of `sequences` as a catalog, with the events that it started from."""
        given, run = self.sequences([params], [law], until, np.random.default_rng(rng), **options)
        refuse_runaway(run.capped[0], options["max_events"])
        events = np.hstack([given, run.events[:, run.recorded]])
        frame = pd.DataFrame(events.T, columns=COLUMNS[: self._N_COLUMNS])
        return Catalog(frame, origin=self.catalog.origin, name="simulated")

    def _frozen(self) -> Self:
        """The model with whatever it learns from the events, apart from its parameters, fixed."""
        return self

    @abstractmethod
    def params_from(self, values: Mapping[str, float]) -> Any:
        """This model's parameters from their values by name, such as a row of a fit's draws."""

    @abstractmethod
    def magnitudes(
        self,
        params: Any,
        *,
        observed: bool = False,
        b: float | None = None,
        mmax: float | None = None,
    ) -> MagnitudeLaw:
        """The law of the magnitudes to come, or of those `observed`, with any value given."""

    @abstractmethod
    def branching_ratio(
        self, params: Any, *, magnitudes: MagnitudeLaw | None = None, duration: float = math.inf
    ) -> Any:
        """The mean number of an event's children, under this law and within so many days."""

    @abstractmethod
    def log_likelihood(self, params: Any) -> float:
        """``Σ ln λ - ∫ λ``, over the window's events and the window."""

    @abstractmethod
    def _parameters(self) -> Mapping[str, Parameter]:
        """The table of all that can be given a prior."""

    @abstractmethod
    def _decided(self) -> dict[str, tuple[Prior | None, str]]:
        """What the options fix, or leave out with None; and the option that does so."""

    @abstractmethod
    def _maximum(self) -> Maximum:
        """The finished maximum over the parameters that the priors leave free."""

    @abstractmethod
    def _target(self) -> sampler.Target:
        """The posterior under the model's priors."""

    @abstractmethod
    def _cautions(self, fit: Fit) -> Iterable[Caution]:
        """Those that only this model can give."""

    @abstractmethod
    def _event_terms(self, params: Any, rng: np.random.Generator | None) -> tuple[Array, Array]:
        """Each event's log intensity, and the rate's integral up to each event and on to the end.

        With `rng`, what the likelihood integrates out is drawn, and not held at its best estimate.
        """

    @abstractmethod
    def _cascades(
        self,
        draws: list[Any],
        laws: list[MagnitudeLaw],
        given: Array,
        period: tuple[float, float],
        max_events: int,
        rng: np.random.Generator,
    ) -> Iterable[Cascade]:
        """The background and all descendants in a period, for each draw and its law."""
