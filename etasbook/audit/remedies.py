"""Which model to recommend: each remedy is tried in turn, and kept if the data call for it.

Quick tests that fit nothing say which of the slower remedies are worth trying.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from etasbook._types import Array
from etasbook.audit import statistics
from etasbook.catalogs.catalog import MAGNITUDE_TOLERANCE, Catalog
from etasbook.detection.blind import SECONDS_PER_DAY, BlindTime
from etasbook.detection.censoring import Censoring
from etasbook.detection.completeness import Completeness
from etasbook.detection.incompleteness import (
    Incompleteness,
    estimate_censoring,
    estimate_completeness,
)
from etasbook.errors import EtasError
from etasbook.inference.priors import Fixed
from etasbook.inference.results import Posterior
from etasbook.temporal.model import TemporalETAS
from etasbook.temporal.params import NAMES, Params

RECENT = 30.0  # days: an earlier mainshock hides nothing in the window
SCREEN = 0.05  # the p-value of a quick test, below which its remedy is fitted
BLIND_GAIN = 2.0  # in log-likelihood
SHOCK_LEVEL = 0.01  # of the likelihood-ratio test of own productivities
CLEAR_GAIN = 8.0  # in log-likelihood, of a varying background
_ROUGHEST = 5.0
_HINT = 6.0  # twice the gain of a curve that chance gives once in twenty times
_MAINSHOCK = 2.5  # above m0
_LARGE = 1.5  # above m0: a smaller event has too few aftershocks to measure its productivity
_SHOCKS = 4
_SECONDS = np.geomspace(2, 2000, 13)
_LEAKS = (0.02, 0.15, 0.5)  # the shares of the smaller events that a blinded network still records
_BACK = 20  # events; a network that records more within its blind time has none to speak of
_QUICK = 30.0  # seconds
_ROUGHNESS = (0.5, 1.5, 4.0, 10.0)


@dataclass(frozen=True)
class Trial:
    """A model that was fitted.

    Attributes
    ----------
    remedy
        What it adds: ``none``, ``table``, ``curve``, ``blind``, ``shocks`` or ``varying``.
    gain
        In log-likelihood, over the same model of the same events without that remedy. The curve
        drops events, so it and a competing blind time are scored on the magnitudes of every event.
    """

    remedy: str
    fit: Posterior
    gain: float
    kept: bool


class ModelSearch:
    """Forward selection of a model, for one window of a catalog.

    Attributes
    ----------
    trials
        In the order in which they were made.
    standard, detected, best
        The fits with no remedy, with those for missing events, and with all that were kept.
    tests
        Those of the residuals of `best`.
    """

    def __init__(
        self, catalog: Catalog, standard: Posterior, table: Completeness | None, seed: int
    ) -> None:
        self.catalog, self.seed = catalog, seed
        self.standard = self.best = standard
        self.trials = [Trial("none", standard, math.nan, kept=True)]
        if table is not None:
            self._record("table", self.refit(standard, censoring=table), math.nan, kept=True)
        self._try_detection(table)
        self.detected = self.best
        self._try_shocks()
        self.tests = statistics.residual_tests(self.best)
        self._try_varying()
        if self.kept("varying"):
            self.tests = statistics.residual_tests(self.best)

    def kept(self, remedy: str) -> Trial | None:
        """The trial of this remedy, if the recommended fit has it."""
        return next((t for t in self.trials if t.remedy == remedy and t.kept), None)

    def tried(self, remedy: str) -> Trial | None:
        """The trial of this remedy, if it was fitted."""
        return next((trial for trial in self.trials if trial.remedy == remedy), None)

    def refit(self, fit: Posterior, catalog: Catalog | None = None, **changes: Any) -> Posterior:
        """The same model but for some options. A background that varied goes on doing so."""
        model = self._model(fit, catalog, **changes)
        varies = vars(fit.params).get("roughness") and model.background == "varying"
        priors = {"roughness": fit.priors["roughness"]} if varies else {}
        return model.laplace(rng=self.seed, priors=priors)

    def _model(
        self, fit: Posterior, catalog: Catalog | None = None, **changes: Any
    ) -> TemporalETAS:
        events = self.catalog if catalog is None else catalog
        return TemporalETAS(events, **(fit.model.options | {"priors": None} | changes))

    def _record(self, remedy: str, fit: Posterior, gain: float, *, kept: bool) -> None:
        self.trials.append(Trial(remedy, fit, round(gain, 1), kept))
        self.best = fit if kept else self.best

    def _try_detection(self, table: Completeness | None) -> None:
        """A blind time against the curve m_c(t), if either kind of shortage shows."""
        before, model = self.best, self.best.model
        events, recent = model.events, model.catalog.select(start=model.start - RECENT)
        level = 0.0 if table is None else model.detection.completeness(events.time)
        excess = events.magnitude - level
        is_short = close_pairs(events.time, excess) < SCREEN
        curve = _likeliest_curve(recent, model.m0, is_short=is_short)
        if not (is_short or curve.censoring or _may_be_blind(events.time, excess)):
            return
        blind = self.refit(before, censoring=BlindTime(completeness=table))
        gain = blind.log_likelihood - before.log_likelihood
        is_blind = gain > BLIND_GAIN
        if curve.censoring is not None and table is None:  # no model has a curve and a table
            wider = self._model(blind, start=min(model.start, float(recent.time[0])))
            gain = _gain_on_magnitudes(wider, blind)
            charge = 1.5 * math.log(len(recent))  # Schwarz's, for its three further parameters
            is_blind = is_blind and gain > curve.evidence / 2 - charge
            fit = self.refit(before, censoring=_as_printed(curve.censoring, recent))
            self._record("curve", fit, curve.evidence / 2, kept=not is_blind)
        self._record("blind", blind, gain, kept=is_blind)

    def _try_shocks(self) -> None:
        before, least = self.best, largest_shocks(self.best.model)
        if least is None:
            return
        model = self._model(before, own_productivity=least)
        if large_shock_score(model, before.params) < SCREEN:
            fit = model.laplace(rng=self.seed)
            gain = fit.log_likelihood - before.log_likelihood
            self._record("shocks", fit, gain, kept=shock_p_value(fit, gain) < SHOCK_LEVEL)

    def _try_varying(self) -> None:
        before = self.best
        model = self._model(before, background="varying")
        gains = _roughness_gains(model, before.params)
        if min(p for p, _ in self.tests.values()) > SCREEN and max(gains) < 0.5:
            return
        is_abrupt = gains[-1] == max(gains) > CLEAR_GAIN
        fit = self._settled(model, is_abrupt=is_abrupt)
        varies, gain = vars(fit.params)["roughness"] > 0, fit.log_likelihood - before.log_likelihood
        gain = gain if varies else model.background_evidence / 2
        shocks = self.kept("shocks")
        if varies and shocks and gain > shocks.gain / 2:  # a swarm can pass for aftershocks
            plain = self._settled(self._model(fit, own_productivity=None), is_abrupt=is_abrupt)
            p = shock_p_value(fit, fit.log_likelihood - plain.log_likelihood)
            if p >= SHOCK_LEVEL and vars(plain.params)["roughness"]:
                self.trials[-1], fit = replace(shocks, kept=False), plain
                gain = plain.log_likelihood - self.detected.log_likelihood
        self._record("varying", fit, gain, kept=varies)

    def _settled(self, model: TemporalETAS, *, is_abrupt: bool) -> Posterior:
        """A very rough background has several modes, which stall the search: hold it smoother."""
        roughness = _ROUGHEST
        if not is_abrupt:
            fit = model.laplace(rng=self.seed)
            roughness = min(float(f"{vars(fit.params)['roughness'] / 2:.2g}"), _ROUGHEST)
            if fit.converged or not roughness:
                return fit
        return model.laplace(rng=self.seed, priors={"roughness": Fixed(roughness)})


def changing_completeness(model: TemporalETAS) -> Completeness | None:
    """The estimated table, if it lies above m0 anywhere in the window."""
    table = estimate_completeness(model.catalog, model.m0)
    if table is None:
        return None
    levels = table.on(model.catalog).level(model.events.time)
    recorded = np.sum(model.events.magnitude >= levels)
    return table if levels.max() > model.window.lowest + 1e-6 and recorded >= 10 else None


def largest_shocks(model: TemporalETAS) -> float | None:
    """The magnitude that picks out the four largest events, or fewer if they are small or tie."""
    m = np.sort(model.catalog.magnitude)[::-1]
    large = m[:_SHOCKS][m[:_SHOCKS] > max(m[_SHOCKS] + 2e-3, model.m0 + _LARGE - 1e-3)]
    return math.floor(large[-1] * 1000 + 0.1) / 1000 if len(large) else None


def shock_p_value(fit: Posterior, gain: float) -> float:
    """Of the likelihood-ratio test, with a degree of freedom for each large shock."""
    return float(special.chdtrc(len(fit.model.large_shocks), 2 * max(gain, 0.0)))


def _likeliest_curve(events: Catalog, m0: float, *, is_short: bool) -> Incompleteness:
    """The better of the curves after the largest event alone and after every large one."""
    curves, above = [estimate_censoring(events, m0)], round(m0 + _MAINSHOCK, 6)
    if (is_short or curves[0].evidence > _HINT) and np.sum(events.magnitude >= above) > 1:
        curves.append(estimate_censoring(events, m0, above=above))
    return max(curves, key=lambda curve: curve.evidence)


def _as_printed(curve: Censoring, recent: Catalog) -> Censoring:
    """With unseen parents, and no more digits than a command will give."""
    above = curve.above or math.floor(recent.magnitude.max() * 1000 + 0.1) / 1000
    G, H, b = (round(value, 2) for value in (curve.G, curve.H, curve.b))
    return replace(curve, G=G, H=H, b=b, above=above, unseen_parents=True)


def _gain_on_magnitudes(model: TemporalETAS, fit: Posterior) -> float:
    """A blind time's log-likelihood, less that of the times."""
    times = np.log(model.intensity(fit.params)).sum() - model.compensator(fit.params, [model.end])
    return model.log_likelihood(fit.params) - float(times[0])


def close_pairs(time: ArrayLike, magnitude: ArrayLike) -> float:
    """The p-value for a shortage of events that closely follow a larger one.

    In a complete catalog an event's magnitude owes nothing to the past. So if the largest event of
    the last T seconds is M, the next is smaller with the chance s that any event is below M. A
    network that records only a share e of such events makes that ``e s / (1 - s + e s)``. The
    likelihood ratio of the two, averaged over T and e, has mean 1 in a complete catalog, so its
    reciprocal is a cautious p-value. No ETAS parameter and no law of magnitudes enters.

    Parameters
    ----------
    time, magnitude
        In days and in time order.

    Examples
    --------
    >>> pairs = np.repeat(np.arange(30.0), 2) + np.tile([0, 1e-4], 30)
    >>> close_pairs(pairs, [4, 3] * 30), close_pairs(pairs, [3, 3, 4, 4] * 15) < 0.001
    (1.0, True)
    """
    t, m = np.asarray(time, float), np.asarray(magnitude, float)
    if t.ndim != 1 or t.shape != m.shape or not (np.diff(t) >= 0).all():
        raise EtasError("close_pairs needs one magnitude for each time, and the times in order")
    gaps = np.diff(t, prepend=-np.inf) * SECONDS_PER_DAY
    later = np.flatnonzero((gaps > 0) & (gaps < _SECONDS[-1]))
    earlier = later[:, None] - np.arange(1, _BACK + 1)
    lags = np.where(earlier >= 0, t[later, None] - t[earlier.clip(0)], np.inf) * SECONDS_PER_DAY
    largest = np.maximum.accumulate(m[earlier.clip(0)], axis=1) - MAGNITUDE_TOLERANCE
    ordered, ratios = np.sort(m), []
    for seconds in _SECONDS:
        within = (lags < seconds).sum(axis=1)
        bar = largest[within > 0, within[within > 0] - 1]
        chance = np.searchsorted(ordered, bar) / max(len(m), 1)
        smaller = np.sum(m[later[within > 0]] < bar)
        ratios += [smaller * math.log(e) - np.log1p((e - 1) * chance).sum() for e in _LEAKS]
    return math.exp(-max(special.logsumexp(ratios) - math.log(len(ratios)), 0.0))


def _may_be_blind(time: Array, magnitude: Array) -> bool:
    """Whether hardly any event is recorded just after a larger one.

    In a small catalog that is too little for `close_pairs`, yet a blind time can double c. Only
    the likelihood of the times can then tell.
    """
    quick = (np.diff(time) * SECONDS_PER_DAY < _QUICK) & (np.diff(magnitude) < -MAGNITUDE_TOLERANCE)
    return bool(quick.sum() <= 2 and np.sum(np.diff(magnitude) > 0.25) >= 10)


def large_shock_score(model: TemporalETAS, params: Params) -> float:
    """The p-value of a score test that this model's own productivities are all 1.

    `params` is the fit without them. The information is the sum over the events of the outer
    product of the derivatives of log λ, and the five parameters are free to make room.
    """
    boosts = [name for name in model.names if name.startswith("boost")]
    plain = model.params_from(dict.fromkeys(boosts, 1.0) | vars(params))
    names, rates = [*NAMES, *boosts], model.intensity(plain)
    sizes = np.array([max(abs(vars(plain)[name]), 1e-6) for name in names])
    moved = (
        replace(plain, **{name: vars(plain)[name] + 1e-4 * size})
        for name, size in zip(names, sizes, strict=True)
    )
    slopes = np.array([np.log(model.intensity(each) / rates) / 1e-4 for each in moved])
    gradient = model.gradient(plain)
    score = sizes * [gradient[name] for name in names]
    information = slopes @ slopes.T + 0.1 * np.eye(len(names))  # about that of the priors
    few, every = (
        score[:n] @ np.linalg.solve(information[:n, :n], score[:n]) for n in (len(NAMES), None)
    )
    return float(special.chdtrc(len(boosts), max(every - few, 0.0)))


def _roughness_gains(model: TemporalETAS, params: Params) -> list[float]:
    """What ever rougher backgrounds gain over a flat one, with nothing else refitted."""
    flat, *rough = (
        model.log_likelihood(model.params_from(vars(params) | {"roughness": roughness}))
        for roughness in (0.0, *_ROUGHNESS)
    )
    return [value - flat for value in rough]
