"""Event times from whichever columns hold them: as UTC dates, or else as plain days."""

from __future__ import annotations

import datetime
import re
import zoneinfo
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from etasbook._types import Array, Mask
from etasbook.catalogs.catalog import to_timestamp
from etasbook.catalogs.parsing import dates
from etasbook.catalogs.parsing.columns import CLOCK, not_found, only, split_name
from etasbook.catalogs.parsing.options import Options
from etasbook.catalogs.parsing.table import SEPARATOR, Table
from etasbook.catalogs.parsing.wording import counted
from etasbook.errors import EtasError

_SECONDS = {
    "days": 86_400.0,
    "hours": 3600.0,
    "minutes": 60.0,
    "seconds": 1.0,
    "milliseconds": 1e-3,
    "microseconds": 1e-6,
    "nanoseconds": 1e-9,
    "years": 365.25 * 86_400,
}
_SHORT = {"d": "days", "h": "hours", "hr": "hours", "min": "minutes", "s": "seconds"}
_SHORT |= {"sec": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
_SHORT |= {"yr": "years", "decimalyear": "years", "decyear": "years"}
_SHORT |= {"elapseddays": "days", "decimaldays": "days"}
_SET_UNIT = "set --time-unit (unit= in Python) to days, seconds, milliseconds or years"
_SET_ZONE = "set --timezone (timezone= in Python), such as UTC, Asia/Tokyo or +09:00"


def read_times(
    table: Table,
    roles: dict[str, list[int]],
    chosen: Sequence[str],
    options: Options,
    notes: list[str],
) -> tuple[pd.Series, list[int]]:
    """The times, and the columns that they came from. `chosen` are the roles the user set."""
    reader = _Times(table, options, notes)
    kinds: dict[str, list[int]] = {"full": [], "date": [], "clock": [], "number": []}
    if "year" in chosen or "date" in chosen:
        roles = {r: c for r, c in roles.items() if r in chosen or r != "date"}
    for column in roles.get("time", []) + roles.get("date", []):
        kinds[_kind(table, column, options)].append(column)
    if mine := [roles[role][0] for role in ("time", "date", "year") if role in chosen]:
        kinds["full"] = [column for column in kinds["full"] if column in mine]
        kinds["number"] = [column for column in kinds["number"] if column in mine]
        if kinds["number"] and len(mine) == 1:
            return reader.from_numbers(mine[0]), mine
    for kind, columns in kinds.items():
        in_utc = [i for i in columns if re.search("utc|gmt", table.names[i].lower())]
        kinds[kind] = in_utc or columns

    def pick(kind: str, role: str = "time") -> int | None:
        return only(table.names, role, kinds[kind] if kind in kinds else roles.get(kind, []))

    if (full := pick("full")) is not None:
        return reader.from_text(full), [full]
    clock, date = pick("clock"), pick("date", "date")
    split = {r: i for r in ("year", "month", "day", *CLOCK) if (i := pick(r, r)) is not None}
    hours = {role: split[role] for role in CLOCK if role in split and "hour" in split}
    if set(hours) == {"hour"} and split_name(table.names[hours["hour"]])[0] == "h":
        hours = {}  # a lone H is as likely a depth
    if date is not None or {"year", "month", "day"} <= set(split):
        calendar = {} if date is not None else {r: split[r] for r in ("year", "month", "day")}
        used = [i for i in (date, clock) if i is not None] + list(calendar.values())
        if clock is None and not hours and kinds["number"]:
            raise table.error(
                kinds["number"][0],
                0,
                "could be a time of day or a count of days. If a time of day, write it as hh:mm:ss "
                "or name it hhmmss; if days, say --columns time=NAME (columns= in Python)",
            )
        if clock is None and not hours:
            _refuse_unnamed_clock(table, roles, options)
        hours = {} if clock is not None else hours
        if "second" in hours and "minute" not in hours:
            raise not_found(table.names, "minute")
        if hours and "second" not in hours:
            notes.append(f"times are to the {list(hours)[-1]} only: no column has anything finer")
        return reader.from_pieces(date, calendar, clock, hours), used + list(hours.values())
    if clock is not None and kinds["number"]:
        raise table.error(kinds["number"][0], 0, "is a number; write dates like 2016-08-24")
    if clock is not None:
        raise not_found(table.names, "date")
    if (number := pick("number")) is None:
        if len(split) != 1:
            lacking = next(r for r in ("year", "month", "day") if r not in split)
            raise not_found(table.names, lacking if split else "time")
        (number,) = split.values()  # a lone column of days, seconds or decimal years
    return reader.from_numbers(number), [number]


def _refuse_unnamed_clock(table: Table, roles: dict[str, list[int]], options: Options) -> None:
    """Dates alone would put every event at midnight, so times of day must not go unnoticed."""
    known = {column for columns in roles.values() for column in columns}
    for column, name in enumerate(table.names):
        if column not in known and name != "-" and _kind(table, column, options) == "clock":
            problem = f"looks like the time of day; if it is, say --columns 'time={name}'"
            raise table.error(column, 0, f"{problem} (columns= in Python), or else name it -")


def _kind(table: Table, column: int, options: Options) -> str:
    """Whether a column holds full times, dates, times of day or numbers."""
    series = table.series(column)
    is_date = "date" in (bare := split_name(table.names[column])[0]) and "time" not in bare
    if series is not None and series.dtype.kind == "M":
        return "date" if is_date and (series == series.dt.normalize()).all() else "full"
    if series is not None and series.dtype.kind == "m":
        return "number"
    text = table.text(column)
    cells = [cell.strip() for cell in text.split(SEPARATOR, 1000)[:1000]]
    cells = [cell[:60] for cell in cells if cell]

    def mostly(pattern: str) -> bool:
        return 2 * sum(bool(re.fullmatch(pattern, cell)) for cell in cells) > len(cells)

    if mostly(r"\d\d?:\d.*"):
        return "clock"
    if cells and not mostly(r"[-+\u2212]?(?=.*\d)[\d,\xa0]*[.\uff0e]?[\d,]*([eE][-+]?\d+)?"):
        if is_date:  # spreadsheets give every date a midnight
            text = re.sub(r"[T ]00:00(:00(\.0+)?)?(Z|\+00:00)? *(?=\0|$)", "", text)
        return "full" if re.search(r"\d[:T]\d", text) else "date"
    if cells and options.unit is None:
        day = r"(1[5-9]|20)\d\d(0[1-9]|1[0-2])[0-3]\d"
        for kind, pattern in (("date", day), ("full", day + r"[0-2]\d[0-6]\d([0-6]\d(\.\d+)?)?")):
            if all(re.fullmatch(pattern, cell) for cell in cells):
                return kind
        six_digits = r"([01]\d|2[0-4])[0-5]\d[0-6]\d(\.\d+)?"
        if "hhmm" in table.names[column].lower() or (
            any(re.match(r"0\d", cell) for cell in cells)  # no count of days is padded with zeros
            and all(re.fullmatch(six_digits, cell) for cell in cells)
        ):
            return "clock"
    return "number"


class _Times:
    def __init__(self, table: Table, options: Options, notes: list[str]) -> None:
        self.table, self.options, self.notes = table, options, notes

    def from_text(self, column: int) -> pd.Series:
        series = self.table.series(column)
        if series is None or series.dtype.kind != "M":
            return self.from_pieces(column, {}, None, {})
        if series.isna().any():
            raise self.table.error(
                column, series.isna().to_numpy(), "is empty, and an event needs a time"
            )
        if series.dt.tz is not None:
            return series.dt.tz_convert("UTC").dt.as_unit("us")
        return self._in_utc(series.to_numpy("M8[us]"), np.full(len(series), np.nan), [column])

    def from_pieces(
        self, date: int | None, calendar: dict[str, int], clock: int | None, hours: dict[str, int]
    ) -> pd.Series:
        """From a date column or year, month and day; and a clock column or hour, minute, second."""
        table, split = self.table, calendar | hours
        parts = {role: table.numbers(column) for role, column in split.items()}

        def fail(role: str, rows: Mask, problem: str) -> EtasError:
            return table.error(split[role], rows, problem)

        if date is None:
            date = calendar["year"]
            parts["year"] = _whole_years(parts["year"], parts["month"])
            if (parts["year"] < 100).all():
                raise table.error(date, 0, "is a two-digit year; write the years in full")
            local = dates.from_parts({role: parts[role] for role in calendar}, fail)
            offset, no_clock = np.full(len(local), np.nan), np.ones(len(local), bool)
        else:
            text, order = table.text(date), self._day_first(date)
            local, offset, no_clock = dates.parse_dates(text, order, partial(table.error, date))
        if clock is not None:
            cells = [cell.strip() for cell in table.cells(clock)]
            text = SEPARATOR.join(f"1970-01-01 {cell}" for cell in cells)
            since, offset, no_clock = dates.parse_dates(text, None, partial(table.error, clock))
            local = local + (since - np.datetime64("1970-01-01"))
        elif hours:
            local, no_clock = local + dates.time_of_day(parts, fail), np.isnan(parts["hour"])
        if no_clock.any():
            self.notes.append(
                f"put {counted(no_clock.sum(), 'event')} with no time of day at 00:00"
            )
        named = [i for i in (clock, hours.get("hour"), date) if i is not None]
        return self._in_utc(local, offset, named)

    def from_numbers(self, column: int) -> pd.Series:
        table, origin = self.table, self.options.origin
        if (series := table.series(column)) is not None and series.dtype.kind == "m":
            values, unit = (series / pd.Timedelta(days=1)).to_numpy(float), "days"
        else:
            values, unit = table.numbers(column), self._stated_unit(column)
        if np.isnan(values).any():
            raise table.error(column, np.isnan(values), "is empty, and an event needs a time")
        is_epoch = bool(re.search("epoch|unix|1970", table.names[column].lower()))
        if not unit:
            unit = guess_unit(values) or ""
            if is_epoch and unit in ("", "days"):
                unit = "seconds"
            if not unit:
                raise table.error(column, 0, f"is a time in an unclear unit; {_SET_UNIT}")
            is_epoch = unit != "days"
        seconds = values * _SECONDS[unit]
        if unit == "years" and 1000 <= np.median(values) <= 2200:
            return self._from_decimal_years(column, values)
        if is_epoch or (origin is None and _SECONDS[unit] <= 1 and np.abs(seconds).max() >= 1e8):
            start = to_timestamp("1970-01-01")
        elif origin is not None:
            start = to_timestamp(origin)
            if _SECONDS[unit] <= 1 and seconds.min() >= 1e8 and start.timestamp():
                self.notes.append(f"counted the {unit} from the origin given, not from 1970")
        else:
            return pd.Series(values if unit == "days" else seconds / 86_400)
        if (far := np.abs(seconds + start.timestamp()) > 6e10).any():
            raise table.error(column, far, f"is thousands of years away, in {unit}; {_SET_UNIT}")
        microseconds = np.rint(values * (_SECONDS[unit] * 1e6)).astype(np.int64)
        return start + pd.Series(microseconds.astype("m8[us]"))

    def _from_decimal_years(self, column: int, years: Array) -> pd.Series:
        if (bad := (years < 1) | (years > 9999)).any():
            raise self.table.error(column, bad, "is not a year")
        if not (years % 1).any():
            raise not_found(self.table.names, "month")
        whole = (np.floor(years) - 1970).astype(np.int64).astype("M8[Y]")
        start, end = whole.astype("M8[us]"), (whole + 1).astype("M8[us]")
        return pd.Series(start + (end - start) * (years % 1)).dt.tz_localize("UTC")

    def _stated_unit(self, column: int) -> str:
        if self.options.unit is not None:
            if not (unit := _unit(self.options.unit.lower())):
                raise EtasError(f"{self.options.unit!r} is not a unit: {', '.join(_SECONDS)}")
            return unit
        bare, stated = split_name(self.table.names[column])
        words = re.findall("[a-z]+", stated or self.table.names[column].lower().replace("_", " "))
        unit = next(filter(None, map(_unit, [*words, bare])), "")
        if stated and not unit and not re.search("utc|gmt|epoch|unix|^-$", stated):
            raise self.table.error(column, 0, f"is in {stated!r}, an unknown unit; {_SET_UNIT}")
        return unit

    def _day_first(self, column: int) -> bool | None:
        order = re.search(r"(dd\W?mm|mm\W?dd)\W?yy", self.table.names[column].lower())
        if self.options.day_first is None and order:
            return order[0].startswith("d")
        return self.options.day_first

    def _in_utc(self, local: Any, offset: Array, columns: list[int]) -> pd.Series:
        """Apply each time's own offset, and to those with none, the file's time zone."""
        bare = np.isnan(offset)
        utc = local - np.nan_to_num(offset).astype(np.int64).astype("m8[m]")
        zone = self.options.timezone or (self._zone_in_header(columns) if bare.any() else None)
        if zone is None and bare.any() and np.nan_to_num(offset).any():
            raise self.table.error(columns[0], bare, f"has no offset, unlike others; {_SET_ZONE}")
        if zone is not None:
            there = pd.DatetimeIndex(local).tz_localize(
                _zone(zone), ambiguous="NaT", nonexistent="NaT"
            )
            if (unclear := bare & there.isna()).any():
                problem = f"is skipped or repeated when the clocks change in {zone}; add its offset"
                raise self.table.error(columns[0], unclear, problem)
            utc = np.where(bare, there.tz_convert(None).to_numpy("M8[us]"), utc)
        return pd.Series(utc.astype("M8[us]")).dt.tz_localize("UTC")

    def _zone_in_header(self, columns: list[int]) -> str | None:
        for column, name in enumerate(self.table.names):
            if split_name(name)[0] in ("timezone", "tz", "utcoffset"):
                local = ~self.table.labels(column).str.fullmatch("(?i)utc|gmt|z|[+0:.]+", na=True)
                if local.any():
                    problem = (
                        f"is a zone apart from its time; append it as an offset, or {_SET_ZONE}"
                    )
                    raise self.table.error(column, local.to_numpy(), problem)
        for column in columns:
            name = self.table.names[column].lower()
            if match := re.search(r"(utc|gmt) ?[-+] ?\d[\d:]*", name):
                return match[0]
            stated = re.sub(r"\b([ymdhs]+t?[hms]*|t|z)\b", "", split_name(name)[1])
            known = "utc?|gmt|iso|hours?|hr|years?|yr|days?|date|time|datetime|text|min|sec"
            if "local" in name or re.search("[a-z]", re.sub(rf"\b({known})\b", "", stated)):
                raise self.table.error(column, 0, f"may not be in UTC, by its header; {_SET_ZONE}")
        return None


def guess_unit(values: Array) -> str | None:
    """The unit of numeric times that do not state one, or None if it is in doubt.

    Small numbers are days, unless they could all be decimal years. Large ones count from 1970.
    """
    low, high = float(values.min()), float(values.max())
    size = max(high, -low / 10)
    for unit, least in (("nanoseconds", 1e16), ("microseconds", 1e13), ("milliseconds", 1e10)):
        if size >= least:
            return unit
    if max(high, -low) >= 1e8:
        return "seconds"
    return None if max(high, -low) >= 2e6 or 1800 <= low <= high <= 2100 else "days"


def _unit(word: str) -> str:
    word = _SHORT.get(word, word)
    return next((unit for unit in (word, word + "s") if unit in _SECONDS), "")


def _whole_years(year: Array, month: Array) -> Array:
    """ZMAP's year may be decimal, and then the end of December can round up to the next."""
    is_decimal = (year % 1 > 0).mean() > 0.5
    return np.floor(year) - (is_decimal & (month == 12) & (year % 1 == 0))


def _zone(name: str) -> datetime.tzinfo:
    if match := re.fullmatch(r"(?i)(?:utc|gmt)? ?([-+]) ?(1[0-4]|0?\d)(?::?([0-5]\d))?", name):
        offset = datetime.timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return datetime.timezone(-offset if match[1] == "-" else offset)
    try:
        return datetime.UTC if name.upper() in ("UTC", "Z") else zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise EtasError(f"{name!r} is not a time zone; {_SET_ZONE}") from None
