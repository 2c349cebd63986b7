"""An earthquake catalog: events in time order, and selections of them."""

from __future__ import annotations

import copy
import numbers
import os
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from etasbook._types import Array, Mask, When
from etasbook.catalogs.region import RegionLike, as_region
from etasbook.catalogs.writer import iso_times, write_table
from etasbook.errors import EtasError

MAGNITUDE_TOLERANCE = 1e-6  # 2.4999999 is 2.5
_DAY = np.timedelta64(1, "D")
_STANDARD = ("time", "magnitude", "longitude", "latitude", "depth")


class Catalog:
    """Earthquakes in time order. A catalog never changes; selections return new ones.

    Parameters
    ----------
    frame
        One row per event. ``time`` holds datetimes (UTC unless they carry a zone) or plain days,
        and ``magnitude`` the magnitudes. ``longitude`` and ``latitude`` (degrees), ``depth`` (km)
        and any other columns are optional. For tables of other shapes use `read_catalog`.
    origin
        The instant of day 0. It defaults to midnight UTC before the first event, and gives dates
        to a table of plain days.
    name
        What figures and reports call the catalog.
    notes
        What was left out or assumed in reading it.

    Attributes
    ----------
    limits
        Each limit of depth or region that `select` has applied, as a keyword and its value. A fit
        keeps them, and applies them to any newer catalog that it is given.

    Examples
    --------
    >>> catalog = Catalog.from_arrays(time=[3.0, 1.0, 2.0], magnitude=[2.4, 5.0, 3.1])
    >>> catalog.select(min_magnitude=2.5).time
    array([1., 2.])
    """

    limits: tuple[tuple[str, Any], ...] = ()

    def __init__(
        self,
        frame: pd.DataFrame,
        *,
        origin: When | None = None,
        name: str = "",
        notes: Sequence[str] = (),
    ) -> None:
        frame = _checked(frame)
        self.origin = None if origin is None else to_timestamp(origin)
        if isinstance(frame["time"].dtype, pd.DatetimeTZDtype):
            if self.origin is None:
                self.origin = to_timestamp(frame["time"].min() if len(frame) else "1970").floor("D")
        elif self.origin is not None:
            frame["time"] = self.to_dates(frame["time"])
        self._frame = frame.sort_values("time", kind="stable", ignore_index=True)
        self.name = name
        self.notes = tuple(notes)

    @classmethod
    def from_arrays(cls, time: ArrayLike, magnitude: ArrayLike, **columns: ArrayLike) -> Catalog:
        """A catalog from one array per column."""
        try:
            frame = pd.DataFrame({"time": time, "magnitude": magnitude, **columns})
        except ValueError:
            raise EtasError("a catalog's columns must be sequences of one length") from None
        return cls(frame)

    def to_pandas(self) -> pd.DataFrame:
        """The events as a new table, which ``Catalog(table)`` takes back."""
        return self._frame.copy()

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write every column as CSV, which `read_catalog` takes back.

        Dates are written in UTC; `origin` is not stored. Text that a spreadsheet would run as a
        formula gets an apostrophe in front, which reading removes.
        """
        frame = self._frame
        if (
            self.origin is None
            and len(self)
            and (self.time[0] >= 1800 or np.abs(self.time).max() > 1e6)
        ):
            frame = frame.rename(columns={"time": "time_days"})  # could pass for years or seconds
        write_table(frame, path)

    def to_csep(self, path: str | os.PathLike[str]) -> None:
        """Write pyCSEP's CSV, which needs dates and epicenters and has no further columns."""
        if self.origin is None:
            raise EtasError("a CSEP catalog needs dates; give this one an origin")
        frame = self._frame
        table = {
            "lon": self.longitude,
            "lat": self.latitude,
            "mag": self.magnitude,
            "time_string": iso_times(frame["time"]),
            "depth": self.depth if "depth" in self else np.nan,
            "catalog_id": -1,
            "event_id": frame["event_id"].fillna("") if "event_id" in self else "",
        }
        write_table(pd.DataFrame(table), path, missing="nan")

    def __len__(self) -> int:
        return len(self._frame)

    def __contains__(self, column: str) -> bool:
        return column in self._frame

    def __getitem__(self, column: str) -> np.ndarray[Any, Any]:
        """One column by name, such as a simulation's ``"parent"``."""
        if not isinstance(column, str):
            raise EtasError("a Catalog is not a sequence: pass a column, such as catalog.magnitude")
        if column not in self:
            raise EtasError(f"the catalog has no {column} column")
        return self._frame[column].to_numpy()

    @cached_property
    def time(self) -> Array:
        """Days since `origin`, or the plain days that the catalog was given."""
        if self.origin is None:
            return self["time"]
        days: Array = ((self._frame["time"] - self.origin) / _DAY).to_numpy(float)
        return days

    @cached_property
    def magnitude(self) -> Array:
        """Magnitudes."""
        return self["magnitude"]

    @property
    def longitude(self) -> Array:
        """Degrees east, in -180..180."""
        return self["longitude"]

    @property
    def latitude(self) -> Array:
        """Degrees north."""
        return self["latitude"]

    @property
    def depth(self) -> Array:
        """Kilometers below the surface."""
        return self["depth"]

    def to_days(self, when: When) -> float:
        """A date on the scale of `time`. A number already is; text is a date if there are dates."""
        if self.origin is not None and not isinstance(when, numbers.Real):
            return float((to_timestamp(when) - self.origin) / _DAY)
        if self.origin is not None and isinstance(when, int) and 1900 <= when <= 2100:
            raise EtasError(f"{when} could be a year or a day: write '{when}-01-01' or {when}.0")
        try:
            days = float(when)  # type: ignore[arg-type]
        except (TypeError, ValueError):
            raise EtasError(
                f"this catalog's times are plain days, so {when!r} must be too"
            ) from None
        if not np.isfinite(days):
            raise EtasError(f"a time must be finite, not {when}")
        return days

    def to_dates(self, days: ArrayLike) -> Any:
        """The UTC date of a day, or the dates of many, to the microsecond."""
        if self.origin is None:
            raise EtasError("this catalog's times are plain days; give it an origin to get dates")
        microseconds = np.rint(np.asarray(days, float) * 86_400e6)
        if (np.abs(microseconds) > 1e18).any():
            raise EtasError(
                "a time lies tens of thousands of years from the origin; is it in days?"
            )
        dates = self.origin + pd.to_timedelta(microseconds.astype("m8[us]").reshape(-1))
        return dates if microseconds.ndim else dates[0]

    def format_time(self, day: float) -> str:
        """A day as people read it: a UTC date where the catalog has dates."""
        if self.origin is None:
            return f"day {day:g}"
        return str(self.to_dates(day).strftime("%Y-%m-%d %H:%M:%S")).removesuffix(" 00:00:00")

    def select(
        self,
        where: Mask | None = None,
        *,
        start: When | None = None,
        end: When | None = None,
        min_magnitude: float | None = None,
        max_magnitude: float | None = None,
        min_depth: float | None = None,
        max_depth: float | None = None,
        region: RegionLike | None = None,
    ) -> Catalog:
        """The events that meet every condition given, on the same scale of days.

        Parameters
        ----------
        where
            A boolean array, true for the events to keep.
        start, end
            Dates or days: ``start <= time < end``.
        min_magnitude, max_magnitude, min_depth, max_depth
            Inclusive limits; those on magnitude are safe against rounding.
        region
            A `Region`, or west, east, south, north in degrees.
        """
        keep = np.ones(len(self), bool) if where is None else np.array(where)
        if keep.dtype != bool or keep.shape != (len(self),):
            raise EtasError(f"where must hold one true or false for each of the {len(self)} events")
        if start is not None:
            keep &= self.time >= self.to_days(start)
        if end is not None:
            keep &= self.time < self.to_days(end)
        if min_magnitude is not None:
            keep &= self.magnitude >= min_magnitude - MAGNITUDE_TOLERANCE
        if max_magnitude is not None:
            keep &= self.magnitude <= max_magnitude + MAGNITUDE_TOLERANCE
        if min_depth is not None:
            keep &= self.depth >= min_depth
        if max_depth is not None:
            keep &= self.depth <= max_depth
        if region is not None:
            region = as_region(region)
            keep &= region.contains(self.longitude, self.latitude)
        subset = copy.copy(self)
        for limit in (("min_depth", min_depth), ("max_depth", max_depth), ("region", region)):
            if limit[1] is not None and limit not in subset.limits:
                subset.limits += (limit,)
        subset._frame = self._frame[keep].reset_index(drop=True)
        for cached in ("time", "magnitude"):
            vars(subset).pop(cached, None)
        return subset

    def limited_like(self, other: Catalog) -> Catalog:
        """The events within another catalog's `limits`, as far as this one has the columns."""
        events = self
        for keyword, value in other.limits:
            if ("longitude" if keyword == "region" else "depth") in self:
                events = events.select(**{keyword: value})
        return events

    def __repr__(self) -> str:
        text = f"Catalog{f' {self.name!r}' if self.name else ''}: {len(self):,} event"
        text += "s" * (len(self) != 1)
        if len(self):
            text += (
                f", {self.format_time(self.time[0])} to {self.format_time(self.time[-1])}"
                f", M {self.magnitude.min():.1f} to {self.magnitude.max():.1f}"
            )
        return "\n  ".join([text, *self.notes])


def to_timestamp(when: Any) -> pd.Timestamp:
    """A UTC timestamp. Text must be ISO 8601, so that 03/04/2019 is never guessed at."""
    try:
        if isinstance(when, numbers.Real):
            raise ValueError
        form = "ISO8601" if isinstance(when, str) else None
        try:
            stamp = pd.to_datetime(when, utc=True, format=form)
        except pd.errors.OutOfBoundsDatetime:  # pandas 2 parses to nanoseconds, which start in 1677
            stamp = pd.to_datetime(pd.Timestamp(when), utc=True)
        if pd.isna(stamp):
            raise ValueError
    except (TypeError, ValueError):
        raise EtasError(f"{when!r} is not a date such as 2016-08-24 or 2016-08-24T01:36") from None
    return pd.Timestamp(stamp).as_unit("us")


def _checked(frame: pd.DataFrame) -> pd.DataFrame:
    """A copy with the standard columns first, in their standard types and ranges."""
    for column in _STANDARD[:2]:
        if column not in frame:
            raise EtasError(f"the table has no {column} column; read_catalog knows other names")
    standard = [column for column in _STANDARD if column in frame]
    frame = frame[standard + [c for c in frame if c not in standard]].reset_index(drop=True)
    for column in standard:
        if column == "time" and pd.api.types.is_datetime64_any_dtype(frame[column]):
            frame[column] = pd.to_datetime(frame[column], utc=True).dt.as_unit("us")
            continue
        try:
            frame[column] = frame[column].astype(float).replace([np.inf, -np.inf], np.nan)
        except (TypeError, ValueError):
            raise EtasError(f"the {column} column holds text; read_catalog parses it") from None
    for column in _STANDARD[:2]:
        if frame[column].isna().any():
            raise EtasError(f"row {frame[column].isna().argmax() + 1} has no finite {column}")
    for column, limit in (("latitude", 90), ("longitude", 360)):
        if column in frame and (outside := frame[column].abs() > limit).any():
            raise EtasError(f"row {outside.argmax() + 1} has a {column} beyond {limit} degrees")
    if "longitude" in frame:
        east = frame["longitude"]
        frame["longitude"] = east.where(east.abs() <= 180, (east - 360 * np.sign(east)).round(10))
    return frame
