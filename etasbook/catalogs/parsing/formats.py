"""Recognizing a file's format, and reading those that are not delimited text."""

import csv
import io
import json
import os
import re
import sys
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import replace
from typing import IO, Any, TypeAlias

import numpy as np
import pandas as pd

from etasbook._words import counted
from etasbook.catalogs.parsing import Options, layout, source
from etasbook.catalogs.parsing.columns import parse_columns, role_of
from etasbook.catalogs.parsing.table import Table
from etasbook.errors import EtasError

Source: TypeAlias = str | os.PathLike[str] | IO[Any] | pd.DataFrame

MAX_WORKBOOK_BYTES = 2**30  # after decompression
_INSTALL = "pip install {} (the extra etasbook[formats] has it)"
_ENTITIES = "the XML declares entities, which are not expanded; remove them"
_QUAKEML_NAMES = "time,magnitude,longitude,latitude,depth (m),event_id,event_type,magnitude_type"
#: Bulletins that ObsPy reads: how each begins, and ObsPy's name for it.
_BULLETINS = {
    "Nordic": (r"\A\s*^ \d{4} [ \d]\d[ \d]\d.[ \d]{4} [ \d.]{4}.[LRD ].{57}[1 ]\r?$", "NORDIC"),
    "NDK": (r"\A(.*\n){2}CENTROID:", "NDK"),
    "ISF": (r"(?i)^DATA_TYPE +(BULLETIN|EVENT) +(IMS|ISF)", "IMS10BULLETIN"),
    "GSE2": (r"(?i)^DATA_TYPE +BULLETIN +GSE2", "GSE2"),
    "SeisComP XML": (r"<seiscomp\b", "SC3ML"),
}


def open_table(file: Source, options: Options, notes: list[str]) -> Table:
    """One file's cells, in whichever format it is."""
    if isinstance(file, pd.DataFrame):
        return Table.from_frame(file)
    if is_obspy(file):
        return _from_obspy(file, notes)
    chosen = parse_columns(options.columns)[1]
    with source.open_bytes(file) as stream:
        head = source.peek(stream)
        if head.startswith(b"PK\x03\x04"):
            return _read_workbook(stream, options.sheet, chosen, notes)
        if options.sheet is not None:
            notes.append("the sheet's name was not used, because this is not a workbook")
        if head.startswith(b"MATLAB "):
            return _read_matlab(stream)
        if head.startswith(b"PAR1"):
            return _read_parquet(stream)
        text, markup = source.decode(stream, options.encoding, notes)
        for name, (start, _) in _BULLETINS.items():
            if re.search(start, head.decode("latin-1"), re.MULTILINE):
                return _read_bulletin(stream, name, notes)
        if markup == "json":
            return _read_json(text)
        return _read_quakeml(text, notes) if markup else layout.read_table(text, chosen, notes)


def is_obspy(file: object) -> bool:
    """Whether it is an ObsPy catalog, which cannot be unless ObsPy has been imported."""
    return isinstance(file, getattr(sys.modules.get("obspy"), "Catalog", ()))


def _read_quakeml(text: IO[str], notes: list[str]) -> Table:
    """The events of a QuakeML document. Entities are refused, never expanded."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import ParseError

    try:
        return Table.from_rows(_QUAKEML_NAMES.split(","), _quakeml_rows(text, notes), "event")
    except DefusedXmlException:
        raise EtasError(_ENTITIES) from None
    except ParseError as error:
        raise EtasError(f"the XML is damaged or cut short ({error})") from None


def _quakeml_rows(text: IO[str], notes: list[str]) -> Iterator[tuple[int, list[str]]]:
    from defusedxml.ElementTree import iterparse

    text.seek(0)
    blank = len(start := text.read(4096)) - len(start.lstrip())
    text.seek(0)
    text.read(blank)  # XML allows nothing before its declaration
    parser = iterparse(text, events=("start", "end"))
    root = _tag(next(parser)[1])
    if root.lower() != "quakeml":
        raise EtasError(f"this is <{root}> markup, not QuakeML; was an error page saved?")
    count, unlocated, undecided = 0, 0, 0
    for action, event in parser:
        if action != "end" or _tag(event) != "event":
            continue
        count += 1
        origin, sure_of_origin = _preferred(event, "origin")
        magnitude, sure_of_magnitude = _preferred(event, "magnitude")
        if origin is None:
            unlocated += 1
        else:
            undecided += not (sure_of_origin and sure_of_magnitude)
            row = [_text(origin, "time/{*}value"), _text(magnitude, "mag/{*}value")]
            row += [_text(origin, f"{x}/{{*}}value") for x in ("longitude", "latitude", "depth")]
            row += [event.get("publicID", ""), _text(event, "type"), _text(magnitude, "type")]
            yield count, row
        event.clear()
    if unlocated:
        notes.append(f"left out {counted(unlocated, 'event')} with no origin")
    if undecided:
        notes.append(
            f"for {counted(undecided, 'event')} with no preferred origin or magnitude, used the "
            "first origin, and a moment magnitude or else the first"
        )


def _tag(element: Any) -> str:
    return str(element.tag.rpartition("}")[2])


def _text(element: Any, path: str) -> str:
    return "" if element is None else str(element.findtext("{*}" + path, "").strip())


def _preferred(event: Any, kind: str) -> tuple[Any, bool]:
    """The preferred origin or magnitude, else the best; and whether the choice is certain."""
    candidates = event.findall("{*}" + kind)
    wanted = _text(event, f"preferred{kind.title()}ID")
    for candidate in candidates:
        if wanted and candidate.get("publicID", "").strip() == wanted:
            return candidate, True
    if not candidates:
        return None, True
    best = min(candidates, key=_rank) if kind == "magnitude" else candidates[0]
    return best, len(candidates) == 1 and not wanted


def _rank(magnitude: Any) -> tuple[bool, bool, bool]:
    """Moment magnitudes do not saturate. Mwp and the like are only quick estimates of them."""
    scale = _text(magnitude, "type").lower()
    is_inverted = scale in ("mw", "mww", "mwc", "mwb", "mwr")
    return not _text(magnitude, "mag/{*}value"), not is_inverted, not scale.startswith("mw")


def _read_bulletin(stream: IO[bytes], name: str, notes: list[str]) -> Table:
    """The events of a file in one of the `_BULLETINS`."""
    try:
        import obspy
    except ImportError:
        how = _INSTALL.format("obspy")
        raise EtasError(f"this is the {name} format, which takes ObsPy to read: {how}") from None
    # ObsPy knows ISF by one heading only, and the ISC puts another above events with no phases.
    content = stream.read().replace(b"DATA_TYPE EVENT IMS1.0", b"DATA_TYPE BULLETIN IMS1.0")
    if b"<!ENTITY" in content:
        raise EtasError(_ENTITIES)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        warnings.filterwarnings("ignore", "Cannot check whether Nordic")  # of events with no picks
        try:
            events = obspy.read_events(io.BytesIO(content), _BULLETINS[name][1])
        except Exception as error:  # its readers raise every kind
            raise EtasError(f"ObsPy cannot read this {name} file: {_one_line(error)}") from None
    if doubts := [each.message for each in caught if issubclass(each.category, UserWarning)]:
        notes.append(f"ObsPy gave {counted(len(doubts), 'warning')}, first: {_one_line(doubts[0])}")
    return _from_obspy(events, notes)


def _from_obspy(events: Any, notes: list[str]) -> Table:
    """The events of an ObsPy catalog, by way of QuakeML so that the same choices are made."""
    document = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about ids that QuakeML would not allow
        events.write(document, "QUAKEML")
    return _read_quakeml(io.StringIO(document.getvalue().decode()), notes)


def _one_line(error: object) -> str:
    return " ".join(str(error).split())[:150] or type(error).__name__


def _read_parquet(stream: IO[bytes]) -> Table:
    """The table in a Parquet file."""
    try:
        return Table.from_frame(pd.read_parquet(stream))
    except ImportError:
        raise EtasError(
            f"this is a Parquet file; to read it, {_INSTALL.format('fastparquet')}"
        ) from None
    except Exception:  # each engine has errors of its own
        raise EtasError("the Parquet file is damaged or cut short") from None


def _read_json(text: IO[str]) -> Table:
    """The points of a GeoJSON file, such as the USGS's, or a list with a record for each event."""
    try:
        document = json.load(text)
        features = document["features"] if isinstance(document, dict) else None
        records = document if features is None else [each["properties"] for each in features]
        frame = pd.DataFrame([dict(record.items()) for record in records])
        if features:
            points = [(each["geometry"] or {}).get("coordinates", []) for each in features]
            more = pd.DataFrame(points).iloc[:, :3].astype(float)
            more.columns = ["longitude", "latitude", "depth"][: more.shape[1]]
            more["event_id"] = [each.get("id") for each in features]
            frame = frame.join(more.drop(columns=list(map(role_of, frame)), errors="ignore"))
    except json.JSONDecodeError as error:
        raise EtasError(f"the JSON is damaged or cut short ({error})") from None
    except (KeyError, TypeError, AttributeError, ValueError, RecursionError):
        raise EtasError("this JSON is neither GeoJSON points nor a list of events") from None
    return Table.from_frame(frame, "event")


def _read_matlab(stream: IO[bytes]) -> Table:
    """The matrix of events, which ZMAP calls ``a``, and every vector of the same length."""
    from scipy.io import matlab

    try:
        variables = matlab.loadmat(stream, simplify_cells=True)
    except NotImplementedError:
        raise EtasError("this MATLAB file is of version 7.3; save it again with -v7") from None
    except (matlab.MatReadError, ValueError, TypeError, IndexError, OSError, zlib.error):
        raise EtasError("the MATLAB file is damaged or cut short") from None
    for structure in [value for value in variables.values() if isinstance(value, dict)]:
        variables |= structure
    arrays = {name: a for name, a in variables.items() if type(a) is np.ndarray and a.ndim}
    matrices = {name: a for name, a in arrays.items() if a.ndim == 2 and a.dtype.kind in "iuf"}
    if len(matrices) > 1 and "a" not in matrices:
        raise EtasError(f"{', '.join(matrices)} could each be the catalog; save one of them alone")
    if not arrays:
        raise EtasError("the MATLAB file holds no matrix of events; export the catalog as text")
    matrix = matrices.get("a", next(iter(matrices.values()), None))
    frame = pd.DataFrame() if matrix is None else pd.DataFrame(matrix.astype(float))
    frame.columns = [""] * frame.shape[1]
    length = len(frame) or max(map(len, arrays.values()))
    vectors = {name: a for name, a in arrays.items() if a.shape == (length,)}
    return Table.from_frame(frame.assign(**vectors))


def _read_workbook(
    stream: IO[bytes], wanted: str | None, chosen: dict[str, str], notes: list[str]
) -> Table:
    """The `wanted` sheet of an xlsx workbook, or else the one that holds a catalog."""
    text = _sheet(_worksheets(stream), wanted, chosen)
    return replace(layout.read_table(io.StringIO(text), chosen, notes), place="row")


def _sheet(sheets: dict[str, str], wanted: str | None, chosen: dict[str, str]) -> str:
    if wanted is None:
        filled = [name for name, text in sheets.items() if text.strip()]
        found = [name for name in filled if layout.has_header(sheets[name], chosen)] or filled
        if len(found) < 2:
            return sheets[found[0]] if found else ""
    elif wanted in sheets:
        return sheets[wanted]
    listed = ", ".join(map(repr, sheets))
    raise EtasError(f"choose one of the sheets {listed} with --sheet (sheet= in Python)")


def _worksheets(stream: IO[bytes]) -> dict[str, str]:
    """Each sheet of an xlsx workbook as tab-separated text, one line to a row."""
    import openpyxl

    try:
        with zipfile.ZipFile(stream) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                raise EtasError("this is a zip archive but not an xlsx workbook; unpack it first")
            if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES:
                raise EtasError("the workbook unpacks to over 1 GB; save the sheet as CSV")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            return {sheet.title: _sheet_text(sheet) for sheet in book.worksheets}
    except EtasError:
        raise
    except (zipfile.BadZipFile, KeyError, ValueError, SyntaxError, TypeError):
        raise EtasError("the workbook is damaged or cut short") from None


def _sheet_text(sheet: Any) -> str:
    sheet.reset_dimensions()  # some programs record them wrongly, which would drop rows
    rows = []
    for values in sheet.iter_rows(values_only=True):
        row = ["" if value is None else " ".join(str(value).split()) for value in values]
        while row and not row[-1]:
            row.pop()
        rows.append(row)
    width = max(map(len, rows), default=0)
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerows(row and row + [""] * (width - len(row)) for row in rows)
    return text.getvalue()
