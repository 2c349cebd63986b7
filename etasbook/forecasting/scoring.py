"""Held-out scores: how well a fit foresees later events, one event at a time."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from etasbook._types import Array, When
from etasbook.catalogs.catalog import Catalog
from etasbook.errors import EtasError, require
from etasbook.forecasting.forecasts import check_pair
from etasbook.inference.results import Fit
from etasbook.model.base import ETASModel
from etasbook.spacetime.geometry import area
from etasbook.spacetime.model import SpaceTimeETAS
from etasbook.spacetime.params import SpaceTimeParams
from etasbook.temporal.params import Params

_SPANS = 20  # of equal length, each left out in turn for a gain's error
_FEWEST_SPANS = 3


def score(
    fit: Fit | Params | SpaceTimeParams,
    catalog: Catalog,
    until: When | None = None,
    *,
    model: ETASModel | None = None,
) -> Score:
    """The log-likelihood per event of what followed a fit, with its parameters frozen.

    Each event is foreseen from all the events before it. Its score in time is ``ln λ(t)`` less the
    integral of λ since the event before, and in space ``ln[λ(t, x) / λ(t)]``. Magnitudes are not
    scored. These are the scores of the EarthquakeNPP benchmark.

    Parameters
    ----------
    fit
        A fit of either model, scored at its ``params``; or plain parameters, with `model`. A map
        of the background is frozen, one that varies in time stays at its last level, and later
        large shocks have no productivity of their own.
    catalog
        The fit's events and the later ones, which are chosen as the fit's were. Those that a
        detection rule drops are not scored.
    until
        The score covers the time after the fit's window up to this date or day, by default that
        of the last event.

    Examples
    --------
    >>> from etasbook import TemporalETAS
    >>> catalog = Catalog.from_arrays([1.0, 2.0, 3.0, 4.0], [3.0, 3.5, 3.0, 3.1])
    >>> steady = Params(mu=2, K=0, alpha=1, c=0.01, p=1.1)
    >>> result = score(steady, catalog, model=TemporalETAS(catalog, m0=3, start=0, end=2))
    >>> round(result.temporal, 3), round(result.poisson.temporal, 3)  # ln 2 - 2, and ln 1 - 1
    (-1.307, -1.0)
    """
    model = model or getattr(fit, "model", None)
    if model is None:
        raise EtasError(f"expected a fit, or parameters with model=, not {type(fit).__name__}")
    check_pair(model, fit)
    require(catalog, Catalog, ", from read_catalog")
    end = catalog.time.max(initial=-math.inf) if until is None else until
    model = model.as_fitted(fit)
    if not catalog.to_days(end) > model.days_in(catalog)[1]:
        raise EtasError(f"the score must end after the fit, {model.catalog.format_time(model.end)}")
    later: Any
    later, params = model.held_out(fit, catalog, end)

    held_out = later.events.time > model.end
    events, times = later.events.select(held_out), later.events.time[held_out]
    if not len(events):
        raise EtasError(f"no event to score follows {events.format_time(model.end)}")
    edges = np.append(times[:-1], later.end)  # the last event also pays for the quiet after it
    expected = np.diff(later.compensator(params, edges), prepend=0.0)
    fitted_days = model.recording_at(params).exposures(np.array([model.start, model.end]))
    steady, recording = model.n_events / fitted_days.sum(), later.recording_at(params)
    by_chance = steady * recording.exposures(np.append(model.end, edges))
    poisson = {"temporal": np.log(steady * recording.background_fraction(times)) - by_chance}
    with np.errstate(divide="ignore", invalid="ignore"):
        log_intensity = np.log(later.intensity(params)[held_out])
        if isinstance(later, SpaceTimeETAS):
            log_rate = np.log(later.rate(params, times))
            terms = {"temporal": log_rate - expected, "spatial": log_intensity - log_rate}
            poisson["spatial"] = np.full(len(times), -math.log(area(later.region)))
        else:
            terms = {"temporal": log_intensity - expected}

    period, doubts = (events, model.end, later.end), tuple(later.doubts_since(model))
    baseline = Score(*period, pd.DataFrame(poisson), float(by_chance.sum()))
    return Score(*period, pd.DataFrame(terms), float(expected.sum()), baseline, doubts)


@dataclass(frozen=True, eq=False, repr=False)
class Score:
    """A model's log-likelihood on events that it was not fitted to, in nats; higher is better.

    Attributes
    ----------
    events, start, end
        The events scored, and their period in the fit's days.
    terms
        A row per event: its ``temporal`` score and, with a space-time model, its ``spatial`` one.
    expected
        The integral of the intensity, to set beside `n_test`.
    poisson
        The same for a rate that is constant and uniform, at the mean of the fitted period. It
        loses the same share of its events below m_c(t) as the model does.
    warnings
        Reasons to doubt the score.
    """

    events: Catalog
    start: float
    end: float
    terms: pd.DataFrame
    expected: float
    poisson: Any = None
    warnings: tuple[str, ...] = ()

    @property
    def n_test(self) -> int:
        """The number of events scored."""
        return len(self.events)

    @property
    def temporal(self) -> float:
        """The mean score of the times, with rates per day."""
        return float(self.terms["temporal"].mean(skipna=False))

    @property
    def spatial(self) -> float | None:
        """The mean score of the places, with densities per km²; None for the temporal model."""
        return float(self.terms["spatial"].mean(skipna=False)) if "spatial" in self.terms else None

    def gain(self, other: Score | None = None) -> pd.DataFrame:
        """The ``gain`` per event over another model, or over `poisson`, and how sure it is.

        Neighboring events gain or lose together. So the standard ``error`` is a jackknife's, which
        leaves out each of 20 equal spans of time in turn; ``lower`` and ``upper`` are 95% limits.
        They take both fits as given, and are NaN if fewer than three spans hold events.
        """
        other = self.poisson if other is None else other
        require(other, Score, ", from score")
        self._require_same_events(other)
        differences = (self.terms - other.terms)[
            self.terms.columns.intersection(other.terms.columns)
        ]
        if "spatial" in differences:
            differences["total"] = differences["temporal"] + differences["spatial"]
        share = (self.events.time - self.start) / (self.end - self.start)
        spans = np.unique(np.ceil(_SPANS * share).clip(1, _SPANS), return_inverse=True)[1]
        rows = {name: _jackknife(terms.to_numpy(), spans) for name, terms in differences.items()}
        return pd.DataFrame.from_dict(rows, "index", columns=["gain", "error", "lower", "upper"])

    def _require_same_events(self, other: Score) -> None:
        if other.n_test != self.n_test:
            raise EtasError(
                f"one model is scored on {self.n_test:,} events and the other on {other.n_test:,}; "
                "a gain needs the same period, threshold, region and dropped events"
            )
        mine, theirs = (np.append(s.events.time, s.end) - s.start for s in (self, other))
        if not np.allclose(mine, theirs, rtol=0, atol=1e-6):
            raise EtasError("a gain needs two scores of the same events, in the same period")

    def __repr__(self) -> str:
        when = self.events.format_time
        models = {"model": self, "Poisson": self.poisson}
        table = pd.DataFrame({name: s.terms.mean(skipna=False) for name, s in models.items() if s})
        lines = [
            f"{self.n_test:,} events from {when(self.start)} to {when(self.end)}, where the model "
            f"expected {self.expected:,.0f}",
            "Log-likelihood in nats per event:",
            table.to_string(float_format="{:.4f}".format),
        ]
        return "\n".join(lines + [f"Warning: {text}" for text in self.warnings])


def _jackknife(values: Array, spans: Any) -> tuple[float, float, float, float]:
    """The mean, its standard error and its 95% limits, from the means without each span."""
    sums, sizes, mean = np.bincount(spans, values), np.bincount(spans), float(values.mean())
    if len(sizes) < _FEWEST_SPANS or not math.isfinite(mean):
        return mean, math.nan, math.nan, math.nan
    without = (sums.sum() - sums) / (len(values) - sizes)
    error = math.sqrt((len(sizes) - 1) * without.var())
    reach = error * float(special.stdtrit(len(sizes) - 1, 0.975))
    return mean, error, mean - reach, mean + reach
