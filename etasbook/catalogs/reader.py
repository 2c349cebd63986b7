"""Reading a catalog from the files and tables that seismologists have."""

import os
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from etasbook._progress import progress, tick
from etasbook._types import Mask, When
from etasbook._words import counted
from etasbook.catalogs.catalog import Catalog
from etasbook.catalogs.parsing import Columns, Options, screening, source
from etasbook.catalogs.parsing.events import read_events
from etasbook.catalogs.parsing.formats import Source, is_obspy, open_table
from etasbook.errors import EtasError, EtasWarning


def read_catalog(
    files: Source | Iterable[Source],
    *,
    columns: Columns | None = None,
    origin: When | None = None,
    unit: str | None = None,
    timezone: str | None = None,
    day_first: bool | None = None,
    depth_unit: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    keep_all_types: bool = False,
    skip_bad_rows: bool = False,
) -> Catalog:
    """Read a catalog, recognizing its format from its content.

    Reads ComCat, GeoNet and CSEP CSV, FDSN text, ZMAP (text or ``.mat``), SCEDC and SCSN listings,
    QuakeML, GeoJSON, xlsx and any table with recognizable column names, gzipped or not, up to ten
    million events. With the extra ``etasbook[formats]`` it reads Parquet, Nordic, NDK, ISF and
    SeisComP XML too. Repeated events, non-earthquakes and rows with no magnitude are left out.
    Each count, and anything else that needs attention, is raised as an `EtasWarning` and kept in
    the catalog's ``notes``.

    Parameters
    ----------
    files
        A path, an open file, a DataFrame or an ObsPy catalog, or a list of them to merge.
    columns
        Which column fills a role, by name or by number from 1: ``{"magnitude": "Mw"}``. Or a name
        for every column in order, with "-" for one to skip: ``["time", "-", "magnitude"]``.
        The roles are time, date, year, month, day, hour, minute, second, millisecond, microsecond,
        hhmm and hhmmss (clocks with no colons), magnitude, longitude, latitude, depth, event_id,
        event_type, magnitude_type, and ignore for a column that is none of these.
    origin
        The instant of day 0, from which times that are plain numbers count.
    unit
        The unit of numeric times: "days", "hours", "minutes", "seconds", "milliseconds",
        "microseconds", "nanoseconds", "years", or "spreadsheet" for serial dates. By default, the
        header's; else small numbers are days and large ones count from 1970.
    timezone
        The zone of times that carry no offset, such as "Europe/Rome" or "+09:00". Default UTC.
    day_first
        Whether 03/04/2019 is in April. Needed only if no date in the file settles it.
    depth_unit
        "km" or "m". By default the format's or the header's, else km.
    encoding
        The text's code page, where it is neither Unicode nor Windows-1252.
    sheet
        The sheet of a workbook, where several hold catalogs.
    keep_all_types
        Keep quarry blasts, explosions and other events that are not earthquakes.
    skip_bad_rows
        Leave out and list the rows that cannot be read, as long as they are not the majority.

    Raises
    ------
    EtasError
        If a file is broken or ambiguous. The message names the line, the column and the option
        that settles it.

    Examples
    --------
    >>> table = pd.DataFrame({"Origin Time": ["2016-08-24 03:36:32+02:00"], "Mw": [6.0]})
    >>> read_catalog(table)
    Catalog: 1 event, 2016-08-24 01:36:32 to 2016-08-24 01:36:32, M 6.0 to 6.0
    """
    options = Options(
        columns,
        origin,
        unit,
        timezone,
        day_first,
        depth_unit,
        encoding,
        sheet,
        keep_all_types,
        skip_bad_rows,
    )
    is_one = isinstance(files, str | pd.DataFrame) or hasattr(files, "read") or is_obspy(files)
    sources: list[Any] = list(files) if isinstance(files, Iterable) and not is_one else [files]
    if not sources:
        raise EtasError("the list of files to read is empty")
    notes: list[str] = []
    name = ", ".join(Path(each).name for each in sources[:3] if isinstance(each, str | os.PathLike))
    with progress("reading the catalog"):
        tables = [read_source(each, options, notes, len(sources) > 1) for each in sources]
        if not any(map(len, tables)):
            raise EtasError("; ".join([f"{name or 'the table'} holds no events", *notes]))
        catalog = merge(tables, options, notes, name + ", ..." * (bool(name) and len(sources) > 3))
    if not len(catalog):
        raise EtasError("; ".join([f"{name or 'the table'} holds no earthquakes", *notes]))
    for note in catalog.notes:
        warnings.warn(note, EtasWarning, stacklevel=2)
    return catalog


def read_source(
    file: Source, options: Options, notes: list[str], label: bool = False
) -> pd.DataFrame:
    """One file's events, unscreened. Errors name the file, and so do notes if `label` is set."""
    prefix = f"{os.fspath(file)}: " if isinstance(file, str | os.PathLike) else ""
    if not (prefix or isinstance(file, pd.DataFrame) or hasattr(file, "read") or is_obspy(file)):
        raise EtasError(f"a catalog comes from a path or a DataFrame, not {type(file).__name__}")
    own: list[str] = []
    try:
        table = open_table(file, options, own)
        source.check_size(len(table.lines))
        events = read_events(table, options, own)
    except EtasError as error:
        is_garbled = source.GUESSED_ENCODING in own and not str(error).isascii()
        raise EtasError(f"{prefix}{error}" + f"; {source.GUESSED_ENCODING}" * is_garbled) from None
    notes += [prefix * label + note for note in own]
    return events


def merge(
    tables: list[pd.DataFrame],
    options: Options,
    notes: list[str],
    name: str,
    within: Callable[[pd.DataFrame], Mask] | None = None,
) -> Catalog:
    """One catalog from the tables of `read_source`, which are used up.

    `within` picks the events of interest, so that the notes count only those.
    """
    tables[:] = [_oldest_first(table) for table in tables if len(table)]
    if len({table["time"].dtype.kind for table in tables}) > 1:
        raise EtasError(
            "some files have dates and others plain days; set --origin (origin= in Python)"
        )
    file = np.repeat(np.arange(len(tables)), [len(table) for table in tables])
    source.check_size(len(file))
    events = pd.concat(tables, ignore_index=True)
    tables.clear()
    keep = np.ones(len(events), bool) if within is None else np.array(within(events))
    if (repeated := screening.repeats(events, file, notes) & keep).any():
        notes.append(f"left out {counted(repeated.sum(), 'repeated event')}")
        keep &= ~repeated
    tick()
    if "event_type" in events and not options.keep_all_types:
        keep[keep] = ~screening.other_types(events["event_type"][keep], notes)
    keep[keep] = ~screening.placeholders(events["magnitude"].to_numpy()[keep], notes)
    if not keep.all():
        events = events[keep]
    notes += screening.cautions(events)
    return Catalog(events, origin=options.origin, name=name, notes=notes)


def _oldest_first(table: pd.DataFrame) -> pd.DataFrame:
    """Turn a newest-first file around, so that events at one instant keep their order too."""
    time = table["time"]
    is_reversed = time.is_monotonic_decreasing and not time.is_monotonic_increasing
    return table.iloc[::-1] if is_reversed else table
