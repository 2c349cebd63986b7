"""QuakeML: each event's preferred origin and magnitude, as a table."""

from __future__ import annotations

from collections.abc import Iterator
from typing import IO, Any

from etasbook.catalogs.parsing.table import Table
from etasbook.catalogs.parsing.wording import counted
from etasbook.errors import EtasError

_NAMES = "time,magnitude,longitude,latitude,depth (m),event_id,event_type,magnitude_type"


def read_quakeml(text: IO[str], notes: list[str]) -> Table:
    """The events of a QuakeML document. Entities are refused, never expanded."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import ParseError

    try:
        return Table.from_rows(_NAMES.split(","), _rows(text, notes), "event")
    except DefusedXmlException:
        raise EtasError("the XML declares entities, which are not expanded; remove them") from None
    except ParseError as error:
        raise EtasError(f"the XML is damaged or cut short ({error})") from None


def _rows(text: IO[str], notes: list[str]) -> Iterator[tuple[int, list[str]]]:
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
            f"used the first origin or magnitude of {counted(undecided, 'event')} "
            "with no preferred one"
        )


def _tag(element: Any) -> str:
    return str(element.tag.rpartition("}")[2])


def _text(element: Any, path: str) -> str:
    return "" if element is None else str(element.findtext("{*}" + path, "").strip())


def _preferred(event: Any, kind: str) -> tuple[Any, bool]:
    """The preferred origin or magnitude, else the first; and whether the choice is certain."""
    candidates = event.findall("{*}" + kind)
    wanted = _text(event, f"preferred{kind.title()}ID")
    for candidate in candidates:
        if wanted and candidate.get("publicID", "").strip() == wanted:
            return candidate, True
    if not candidates:
        return None, True
    return candidates[0], len(candidates) == 1 and not wanted
