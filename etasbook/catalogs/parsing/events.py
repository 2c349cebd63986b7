"""From a table of cells to a table of events with the standard columns, in standard units."""

import re
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from etasbook._types import Array
from etasbook._words import counted
from etasbook.catalogs.parsing import Options, cells
from etasbook.catalogs.parsing.columns import LABELS, find_roles, parse_columns, role_of, split_name
from etasbook.catalogs.parsing.table import BadRows, Table
from etasbook.catalogs.parsing.times import TimeColumns
from etasbook.errors import EtasError

_ZMAP = "longitude latitude year month day magnitude depth hour minute second".split()  # noqa: SIM905
_ZMAP_ERRORS = ["horizontal_error", "depth_error", "magnitude_error"]
_CSEP = ["longitude", "latitude", "magnitude", "time", "depth", "catalog_id", "event_id"]
_SCEDC = {"ET": "event_type", "M": "magnitude_type"}
_NO_MAGNITUDE = [-9, -9.9, -9.99, -99, -99.9, -99.99, -999, -999.9, -9999]
_NO_MAGNITUDE += [9.9, 9.99, 99, 99.9, 99.99, 999]
_NO_COORDINATE = (-999, -999.9, -999.99, -9999, 9999)
_SUMMIT = 6.0  # km: no earthquakes are higher above the sea
_LISTED = 20  # skipped lines that a note spells out


def read_events(table: Table, options: Options, notes: list[str]) -> pd.DataFrame:
    """The rows that have a magnitude, in the file's order. No rows give a table with no columns."""
    skipped: list[int] = []
    if table.ragged:
        _skip(table.ragged, table, skipped, options, notes)
    if not len(table.lines):
        return pd.DataFrame()
    names, chosen = parse_columns(options.columns)
    table.names = _names(table, names, bool(chosen))
    roles = find_roles(table.names, chosen)
    if "event_type" in roles and "event_type" not in chosen and "magnitude_type" not in roles:
        types = table.sample(roles["event_type"][0])
        if cells.mostly(cells.SCALE, types):
            roles["magnitude_type"] = roles.pop("event_type")
    column = {role: columns[0] for role, columns in roles.items()}
    for role, i in column.items():
        if table.units and table.units[i].strip("-()[] ") and role != "magnitude":
            table.names[i] += f" ({table.units[i].strip('()[]')})"
    while True:  # each round leaves out the rows with one kind of fault
        table.keep = ~np.isin(table.lines, skipped) if skipped else None
        own: list[str] = []
        try:
            events, used = _measurements(table, roles, list(chosen), options, own)
            break
        except BadRows as fault:
            _skip(fault, table, skipped, options, notes)
    notes += own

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


def _skip(
    fault: BadRows, table: Table, skipped: list[int], options: Options, notes: list[str]
) -> None:
    """Add the rows to `skipped` if that was asked for. When most are bad, the reading is wrong."""
    count = len(fault.lines)
    if 2 * (len(skipped) + count) > table.size:
        raise EtasError(str(fault)) from None
    if not options.skip_bad_rows:
        which = "this row" if count == 1 else f"all {count:,} such rows"
        how = f"--skip-bad-rows (skip_bad_rows= in Python) leaves out {which}"
        raise EtasError(f"{fault}; {how}") from None
    skipped += fault.lines
    listed = ", ".join(map(str, fault.lines[:_LISTED])) + ", ..." * (count > _LISTED)
    where = f" ({table.place}s {listed})" * (count > 1)
    notes.append(f"left out {counted(count, 'bad row')}{where}: {fault}")


def _measurements(
    table: Table, roles: dict[str, list[int]], chosen: list[str], options: Options, notes: list[str]
) -> tuple[dict[str, Any], list[int]]:
    """Times, magnitudes, epicenters and depths, and the columns that they came from."""
    column = {role: columns[0] for role, columns in roles.items()}
    magnitude = _magnitudes(table, column["magnitude"], column.get("magnitude_type"))
    if (missing := np.isnan(magnitude)).any():
        notes.append(f"left out {counted(missing.sum(), 'row')} with no magnitude")
        if missing.all():
            raise table.error(column["magnitude"], 0, "is no magnitude, and no other row has one")
        keep = np.ones(len(table.lines), bool) if table.keep is None else table.keep
        keep[np.flatnonzero(keep)[missing]] = False
        table.keep = keep
    time, used = TimeColumns(table, roles, chosen, options, notes).read()
    for i in roles.get("depth", []) + (used if len(used) == 1 else []):
        _refuse_digit_groups(table, i, column["magnitude"])
    events: dict[str, Any] = {"time": time, "magnitude": magnitude[~missing]}
    for role in ("longitude", "latitude"):
        if role in column:
            events[role] = _degrees(table, column[role], column.get(f"{role} minutes"), role)
    if "depth" in column:
        events["depth"] = _depths(table, column["depth"], options.depth_unit, notes)
    used = used + [column[role] for role in events if role != "time"]
    written = "".join(table.sample(column["magnitude"]))
    if "magnitude_type" not in column and "m" in written.lower():  # as in "2.2 Ml"
        labels = table.labels(column["magnitude"])
        events["magnitude_type"] = labels.str.extract(f"({cells.SCALE})")[0]
    return events, used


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
            names = (_ZMAP + (_ZMAP_ERRORS if width == 13 else [""] * width))[:width]
            own = [""] * width if table.names[0] else table.names  # a MATLAB file's vectors
            return [name or standard for name, standard in zip(own, names, strict=True)]
        if width == len(_CSEP) and _is_csep(table):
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
        text = pd.Series(table.cells(column)[:1000]).str.replace(",", ".")
        if not low <= pd.to_numeric(text, errors="coerce").median() <= high:
            return False
    return True


def _is_csep(table: Table) -> bool:
    has_time = re.match(r"\d{4}-\d\d-\d\dT", table.text(3))
    return bool(has_time and re.match(r"\s*(-?\d+)?(\0|$)", table.text(5)))


def _magnitudes(table: Table, column: int, type_column: int | None) -> Array:
    values = table.numbers(column, cells.magnitude)
    missing = np.isin(values.round(4), _NO_MAGNITUDE)
    if type_column is not None and (values == 0).any():
        scale = table.labels(type_column).str.lower()
        missing |= (values == 0) & scale.isin(["n", "un", "unk", "unknown"]).to_numpy()
    values = np.where(missing, np.nan, values)
    if (absurd := np.abs(values) > 12).any():
        raise table.error(column, absurd, "is not a magnitude; see --columns (columns= in Python)")
    rounded = values.round(3)  # undo single precision, where 2.5 may arrive as 2.4999999
    return values if (np.abs(values - rounded) > 1e-6).any() else rounded


def _degrees(table: Table, column: int, minutes: int | None, role: str) -> Array:
    compass, limit = ("EW", 360) if role == "longitude" else ("NS", 90)
    values = table.numbers(column, partial(cells.degrees, compass=compass))
    values = np.where(np.isin(values, _NO_COORDINATE), np.nan, values)
    if minutes is not None and not (values % 1 > 0).any():
        is_negative = np.signbit(values) | np.char.startswith(table.cells(column).astype(str), "-")
        values = values + np.where(is_negative, -1, 1) * np.abs(table.numbers(minutes)) / 60
    if (beyond := np.abs(values) > limit).any():
        hint = "are the columns in another order? See --columns (columns= in Python)"
        raise table.error(column, beyond, f"is not a {role} in degrees; {hint}")
    words = set(re.findall("[a-z]+", split_name(table.names[column])[1]))
    if words & {"w", "west", "s", "south"} and not words & {"e", "east", "n", "north"}:
        if (values < 0).any():
            problem = "has a sign, and the header another; drop one"
            raise table.error(column, int(np.argmax(values < 0)), problem)
        values = -values
    return np.where(values > 180, (values - 360).round(10), values)


def _depths(table: Table, column: int, unit: str | None, notes: list[str]) -> Array:
    how = "set --depth-unit (depth_unit= in Python) to km or m"
    stated = unit or split_name(table.names[column])[1] or "km"
    per_km = next(filter(None, map(cells.PER_KM.get, re.findall("[a-z]+", stated.lower()))), None)
    if per_km is None:
        raise table.error(column, 0, f"is in {stated!r}, an unknown unit; {how}")
    values = table.numbers(column, partial(cells.depth, per_km=per_km))
    values = np.where(np.isin(values, _NO_COORDINATE) & (per_km == 1), np.nan, values) / per_km
    if (deep := np.abs(values) > 1000).any():
        raise table.error(column, deep, f"is deeper than any earthquake; if it is in meters, {how}")
    if len(above := values[values < 0]) > (values > 0).sum() and np.ptp(above) > 0:
        if above.min() < -_SUMMIT and np.nanmax(values) < _SUMMIT:
            notes.append("depths are written as negative numbers, so their sign was changed")
            return 0.0 - values
        notes.append("most depths are negative, which was taken to mean above sea level")
    return values


def _refuse_digit_groups(table: Table, column: int, magnitude: int) -> None:
    """1,234 beside a magnitude of 2.5 may be a thousand and more, and so may 1.234 beside 2,5."""
    if table.series(column) is not None:
        return
    text, other = table.text(column), table.text(magnitude)
    for mark, decimal in (",.", ".,"):
        if mark in text and decimal in other and mark not in other:
            pattern = rf"\s*-?[1-9]\d?\d?\{mark}\d{{3}}\s*"
            grouped = pd.Series(table.cells(column)).str.fullmatch(pattern)
            if grouped.sum() == text.count(mark):
                problem = "may have a thousands separator; use one decimal mark and no other"
                raise table.error(column, int(grouped.argmax()), problem)


def _free_name(name: str, values: Any, events: dict[str, Any]) -> str:
    """A name for a further column that cannot be mistaken for one of the standard ones."""
    role = role_of(name)
    is_confusable = role in ("magnitude", "longitude", "latitude", "depth")
    if role in ("time", "date"):  # dates outrank numbers
        is_confusable = (
            name == "time" or events["time"].dtype.kind == "f" or values.dtype.kind in "OM"
        )
    if is_confusable or name in LABELS:
        name = f"other_{name}"
    while name in events:
        name += "_"
    return name
