"""Forecasts: sequences simulated from a fit of either model, and what follows from them."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeVar

import numpy as np
import pandas as pd

from etasbook._progress import progress
from etasbook._types import Array, Indices, Mask, Seed, When
from etasbook.catalogs.catalog import MAGNITUDE_TOLERANCE, Catalog
from etasbook.catalogs.window import require_catalog
from etasbook.errors import EtasError, EtasWarning
from etasbook.forecasting._cautions import cautions
from etasbook.forecasting._intensity import Intensity
from etasbook.inference.results import Fit, Posterior
from etasbook.model.base import ETASModel
from etasbook.model.sequences import COLUMNS, Sequences
from etasbook.spacetime.grid import Grid, RateMap
from etasbook.spacetime.model import SpaceTimeETAS
from etasbook.spacetime.params import SpaceTimeParams
from etasbook.temporal.model import TemporalETAS
from etasbook.temporal.params import Params

_M = TypeVar("_M", bound=ETASModel)


def forecast(
    model: ETASModel,
    posterior: Fit | Params | SpaceTimeParams,
    until: When,
    *,
    n_sequences: int = 1000,
    b: float | None = None,
    mmax: float | None = None,
    method: Literal["branching", "thinning", "printed"] = "branching",
    cell: float | None = None,
    max_events: int = 10_000,
    rng: Seed,
) -> Forecast:
    """Simulate what follows the model's events, each time with another draw of the parameters.

    This is Eq 9 of Ebrahimian et al. (2022), for the temporal or the space-time model.

    Parameters
    ----------
    posterior
        Any fit of the model, or one set of parameters. A maximum, a calibration and plain
        parameters are taken as certain, which makes the forecast too narrow if events are few.
    until
        The forecast covers the time after ``model.end``, up to this date or day.
    b, mmax
        For a temporal forecast, values to replace those of the fit's own law of magnitudes, which
        is ``model.magnitudes``.
    method
        For the space-time model. Branching and thinning simulate the same process, and branching
        is the faster. ``"printed"`` is the paper's flawed thinning, for replication only.
    cell
        The size of the map's cells in degrees. By default it is 0.01, or the first of 0.02, 0.05,
        0.1 and so on that needs no more than 100,000 cells.
    max_events
        A sequence is stopped when it has so many events, and is counted in `Forecast.capped`.

    Examples
    --------
    >>> model = TemporalETAS(Catalog.from_arrays([1.0, 2.0], [3.0, 3.5]), m0=3)
    >>> steady = Params(mu=2, K=0, alpha=1, c=0.01, p=1.1)
    >>> round(forecast(model, steady, until=7, rng=1).mean)
    10
    """
    check_pair(model, posterior)
    model = model.as_fitted(posterior)
    start, end, rng = model.end, model.catalog.to_days(until), np.random.default_rng(rng)
    if end <= start:
        raise EtasError(
            f"the forecast must end after it starts, {model.catalog.format_time(start)}"
        )
    if n_sequences < 2 or max_events < 1:
        raise EtasError("a forecast needs two or more sequences, and room for events in each")
    grid = None
    options: dict[str, Any] = {}
    if isinstance(model, SpaceTimeETAS):
        grid, options = forecast_grid(model, cell), {"method": method}
    elif method != "branching" or cell is not None:
        raise EtasError("method and cell apply only to the space-time model")
    with progress("simulating sequences"):
        draws = model.draws_of(posterior, n_sequences, rng)
        laws = [model.magnitudes(params, b=b, mmax=mmax) for params in draws]
        runs = model.sequences(draws, laws, end, rng, max_events=max_events, **options)[1]
    is_certain = isinstance(posterior, Fit) and not isinstance(posterior, Posterior)
    seed = int(rng.integers(2**63)) if grid else 0
    return Forecast(model, start, end, grid, runs.capped, runs, seed, is_certain)


def forecast_counts(
    model: TemporalETAS,
    fit: Fit,
    *,
    days: float,
    magnitude: float,
    b: float,
    mmax: float,
    n: int,
    max_events: int,
    rng: Seed,
) -> Indices:
    """The counts of a temporal `forecast` from `magnitude` up, with `max_events` for a runaway."""
    sizes: dict[str, Any] = {"n_sequences": n, "max_events": max_events}
    result = forecast(model, fit, model.end + days, b=b, mmax=mmax, rng=rng, **sizes)
    return np.where(result.capped, max_events, result.counts_from(magnitude, missed=True))


def advance(model: _M, catalog: Catalog, end: When) -> _M:
    """The same model with a newer catalog up to `end`, to forecast from an earlier fit.

    ``eb.forecast(eb.advance(fit.model, catalog, today), fit, next_week, rng=1)`` lets the events
    since the fit trigger, and leaves its parameters as they are. The events are chosen as the
    fit's were, by region, depth and first date.
    """
    later = model.continued(catalog, end)
    if later.names != model.names:
        raise EtasError("a large shock since the fit needs a productivity of its own; fit again")
    for text in later.doubts_since(model):
        warnings.warn(text, EtasWarning, stacklevel=2)
    return later


def forecast_grid(model: SpaceTimeETAS, cell: float | None) -> Grid:
    """The cells of a forecast's map."""
    west, east, south, north = model.region.bounds
    sizes = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0)
    usual = next(size for size in sizes if (east - west) * (north - south) <= 1e5 * size**2)
    return Grid(model.region, usual if cell is None else cell)


def check_pair(model: Any, fit: Any) -> None:
    """Refuse parameters that mean something else in this model."""
    if not isinstance(model, ETASModel):
        raise EtasError(f"expected a model, such as fit.model, not {type(model).__name__}")
    params = fit.params if isinstance(fit, Fit) else fit
    if not isinstance(params, Params if isinstance(model, TemporalETAS) else SpaceTimeParams):
        raise EtasError(
            f"expected a fit of this {type(model).__name__}, not {type(params).__name__}"
        )
    fitted = getattr(fit, "model", None) or model
    if abs(fitted.m0 - model.m0) > MAGNITUDE_TOLERANCE:
        raise EtasError(f"the fit is for m0 = {fitted.m0:g}, and the model has m0 = {model.m0:g}")


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """Simulated sequences, as `forecast` returns them.

    Under a detection rule every simulated event triggers, but only those that would be recorded
    are shown. The map, and all that rests on it, needs the space-time model.

    Attributes
    ----------
    model
        The model, with its history and threshold.
    start, end
        The window, in the catalog's days. An event at `start` is history, and one at `end` counts.
    grid
        The cells of `expected`, or None for the temporal model.
    capped
        Whether each sequence was stopped at the cap on events. If any was, `mean` is a lower bound.
    """

    model: Any
    start: float
    end: float
    grid: Grid | None
    capped: Mask
    _runs: Sequences
    _seed: int  # of the map
    _is_certain: bool

    @property
    def m0(self) -> float:
        """The least magnitude simulated: the model's threshold, rounded up like the catalog."""
        return self._runs.laws[0].lowest

    @property
    def mmax(self) -> float:
        """The largest magnitude that could be simulated."""
        return self._runs.laws[0].mmax

    @property
    def b(self) -> Array:
        """The b-value of each sequence."""
        return self._runs.b

    @cached_property
    def branching_ratios(self) -> Array:
        """Each sequence's mean number of children of an event, over all time and space."""
        pairs = zip(self._runs.draws, self._runs.laws, strict=True)
        return np.array([self.model.branching_ratio(x, magnitudes=law) for x, law in pairs])

    @cached_property
    def counts(self) -> Indices:
        """The number of events in each sequence."""
        return self.counts_from(self.m0)

    def counts_from(self, magnitude: float, *, missed: bool = False) -> Indices:
        """The number of events of this magnitude or more in each sequence.

        With `missed`, those that the network would not record are counted too.
        """
        if not magnitude >= min(self.m0, self.model.m0) - MAGNITUDE_TOLERANCE:
            raise EtasError(f"the forecast has no events below m0 = {self.m0:g}")
        runs = self._runs
        counted = (runs.recorded | missed) & (runs.events[1] >= magnitude - MAGNITUDE_TOLERANCE)
        return np.bincount(runs.owner[counted], minlength=len(self.capped))

    @property
    def mean(self) -> float:
        """The expected number of events; with a map, from `integrals` if no sequence has any."""
        if self.grid is None or self.counts.any():
            return float(self.counts.mean())
        return float(self.integrals.mean())

    def percentiles(self, levels: Sequence[float] = (2, 16, 50, 84, 98)) -> pd.Series:
        """The smallest counts that these percentages of the sequences do not exceed."""
        return pd.Series(np.percentile(self.counts, levels, method="inverted_cdf"), list(levels))

    def exceedance(self, magnitudes: Sequence[float]) -> pd.DataFrame:
        """For each magnitude, the ``expected`` number of events that large, and the chance of any.

        ``probability`` is the fraction of the sequences that have one. ``poisson`` is the paper's
        Eq 12, ``1 - exp(-expected)``, which is too high when large events come in clusters.
        """
        rows = []
        for number in map(self.counts_from, magnitudes):
            rows.append((number.mean(), np.mean(number > 0), -math.expm1(-number.mean())))
        index = pd.Index(magnitudes, name="magnitude")
        return pd.DataFrame(rows, index, ["expected", "probability", "poisson"])

    def magnitude_shares(self, edges: Array) -> Array:
        """The share of the events from each edge up to the next; the last bin has no top.

        The shares follow each sequence's Gutenberg-Richter law, so none is zero below `mmax`.
        """
        runs, step = self._runs, self.model.step
        excess = np.asarray(edges, float) - self.m0
        top = self.mmax - self.m0
        if step:  # the least rounded magnitude from each edge up, and the first beyond mmax
            excess = step * np.ceil(excess / step - 1e-6)
            top = step * (math.floor(top / step + 1e-6) + 1)
        above = 10 ** -np.outer(runs.b, np.append(excess.clip(0, top), top))
        size = np.bincount(runs.owner, minlength=len(runs.b)) + 1e-9
        shares = size @ (-np.diff(above) / (1 - above[:, -1:]))
        bins = np.searchsorted(edges, runs.events[1] + MAGNITUDE_TOLERANCE)
        seen, every = (np.bincount(bins, w, len(edges) + 1)[1:] for w in (runs.recorded, None))
        shares *= (seen + 1) / (every + 1)
        return np.asarray(shares / shares.sum())

    def to_pandas(self) -> pd.DataFrame:
        """The events of all sequences: ``sequence``, ``time`` in days, and so on."""
        runs = self._runs
        table = pd.DataFrame(runs.events[:, runs.recorded].T, columns=COLUMNS[: len(runs.events)])
        table.insert(0, "sequence", runs.owner[runs.recorded])
        return table.sort_values(["sequence", "time"], ignore_index=True)

    def sequence(self, number: int) -> Catalog:
        """One simulated sequence."""
        table = self._table
        mine = table[table["sequence"] == range(len(self.capped))[number]].drop(columns="sequence")
        return Catalog(mine, origin=self.model.catalog.origin, name="simulated")

    def observed(self, catalog: Catalog) -> Catalog:
        """The events of a catalog that this is a forecast of.

        They are chosen as the model's were, and those below the detection rule's m_c(t) are left
        out, as they are from the sequences.
        """
        history, region = self.model.catalog, None if self.grid is None else self.grid.region
        catalog = require_catalog(catalog, epicenters=region is not None).limited_like(history)
        start, end = self.start, self.end
        if history.origin is not None and catalog.origin is not None:
            start, end = map(catalog.to_days, history.to_dates([start, end]))
        during = (catalog.time > start) & (catalog.time <= end)
        events = catalog.select(during, min_magnitude=self.m0, region=region)
        days = events.time - start + self.start
        return events.select(self.model.recording.reaches(days, events.magnitude))

    @cached_property
    def integrals(self) -> Array:
        """The intensity of each sequence, integrated over the window and the region.

        Its mean is the mean count before censoring, but it lacks the counts' Poisson scatter.
        """
        return self._intensity.integrals()

    @cached_property
    def expected(self) -> Array:
        """The expected number of events in each cell, with one row per latitude; it sums to `mean`.

        It averages the sequences' integrated intensities, so it is smooth, and nowhere zero, where
        a histogram of their events would be empty.
        """
        cells = self._intensity.map(self._seed)
        return np.asarray(cells * (self.mean / cells.sum()) if cells.any() else cells)

    def as_background(self) -> RateMap:
        """The forecast's mean rate, to stand in for its history in a model that starts later.

        This is the shift of the time origin in the paper's Fig 6.
        """
        return RateMap(self._intensity.grid, self.expected / (self.end - self.start))

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Reasons for caution: runaways, and an implausible b, background or larger shock."""
        ratio = float(np.median(self.branching_ratios))
        found = list(cautions(self.model, self._runs, self.end - self.start, ratio))
        if self._is_certain:
            found.append(
                "the parameters are taken as certain, so the range of counts is too narrow"
            )
        return tuple(found)

    def describe(self) -> str:
        """The period, the mean count and its percentiles, in words."""
        when, levels = self.model.catalog.format_time, self.percentiles()
        lines = [
            f"Forecast of M >= {self.m0:g} from {when(self.start)} to {when(self.end)}",
            f"{len(self.capped):,} sequences; mean count {self.mean:.1f}",
            "Percentiles: " + ", ".join(f"{level}%: {count:,}" for level, count in levels.items()),
        ]
        return "\n".join(lines)

    def __repr__(self) -> str:
        return "\n".join([self.describe(), *(f"Warning: {text}" for text in self.warnings)])

    @cached_property
    def _table(self) -> pd.DataFrame:
        return self.to_pandas()

    @cached_property
    def _intensity(self) -> Intensity:
        if self.grid is None or not isinstance(self.model, SpaceTimeETAS):
            raise EtasError("a temporal forecast has no places; use the space-time model")
        return Intensity(self.model, self._runs, self.end, self.grid)
