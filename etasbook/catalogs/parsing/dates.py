"""Dates written as text, and calendar arithmetic that reaches before the year 1677.

A column holds few shapes of date (``0000-00-00T00:00:00.000Z`` is one), so each shape is matched
once and the digits of all its cells are then read together.
"""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from etasbook._types import Array, Mask
from etasbook.catalogs.parsing.table import SEPARATOR, Table

Instants = np.ndarray[Any, np.dtype[np.datetime64]]

_MONTHS = "JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER"
_DATES = (
    r"(?P<year>0000)[-/. ](?P<month>00?|[A-Z]{3,9})[-/. ](?P<day>00?)",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)",
    r"(?P<first>00?)[-/.](?P<middle>00?)[-/.](?P<year>0000)",
    r"(?P<day>00?)[-/ ]?(?P<month>[A-Z]{3,9})[-/, ]{0,2}(?P<year>0000)",
    r"(?P<month>[A-Z]{3,9})\.? (?P<day>00?),? (?P<year>0000)",
)
_CLOCKS = (
    r"(?:T|_|,? +|, *| - )(?P<hour>00?):(?P<minute>00?)"
    r"(?::(?P<second>00?)(?:[.,](?P<fraction>0{0,20}))?)? ?(?P<half>[AP]M)?",
    r"[T_ ]?(?P<hour>00)(?P<minute>00)(?:(?P<second>00)(?:[.,](?P<fraction>0{1,20}))?)?",
)
_ZONE = (
    r" ?(?:(?P<utc>Z|UTC?|GMT)?(?:(?P<sign>[-+])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?)?"
    r"|\(?(?P<zone>[A-Z]{2,4}T|UTC|MSK|WIB|WITA)\)?)"
)
_PATTERNS = [
    re.compile(date + clock)
    for date in _DATES
    for clock in (" ?Z?", *(clock + _ZONE for clock in _CLOCKS))
]
_SHAPE = str.maketrans("123456789", "0" * 9)
_FIELDS = ("year", "month", "day", "hour", "minute", "second", "first", "middle", "offset")
_COARSER = {"hour": "D", "minute": "h", "second": "m", "millisecond": "s", "microsecond": "ms"}


@dataclass
class LocalTimes:
    """What clocks showed, before any time zone is applied."""

    local: Instants
    offset: Array  # minutes east of UTC, or NaN
    zone: Any  # abbreviations, or ""
    no_clock: Mask

    @classmethod
    def of(cls, local: Instants, no_clock: bool) -> LocalTimes:
        """Times that say nothing of their zone."""
        n = len(local)
        return cls(local, np.full(n, np.nan), np.full(n, "", object), np.full(n, no_clock))

    def lack(self, role: str) -> bool:
        """Whether all are whole days, for "hour"; whole hours, for "minute"; and so on."""
        parts = self.local[:100], self.local  # the first few usually settle it
        return all((part == part.astype(f"M8[{_COARSER[role]}]")).all() for part in parts)


def unpad(text: str) -> str:
    """Put zeros for the blanks that pad a date or a clock.

    >>> unpad("2011/ 3/ 2 14: 3: 0.5")
    '2011/03/02 14:03:00.5'
    """
    is_padded = ": " in text or "/ " in text or "- " in text
    return re.sub(r"(?<=\d[-:/]) (?=\d(?!\d))", "0", text) if is_padded else text


def match_date(cell: str) -> re.Match[str] | None:
    """The parts of a date, located in its shape."""
    shape = cell.upper().translate(_SHAPE)
    return next(filter(None, (pattern.fullmatch(shape) for pattern in _PATTERNS)), None)


def parse_dates(text: str, day_first: bool | None, table: Table, column: int) -> LocalTimes:
    """The dates, with or without a time of day, in the `text` of a table's column."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-")
        text = text.encode("ascii", "replace").decode()
    text = unpad(text)
    codes, shapes = pd.factorize(np.array(text.translate(_SHAPE).split(SEPARATOR), object))
    characters = np.frombuffer(text.encode(), np.uint8)
    starts = np.append(0, np.flatnonzero(characters == 0) + 1)
    parts = {name: np.full(len(codes), np.nan) for name in _FIELDS}
    matches = [match for shape in shapes if (match := match_date(shape.strip()))]
    if len(matches) < len(shapes):
        bad = np.array([match_date(shape.strip()) is None for shape in shapes])
        raise table.error(column, bad[codes], _why_not(shapes[bad.argmax()]))
    for code, rows in pd.Series(codes).groupby(codes).indices.items():
        shape, match = shapes[code], matches[code]
        indent = len(shape) - len(shape.lstrip())
        for name, values in _read_fields(match, characters, starts[rows] + indent).items():
            parts[name][rows] = values
    _settle_order(parts, day_first, table, column)
    if (wild := np.abs(parts["offset"]) > 15 * 60).any():
        raise table.error(column, wild, "has an impossible offset from UTC")
    zones = np.array([match.groupdict().get("zone") or "" for match in matches], object)
    local = from_parts(parts, table, dict.fromkeys(parts, column))
    return LocalTimes(local, parts["offset"], zones[codes], np.isnan(parts["hour"]))


def _why_not(shape: str) -> str:
    if not shape.strip():
        return "is empty, and an event needs a time"
    if re.match(r"\s*00?[-/.](00?|[A-Za-z]{3})[-/.]00\b", shape):
        return "has a two-digit year; write the years in full"
    return "is not a date and time such as 2016-08-24T01:36:32"


def _read_fields(match: re.Match[str], characters: Any, starts: Any) -> dict[str, Any]:
    """The numbers in all the cells of one shape, which begin at `starts`."""
    found = {name: text for name, text in match.groupdict().items() if text}
    fields: dict[str, Any] = {}
    for name in (name for name, text in found.items() if text[0] == "0"):
        fields[name] = 0.0
        for position in range(*match.span(name)):
            fields[name] = 10 * fields[name] + (characters[starts + position] - ord("0"))
    if found.get("month", "").isalpha():
        named = [month.startswith(found["month"]) for month in _MONTHS.split()]
        fields["month"] = named.index(True) + 1 if any(named) else 0
    if "fraction" in found:
        fields["second"] += fields.pop("fraction") / 10.0 ** len(found["fraction"])
    if "half" in found:
        hour = fields["hour"]
        fields["hour"] = np.where(hour > 12, 99, hour % 12 + 12 * (found["half"] == "PM"))
    if "sign" in found or "utc" in found:
        minutes = 60 * fields.pop("zone_hour", 0) + fields.pop("zone_minute", 0)
        fields["offset"] = -minutes if found.get("sign") == "-" else minutes
    return fields


def _settle_order(
    parts: dict[str, Array], day_first: bool | None, table: Table, column: int
) -> None:
    """Fill in the day and month of dates such as 03/04/2019."""
    first, middle = parts["first"], parts["middle"]
    rows = ~np.isnan(first)
    if day_first is None:
        day_first = bool((first > 12).any())
        if day_first and (middle > 12).any():
            problem = "has the month first, but others have the day first"
            raise table.error(column, int(np.argmax(middle > 12)), problem)
        if not day_first and not (middle > 12).any() and (unsure := rows & (first != middle)).any():
            raise table.error(
                column,
                int(unsure.argmax()),
                "could have the day or the month first, and no other date settles it; "
                "set --day-first or --month-first (day_first= in Python)",
            )
    day, month = (first, middle) if day_first else (middle, first)
    parts["day"][rows], parts["month"][rows] = day[rows], month[rows]


def from_parts(parts: dict[str, Array], table: Table, columns: dict[str, int]) -> Instants:
    """Instants from year, month, day and any of hour to microsecond, on the Gregorian calendar."""
    for name, most in (("year", 9999), ("month", 12), ("day", 31)):
        values = parts[name]
        if (bad := ~((values >= 1) & (values <= most) & (values % 1 == 0))).any():
            raise table.error(columns[name], bad, f"has no valid {name}")
    months = (12 * (parts["year"] - 1970) + parts["month"] - 1).astype(np.int64).astype("M8[M]")
    days = months.astype("M8[D]") + (parts["day"] - 1).astype(np.int64)
    if (bad := days.astype("M8[M]") != months).any():
        raise table.error(columns["day"], bad, "is past the end of its month")
    instants: Instants = days + time_of_day(parts, table, columns)
    return instants


def time_of_day(parts: dict[str, Array], table: Table, columns: dict[str, int]) -> Any:
    """The time since midnight. Second 60, minute 60 and hour 24 carry over; a gap counts as 0."""
    total: Any = np.float64(0)
    for name, limit, microseconds in (
        ("hour", 25, 3600e6),
        ("minute", 61, 60e6),
        ("second", 61, 1e6),
        ("millisecond", 1000, 1e3),
        ("microsecond", 1e6, 1),
    ):
        if name in parts:
            values = np.nan_to_num(parts[name])
            if (bad := (values < 0) | (values >= limit)).any():
                raise table.error(columns[name], bad, f"has no valid {name}")
            total = total + values * microseconds
    return np.rint(total).astype(np.int64).astype("m8[us]")
