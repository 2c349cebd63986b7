"""Writing tables as CSV that no spreadsheet runs and no interruption leaves half done."""

import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from etasbook.errors import EtasError

_FORMULA = r"'*[=+\-@\t\r]"


def guard(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return f"'{cell}" if isinstance(cell, str) and re.match(_FORMULA, cell) else cell


def unguard(cell: str) -> str:
    """Undo `guard`."""
    return cell[1:] if cell[:1] == "'" and re.match(_FORMULA, cell) else cell


def check_destination(path: str | os.PathLike[str]) -> Path:
    """The path, if a file could be written there. Ask before long work, to fail early."""
    target = Path(path).expanduser()
    if target.is_dir():
        raise EtasError(f"cannot write {path}: it is a folder")
    if not target.parent.is_dir():
        raise EtasError(f"cannot write {path}: there is no folder {target.parent}")
    return target


def write_table(frame: pd.DataFrame, path: str | os.PathLike[str], *, missing: str = "") -> None:
    """Write a table as UTF-8 CSV, gzipped if its name ends in .gz, in one step."""
    target = check_destination(path)
    table = frame.copy(deep=False)
    for name, column in frame.items():
        if column.dtype.kind == "M":
            table[name] = iso_times(column, "Z" if column.dt.tz else "")
        elif column.dtype.kind == "O":
            table[name] = column.map(guard)
    table.columns = [guard(name) for name in frame.columns]
    with replacing(path) as draft:
        compression = "gzip" if target.suffix.lower() == ".gz" else None
        table.to_csv(
            draft, index=False, na_rep=missing, lineterminator="\n", compression=compression
        )


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A file to write, which takes the place of `path` only once it is whole."""
    target = check_destination(path)
    in_place = target.exists() and not target.is_file()  # a pipe or a device
    target = target if in_place else target.resolve()
    draft = target if in_place else target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        yield draft
        if not in_place:
            draft.replace(target)
    except OSError as error:
        raise EtasError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        if not in_place:
            draft.unlink(missing_ok=True)


def iso_times(times: pd.Series, suffix: str = "") -> pd.Series:
    """UTC times as ISO 8601 text, to the microsecond."""
    naive = times.dt.tz_convert(None) if times.dt.tz else times
    text = pd.Series(np.datetime_as_string(naive.to_numpy("M8[us]")), index=times.index)
    return (text + suffix).where(times.notna())
