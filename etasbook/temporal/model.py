"""The temporal ETAS model of a catalog."""

import math
from collections.abc import Iterable, Mapping
from functools import cached_property, partial
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from etasbook._types import Array, Seed, When
from etasbook.catalogs.catalog import Catalog
from etasbook.catalogs.window import Window, require_days
from etasbook.detection.rule import Rule
from etasbook.errors import EtasError
from etasbook.inference.coordinates import Coordinates
from etasbook.inference.priors import Fixed, Prior, PriorsLike, Tied
from etasbook.inference.results import Fit, Maximum, Posterior
from etasbook.inference.sampler import Target
from etasbook.magnitudes import MagnitudeLaw, b_positive, b_to_come, b_value, check_b
from etasbook.model.base import ETASModel
from etasbook.model.parameters import Parameter
from etasbook.temporal import _options
from etasbook.temporal._general import GeneralLikelihood
from etasbook.temporal._likelihood import Likelihood, in_range
from etasbook.temporal._maximum import first_guess, maximum_likelihood
from etasbook.temporal._sums import C_RANGE, P_MAX
from etasbook.temporal.linearized import linearized_posterior
from etasbook.temporal.params import (
    NAMES,
    PRIORS,
    Continuation,
    Params,
    as_params,
    branching_ratio,
    parameter,
    referred_to,
    require_params,
)
from etasbook.temporal.simulation import imposed_events

_MANY = 500  # events, from which it pays to screen the sampler's proposals


class TemporalETAS(ETASModel):
    """The temporal ETAS model of the events of magnitude m0 or more in a window of time.

    The intensity is given under `Params`. Every method takes time proportional to the number of
    events. Events at one instant do not trigger each other. See `ETASModel` for the fits.

    A maximum is searched for with alpha from 0 to 10, c from 1e-8 to 1,000 days and p from 0.05 to
    10. An interval that ends at one of these, or at K = 1e-12, has no limit on that side. If a
    constant rate fits 2,000 or more events about as well, K, alpha, c and p get no limits, and the
    interval of mu covers that rate too.

    Parameters
    ----------
    m0
        The threshold, and the reference magnitude of K.
    start, end
        Dates or days; by default the first and the last event. Both are inside the window.
        Earlier events are history: they trigger, but are not themselves explained.
    censoring
        Which events the network records; intensities are then those of recorded events.
        `Censoring` and `Completeness` drop the events below m_c(t). `BlindTime` drops none, and
        adds the parameters ``blind_time`` and ``b``.
    background
        If ``"varying"``, the background's logarithm is a random walk, whose ``roughness`` is one
        more parameter. That is held at 0 unless the data clearly call for a change.
    own_productivity
        Each event from this magnitude up gets a factor on its productivity, ``boost_1`` and so on,
        which leaves alpha to the smaller ones. A catalog names those events instead.
    b
        The b-value, if it is known. It replaces that of the detection rule.
    mmax
        The largest possible magnitude: by default 7.5, or half a unit above the largest event.
    step
        To which magnitudes are rounded. It is detected if not given.
    priors
        The name of a set in `PRIORS`, or priors by parameter that replace the broad ones. Those
        that are `Fixed` or `Tied` hold in `maximize` too.

    Attributes
    ----------
    large_shocks
        The events that have a productivity of their own.

    Examples
    --------
    >>> catalog = Catalog.from_arrays(time=[1.0, 2.0], magnitude=[3.0, 3.0])
    >>> model = TemporalETAS(catalog, m0=3, start=0, end=10)
    >>> model.intensity(Params(mu=0.1, K=1, alpha=2, c=1, p=1), [0.5, 2.0]).round(6)
    array([0.1, 0.6])
    """

    _PRIOR_SETS, _N_COLUMNS = PRIORS, 2
    _cascades = _options.cascades
    _cautions = _options.cautions

    def __init__(
        self,
        catalog: Catalog,
        m0: float,
        start: When | None = None,
        end: When | None = None,
        *,
        censoring: Rule | None = None,
        background: Literal["constant", "varying"] = "constant",
        own_productivity: float | Catalog | None = None,
        b: float | None = None,
        mmax: float | None = None,
        step: float | None = None,
        priors: PriorsLike | None = None,
    ) -> None:
        check_b(b)
        self._select(Window(catalog, m0, start, end, step=step), censoring, b, mmax)
        self.m0, self.background = self.window.m0, background
        self._options |= {"background": background, "own_productivity": own_productivity}
        self._options |= {"b": b, "step": step}
        if background not in ("constant", "varying"):
            raise EtasError(f"background must be 'constant' or 'varying', not {background!r}")
        if self.recording.parameters and np.ptp(self.events.magnitude) <= 0.05:
            raise EtasError("a blind time is seen in the magnitudes, and these hardly vary")
        self._large = _options.large_shocks(self.catalog, own_productivity)
        self.large_shocks = self.catalog.select(self._large)
        events = self.catalog.time, self.catalog.magnitude - self.m0
        self._standard = Likelihood(*events, self.start, self.end, self.recording)
        has_more = self.recording.parameters or background == "varying" or self._large.any()
        self._likelihood = self._general if has_more else self._standard
        self.names = self._likelihood.names
        self._evidence: dict[str, float] = {}  # shared with the same model under other priors
        self._set_priors(priors)

    @cached_property
    def _general(self) -> GeneralLikelihood:
        shocks = np.flatnonzero(self._large)
        return GeneralLikelihood(self._standard, shocks, varying=self.background == "varying")

    @cached_property
    def b(self) -> float:
        """The b-value before any fit: the model's, the detection rule's, or that of the events.

        A blind time that has none takes b-positive, which resists it.
        """
        if given := self._options["b"] or self.recording.b:
            return float(given)
        magnitudes = self.events.magnitude
        return (b_positive(magnitudes) if "b" in self.names else b_value(magnitudes, self.m0)).b

    @property
    def background_evidence(self) -> float:
        """Twice the gain in log-likelihood of a varying background; above 5.4 counts as found."""
        if self.background != "varying":
            raise EtasError("only a model with background='varying' weighs the evidence for it")
        if not self._evidence:  # every other parameter follows the roughness
            given = {name: value for name, value in self.recording.parameters.items() if value}
            varying = maximum_likelihood(self._likelihood, given)
            if self.names == (*NAMES, "roughness"):
                flat = maximum_likelihood(self._standard, {})
            else:
                flat = maximum_likelihood(self._likelihood, {**given, "roughness": 0.0})
            self._evidence["varying"] = max(2 * (varying.log_likelihood - flat.log_likelihood), 0.0)
        return self._evidence["varying"]

    @cached_property
    def _b_to_come(self) -> tuple[float, float]:
        return b_to_come(self.catalog.magnitude)

    def magnitudes(
        self,
        params: Params,
        *,
        observed: bool = False,
        b: float | None = None,
        mmax: float | None = None,
    ) -> MagnitudeLaw:
        """The law of magnitudes that goes with these parameters, but for any `b` or `mmax` given.

        Its b is the one that was fitted, tied to alpha, given, or set by the detection rule. If
        there is none, it is b-positive with its uncertainty, which losses bias least. The law of
        the window's `observed` magnitudes has the model's `b` instead, and ends at the largest of
        them unless `mmax` was given.
        """
        check_b(b)
        b, weight = b or vars(require_params(params)).get("b") or self._options["b"], math.inf
        if not b and isinstance(self.priors["alpha"], Tied):
            b = params.alpha / math.log(10)
        elif not b:
            b, weight = (self.b, weight) if observed or self.recording.b else self._b_to_come
        if mmax is None and observed and self._options["mmax"] is None:
            mmax = float(self.catalog.magnitude.max()) + self.step / 2
        mmax = self.mmax if mmax is None else mmax
        return MagnitudeLaw(self.window.lowest, self.step, b, mmax, weight)

    def branching_ratio(
        self, params: Params, *, magnitudes: MagnitudeLaw | None = None, duration: float = math.inf
    ) -> float:
        law = (magnitudes or self.magnitudes(params)).unrounded
        params = referred_to(params, self.m0, law.m0)
        return branching_ratio(params, m0=law.m0, mmax=law.mmax, b=law.b, duration=duration)

    def params_from(self, values: Mapping[str, float]) -> Params:
        return as_params(dict(zip(self.names, self._in_order(values), strict=True)))

    def log_likelihood(self, params: Params) -> float:
        """``Σ log λ(t_i) - ∫ λ dt`` over the window, without the density of the magnitudes.

        A blind time adds what it gains on the magnitudes, over a plain Gutenberg-Richter law. A
        varying background is integrated out. So all models of the same events can be compared.
        """
        return self._likelihood.value(self._vector(params))

    def gradient(self, params: Params) -> dict[str, float]:
        """The derivative of the log-likelihood in each parameter."""
        value, gradient = self._likelihood.gradient(self._vector(params))
        if not math.isfinite(value):
            raise EtasError("the likelihood is zero here: with mu = 0 an event has no parent")
        return dict(zip(self.names, gradient.tolist(), strict=True))

    def intensity(self, params: Params, times: ArrayLike | None = None) -> Array:
        """λ in events per day, at the given days or just before each event of the window."""
        if times is None:
            return self._general.event_rates(self._vector(params))
        return self._at(params, times, integrated=False)

    def compensator(self, params: Params, times: ArrayLike | None = None) -> Array:
        """The integral of λ from the window's start to the given days, or to each of its events."""
        if times is None:
            return np.cumsum(self._event_terms(params, None)[1][:-1])
        return self._at(params, times, integrated=True)

    def background_probability(self, params: Params) -> Array:
        """For each event of the window, the probability ``mu / λ`` that nothing triggered it."""
        return self._general.background_probability(self._vector(params))

    def recorded_fraction(self, params: Params) -> Array:
        theta = self._vector(params)
        if not self.recording.parameters:
            return super().recorded_fraction(params)
        return self._general.state(theta).terms.seen[self._general.source.points.targets]

    def background_rate(self, fit: Fit, *, rng: Seed = 0) -> pd.DataFrame:
        """The background's ``rate`` per day at each ``time``, with ``lower`` and ``upper`` limits.

        A varying one is constant within each of 200 equal cells. The 95% band of a posterior
        allows for every parameter; that of a maximum takes the triggering as known.
        """
        likelihood, rng = self._general, np.random.default_rng(rng)
        table = pd.DataFrame({"time": (likelihood.edges[1:] + likelihood.edges[:-1]) / 2})
        if (curve := likelihood.state(self._vector(fit.params)).curve) is None:
            rate, lower, upper = fit.summary().loc["mu", ["estimate", "lower", "upper"]]
            return table.assign(rate=rate, lower=lower, upper=upper)

        def curves(row: pd.Series) -> Array:
            found = likelihood.state(row.to_numpy(copy=True)).curve
            return row["mu"] * np.exp(found.draw(10, rng) if found else np.zeros((10, len(table))))

        if isinstance(fit, Posterior):
            rows = fit.draws[list(self.names)].iloc[:: max(len(fit.draws) // 200, 1)]
            rates = np.vstack([curves(row) for _, row in rows.iterrows()])
            middle = np.median(rates, axis=0)
        else:
            rates = fit.params.mu * np.exp(curve.draw(2000, rng, centered=False))
            middle = fit.params.mu * np.exp(curve.f)
        lower, upper = np.quantile(rates, [0.025, 0.975], axis=0)
        return table.assign(rate=middle, lower=lower, upper=upper)

    def continuation(self, params: Params, rng: Seed) -> Continuation:
        """The state at the window's end. A varying background stays at a draw of its last level."""
        mu, productivity = _options.state(self, params, np.random.default_rng(rng))
        rule = self.recording.rule and self.recording.rule.at(vars(params)).on(self.catalog)
        return Continuation(mu, productivity, rule.b if rule else None, rule)

    outlook = continuation  # its released name

    def held_out(self, fit: Any, catalog: Catalog, end: When) -> tuple[Self, Params]:
        """A varying background stays at its last level, and later shocks get no productivity."""
        params = fit.params if isinstance(fit, Fit) else fit
        values = dict(vars(self.params_from(vars(params))))
        if self.background == "varying":
            if not isinstance(fit, Fit):
                raise EtasError("a varying background is scored from a fit, not from parameters")
            values["mu"] = self.background_rate(fit)["rate"].iloc[-1]
        frozen = {"background": "constant", "own_productivity": self.large_shocks, "priors": None}
        later = self.continued(catalog, end, start=self.end, **frozen)
        return later, later.params_from(values)

    def simulate(
        self,
        params: Params,
        *,
        rng: Seed,
        until: When | None = None,
        b: float | None = None,
        mmax: float | None = None,
        mainshocks: Iterable[tuple[When, float]] = (),
        max_events: int = 100_000,
    ) -> Catalog:
        """The window again, or the time from its end to `until`, as the network would record it.

        The result opens with the real history, and is rounded like the real catalog. Every
        simulated event triggers, recorded or not. `b` and `mmax` replace those of the `observed`
        `magnitudes`. The other arguments are those of `etasbook.simulate`.
        """
        law = self.magnitudes(params, observed=True, b=b, mmax=mmax)
        end = self.end if until is None else self.catalog.to_days(until)
        imposed = imposed_events(self.catalog, mainshocks, self.m0, end).T
        return self._simulated(params, law, until, rng, max_events=max_events, imposed=imposed)

    def linearize(
        self,
        *,
        rng: Seed,
        priors: PriorsLike | None = None,
        bins: tuple[float, float, int] = (0.1, 1.0, 8),
        initial: Params | None = None,
        tolerance: float = 0.01,
        max_iterations: int = 500,
    ) -> Posterior:
        """The binned, linearized approximation of Naylor et al. (2023, §2.2-2.7).

        It converges on the exact posterior's mode, but its intervals are usually too narrow. The
        result's `trace` has a row per iteration: the parameters, the exact ``log_posterior``, the
        line search's ``step``, and the ``change`` that is compared with `tolerance`.

        Parameters
        ----------
        bins
            (Δ, δ, n_max): an event's bins end Δ, Δ(1+δ), ..., Δ(1+δ)^n_max days after it, and at
            the window's end.
        initial
            Where to linearize first; by default a guess from the catalog.
        tolerance
            Stop when no parameter moves by this fraction of its standard deviation.
        """
        if self.names != NAMES or (self.censoring and self.censoring.periods):
            raise EtasError(
                "the linearized fit is of the standard model, censored at most by a curve m_c(t); "
                "laplace takes the other options (--censor blind, --completeness, --background "
                "varying and --own-productivity)"
            )
        model, settings = self.with_priors(priors), (bins, initial, tolerance, max_iterations, rng)
        return model._finished(linearized_posterior(self._standard, model._target(), *settings))

    def _parameters(self) -> dict[str, Parameter]:
        return {name: parameter(name) for name in self.names}

    def _decided(self) -> dict[str, tuple[Prior | None, str]]:
        given = {name: value for name, value in self.recording.parameters.items() if value}
        return {name: (Fixed(value), f"a given {name}") for name, value in given.items()}

    def _maximum(self) -> Maximum:
        priors = _options.priors_in_force(self)
        fixed = {name: prior.value for name, prior in priors.items() if isinstance(prior, Fixed)}
        return self._finished(maximum_likelihood(self._likelihood, fixed))

    def _target(self) -> Target:
        likelihood, is_standard = self._likelihood, self.names == NAMES
        return Target(
            Coordinates(_options.priors_in_force(self)),
            first_guess(likelihood),
            likelihood.value,
            likelihood.gradient,
            rough_gradient=None if is_standard else partial(self._general.gradient, rough=True),
            straightened=likelihood.straightened if self.n_events > _MANY else None,
        )

    def _event_terms(self, params: Params, rng: np.random.Generator | None) -> tuple[Array, Array]:
        return self._general.event_terms(self._vector(params), rng)

    def _at(self, params: Params, times: ArrayLike, *, integrated: bool) -> Array:
        days = require_days(times)
        flat = self._general.at(self._vector(params), days.ravel(), integrated=integrated)
        return flat.reshape(days.shape)

    def _vector(self, params: Params) -> Array:
        values = vars(require_params(params))
        if not in_range(np.array([values[name] for name in NAMES])):
            raise EtasError(
                f"{params} is out of range: c must lie in {C_RANGE[0]:g}..{C_RANGE[1]:g} days, "
                f"p must be at most {P_MAX:g}, and alpha within ±30"
            )
        return np.array(self._in_order(values))

    def _in_order(self, values: Mapping[str, float]) -> list[float]:
        if missing := [name for name in self.names if name not in values]:
            raise EtasError(f"this model also needs {', '.join(missing)}; see params_from")
        return [values[name] for name in self.names]

    def __repr__(self) -> str:
        return f"Temporal ETAS: {self.window}"
