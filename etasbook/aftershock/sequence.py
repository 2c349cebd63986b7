"""One aftershock sequence, cut from a catalog: its mainshock, zone, threshold and background."""

import math
from dataclasses import dataclass

import numpy as np

from etasbook._types import Array, Indices, Mask, When
from etasbook.catalogs.catalog import Catalog
from etasbook.catalogs.region import RegionLike, as_region
from etasbook.catalogs.window import require_catalog
from etasbook.errors import EtasError
from etasbook.magnitudes import completeness, lowest_reported, magnitude_step
from etasbook.spacetime.geometry import distance

__all__ = ["Sequence", "find_mainshocks", "find_sequence", "zone_radius"]

_PLACE = ("longitude", "latitude")
_SECOND = 1 / 86_400
_SLACK = 120 * _SECOND  # by which the time given for a mainshock may be off
_MEMORY = 5 * 365.25  # days before the mainshock from which the background is measured


@dataclass(frozen=True, eq=False)
class Sequence:
    """What is known of a sequence when a forecast is issued.

    Attributes
    ----------
    events
        The zone's events of magnitude `m0` or more, up to and including `at`.
    time, magnitude
        Of the mainshock. Times are on the catalog's scale of days.
    at
        When the forecast is issued.
    m0, step
        The threshold, and the step to which magnitudes are rounded.
    background
        Events per day from `m0` up, in the zone before the mainshock.
    later
        The zone's events of any magnitude after `at`. They serve only to check the forecast.
    end
        The time of the whole catalog's last event.
    choices
        In words, the mainshock, zone, threshold and background, and how each was chosen.
    """

    events: Catalog
    time: float
    magnitude: float
    at: float
    m0: float
    step: float
    background: float
    later: Catalog
    end: float
    choices: tuple[str, ...]

    @property
    def n_aftershocks(self) -> int:
        """How many of `events` came after the mainshock."""
        return int((self.events.time > self.time).sum())

    def observed(self, days: float, magnitude: float) -> int:
        """How many events of this magnitude or more the catalog holds in the days after `at`."""
        soon = self.later.time <= self.at + days
        return len(self.later.select(soon, min_magnitude=magnitude))


def zone_radius(magnitude: float) -> float:
    """Twice the length of the rupture (Wells and Coppersmith 1994) in km, and at least 50.

    Examples
    --------
    >>> round(zone_radius(7.5))
    180
    """
    return max(2 * 10 ** (0.69 * float(magnitude) - 3.22), 50.0)


def find_mainshocks(catalog: Catalog, magnitude: float, start: When, end: When) -> Array:
    """The times of the events from this magnitude up that start a sequence.

    They are at most 50 km deep, with no larger event in their zone in the 90 days before. What
    followed them plays no part, so some turn out to be foreshocks.
    """
    large = catalog.select(min_magnitude=magnitude)
    t, m = large.time, large.magnitude
    chosen = (t >= large.to_days(start)) & (t < large.to_days(end))
    if "depth" in large:
        chosen &= ~(large.depth > 50)
    for i in np.flatnonzero(chosen):
        chosen[i] = not (_near(large, int(i)) & (t <= t[i]) & (t > t[i] - 90) & (m > m[i])).any()
    return np.unique(t[chosen])


def find_sequence(
    catalog: Catalog,
    *,
    mainshock: When | None = None,
    at: When | None = None,
    m0: float | None = None,
    region: RegionLike | None = None,
) -> Sequence:
    """Cut a sequence from a catalog. The arguments are those of `aftershocks`.

    No choice rests on an event after `at`.
    """
    if not len(require_catalog(catalog, epicenters=region is not None)):
        raise EtasError("the catalog is empty; it must hold at least the mainshock")
    first, end = float(catalog.time[0]), float(catalog.time[-1])
    now = end if at is None else catalog.to_days(at)
    if region is not None:
        catalog = catalog.select(region=(region := as_region(region)))
    known = catalog.time <= now + 1e-9
    if not known.any():
        where = "catalog" if region is None else "region"
        raise EtasError(f"the {where} has no event by {catalog.format_time(now)}")
    main, how = _choose_mainshock(catalog, np.flatnonzero(known), mainshock, now)
    time, magnitude = float(catalog.time[main]), float(catalog.magnitude[main])
    choices = [f"Mainshock: M{magnitude:.3g} at {catalog.format_time(time)}{how}."]

    inside = np.ones(len(catalog), bool)
    if region is not None:
        choices.append(f"Zone: {region.describe()}.")
    elif _has_place(catalog, main):
        inside = _near(catalog, main)
        choices.append(f"Zone: within {zone_radius(magnitude):.0f} km of its epicenter.")
    else:
        choices.append("Zone: the whole catalog, since the mainshock has no place.")

    step = magnitude_step(catalog.magnitude[inside & known][-1000:])
    how = ""
    if m0 is None:
        m0, how = _choose_threshold(catalog, known & (catalog.time > time - _MEMORY), inside)
        m0 = min(m0, magnitude)
    if not magnitude - 9 <= m0 <= magnitude + 1e-6:
        raise EtasError(f"m0 ({m0:g}) must be 0 to 9 units below the mainshock's {magnitude:g}")
    calm = catalog.magnitude[known & ((catalog.time < time) | (catalog.time > time + 1))]
    if len(calm) >= 20 and m0 < (cut := float(catalog.magnitude[known].min())) - 0.15:
        m0, how = cut, f", raised from {m0:g} since the catalog has nothing smaller"
    m0 = lowest_reported(m0, step)
    choices.append(f"Threshold: M{m0:.3g}{how}.")

    events = catalog.select(inside & known, min_magnitude=min(m0, magnitude))
    first = max(first, time - _MEMORY)
    background = 0.0
    if time - first >= 60:
        background = _steady_rate(events.time[events.time < time], first, time)
        choices.append(
            f"Background: {float(f'{365.25 * background:.2g}'):,g} events a year, "
            f"from the {time - first:,.0f} days before."
        )
    else:
        choices.append("Background: left out, since the catalog starts under 60 days before.")
    later = catalog.select(inside & ~known)
    now = max(now, float(events.time[-1]))
    return Sequence(events, time, magnitude, now, m0, step, background, later, end, tuple(choices))


def _has_place(catalog: Catalog, row: int) -> bool:
    return all(name in catalog and np.isfinite(catalog[name][row]) for name in _PLACE)


def _near(catalog: Catalog, row: int) -> Mask:
    """Whether each event lies in the zone of this one. One with no place is taken to."""
    lon, lat = catalog.longitude, catalog.latitude
    radius = zone_radius(catalog.magnitude[row])
    near = ~(np.abs(lat - lat[row]) > radius / 111)  # a cheap first cut
    near[near] = ~(distance(lon[near], lat[near], lon[row], lat[row]) > radius)
    return near


def _choose_mainshock(
    catalog: Catalog, rows: Indices, when: When | None, now: float
) -> tuple[int, str]:
    """The mainshock's row, and how it was chosen."""
    t, m = catalog.time[rows], catalog.magnitude[rows]
    if when is None:
        # By Omori's law with p = 1, and tenfold productivity for each unit of magnitude
        coming_month = m + np.log10(np.log1p(30 / (now - t + 1)))
        best = coming_month.argmax()
        if (larger := np.flatnonzero((t > t[best] - 30) & (m > m[best]))).size:
            best = larger[m[larger].argmax()]
        why = "the largest event" if m[best] == m.max() else "the largest recent event"
        return int(rows[best]), f", chosen as {why}"
    time = catalog.to_days(when)
    if time > now + _SLACK:
        raise EtasError(
            f"the mainshock ({catalog.format_time(time)}) comes after the forecast's time "
            f"({catalog.format_time(now)})"
        )
    candidates = [np.abs(t - time) <= tolerance for tolerance in (1e-9, _SECOND, _SLACK)]
    if catalog.origin is not None and len(catalog.format_time(time)) == len("2016-08-24"):
        candidates.insert(1, (t >= time) & (t < time + 1))  # a date alone stands for its whole day
    for matches in candidates:
        if matches.any():
            return int(rows[matches][m[matches].argmax()]), ""
    likely = (m - np.log10(np.abs(t - time) + 1)).argmax()
    raise EtasError(
        f"no event by {catalog.format_time(now)} lies within two minutes of "
        f"{catalog.format_time(time)}; is the mainshock the M{m[likely]:.3g} at "
        f"{catalog.format_time(t[likely])}?"
    )


def _choose_threshold(catalog: Catalog, recent: Mask, inside: Mask) -> tuple[float, str]:
    """The magnitude of completeness in the zone, or failing that in the catalog."""
    for chosen, where in ((recent & inside, "zone"), (recent, "catalog")):
        if len(m := catalog.magnitude[chosen]) >= 50:
            fullest = completeness(m)
            if fullest <= m.min() + 0.05 and (m < fullest + 0.1).mean() > 0.15:
                return float(m.min()), f", chosen as the magnitude at which the {where} is cut"
            return round(fullest + 0.2, 6), f", chosen as 0.2 above the {where}'s commonest"
    smallest = float(catalog.magnitude[recent].min())
    return smallest, ", chosen as the smallest magnitude so far"


def _steady_rate(times: Array, start: float, end: float) -> float:
    """Events per day, with bursts cut down to the most that a steady rate would give."""
    counts = np.histogram(times, 20, (start, end))[0]
    usual = float(np.median(counts))
    return float(np.minimum(counts, usual + 2 * math.sqrt(usual) + 2).sum() / (end - start))
