"""From what local clocks showed to UTC."""

import datetime
import re
import unicodedata
import zoneinfo

import numpy as np
import pandas as pd

from etasbook.catalogs.parsing.columns import split_name
from etasbook.catalogs.parsing.dates import LocalTimes
from etasbook.catalogs.parsing.table import Table
from etasbook.errors import EtasError

_SET_ZONE = "set --timezone (timezone= in Python), such as UTC, Asia/Tokyo or +09:00"
# Hours east of UTC, for abbreviations with one meaning. IST, CST, PST and BST each have several.
_HOURS = {"UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3}
_HOURS |= {"TRT": 3, "WIB": 7, "WITA": 8, "WIT": 9, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11}
_HOURS |= {"NZST": 12, "NZDT": 13, "HST": -10, "AKST": -9, "AKDT": -8, "PDT": -7, "MDT": -6}
_LOCAL = re.compile(
    r"lo[ck]al|ortszeit|yerel|местн|τοπικ|北京|日本|[台臺][北灣]|[当當本]地|地方|beijing|"
    rf"\b([a-z][sd]t|lt|msk|{'|'.join(_HOURS).lower()})\b"
)
# What a header may add to a time's name and still say nothing of its zone.
_HARMLESS = (
    r"\b([ymdhs]+t?[hms]*|f+|t|z|ut|us|iso\d*|date|time|datetime|text|yr|mo|hr|mn|min|m?sec|"
    r"(year|month|day|hour|minute|(milli|micro)?second)s?)\b"
)


def in_utc(table: Table, columns: list[int], times: LocalTimes, zone: str | None) -> pd.Series:
    """Apply each time's own offset, and to those with none, `zone` or that of the header."""
    local, offset = times.local.astype("M8[us]"), times.offset.copy()
    for name in set(times.zone) & set(_HOURS):
        offset[times.zone == name] = 60 * _HOURS[name]
    bare = np.isnan(offset)
    utc = local - np.rint(60 * np.nan_to_num(offset)).astype(np.int64).astype("m8[s]")
    if zone is None and bare.any():
        zone = _zone_in_header(table, columns)
        if zone is None and (named := bare & (times.zone != "")).any():
            problem = f"ends in an abbreviation that could be any of several zones; {_SET_ZONE}"
            raise table.error(columns[0], int(named.argmax()), problem)
        if zone is None and np.nan_to_num(offset).any():
            problem = f"has no offset, unlike others; {_SET_ZONE}"
            raise table.error(columns[0], int(bare.argmax()), problem)
    if zone is not None:
        place = _zone(zone)
        there = pd.DatetimeIndex(local).tz_localize(place, ambiguous="NaT", nonexistent="NaT")
        utc = np.where(bare, there.tz_convert(None).to_numpy("M8[us]"), utc)
        for row in np.flatnonzero(np.isnat(utc)):  # an abbreviation settles a repeated hour
            for fold in (0, 1):
                time = local[row].item().replace(tzinfo=place, fold=fold)
                if time.tzname() == times.zone[row]:
                    utc[row] = local[row] - np.timedelta64(time.utcoffset())
        if np.isnat(utc).any():
            problem = f"is skipped or repeated when the clocks change in {zone}; add its offset"
            raise table.error(columns[0], np.isnat(utc), problem)
    return pd.Series(utc.astype("M8[us]")).dt.tz_localize("UTC")


def _zone_in_header(table: Table, columns: list[int]) -> str | None:
    for column, name in enumerate(table.names):
        if split_name(name)[0] in ("timezone", "tz", "utcoffset"):
            local = ~table.labels(column).str.fullmatch("(?i)utc|gmt|z|[+0:.]+", na=True)
            if local.any():
                problem = f"is a zone apart from its time; append it as an offset, or {_SET_ZONE}"
                raise table.error(column, int(local.argmax()), problem)
    for column in columns:
        name = unicodedata.normalize("NFKC", table.names[column]).lower().replace("_", " ")
        if match := re.search(r"(utc|gmt) ?[-+] ?\d[\d:]*", name):
            return match[0]
        remark = " ".join([split_name(name)[1], *re.findall(r"[(\[](.*)[)\]]", name)])
        is_doubtful = _LOCAL.search(name) or re.search(r"[^\W\d]", re.sub(_HARMLESS, "", remark))
        if is_doubtful and not re.search("utc|gmt", name):
            raise table.error(column, 0, f"may not be in UTC, by its header; {_SET_ZONE}")
    return None


def _zone(name: str) -> datetime.tzinfo:
    if match := re.fullmatch(r"(?i)(?:utc|gmt)? ?([-+]) ?(1[0-4]|0?\d)(?::?([0-5]\d))?", name):
        offset = datetime.timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return datetime.timezone(-offset if match[1] == "-" else offset)
    try:
        return datetime.UTC if name.upper() in ("UTC", "Z") else zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise EtasError(f"{name!r} is not a time zone; {_SET_ZONE}") from None
