"""Event times from whichever columns hold them: as UTC dates, or else as plain days."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from etasbook._types import Array
from etasbook._words import counted
from etasbook.catalogs.parsing import Options, clocks, dates, elapsed, zones
from etasbook.catalogs.parsing.cells import mostly
from etasbook.catalogs.parsing.columns import CLOCK, HOW, columns_flag, not_found, only, split_name
from etasbook.catalogs.parsing.dates import LocalTimes
from etasbook.catalogs.parsing.table import Table
from etasbook.errors import EtasError

_CALENDAR = ("year", "month", "day")
_NUMBER = r"[-+\u2212]?(?=.*\d)[\d,\xa0]*[.\uff0e]?[\d,]*([eE][-+]?\d+)?"
_DAY = r"(1[5-9]|20)\d\d(0[1-9]|1[0-2])[0-3]\d"


class TimeColumns:
    """The columns that could hold the time, sorted by kind. `chosen` are the roles the user set."""

    def __init__(
        self,
        table: Table,
        roles: dict[str, list[int]],
        chosen: Sequence[str],
        options: Options,
        notes: list[str],
    ) -> None:
        self.table, self.roles, self.options, self.notes = table, roles, options, notes
        self.chosen = chosen
        self.packing: dict[int, str] = {}  # of the clocks that are numbers
        self.serial: set[int] = set()  # the columns of a spreadsheet's serial dates
        self.kinds: dict[str, list[int]] = {"full": [], "date": [], "clock": [], "number": []}
        for role in ("date", "time", *clocks.PACKED):
            if role != "date" or "date" in chosen or "year" not in chosen:
                for column in roles.get(role, []):
                    self.kinds[self._kind(column, role)].append(column)
        self.given = [roles[role][0] for role in ("time", "date", "year") if role in chosen]
        picked = [roles[role][0] for role in chosen]
        for kind, columns in self.kinds.items():
            preferred = [i for i in columns if i in picked]
            if not (self.given and kind in ("full", "number")):
                in_utc = [i for i in columns if re.search("utc|gmt", table.names[i].lower())]
                preferred = preferred or in_utc or columns
            self.kinds[kind] = sorted(preferred)

    def _pick(self, kind: str) -> int | None:
        """The one column of a kind or of a role."""
        columns = self.kinds[kind] if kind in self.kinds else self.roles.get(kind, [])
        role = "time" if kind in ("full", "clock", "number") else kind
        return only(self.table.names, role, columns)

    def _kind(self, column: int, role: str) -> str:
        """Whether a column holds full times, dates, times of day or numbers."""
        series, name, unit = self.table.series(column), self.table.names[column], self.options.unit
        is_date = "date" in (bare := split_name(name)[0]) and "time" not in bare
        if series is not None and series.dtype.kind == "M":
            return "date" if is_date and (series == series.dt.normalize()).all() else "full"
        if series is not None and series.dtype.kind == "m":
            return "number"
        cells = self.table.sample(column)
        if mostly(clocks.WITH_COLONS, cells):
            return "clock"
        if cells and not mostly(_NUMBER, cells):
            text = self.table.text(column)
            if is_date:  # spreadsheets give every date a midnight
                text = re.sub(r"[T ]00:00(:00(\.0+)?)?(Z|\+00:00)? *(?=\0|$)", "", text)
            return "full" if re.search(r"\d(: ?|T)\d", text) else "date"
        if role not in clocks.PACKED and unit is None:
            role = clocks.stated_packing(name, cells) or role
        if role in clocks.PACKED:
            self.packing[column] = role
            return "clock"
        if unit is None and mostly(_DAY, cells):
            return "date"
        if unit is None and mostly(_DAY + r"[0-2]\d[0-6]\d([0-6]\d(\.\d+)?)?", cells):
            return "full"
        values = clocks.sample_numbers(cells)
        if self.serial and len(values) and values.min() >= 0 and values.max() < 1:
            self.packing[column] = "fraction"
            return "clock"
        has_scale = unit is not None or self.options.origin is not None
        is_dated = (role == "date" or "date" in bare) and not has_scale
        if unit == elapsed.SPREADSHEET or (is_dated and elapsed.could_be_serial(values)):
            self.serial.add(column)
            return "full" if (values % 1).any() else "date"
        return "number"

    def read(self) -> tuple[pd.Series, list[int]]:
        """The times, and the columns that they came from."""
        table, numbers = self.table, self.kinds["number"]
        if numbers and len(self.given) == 1 and self._is_elapsed(numbers[0]):
            return elapsed.read_elapsed(table, numbers[0], self.options, self.notes), self.given
        if columns := self._date_columns():
            return self._from_dates(columns)
        if self.kinds["clock"] and numbers:
            raise table.error(numbers[0], 0, "is a number; write dates like 2016-08-24")
        if self.kinds["clock"]:
            raise not_found(table.names, "date")
        if (number := self._pick("number")) is None:
            parts = [role for role in (*_CALENDAR, *CLOCK) if role in self.roles]
            if len(parts) != 1 or (number := self._pick(parts[0])) is None:
                lacking = next(role for role in _CALENDAR if role not in parts)
                raise not_found(table.names, lacking if parts else "time")
        return elapsed.read_elapsed(table, number, self.options, self.notes), [number]

    def _date_columns(self) -> list[int]:
        """The column of dates, or those of the year, month and day, or none."""
        for kinds in (["full"], ["date"], _CALENDAR):
            columns = [column for kind in kinds if (column := self._pick(kind)) is not None]
            if len(columns) == len(kinds):
                return columns
        return []

    def _is_elapsed(self, column: int) -> bool:
        """Whether the numbers that the user calls the time are all of it, and not a clock.

        Beside dates, a count of days or seconds keeps step with them, and a clock does not.
        """
        if self.options.unit is not None or split_name(self.table.names[column])[1]:
            return True
        try:
            local = self._dates(columns).local if (columns := self._date_columns()) else None
        except EtasError:
            return True
        values = self.table.numbers(column)
        if local is None or np.isnan(values).any():
            return True
        days = (local - local[0]) / np.timedelta64(1, "D")
        if np.ptp(values - days) < 2 or values.max() > 240_000:
            return True
        if packing := clocks.possible_packing(values):
            self.packing[column], self.kinds["clock"] = packing, [column]
            return False
        if np.ptp(days) > 1 and np.ptp(values) and np.corrcoef(values, days)[0, 1] > 0.99:
            return True
        raise self._unclear(column)

    def _unclear(self, column: int) -> EtasError:
        names, values = self.table.names, clocks.sample_numbers(self.table.sample(column))
        role = clocks.possible_packing(values) or ("hour" if (values <= 24).all() else None)
        as_clock = f"add {columns_flag(names, role, column)}" if role else "write it as hh:mm:ss"
        return self.table.error(
            column,
            0,
            f"could be a time of day or a count of days. If a time of day, {as_clock}; if days, "
            f"{columns_flag(names, 'time', column)} --time-unit days {HOW}",
        )

    def _dates(self, columns: list[int]) -> LocalTimes:
        table, column = self.table, columns[0]
        if len(columns) > 1:
            where = dict(zip(_CALENDAR, columns, strict=True))
            parts = {role: table.numbers(i) for role, i in where.items()}
            parts["year"] = _whole_years(parts["year"], parts["month"])
            if (parts["year"] < 100).all():
                raise table.error(column, 0, "is a two-digit year; write the years in full")
            days = dates.from_parts(parts, table, where)
            return LocalTimes.of(days, no_clock=True)
        if column in self.serial:
            return LocalTimes.of(elapsed.from_serial(table, column), column in self.kinds["date"])
        if (series := table.series(column)) is not None and series.dtype.kind == "M":
            if (empty := series.isna().to_numpy()).any():
                raise table.error(column, empty, "is empty, and an event needs a time")
            times = LocalTimes.of(series.dt.tz_localize(None).to_numpy("M8[us]"), no_clock=False)
            if series.dt.tz is not None:
                utc = series.dt.tz_convert(None).to_numpy("M8[us]")
                times.offset = (times.local - utc) / np.timedelta64(1, "m")
            return times
        day_first = self.options.day_first
        order = re.search(r"(dd\W?mm|mm\W?dd)\W?yy", table.names[column].lower())
        if day_first is None and order:
            day_first = order[0].startswith("d")
        return dates.parse_dates(table.text(column), day_first, table, column)

    def _from_dates(self, columns: list[int]) -> tuple[pd.Series, list[int]]:
        """Dates, and whatever other columns add to them: a clock, then its finer parts."""
        table, times, used = self.table, self._dates(columns), list(columns)
        if times.lack("hour") and (clock := self._pick("clock")) is not None:
            clocks.add_clock(table, clock, self.packing.get(clock), times)
            used.insert(0, clock)
        known = {column for columns in self.roles.values() for column in columns}
        lacking = filter(times.lack, CLOCK)
        parts = {role: i for role in lacking if (i := self._pick(role)) is not None}
        if len(parts) == 1 and not set(parts) & set(self.chosen):
            (role,) = parts
            if split_name(table.names[parts[role]])[0] in ("h", "s"):  # as likely something else
                known.remove(parts.pop(role))
        if len(used) == len(columns) and times.lack("hour") and not self.kinds["full"]:
            if "hour" not in parts and self.kinds["number"]:
                raise self._unclear(self.kinds["number"][0])
            for finer, coarser in (("minute", "hour"), ("second", "minute")):
                if finer in parts and coarser not in parts:
                    raise not_found(table.names, coarser)
        used += clocks.add_parts(table, parts, times)
        free = [i for i, name in enumerate(table.names) if i not in known and name != "-"]
        if max(used) + 1 in free and clocks.add_half_days(table, max(used) + 1, times):
            used.append(max(used) + 1)
        clocks.refuse_unused(table, free, max(used), times)
        if count := times.no_clock.sum():
            self.notes.append(f"put {counted(count, 'event')} with no time of day at 00:00")
        if self.options.unit is None and columns[0] in self.serial:
            self.notes.append("read the dates, which are numbers, as a spreadsheet's serial dates")
        elif self.options.unit is not None and not self.serial:
            self.notes.append("the unit of time was not used, because the times are dates")
        return zones.in_utc(table, used, times, self.options.timezone), used


def _whole_years(year: Array, month: Array) -> Array:
    """ZMAP's year may be decimal, and then the end of December can round up to the next."""
    is_decimal = (year % 1 > 0).mean() > 0.5
    return np.floor(year) - (is_decimal & (month == 12) & (year % 1 == 0))
