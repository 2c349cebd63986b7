"""The time of day. A column that looks like part of it is used, or else named in an error."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from etasbook._types import Array
from etasbook.catalogs.parsing import dates
from etasbook.catalogs.parsing.cells import mostly
from etasbook.catalogs.parsing.columns import CLOCK, HOW, columns_flag, role_of
from etasbook.catalogs.parsing.dates import LocalTimes
from etasbook.catalogs.parsing.table import SEPARATOR, Table

PACKED = ("hhmm", "hhmmss")  # clocks with no colons
WITH_COLONS = r"(?s)\d\d?: ?\d.*"
_MIN_EVENTS = 8  # rows, from which to judge a column by its values


def sample_numbers(cells: list[str]) -> Array:
    """The cells that are numbers, or none if over a tenth are not."""
    text = pd.Series([cell.replace(",", ".") for cell in cells], dtype=object)
    values: Array = pd.to_numeric(text, errors="coerce").dropna().to_numpy(float)
    return values if len(values) >= 0.9 * len(cells) and np.isfinite(values).all() else values[:0]


def stated_packing(name: str, cells: list[str]) -> str | None:
    """How a column packs a clock, where its name or its leading zeros show that it does."""
    if role_of(name) in PACKED:
        return role_of(name)
    if match := re.search("hhmm(ss)?", name.lower()):
        return match[0]
    if any(re.match(r"0\d", cell) for cell in cells):  # no count of days is padded with zeros
        for form, rest in zip(PACKED, ("", r"[0-6]\d([.,]\d+)?"), strict=True):
            if all(re.fullmatch(r"([01]\d|2[0-4])[0-5]\d" + rest, cell) for cell in cells):
                return form
    return None


def possible_packing(values: Array) -> str | None:
    """How these numbers could be packed clocks, if they could."""
    if not len(values) or values.min() < 0 or (values % 100 >= 61).any():
        return None
    if 100 <= values.max() <= 2400 and not (values % 1).any():
        return "hhmm"
    return "hhmmss" if 2400 < values.max() <= 240_000 and (values % 1e4 < 6100).all() else None


def add_clock(table: Table, column: int, packing: str | None, times: LocalTimes) -> None:
    """Add a column of clocks to dates. `packing` is one of `PACKED`, "fraction" or None."""
    if packing is None:
        text = SEPARATOR.join(f"1970-01-01 {cell.strip()}" for cell in table.cells(column))
        clock = dates.parse_dates(text, None, table, column)
        times.local = times.local + (clock.local - np.datetime64("1970-01-01"))
        times.offset, times.zone, times.no_clock = clock.offset, clock.zone, clock.no_clock
        return
    values = table.numbers(column)
    if packing == "fraction":
        parts = {"hour": np.rint(values * 86_400e3) / 3600e3}
    elif packing == "hhmm":
        parts = {"hour": values // 100, "minute": values % 100}
    else:
        parts = {"hour": values // 1e4, "minute": values // 100 % 100, "second": values % 100}
    since = dates.time_of_day(parts, table, dict.fromkeys(parts, column))
    times.local, times.no_clock = times.local + since, np.isnan(values)


def add_parts(table: Table, columns: dict[str, int], times: LocalTimes) -> list[int]:
    """Add each of hour to microsecond that the times lack, and return the columns used."""
    used = []
    for role, column in columns.items():
        if times.lack(role):  # decimal hours, say, have given the minutes already
            values = table.numbers(column)
            times.local = times.local + dates.time_of_day({role: values}, table, columns)
            if role == "hour":
                times.no_clock = np.isnan(values)
            used.append(column)
    return used


def add_half_days(table: Table, column: int, times: LocalTimes) -> bool:
    """Apply a column of AM and PM, if this is one."""
    if set(map(str.upper, table.sample(column))) not in ({"AM"}, {"PM"}, {"AM", "PM"}):
        return False
    hour = (times.local - times.local.astype("M8[D]")) // np.timedelta64(1, "h")
    if hour.max() > 12:
        return False
    is_late = np.array([cell.strip().upper() == "PM" for cell in table.cells(column)])
    times.local = times.local + (hour % 12 + 12 * is_late - hour).astype("m8[h]")
    return True


def refuse_unused(table: Table, free: Iterable[int], last: int, times: LocalTimes) -> None:
    """Stop if the times are coarse and a `free` column looks like what they lack.

    Hours, minutes and seconds are looked for only right after the time's `last` column.
    """
    wanted = next(filter(times.lack, CLOCK[:3]), None)
    for column in free if wanted else ():
        cells, role = table.sample(column), None
        values = sample_numbers(cells)
        if wanted == "hour":
            role = "time" if mostly(WITH_COLONS, cells) else None
            packing = possible_packing(values)
            if packing and _spans(values, 2400 if packing == "hhmm" else 240_000):
                role = packing
        is_whole = wanted == "second" or not (values % 1).any()
        if column == last + 1 and is_whole and _spans(values, 24 if wanted == "hour" else 60):
            role = wanted
        if role:
            raise table.error(
                column,
                0,
                f"looks like part of the time of day; if it is, add "
                f"{columns_flag(table.names, role, column)}, and if not, "
                f"{columns_flag(table.names, 'ignore', column)} {HOW}",
            )


def _spans(values: Array, limit: float) -> bool:
    """Whether values are scattered over 0 to `limit`, as a clock's are and a counter's are not."""
    if len(values) < _MIN_EVENTS or values.min() < 0 or values.max() > limit:
        return False
    is_counter = (np.abs(np.diff(values)) == 1).all()
    return bool(
        np.ptp(values) > 0.6 * limit and 0.3 < values.mean() / limit < 0.7 and not is_counter
    )
