"""Which rows are not earthquakes, which repeat another, and what else a user should know."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from etasbook._types import Array, Mask
from etasbook._words import counted

_MIN_EVENTS = 10  # events, from which to judge a catalog's habits
_STEPS = {"the day": 86_400, "the hour": 3600, "a hundredth of a day": 864, "the minute": 60}
_REVISION = 60.0  # seconds by which a network may move an event and keep its id
# QuakeML's event types and SeisComP's additions, then the two-letter codes of SCEDC and the ISC.
_NOT_EARTHQUAKE = re.compile(
    r"blast|explosion|quarry|\bmin(ing|e)\b|nuclear|collapse|burst|slide|avalanche|crash|sonic|"
    "acoustic|thunder|meteor|atmospheric|eruption|tremor|ice ?quake|road cut|anthropogenic|noise|"
    "rocket|bomb|detonation|artillery|aircraft|lahar|pyroclastic|rock ?fall|calving|frost ?quake|"
    "outside of network|"
    "not existing|not locatable|duplicate|other event|^other$|^(qb|nt|ex|ls|sh|[ks][hmnrx])$"
)
_EARTHQUAKE = re.compile("earthquake|tectonic|^(eq|ke|se|fe|de)$|not reported|^$")


def repeats(events: pd.DataFrame, file: Any, notes: list[str]) -> Mask:
    """The rows that repeat an event in another row. `file` numbers the file of each row."""
    repeated = _revised(events, notes) if "event_id" in events else np.zeros(len(events), bool)
    tied = np.flatnonzero(~repeated)
    tied = tied[events["time"].iloc[tied].duplicated(keep=False).to_numpy()]
    same = [c for c in ("time", "magnitude", "longitude", "latitude") if c in events]
    within = [*same, "_file", *(c for c in ("depth", "event_id", "catalog_id") if c in events)]
    rows = events.filter(within).iloc[tied].assign(_file=file[tied])
    copies = rows.duplicated(within).to_numpy()
    # With no places, rows can be equal merely because times are coarse. Events that share a time
    # but not a magnitude are then the more common.
    if "latitude" not in events and rows.duplicated(["time", "_file"]).sum() > 2 * copies.sum() > 0:
        notes.append(
            f"kept {counted(copies.sum(), 'row')} with the time and magnitude of another, "
            "because the times are too coarse to tell events apart"
        )
    else:
        repeated[tied[copies]] = True
        tied, rows = tied[~copies], rows[~copies]
    rows = rows.assign(_nth=rows.groupby([*same, "_file"], dropna=False).cumcount())
    repeated[tied[rows.duplicated([*same, "_nth"]).to_numpy()]] = True
    return repeated


def _revised(events: pd.DataFrame, notes: list[str]) -> Mask:
    """All but the latest version of each event id: by its date of update, else the last read."""
    ids = events["event_id"]
    rows = events[ids.duplicated(keep=False) & ids.notna() & ~ids.isin(["-1", "0", "--", "-"])]
    times = rows.groupby("event_id")["time"]
    span = times.transform("max") - times.transform("min")
    seconds = span * 86_400 if events["time"].dtype.kind == "f" else span.dt.total_seconds()
    if (reused := seconds > _REVISION).any():
        notes.append(f"kept {reused.sum():,} events that share an id but are over a minute apart")
    rows = rows[~reused]
    for name in rows:
        if re.sub(r"[\W_]", "", name.lower()) in ("updated", "modificationtime", "lastupdate"):
            updated = pd.to_datetime(rows[name], utc=True, format="ISO8601", errors="coerce")
            rows = rows.loc[updated.sort_values(kind="stable", na_position="first").index]
    return np.asarray(events.index.isin(rows.index[rows["event_id"].duplicated(keep="last")]))


def other_types(types: pd.Series, notes: list[str]) -> Mask:
    """The rows whose event type is known not to be an earthquake."""
    codes, names = pd.factorize(types.fillna(""))
    plain = [
        re.sub(r"[\W_]+", " ", unicodedata.normalize("NFKC", name).casefold()).strip()
        for name in names
    ]
    other = np.array([bool(_NOT_EARTHQUAKE.search(name)) for name in plain], bool)[codes]
    usual = np.array([bool(_EARTHQUAKE.search(name)) for name in plain], bool)[codes]
    if other.any():
        notes.append(
            f"left out {counted(other.sum(), 'non-earthquake')} ({_tally(types[other])}); "
            "--keep-all-types (keep_all_types= in Python) keeps them"
        )
    if (unknown := ~other & ~usual).any():
        notes.append(
            f"kept {counted(unknown.sum(), 'event')} of another type ({_tally(types[unknown])})"
        )
    return other


def placeholders(magnitude: Array, notes: list[str]) -> Mask:
    """The magnitudes of exactly 0, if they lie so far below the rest as to stand for none."""
    zero = magnitude == 0
    count, rest = zero.sum(), magnitude[~zero]
    if len(rest) >= _MIN_EVENTS and (rest % 1).any() and count > 10 * (rest < 0.55).sum():
        notes.append(
            f"left out {counted(count, 'row')} with a magnitude of exactly 0, far below the rest, "
            "which was taken to stand for no magnitude"
        )
        return np.asarray(zero)
    if count >= _MIN_EVENTS and count > 3 * (np.abs(rest) < 0.25).sum():
        notes.append(
            f"kept {count:,} magnitudes of exactly 0, many more than of those near it; "
            "they may stand for no magnitude"
        )
    return np.zeros_like(zero)


def _rounding(time: pd.Series) -> str | None:
    """A note if most times are whole multiples of a step that is long beside Omori's c."""
    if time.dtype.kind == "M":
        microseconds = time.dt.tz_convert(None).to_numpy("M8[us]").astype(np.int64)
    else:
        microseconds = np.rint(time.to_numpy() * 86_400e3) * 1e3
    for step, seconds in _STEPS.items() if len(time) >= _MIN_EVENTS else ():
        if (count := (microseconds % (seconds * 10**6) == 0).sum()) > len(time) / 2:
            return (
                f"{count:,} of {len(time):,} times are rounded to {step}, which hides the first "
                "aftershocks' delays and can bias c and p"
            )
    if (tied := time.duplicated().sum()) > max(len(time) / 4, 5):
        return f"{tied:,} events have the time of another; were the times rounded?"
    return None


def cautions(events: pd.DataFrame) -> Sequence[str]:
    """What could mislead an analysis of the events that were kept."""
    notes = []
    if "magnitude_type" in events:
        scales = events["magnitude_type"].dropna()
        if len({scale.lower() for scale in scales.unique()}) > 1:
            notes.append(
                f"magnitudes are of mixed types ({_tally(scales.str.lower())}), "
                "which can bias b and alpha"
            )
    if rounding := _rounding(events["time"]):
        notes.append(rounding)
    place = [name for name in ("longitude", "latitude") if name in events]
    if unplaced := events[place].isna().any(axis=1).sum():
        notes.append(f"kept {counted(unplaced, 'event')} with no epicenter, which no region holds")
    if "catalog_id" in events and (count := events["catalog_id"].nunique()) > 1:
        notes.append(f"the catalog_id column shows {count:,} catalogs, here merged into one")
    return notes


def _tally(labels: pd.Series) -> str:
    counts = labels.value_counts()
    listed = [f"{count:,} {ascii(str(label)[:30])[1:-1]}" for label, count in counts[:4].items()]
    return ", ".join(listed + ["..."] * (len(counts) > 4))
