"""What a chapter tells the build: numbers for its prose and rows for the replication ledger.

None of these functions shows anything. Outside ``etasbook build`` only their checks run.
"""

import math
import numbers
import os
from collections.abc import Mapping
from typing import Any

from etasbook.errors import EtasError

#: The media type of the hidden outputs that the build collects; the variable that asks for them.
MIME = "application/vnd.etasbook+json"
RECORDING = "ETASBOOK_RECORDING"

Numbers = float | Mapping[str, float]
Value = str | float | Mapping[str, Any] | None


def glue(**values: str | float) -> None:
    """Give values to the page's prose, where ``{glue:text}`name``` stands for each.

    Strings are used as they are, so format numbers in the call: ``glue(b=f"{b:.2f}")``.
    """
    _record({"glue": {name: _text(value) for name, value in values.items()}})


def agrees(
    paper: str, item: str, what: str, *, published: Numbers, ours: Numbers, tolerance: Numbers
) -> None:
    """Enter a number that the book reproduces, and check that it still does.

    Parameters
    ----------
    paper, item
        The paper and its figure or table, such as ``"naylor", "Fig 5"``.
    what
        The quantity compared.
    published, ours
        Numbers, or numbers by name. Every published name is compared.
    tolerance
        The largest absolute difference allowed: one for all names, or one for each.

    Raises
    ------
    AssertionError
        If ``|ours - published| > tolerance`` for any name, or ours is not a number.
    """
    _compare("agrees", paper, item, what, published, ours, tolerance)


def consistent(
    paper: str, item: str, what: str, *, published: Numbers, ours: Numbers, tolerance: Numbers
) -> None:
    """As `agrees`, where ours is computed from the paper's other numbers and not from data."""
    _compare("consistent", paper, item, what, published, ours, tolerance)


def _compare(
    verdict: str, paper: str, item: str, what: str, published: Any, ours: Any, tolerance: Any
) -> None:
    if hasattr(published, "keys"):
        names = list(published.keys())
        published, ours = _pick(published, names, "published"), _pick(ours, names, "ours")
        if hasattr(tolerance, "keys"):
            limits = tolerance = _pick(tolerance, names, "tolerance")
        else:
            limits = dict.fromkeys(names, tolerance)
        pairs = [(f" in {name}", published[name], ours[name], limits[name]) for name in names]
    else:
        pairs = [("", published, ours, tolerance)]
    if not pairs:
        raise EtasError(f"{paper} {item}: published is empty, so nothing would be compared")
    for where, theirs, mine, limit in pairs:
        if not 0 <= limit < math.inf:
            raise EtasError(f"{paper} {item}: the tolerance{where} must be finite and not negative")
        if not abs(mine - theirs) <= limit:
            raise AssertionError(
                f"{paper} {item} ({what}) disagrees{where}: published {_text(theirs)}, "
                f"ours {_text(mine)}, tolerance {_text(limit)}"
            )
    _row(verdict, paper, item, what, published, ours, f"within {_text(tolerance)}")


def holds(paper: str, item: str, what: str, *, published: Value, ours: Value, check: bool) -> None:
    """Enter a qualitative claim that the book reproduces; raise AssertionError unless `check`."""
    _claim("holds", paper, item, what, published, ours, check)


def describes(
    paper: str, item: str, what: str, *, published: Value, ours: Value, check: bool
) -> None:
    """As `holds`, for an item that only describes an input, or a claim that could hardly fail."""
    _claim("describes", paper, item, what, published, ours, check)


def _claim(
    verdict: str, paper: str, item: str, what: str, published: Value, ours: Value, check: bool
) -> None:
    if not check:
        raise AssertionError(
            f"{paper} {item} ({what}) does not hold: published {_text(published)}, "
            f"ours {_text(ours)}"
        )
    _row(verdict, paper, item, what, published, ours, "")


def differs(
    paper: str, item: str, what: str, *, published: Value, ours: Value, reason: str
) -> None:
    """Enter a result that differs from the published one, with the reason."""
    if not reason.strip():
        raise EtasError(f"{paper} {item}: a difference needs a reason")
    _row("differs", paper, item, what, published, ours, reason)


def unavailable(paper: str, item: str, why: str) -> None:
    """Enter a figure or table whose data cannot be had."""
    _row("unavailable", paper, item, "", None, None, why)


def schematic(paper: str, item: str, where: str) -> None:
    """Enter a figure or table that holds no result, and say where the book explains it."""
    _row("schematic", paper, item, "", None, None, where)


def _pick(values: Any, names: list[str], role: str) -> dict[str, Any]:
    if missing := [name for name in names if not hasattr(values, "keys") or name not in values]:
        raise EtasError(f"{role} has no value for {', '.join(map(str, missing))}")
    return {name: values[name] for name in names}


def _text(value: Any) -> str:
    if value is None:
        return ""
    if hasattr(value, "keys"):
        return ", ".join(f"{name} = {_text(each)}" for name, each in value.items())
    if getattr(value, "ndim", None) is not None:
        value = value.tolist()
    if isinstance(value, list | tuple):
        return ", ".join(map(_text, value))
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
        return f"{number:,.0f}" if 999.5 <= abs(number) < 1e12 else f"{number:.4g}"
    return str(value)


def _row(
    verdict: str, paper: str, item: str, what: str, published: Any, ours: Any, note: str
) -> None:
    row = {"verdict": verdict, "paper": paper, "item": item, "what": what, "note": note}
    _record({"row": row | {"published": _text(published), "ours": _text(ours)}})


def _record(data: dict[str, Any]) -> None:
    if os.environ.get(RECORDING):
        from IPython.display import display

        display({MIME: data}, raw=True)
