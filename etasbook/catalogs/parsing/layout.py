"""From lines of text to a table: the delimiter, the header, and the rows that are not events."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from typing import Any

from etasbook._words import counted
from etasbook.catalogs.parsing.columns import header_score, role_of
from etasbook.catalogs.parsing.dates import match_date, unpad
from etasbook.catalogs.parsing.source import MAX_PREAMBLE
from etasbook.catalogs.parsing.table import BadRows, Table
from etasbook.catalogs.writer import unguard
from etasbook.errors import EtasError

_DELIMITERS = "\t|;, "  # a space stands for any run of spaces and tabs
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|%|//|```)")
_VALUE = re.compile(r"[-+\u2212]?[.,]?\d[\d:./TZeE+-]*([ T]\d+:[\d:.Z+-]+)?(,\d+)?|NaN")
_CLOCK = re.compile(r"\d\d?:\d\d")
# In the Southern California Seismic Network's listing, degrees and minutes run together, and so
# do the depth and the count of phases.
_SCSN = re.compile(
    r"^( *\d{4}(?: +\d+){4} +[\d.]+) +(\d+ +\d+\.\d+) *(-\d+ +\d+\.\d+) +([A-Z]) *"
    r"(-?\d\.\d+ +-?\d+\.\d\d)"
)
_SCSN_NAMES = "year month day hour minute second lat lon quality magnitude depth phases rms evid"


@dataclass(frozen=True)
class _Layout:
    delimiter: str
    names: list[str]  # all empty where there is no header
    start: int  # lines above the first row
    units: tuple[str, ...] = ()


def read_table(text: Iterable[str], chosen: Mapping[str, str], notes: list[str]) -> Table:
    """The table in a delimited text file. `chosen` has the column names that the user gave."""
    lines = (line.replace("\0", "").replace("\ufeff", "") for line in text)
    head = list(islice(lines, MAX_PREAMBLE))
    rest: Iterable[str] = lines
    if listed := [i for i, line in enumerate(head) if _SCSN.match(line)]:
        quote = partial(_SCSN.sub, r'\1 "\2" "\3" \4 \5 ')
        head, rest = list(map(quote, head)), map(quote, lines)
        layout = _Layout(" ", _SCSN_NAMES.split(), listed[0])
    else:
        layout = _named_layout(head, chosen) or _layout_from_values(head)
    for i, line in enumerate(head[: layout.start]):
        cells = [cell for cell in _split(line, layout.delimiter) if cell]
        is_event = len(cells) == len(layout.names) and any(map(_is_value, cells))
        if (
            is_event
            and cells != layout.names
            and not _COMMENT.match(line)
            and (cells[0][0].isdigit() or _value_count(cells) > len(cells) / 2)
        ):
            raise EtasError(
                f"line {i + 1} looks like an event, but is damaged or above the header; "
                "correct it, or begin it with # to skip it"
            )
    ragged: dict[int, int] = {}
    rows = _rows(chain(head[layout.start :], rest), layout, ragged, notes)
    table = Table.from_rows([unguard(name) for name in layout.names], rows)
    table.units = layout.units
    if ragged:
        table.ragged = BadRows(_wrong_width(*min(ragged.items()), layout), sorted(ragged))
    return table


def has_header(text: str, chosen: Mapping[str, str]) -> bool:
    """Whether a line near the top names a time and a magnitude."""
    return _named_layout(text.split("\n", MAX_PREAMBLE)[:MAX_PREAMBLE], chosen) is not None


def _records(lines: Iterable[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = (unpad(line).replace("\t", " ").replace("\xa0", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _split(line: str, delimiter: str) -> list[str]:
    return [cell.strip() for cell in next(_records([line[:100_000]], delimiter), [])]


def _names(line: str, delimiter: str) -> list[str]:
    names: list[str] = []
    for name in _split(re.sub(r"^ *[#%]+( *\w+: )?", "", line), delimiter):
        if delimiter == " " and names and re.fullmatch(r"[(\[].*[)\]]", name):
            names[-1] += f" {name}"  # a unit, as in "depth (km)"
        else:
            names.append(name)
    return names


def _is_value(cell: str) -> bool:
    return bool(_VALUE.fullmatch(cell) or (len(cell) > 8 and match_date(cell)))


def _value_count(cells: list[str]) -> int:
    return sum(map(_is_value, cells))


def _named_layout(head: list[str], chosen: Mapping[str, str]) -> _Layout | None:
    """The layout under the best header: a title can mention times and magnitudes too."""
    best, best_rank = None, (False, False, 0)
    content = [i for i, line in enumerate(head) if re.search(r"\w", line)]
    for n, i in enumerate(content):
        if best and not _COMMENT.match(head[i]) and _value_count(_split(head[i], best.delimiter)):
            cells = _split(head[i], best.delimiter)
            if len(cells) == len(best.names) or _is_value(cells[0]):
                break  # the events have begun
        for delimiter in reversed(_DELIMITERS):
            names = _names(head[i], delimiter) if delimiter in head[i].replace("\t", "\t ") else []
            if len(names) > 1000 or not (score := header_score(names, chosen)):
                continue
            below = [j for j in islice(content, n + 1, None) if not _COMMENT.match(head[j])][:5]
            if _has_row_names(names, [head[j] for j in below], delimiter):
                names = ["-", *names]
            rows = [_split(head[j], delimiter) for j in below[:2]]
            fits = any(len(row) == len(names) for row in rows)
            rank = (fits or not rows, delimiter != " ", score)
            if rank >= best_rank:
                best, best_rank = _Layout(delimiter, names, i + 1), rank
                if rows and len(rows[0]) == len(names) and _are_units(rows[0]):
                    best = _Layout(delimiter, names, below[0] + 1, tuple(rows[0]))
    if best and not best_rank[0] and _COMMENT.match(head[best.start - 1]) and best.delimiter == " ":
        return None  # a sentence in a comment, not a header
    return best


def _has_row_names(names: list[str], lines: list[str], delimiter: str) -> bool:
    """Whether each row begins with a number that the header does not name, as R writes them."""
    rows = [_joined(_split(line, delimiter), len(names) + 1, delimiter) for line in lines]
    if not rows or any(len(row) != len(names) + 1 or not row[0].isdigit() for row in rows):
        return False
    if len({row[0] for row in rows}) < len(rows):
        return False
    counts = "".join(row[0] for row in rows) in ("01234", "12345")
    is_named = role_of(names[0]) not in (None, "event_id")  # so the first name is not the count's
    is_quoted = all(line.startswith('"') for line in lines)
    return any(row[-1] for row in rows) and counts + is_named + is_quoted >= 2


def _are_units(cells: list[str]) -> bool:
    return not any(re.search(r"\d", re.sub(r"(?i)(utc|gmt)[-+][\d:]+", "", cell)) for cell in cells)


def _layout_from_values(head: list[str]) -> _Layout:
    """The layout of a file whose header is missing or has no names that we know."""
    content = [i for i, line in enumerate(head) if line.strip() and not _COMMENT.match(line)]
    if not content:
        where = f" in its first {MAX_PREAMBLE:,} lines" * (len(head) == MAX_PREAMBLE)
        raise EtasError(f"the file holds no events{where}")

    def score(line: str, delimiter: str) -> int:
        """Positive where the delimiter frees several values, and less for each that it breaks."""
        cells = _split(line, delimiter)
        values = _value_count(cells)
        others = sum(bool(re.search(r"\d", cell)) for cell in cells) - values
        return max(10 * (values - others), 1) if values > 1 else 0

    votes = Counter({d: sum(score(head[i], d) for i in content[-20:]) for d in _DELIMITERS})
    delimiter = votes.most_common(1)[0][0]
    for n, i in enumerate(content):
        cells = _split(head[i], delimiter)
        values = _value_count(cells)
        if values > 1 and (delimiter != " " or _is_value(cells[0]) or values > len(cells) / 2):
            above = [j for j in range(i) if head[j].strip()][-1:] if not n else [content[n - 1]]
            names = _names(head[above[0]], delimiter) if above else []
            if len(names) != len(cells) or _value_count(names) or not all(names[1:2]):
                names = [""] * len(cells)
            return _Layout(delimiter, names, i)
    raise EtasError(
        f"found no table with a time and a magnitude; line {content[0] + 1} reads "
        f"{head[content[0]].strip()[:80]!r}; name the columns with --columns "
        "time=NAME,magnitude=NAME (columns= in Python)"
    )


def _rows(
    lines: Iterable[str], layout: _Layout, ragged: dict[int, int], notes: list[str]
) -> Iterator[tuple[int, list[str]]]:
    """The numbered rows that are as wide as the header. `ragged` gets the widths of the others."""
    width, first_name = len(layout.names), layout.names[0]
    reader = _records(lines, layout.delimiter)
    end, commented, n_rows = layout.start, 0, 0
    padded: dict[int, int] = {}
    footer: dict[int, list[str]] = {}
    try:
        for row in reader:
            line, end = end + 1, layout.start + reader.line_num
            if end > line and any(
                cell.count(layout.delimiter) >= width - 1 and "\n" in cell.strip() for cell in row
            ):
                raise EtasError(f"line {line}: a quotation mark opens and swallows the next lines")
            if len(row) != width or not row[0][:1].isalnum() or row[0] == first_name:
                cells = [cell.strip() for cell in row]
                if not any(cell.strip("-=_`") for cell in cells):
                    continue
                if _COMMENT.match(cells[0]) or cells == layout.names:
                    commented += len(row) == width and _value_count(cells[1:]) > 0
                    continue
                if len(row) != width and _is_remark(cells, layout):
                    footer[line] = row
                    continue
                if len(row) > width and not any(cells[width:]):
                    padded[line], row = len(row), row[:width]
                row = _fitted(row, layout)
                if len(row) != width:
                    ragged[line] = len(row)
                    continue
            if footer:  # those words were not below the table after all
                ragged |= {number: len(words) for number, words in footer.items()}
                footer.clear()
            n_rows += 1
            yield line, row
    except csv.Error:
        raise EtasError(
            f"line {end + 1}: a quotation mark is never closed, or a value is far too long"
        ) from None
    if len(padded) < n_rows:  # in some rows alone, a stray delimiter may have moved their values
        ragged |= padded
    elif padded:
        notes.append("every row ends in an empty field that has no header, which was ignored")
    if commented:
        notes.append(f"left out {counted(commented, 'commented-out row')}")
    if footer:
        text = layout.delimiter.join(footer[min(footer)])[:40]
        notes.append(f"ignored the text below the table, from line {min(footer)}: {text!r}")


def _is_remark(cells: list[str], layout: _Layout) -> bool:
    """Whether a row is a line of words, such as "Number of events: 424"."""
    few = len(cells) == 1 or (layout.delimiter == " " and _value_count(cells) < 2)
    return few and not re.match(r"[-+.]?\d", cells[0])


def _joined(row: list[str], width: int, delimiter: str) -> list[str]:
    """A row with one field too many, mended if a blank has parted a date from its clock."""
    if delimiter == " " and len(row) == width + 1:
        for i in range(1, len(row)):
            if _CLOCK.match(row[i]) and re.fullmatch(r"\d+[-/.]\d+[-/.]\d+", row[i - 1]):
                return [*row[: i - 1], f"{row[i - 1]} {row[i]}", *row[i + 1 :]]
    return row


def _fitted(row: list[str], layout: _Layout) -> list[str]:
    """A row made as wide as the header, where that cannot move a value to another column."""
    width = len(layout.names)
    if len(row) < width and any(layout.names) and not any(layout.names[len(row) :]):
        return row + [""] * (width - len(row))
    return _joined(row, width, layout.delimiter)


def _wrong_width(line: int, fields: int, layout: _Layout) -> str:
    width = len(layout.names)
    cause = "it is cut short or lacks a value"
    if fields > width:
        cause = f"a value holds an unquoted {layout.delimiter!r}, or the header lacks a name"
    return f"line {line} has {fields} fields where the table has {width}: {cause}"
