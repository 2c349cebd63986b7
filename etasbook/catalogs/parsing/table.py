"""A file's cells, column by column, with the line that each row came from."""

from __future__ import annotations

import io
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from etasbook._progress import tick
from etasbook._types import Array, Mask
from etasbook.catalogs.parsing.cells import number
from etasbook.catalogs.writer import unguard
from etasbook.errors import EtasError

SEPARATOR = "\0"
_NUMERALS = re.compile(r"[-+\d.,eE \0]*")
# Older versions of pandas get the last digit of a long number wrong unless they are asked not to.
_EXACT = {"float_precision": "round_trip"} if re.match(r"2\.|3\.0\.", pd.__version__) else {}
_BATCH = 10_000  # cells


class BadRows(EtasError):
    """A fault of some rows, without which the rest could be read. It has their `lines`."""

    def __init__(self, message: str, lines: Sequence[int] = ()) -> None:
        super().__init__(message)
        self.lines = lines


@dataclass
class Table:
    """Cells that have not been interpreted yet.

    A column from a file is one string with `SEPARATOR` between its cells, which takes a tenth of
    the memory of a string per cell. A column from a DataFrame is its Series.
    """

    names: list[str]
    columns: list[Any]
    lines: np.ndarray[Any, Any]
    place: str = "line"
    units: Sequence[str] = ()
    ragged: BadRows | None = None  # lines that are not among the rows, for their width
    keep: Mask | None = field(default=None, init=False)  # the rows that methods look at

    @classmethod
    def from_rows(
        cls, names: list[str], rows: Iterable[tuple[int, list[str]]], place: str = "line"
    ) -> Table:
        """A table from numbered rows that are all as wide as `names`."""
        width = len(names)
        pieces: list[list[str]] = [[] for _ in names]
        lines: list[int] = []
        cells: list[str] = []

        def pack() -> None:
            for i, column in enumerate(pieces):
                column.append(SEPARATOR.join(cells[i::width]))
            cells.clear()
            tick()

        for line, row in rows:
            if len(cells) > _BATCH:
                pack()
            lines.append(line)
            cells += row
        pack()
        columns = [SEPARATOR.join(pieces.pop(0)) for _ in names]
        return cls(names, columns, np.array(lines, int), place)

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, place: str = "row") -> Table:
        """A table whose rows are numbered from 1. An index of times or with a name is a column."""
        names = [str(name) for name in frame.columns]
        columns = [frame.iloc[:, i].reset_index(drop=True) for i in range(len(names))]
        if isinstance(frame.index, pd.DatetimeIndex) or frame.index.name is not None:
            name = str(frame.index.name or "time")
            if name not in names:
                names.append(name)
                columns.append(pd.Series(frame.index))
        return cls(names, columns, np.arange(1, len(frame) + 1), place)

    @property
    def size(self) -> int:
        """How many rows the file has, good and bad."""
        return len(np.union1d(self.lines, self.ragged.lines) if self.ragged else self.lines)

    def series(self, column: int) -> pd.Series | None:
        """The column as it came, if it came from a DataFrame."""
        values = self.columns[column]
        if isinstance(values, str):
            return None
        return values if self.keep is None else values[self.keep].reset_index(drop=True)

    def text(self, column: int) -> str:
        """The column's cells, joined by `SEPARATOR`."""
        tick()
        if (series := self.series(column)) is not None:
            cells = series.astype(object).where(series.notna(), "")
            return SEPARATOR.join(str(cell).replace(SEPARATOR, "") for cell in cells)
        if self.keep is None:
            return str(self.columns[column])
        return SEPARATOR.join(_split(self.columns[column])[self.keep])

    def cells(self, column: int) -> np.ndarray[Any, Any]:
        """The column's cells, as an array of strings."""
        return _split(self.text(column))

    def error(self, column: int, rows: Mask | int, problem: str) -> EtasError:
        """An error that names the first of these rows, the column and the cell.

        A mask blames those rows alone. One row's index makes it an example of the column's fault.
        """
        row = rows if isinstance(rows, int) else int(np.argmax(rows))
        lines = self.lines if self.keep is None else self.lines[self.keep]
        cell = self.cells(column)[row].strip()[:40]
        name = repr(self.names[column]) if self.names[column] else column + 1
        message = f"{self.place} {lines[row]}, column {name}: {cell!r} {problem}"
        if isinstance(rows, int):
            return EtasError(message)
        return BadRows(message, lines[np.asarray(rows)].tolist())

    def sample(self, column: int) -> list[str]:
        """The filled cells near the top of the column, from which to tell what it holds."""
        series = self.series(column)
        if series is None:
            top = self.text(column).split(SEPARATOR, 1000)[:1000]
        else:
            top = [str(cell) for cell in series[:1000].dropna()]
        return [cell.strip()[:60] for cell in top if cell.strip()]

    def numbers(self, column: int, parse: Callable[[str], float] = number) -> Array:
        """The column as numbers, NaN where one is missing. `parse` reads unusual cells."""
        series = self.series(column)
        if series is not None and series.dtype.kind in "iuf":
            values: Array = series.to_numpy(float, na_value=np.nan)
        elif (plain := _floats(self.text(column))) is not None:
            values = plain
        else:
            codes, cells = pd.factorize(self.cells(column))
            values, bad = np.empty(len(cells)), np.zeros(len(cells), bool)
            for i, cell in enumerate(cells):
                try:
                    values[i] = parse(cell)
                except ValueError:
                    bad[i] = True
            if bad.any():
                raise self.error(column, bad[codes], "is not a number")
            values = values[codes]
        if np.isinf(values).any():
            raise self.error(column, np.isinf(values), "is not a finite number")
        return values

    def labels(self, column: int) -> pd.Series:
        """The column as text, missing where a cell is empty."""
        text = self.text(column)
        cells, codes = _split(text), slice(None)
        if len(set(cells[:10_000])) < 9_000:
            codes, cells = pd.factorize(cells)  # equal cells then share one string
        tidy = [cell.strip() or None for cell in cells.tolist()]
        if "'" in text:
            tidy = [cell and unguard(cell) for cell in tidy]
        return pd.Series(np.array(tidy, object)[codes], dtype="str")

    def values(self, column: int) -> Any:
        """A column with no known meaning: numbers if that loses nothing, else text."""
        if (series := self.series(column)) is not None:
            return series
        text = self.text(column)
        values = _floats(text)
        if values is None and re.search("(?i)na", text[:10_000]):
            values = _floats(re.sub("(?<![^\0])(NaN|nan|NA)(?![^\0])", "", text))
            values = None if values is None or np.isnan(values).all() else values
        if values is None:
            labels = self.labels(column)
            is_boolean = text[:4] in ("True", "Fals") and labels.isin(["True", "False"]).all()
            return labels == "True" if is_boolean else labels
        whole = not any(mark in text for mark in ".,eE")
        if whole and (re.search("\0 *0[0-9]", SEPARATOR + text) or (abs(values) >= 2**53).any()):
            return self.labels(column)  # codes such as 007
        return values.astype(np.int64) if whole and np.isfinite(values).all() else values


def _split(text: str) -> np.ndarray[Any, Any]:
    return np.array(text.split(SEPARATOR), object)


def _floats(text: str) -> Array | None:
    """The quick way, for a column of nothing but ordinary numbers and empty cells."""
    if not _NUMERALS.fullmatch(text[:100]) or not text.isascii():
        return None
    data = text.encode().translate(bytes.maketrans(b"\0,", b"\n."), b"\r") + b"\n"
    if "\n" in text or data.translate(None, b"0123456789.+-eE \n"):
        return None
    try:
        values: Array = pd.read_csv(
            io.BytesIO(b"x\n" + data),
            dtype=float,
            skip_blank_lines=False,
            skipinitialspace=True,
            **_EXACT,
        )["x"].to_numpy()
    except ValueError:
        return None
    return values
