"""The events that a model uses: those that it explains, and those that only trigger."""

import math
from contextlib import suppress
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from etasbook._types import Array, Mask, When
from etasbook.catalogs.catalog import Catalog
from etasbook.catalogs.region import RegionLike, as_region
from etasbook.errors import Caution, EtasError, require
from etasbook.magnitudes import check_step, lowest_reported, magnitude_step, threshold_warnings

_RECENT = 20  # events, whose pace should carry on to the window's end


class DetectionRule(Protocol):
    """Anything that says which events a network records."""

    def apply(self, catalog: Catalog, m0: float) -> Catalog:
        """The events that would have been recorded."""


class Window:
    """The events of magnitude m0 or more in a period and a region, with those that lead up to it.

    Parameters
    ----------
    start, end
        Dates or days; by default the first and the last event. Both are inside the window.
        Earlier events are history: they trigger, but are not themselves explained.
    region, band
        Only events in the region are explained. Those up to `band` km outside it trigger too.
    step
        To which magnitudes are rounded. It is detected if not given; 0 ignores rounding.
    censoring
        A detection rule. Events that it would not record are dropped.

    Attributes
    ----------
    catalog, targets
        Every possible parent, and which of them are to be explained.
    events
        The targets alone.
    uncensored
        `catalog` before the detection rule was applied.
    start, end
        In the catalog's days.
    lowest
        The least magnitude from m0 up that rounding allows.
    silence
        A stretch that the catalog may not cover, if there is one.

    Examples
    --------
    >>> catalog = Catalog.from_arrays(time=[1.0, 2.0, 3.0, 4.0], magnitude=[5.0, 2.0, 3.1, 3.4])
    >>> Window(catalog, m0=3, start=2, end=3)
    1 events of M >= 3 from day 2 to day 3, 1 more as history
    """

    def __init__(
        self,
        catalog: Catalog,
        m0: float,
        start: When | None = None,
        end: When | None = None,
        *,
        region: RegionLike | None = None,
        band: float = 0.0,
        step: float | None = None,
        censoring: DetectionRule | None = None,
    ) -> None:
        require_catalog(catalog, epicenters=region is not None)
        if not math.isfinite(m0):
            raise EtasError(f"m0 must be a finite magnitude, not {m0}")
        if not band >= 0 or (band and region is None):
            raise EtasError(f"a band must be 0 km or more, and needs a region; it is {band:g}")
        self.m0, self.band = float(m0), float(band)
        self.region = None if region is None else as_region(region)
        self.n_unplaced = 0
        events = self._large_and_near(catalog)
        self.start = float(events.time[0]) if start is None else catalog.to_days(start)
        self.end = float(events.time[-1]) if end is None else catalog.to_days(end)
        if not (self.start < self.end and self._explains(events).any()):
            raise EtasError(self._why_empty(events))

        self.uncensored = self.catalog = events.select(events.time <= self.end)
        self.step = magnitude_step(self.catalog.magnitude) if step is None else float(step)
        check_step(self.step)
        self.lowest = float(lowest_reported(self.m0, self.step))
        if (largest := self.catalog.magnitude.max()) > m0 + 15:
            raise EtasError(f"magnitude {largest:g} is impossibly far above m0 = {m0:g}")
        self.silence = find_silence(catalog, self.start, self.end)
        if censoring is not None and not hasattr(censoring, "apply"):
            raise EtasError(f"censoring must be a rule such as Censoring, not {censoring!r}")
        self.keep(censoring.apply(self.catalog, self.m0) if censoring else self.catalog, censoring)

    def keep(self, recorded: Catalog, censoring: DetectionRule | None) -> None:
        """Keep only these of the `uncensored` events, as those that a rule records."""
        self.catalog, self.censoring = recorded, censoring
        self.targets = self._explains(recorded)
        self.events = recorded.select(self.targets)
        if not len(self.events):
            raise EtasError("every event in the window lies below m_c(t); check G and H")

    @property
    def warnings(self) -> tuple[str, ...]:
        """A silence, missing epicenters, and a lack of small events that no rule explains."""
        found: list[str] = [Caution("silence", self.silence.warning)] if self.silence else []
        if self.n_unplaced:
            text = f"{self.n_unplaced:,} events have no epicenter, and are left out"
            found.append(Caution("unplaced", text))
        if self.censoring is None:
            found += threshold_warnings(self.events.magnitude, self.m0)
        return tuple(found)

    def _large_and_near(self, catalog: Catalog) -> Catalog:
        events, wanted = catalog.select(min_magnitude=self.m0), f"magnitude {self.m0:g} or more"
        if not len(events):
            largest = f"; the largest is {catalog.magnitude.max():g}" if len(catalog) else ""
            raise EtasError(f"the catalog has no event of {wanted}{largest}")
        if self.region is None:
            return events
        from etasbook.spacetime.geometry import distance_outside  # compiled: slow to import

        self.n_unplaced = int(np.isnan(events.longitude + events.latitude).sum())
        km = distance_outside(self.region, events.longitude, events.latitude)
        if not (km == 0).any():
            raise EtasError(f"the region has no event of {wanted}; is it given as W,E,S,N?")
        return events.select(np.isfinite(km) & (km <= self.band))

    def _explains(self, events: Catalog) -> Mask:
        during = (events.time >= self.start) & (events.time <= self.end)
        if self.region is None or not self.band:
            return during
        return during & self.region.contains(events.longitude, events.latitude)

    def _why_empty(self, events: Catalog) -> str:
        first, last = (events.format_time(day) for day in events.time[[0, -1]])
        order = "" if self.start < self.end else " (it must end after it starts)"
        return (
            f"the window {self._period(events)} is empty{order}; the {len(events):,} events of "
            f"magnitude {self.m0:g} or more run from {first} to {last}"
        )

    def _period(self, catalog: Catalog) -> str:
        return f"from {catalog.format_time(self.start)} to {catalog.format_time(self.end)}"

    def __repr__(self) -> str:
        others, dropped = (~self.targets).sum(), len(self.uncensored) - len(self.catalog)
        text = (
            f"{len(self.events):,} events of M >= {self.m0:g} {self._period(self.catalog)}, "
            f"{others:,} more as history{' or in the band' if self.band else ''}"
        )
        return text + (f", {dropped:,} dropped below m_c(t)" if self.censoring else "")


def require_days(times: ArrayLike) -> Array:
    """The times as an array of floats, or an error if they are anything but finite days."""
    with suppress(ValueError):  # rows of unequal lengths
        days = np.asarray(times)
        if days.dtype.kind in "iuf" and np.isfinite(days).all():
            return days.astype(float)
    raise EtasError("times must be finite numbers of days; catalog.to_days converts a date")


def require_catalog(catalog: Catalog, *, epicenters: bool = False) -> Catalog:
    """The argument itself, or an error if it is no catalog or lacks the columns needed."""
    require(catalog, Catalog, ", from read_catalog")
    if epicenters and not ("longitude" in catalog and "latitude" in catalog):
        raise EtasError("a region or a space-time model needs the events' longitudes and latitudes")
    return catalog


class Silence(NamedTuple):
    """Its first and last day, and the warning that it calls for."""

    since: float
    until: float
    warning: str


def find_silence(catalog: Catalog, start: float, end: float) -> Silence | None:
    """A gap out of all proportion to the others. Events of any size or place show coverage.

    It closes the window, and is longer than the last 20 events took. Or it fills a tenth of the
    window and is ten times the third longest, so that a second such gap does not hide it; but the
    calm between an earlier event and a mainshock is no gap.
    """
    inside = (catalog.time >= start) & (catalog.time <= end)
    times = catalog.time[inside]
    if len(times) <= _RECENT:
        return None
    edges = np.concatenate([[start], times, [end]])
    gaps, i = np.diff(edges), len(times)
    if not (gaps[i] > times[-1] - times[-1 - _RECENT] > 0 and catalog.time[-1] <= end):
        i = int(gaps.argmax())
        wait = times[catalog.magnitude[inside].argmax()] - edges[i + 1]
        is_calm = catalog.time[0] <= edges[i] and 0 <= wait < gaps[i] / 20
        if is_calm or gaps[i] <= max((end - start) / 10, 10 * np.partition(gaps, -3)[-3]):
            return None
    since, until = edges[i : i + 2].tolist()
    return Silence(
        since,
        until,
        f"there is no event from {catalog.format_time(since)} to {catalog.format_time(until)}, and "
        "the fit takes that for real quiet: check for a wrong date, a gap in recording, or a "
        "window that reaches beyond the catalog",
    )
