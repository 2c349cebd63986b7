"""The private steps of `read_catalog`, and the options that they share.

`source` turns a file into text. `formats` makes a `table` of cells, by way of `layout` for
delimited text, and `columns` says which column is which. `events` turns cells into values, with
the help of `cells` and of `times`, which in turn draws on `dates`, `clocks`, `elapsed` and `zones`.
`screening` leaves out repeats and what is not an earthquake.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from etasbook._types import When

Columns = Mapping[str, str | int] | Sequence[str] | str


@dataclass(frozen=True)
class Options:
    """What a user can say about a file that it does not say itself. See `read_catalog`."""

    columns: Columns | None = None
    origin: When | None = None
    unit: str | None = None
    timezone: str | None = None
    day_first: bool | None = None
    depth_unit: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    keep_all_types: bool = False
    skip_bad_rows: bool = False
