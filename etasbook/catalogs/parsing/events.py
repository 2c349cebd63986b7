"""From a table of cells to a table of events with the standard columns, in standard units."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from etasbook._types import Array
from etasbook.catalogs.parsing.columns import LABELS, find_roles, parse_columns, role_of, split_name
from etasbook.catalogs.parsing.options import Options
from etasbook.catalogs.parsing.table import Table
from etasbook.catalogs.parsing.times import read_times
from etasbook.catalogs.parsing.wording import counted
from etasbook.errors import EtasError

_ZMAP = "longitude latitude year month day magnitude depth hour minute second".split()  # noqa: SIM905
_ZMAP_ERRORS = ["horizontal_error", "depth_error", "magnitude_error"]
_CSEP = ["longitude", "latitude", "magnitude", "time", "depth", "catalog_id", "event_id"]
_SCEDC = {"ET": "event_type", "M": "magnitude_type"}
_NO_MAGNITUDE = (
    -9,
    -9.9,
    -9.99,
    -99,
    -99.9,
    -99.99,
    -999,
    -999.9,
    -9999,
    9.9,
    9.99,
    99,
    99.9,
    99.99,
    999,
)
_NO_COORDINATE = (-999, -999.9, -999.99, -9999, 9999)
_PER_KM = {"km": 1, "kilometers": 1, "kilometres": 1, "m": 1000, "meters": 1000, "metres": 1000}


def read_events(table: Table, options: Options, notes: list[str]) -> pd.DataFrame:
    """The rows that have a magnitude, in the file's order. No rows give a table with no columns."""
    if not len(table.lines):
        return pd.DataFrame()
    names, chosen = parse_columns(options.columns)
    table.names = _names(table, names, bool(chosen))
    roles = find_roles(table.names, chosen)
    column = {role: columns[0] for role, columns in roles.items()}
    for role, i in column.items():
        if table.units and table.units[i].strip("-()[] ") and role != "magnitude":
            table.names[i] += f" ({table.units[i].strip('()[]')})"

    magnitude = _magnitudes(table, column["magnitude"], column.get("magnitude_type"))
    if (missing := np.isnan(magnitude)).any():
        notes.append(f"left out {counted(missing.sum(), 'row')} with no magnitude")
        if missing.all():
            raise table.error(column["magnitude"], 0, "is no magnitude, and no other row has one")
        table.keep = ~missing
    time, used = read_times(table, roles, list(chosen), options, notes)
    events: dict[str, Any] = {"time": time, "magnitude": magnitude[~missing]}
    for role in ("longitude", "latitude"):
        if role in column:
            events[role] = _degrees(table, column[role], role)
    if "depth" in column:
        events["depth"] = _depths(table, column["depth"], options.depth_unit)
    for i in roles.get("depth", []) + (used if len(used) == 1 else []):
        _refuse_digit_groups(table, i, column["magnitude"])

    used += [column[role] for role in events if role != "time"]
    labels = {column[r]: r for r in LABELS if r in column}
    for i, name in enumerate(table.names):
        if i in labels:
            events[labels[i]] = table.labels(i)
        elif i not in used and name != "-":
            values = table.values(i)
            if name or pd.notna(values).any():
                events[_free_name(name or f"column_{i + 1}", values, events)] = values
        table.columns[i] = ""  # let go of the text as we go
    for role in ("longitude", "latitude", "depth", *labels.values()):
        if role in events and pd.isna(events[role]).all():
            del events[role]
    if "catalog_id" in events and (np.asarray(events["catalog_id"]) == -1).all():
        del events["catalog_id"]  # CSEP's way of saying that there is none
    return pd.DataFrame(events, copy=False)


def _names(table: Table, given: list[str] | None, has_choices: bool) -> list[str]:
    """The columns' names: the user's, the header's, or those of a format that has no header."""
    width, first = len(table.names), f"{table.place} {table.lines[0]}"
    if given is not None:
        if len(given) != width:
            raise EtasError(
                f"{len(given)} columns are named, but {first} has {width}; '-' skips one"
            )
        return [name or "-" for name in given]
    if {"ET", "MAG", "M", "EVID"} <= {name.upper() for name in table.names}:
        return [_SCEDC.get(name.upper(), name) for name in table.names]
    if has_choices or any(map(role_of, table.names)):
        return table.names
    if not any(name and not name.isdigit() for name in table.names) or width >= 9:
        if width >= 9 and _is_zmap(table):
            return (_ZMAP + (_ZMAP_ERRORS if width == 13 else [""] * width))[:width]
        if width == len(_CSEP) and re.match(r"\d{4}-\d\d-\d\dT", table.text(3)) and _is_csep(table):
            return list(_CSEP)
    if not any(table.names):
        raise EtasError(
            f"there is no header above {first}; name its {width} columns in order, as in "
            "--columns=time,magnitude,-,depth, where '-' skips one (columns= in Python)"
        )
    return table.names


def _is_zmap(table: Table) -> bool:
    ranges = {0: (-180, 360), 1: (-90, 90), 2: (1000, 2200), 3: (1, 12), 4: (1, 31), 5: (-3, 10)}
    ranges |= {7: (0, 24), 8: (0, 60)}
    for column, (low, high) in ranges.items():
        cells = pd.Series(table.cells(column)[:1000]).str.replace(",", ".")
        if not low <= pd.to_numeric(cells, errors="coerce").median() <= high:
            return False
    return True


def _is_csep(table: Table) -> bool:
    return bool(re.match(r"\s*(-?\d+)?(\0|$)", table.text(5)))


def _magnitudes(table: Table, column: int, type_column: int | None) -> Array:
    values = table.numbers(column)
    missing = np.isin(values.round(4), _NO_MAGNITUDE)
    if type_column is not None and (values == 0).any():
        scale = table.labels(type_column).str.lower()
        missing |= (values == 0) & scale.isin(["n", "un", "unk", "unknown"]).to_numpy()
    values = np.where(missing, np.nan, values)
    if (absurd := np.abs(values) > 12).any():
        raise table.error(column, absurd, "is not a magnitude; see --columns (columns= in Python)")
    rounded = values.round(3)  # undo single precision, where 2.5 may arrive as 2.4999999
    return values if (np.abs(values - rounded) > 1e-6).any() else rounded


def _degrees(table: Table, column: int, role: str) -> Array:
    compass, limit = ("EW", 360) if role == "longitude" else ("NS", 90)
    values = table.numbers(column, compass)
    values = np.where(np.isin(values, _NO_COORDINATE), np.nan, values)
    if (beyond := np.abs(values) > limit).any():
        hint = "are the columns in another order? See --columns (columns= in Python)"
        raise table.error(column, beyond, f"is not a {role} in degrees; {hint}")
    words = set(re.findall("[a-z]+", split_name(table.names[column])[1]))
    if words & {"w", "west", "s", "south"} and not words & {"e", "east", "n", "north"}:
        if (values < 0).any():
            raise table.error(column, values < 0, "has a sign, and the header another; drop one")
        values = -values
    return np.where(values > 180, (values - 360).round(10), values)


def _depths(table: Table, column: int, unit: str | None) -> Array:
    how = "set --depth-unit (depth_unit= in Python) to km or m"
    stated = unit or split_name(table.names[column])[1] or "km"
    known = [_PER_KM[word] for word in re.findall("[a-z]+", stated.lower()) if word in _PER_KM]
    if not known:
        raise table.error(column, 0, f"is in {stated!r}, an unknown unit; {how}")
    values = table.numbers(column)
    values = np.where(np.isin(values, _NO_COORDINATE) & (known[0] == 1), np.nan, values) / known[0]
    if (deep := np.abs(values) > 1000).any():
        raise table.error(column, deep, f"is deeper than any earthquake; if it is in meters, {how}")
    return values


def _refuse_digit_groups(table: Table, column: int, magnitude: int) -> None:
    """1,234 beside a magnitude of 2.5 may be a thousand and more, and so may 1.234 beside 2,5."""
    if table.series(column) is not None:
        return
    text, other = table.text(column), table.text(magnitude)
    for mark, decimal in (",.", ".,"):
        if mark in text and decimal in other and mark not in other:
            grouped = pd.Series(table.cells(column)).str.fullmatch(
                rf"\s*-?[1-9]\d?\d?\{mark}\d{{3}}\s*"
            )
            if grouped.sum() == text.count(mark):
                problem = "may have a thousands separator; use one decimal mark and no other"
                raise table.error(column, grouped.to_numpy(), problem)


def _free_name(name: str, values: Any, events: dict[str, Any]) -> str:
    """A name for a further column that cannot be mistaken for one of the standard ones."""
    role = role_of(name)
    is_rival = role in ("magnitude", "longitude", "latitude", "depth")
    if role in ("time", "date"):  # dates outrank numbers
        is_rival = name == "time" or events["time"].dtype.kind == "f" or values.dtype.kind in "OM"
    if is_rival or name in LABELS:
        name = f"other_{name}"
    while name in events:
        name += "_"
    return name
