"""Fits as JSON files that later releases can open.

A file is one object: ``format``, ``version``, ``checksum`` and ``fit``. The fit holds its estimates
and its model's events and options. What JSON has no word for is an object with a ``type``, named
in `_encode` or `_RECORDS`. Those names, and the records' fields, are the format: keep them, or
raise `VERSION` and go on reading the old ones.

Version 1 left out the events below m_c(t), the limits by which events were chosen, and a temporal
fit's law of magnitudes and tie; `_from_version_1` recovers what it can.
"""

import dataclasses
import json
import math
import os
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from etasbook.aftershock.starting import world_b
from etasbook.catalogs.catalog import Catalog
from etasbook.catalogs.region import Region
from etasbook.catalogs.writer import iso_times, replacing
from etasbook.detection.blind import BlindTime
from etasbook.detection.censoring import Censoring
from etasbook.detection.completeness import Completeness
from etasbook.errors import Caution, EtasError
from etasbook.inference import priors
from etasbook.inference.results import Fit, Maximum, Posterior
from etasbook.spacetime.background import BackgroundMap
from etasbook.spacetime.calibration import Calibration
from etasbook.spacetime.grid import Grid, RateMap
from etasbook.spacetime.model import SpaceTimeETAS
from etasbook.spacetime.params import Triggering
from etasbook.temporal.model import TemporalETAS

VERSION = 2
_FORMAT = "etasbook-fit"
_MODELS: dict[str, Any] = {"temporal": TemporalETAS, "space-time": SpaceTimeETAS}
_NOT_SAVED = ("params", "model", "_intervals", "events", "primary")  # as fields of the fit
_RECORDS: dict[str, Any] = {
    kind.__name__: kind
    for kind in (
        *(priors.Fixed, priors.Gamma, priors.LogNormal, priors.Tied, priors.Uniform),
        *(priors.LogNormalAboveOne, BlindTime, Censoring, Completeness),
        *(BackgroundMap, RateMap, Region, Triggering),
    )
}


def save_fit(fit: Fit, path: str | os.PathLike[str]) -> None:
    """What `Fit.save` does. An earlier file survives any failure."""
    kinds = [name for name, kind in _MODELS.items() if isinstance(fit.model, kind)]
    if not kinds:
        raise EtasError("only a fit of TemporalETAS or SpaceTimeETAS can be saved")
    names = [field.name for field in dataclasses.fields(fit) if field.name not in _NOT_SAVED]
    facts = {"kind": type(fit).__name__.lower(), **{name: getattr(fit, name) for name in names}}
    if isinstance(fit, Maximum):
        facts["intervals"] = fit.summary().drop(columns="estimate")
    model = {"kind": kinds[0], "options": fit.model.options, "notes": fit.model.notes}
    model["events"] = fit.model.window.uncensored
    content = _encode({"params": dataclasses.asdict(fit.params), **facts, "model": model})
    file = {"format": _FORMAT, "version": VERSION, "checksum": _checksum(content), "fit": content}
    with replacing(path) as draft:
        draft.write_text(json.dumps(file, allow_nan=False) + "\n", "utf-8")


def load_fit(path: str | os.PathLike[str]) -> Fit:
    """A fit that `Fit.save` wrote, with its events and options in ``fit.model``.

    The file is only data: opening it runs nothing. One that is damaged or edited, or whose format
    is newer than this release's, raises an `EtasError`.
    """
    try:
        text = Path(path).expanduser().read_text("utf-8-sig", errors="replace")
    except OSError as error:
        raise EtasError(f"cannot read {path}: {error.strerror}") from None
    try:
        file = json.loads(text)
    except (ValueError, RecursionError):
        cause = (
            "is damaged: it is cut short or garbled" if _FORMAT in text else "is not a saved fit"
        )
        raise EtasError(f"{path} {cause}") from None
    if not isinstance(file, dict) or file.get("format") != _FORMAT:
        raise EtasError(f"{path} is not a saved fit; fit.save and --save write one")
    version = file.get("version")
    if isinstance(version, int) and version > VERSION:
        raise EtasError(
            f"{path} has format version {version}, and this etasbook reads up to {VERSION}; "
            "install a newer one"
        )
    try:
        if version in (1, VERSION) and file.get("checksum") == _checksum(file.get("fit")):
            fit = _as_fit(**_decode(file["fit"]))
            return _from_version_1(fit) if version == 1 else fit
    except (
        EtasError,
        ArithmeticError,
        AttributeError,
        LookupError,
        RecursionError,
        TypeError,
        ValueError,
    ) as error:
        raise EtasError(f"{path} is damaged: {type(error).__name__}: {error}") from None
    raise EtasError(f"{path} is damaged: it has changed since it was saved")


def _as_fit(kind: str, model: dict[str, Any], params: dict[str, float], **facts: Any) -> Fit:
    built = _MODELS[model["kind"]](model["events"], **model["options"])
    built.notes = model.get("notes", ())
    facts |= {"model": built, "params": built.params_from(params)}
    if kind == "maximum":
        return Maximum(_intervals=facts.pop("intervals").copy, **facts)
    if kind == "calibration":
        return Calibration(events=built.catalog, primary=built.window.targets, **facts)
    return Posterior(**facts)


def _from_version_1(fit: Fit) -> Fit:
    """The fit with what its file's estimates and priors give away, and cautions for the rest."""
    model = fit.model
    found = [Caution("supercritical", w) if "supercritical" in w else w for w in fit.warnings]
    if isinstance(model, TemporalETAS):
        lower, upper = fit.summary().loc["alpha", ["lower", "upper"]]
        b = world_b(getattr(fit, "priors", {}).get("alpha"))
        if lower == upper and math.isclose(fit.params.alpha, model.b * math.log(10)):
            model = model.with_priors({"alpha": priors.Tied()})
        elif b and "b" not in model.names:
            model = model.on(model.catalog, b=b)
        text = (
            "this fit was saved in an earlier format, which does not hold --b or --mmax; if it was "
            "made with either, the forecast must be given it again"
        )
        model.notes = (Caution("format", text),)
        change = model.log_likelihood(fit.params) - fit.log_likelihood
        if model.detection is not None and abs(change) > 0.01:
            text = (
                f"the saved events give a log-likelihood that differs by {change:.3g} from the "
                "fit's: the file lacks a censored mainshock, or is from before a correction to "
                "the censored model; fit again"
            )
            found.append(Caution("format", text))
    return dataclasses.replace(fit, model=model, warnings=tuple(found))


def _checksum(content: Any) -> str:
    """Of the values, so that a file may be indented or reordered, and 1.0 be written as 1."""
    values = json.loads(json.dumps(content), parse_int=float)
    return f"{zlib.crc32(json.dumps(values, sort_keys=True).encode()):08x}"


def _encode(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    match value:
        case float() if not math.isfinite(value):
            return {"type": "float", "value": str(value)}
        case Caution():
            return {"type": "Caution", "code": value.code, "text": str(value)}
        case None | str() | int() | float():
            return value
        case list() | tuple():
            return [_encode(item) for item in value]
        case Mapping():
            return {key: _encode(item) for key, item in value.items()}
        case pd.Timestamp():
            return {"type": "date", "value": value.isoformat()}
        case np.ndarray():
            return {"type": "array", "value": _encode(value.tolist())}
        case pd.DataFrame():
            return _encode_table(value)
        case Catalog():
            parts = {"frame": value.to_pandas(), "origin": value.origin, "name": value.name}
            limits = [{keyword: limit} for keyword, limit in value.limits]
            return {"type": "Catalog", **_encode(parts), "limits": _encode(limits)}
        case Grid():
            return {"type": "Grid", "region": _encode(value.region), "step": value.step}
    name = type(value).__name__
    if _RECORDS.get(name) is not type(value):
        raise EtasError(f"a fit that holds a {name} cannot be saved")
    given = [field.name for field in dataclasses.fields(value) if field.init]
    return {"type": name, **{field: _encode(getattr(value, field)) for field in given}}


def _encode_table(frame: pd.DataFrame) -> dict[str, Any]:
    """Column by column, with the index first if it says anything. A gap is null."""
    counts_rows = frame.index.equals(pd.RangeIndex(len(frame))) and not frame.index.name
    index = [] if counts_rows else list(frame.index.names)
    columns = []
    for name, column in frame.reset_index(drop=not index).items():
        kind = {"M": "date", "f": "float"}.get(column.dtype.kind, "other")
        cells = (iso_times(column) if kind == "date" else column).astype(object)
        plain = [cell if isinstance(cell, int | float) else str(cell) for cell in cells]
        values = [cell if known else None for cell, known in zip(plain, cells.notna(), strict=True)]
        columns.append({"name": str(name), "holds": kind, "values": _encode(values)})
    return {"type": "table", "index": index, "columns": columns}


def _decode(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_decode, value))
    if not isinstance(value, dict):
        return value
    parts = {key: _decode(item) for key, item in value.items()}
    if "region" in parts and not isinstance(parts["region"], Region):
        raise EtasError("a region must be a list of vertices")  # text would be opened as a file
    match parts.pop("type", None):
        case None:
            return parts
        case "float":
            return float(parts["value"])
        case "date":
            return pd.Timestamp(parts["value"])
        case "array":
            return np.array(parts["value"], float)
        case "table":
            return _decode_table(**parts)
        case "Catalog":
            limits, catalog = parts.pop("limits", ()), Catalog(**parts)
            for limit in limits:
                catalog = catalog.select(**limit)
            return catalog
        case name:
            return {**_RECORDS, "Caution": Caution, "Grid": Grid}[name](**parts)


def _decode_table(index: tuple[Any, ...], columns: tuple[dict[str, Any], ...]) -> pd.DataFrame:
    table = {}
    for column in columns:
        values, holds = list(column["values"]), column["holds"]
        if holds == "date":
            table[column["name"]] = pd.Series(np.array(values, "M8[us]")).dt.tz_localize("UTC")
        else:
            table[column["name"]] = pd.Series(values, dtype=float if holds == "float" else None)
    frame = pd.DataFrame(table)
    return frame.set_index(list(frame)[: len(index)]).rename_axis(list(index)) if index else frame
