"""Times written as one number: days, seconds since 1970, decimal years or serial dates."""

import re

import numpy as np
import pandas as pd

from etasbook._types import Array
from etasbook.catalogs.catalog import to_timestamp
from etasbook.catalogs.parsing import Options
from etasbook.catalogs.parsing.columns import not_found, split_name
from etasbook.catalogs.parsing.dates import Instants
from etasbook.catalogs.parsing.table import Table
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
SPREADSHEET = "spreadsheet"  # the unit of serial dates


def read_elapsed(table: Table, column: int, options: Options, notes: list[str]) -> pd.Series:
    """UTC dates where the numbers or the options give an origin, and else plain days."""
    origin = options.origin
    if (series := table.series(column)) is not None and series.dtype.kind == "m":
        values, unit = (series / pd.Timedelta(days=1)).to_numpy(float), "days"
    else:
        values, unit = table.numbers(column), _stated_unit(table, column, options.unit)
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
        if origin is None and not is_epoch and could_be_serial(values):
            notes.append(
                "the times were read as plain days, but could be a spreadsheet's serial dates; "
                f"set --time-unit (unit= in Python) to {SPREADSHEET} or days"
            )
    if options.timezone:
        notes.append("the time zone was not used, because the times are numbers")
    seconds = values * _SECONDS[unit]
    if unit == "years" and 1000 <= np.median(values) <= 2200:
        return _from_decimal_years(table, column, values)
    if is_epoch or (origin is None and _SECONDS[unit] <= 1 and np.abs(seconds).max() >= 1e8):
        start = to_timestamp("1970-01-01")
    elif origin is not None:
        start = to_timestamp(origin)
        if _SECONDS[unit] <= 1 and seconds.min() >= 1e8 and start.timestamp():
            notes.append(f"counted the {unit} from the origin given, not from 1970")
    else:
        return pd.Series(values if unit == "days" else seconds / 86_400)
    if (far := np.abs(seconds + start.timestamp()) > 6e10).any():
        raise table.error(column, far, f"is thousands of years away, in {unit}; {_SET_UNIT}")
    microseconds = np.rint(values * (_SECONDS[unit] * 1e6)).astype(np.int64)
    return start + pd.Series(microseconds.astype("m8[us]"))


def could_be_serial(days: Array) -> bool:
    """Whether, counted as a spreadsheet does, most fall after 1950 and all in 1900 to 2036."""
    return bool(len(days) and days.min() > 60 and np.median(days) > 18_264 and days.max() < 50_000)


def from_serial(table: Table, column: int) -> Instants:
    """A spreadsheet's serial dates, to the millisecond."""
    days = table.numbers(column)
    if (bad := ~(np.abs(days) < 1e6)).any():
        raise table.error(column, bad, "is not a spreadsheet's serial date")
    milliseconds = np.rint(days * 86_400e3).astype(np.int64).astype("m8[ms]")
    instants: Instants = np.datetime64("1899-12-30", "us") + milliseconds
    return instants


def _from_decimal_years(table: Table, column: int, years: Array) -> pd.Series:
    if (bad := (years < 1) | (years > 9999)).any():
        raise table.error(column, bad, "is not a year")
    if not (years % 1).any():
        raise not_found(table.names, "month")
    whole = (np.floor(years) - 1970).astype(np.int64).astype("M8[Y]")
    start, end = whole.astype("M8[us]"), (whole + 1).astype("M8[us]")
    return pd.Series(start + (end - start) * (years % 1)).dt.tz_localize("UTC")


def _stated_unit(table: Table, column: int, given: str | None) -> str:
    if given is not None:
        if not (unit := _unit(given.lower())):
            raise EtasError(f"{given!r} is not a unit: {', '.join(_SECONDS)}, {SPREADSHEET}")
        return unit
    bare, stated = split_name(table.names[column])
    words = re.findall("[a-z]+", stated or table.names[column].lower().replace("_", " "))
    unit = next(filter(None, map(_unit, [*words, bare])), "")
    if stated and not unit and not re.search("utc|gmt|epoch|unix|^-$", stated):
        raise table.error(column, 0, f"is in {stated!r}, an unknown unit; {_SET_UNIT}")
    return unit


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
