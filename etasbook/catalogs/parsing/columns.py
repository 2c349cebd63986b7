"""Which column holds what, from the names in a header and the user's choices."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

from etasbook.catalogs.parsing import Columns
from etasbook.errors import EtasError

# Names are compared in lower case, without their unit, spaces or punctuation.
_NAMES = {
    "time": "time t ts datetime dateandtime datetimeutc origintime origindatetime eventtime ot "
    "otime timestring timestamp utc utctime utcdatetime isotime localtime epoch epochtime unixtime "
    "unixtimestamp days elapseddays decimaldays decimalyear decyear timeofday",
    "date": "date origindate eventdate utcdate localdate yyyymmdd yyymmdd ddmmyyyy mmddyyyy "
    "yearmoda yrmody",
    "hhmm": "hhmm hrmn hrmin hhmn hhmi hourminute",
    "hhmmss": "hhmmss hhmmsss hhmmssss hhmmsssss hrmnss hrmnsec hrminsec",
    "year": "year years yr yyyy yy y ye",
    "month": "month mon mo",
    "day": "day dy dd da d",
    "hour": "hour hours hr hh ho h",
    "minute": "minute minutes min mi mn",
    "second": "second seconds sec secs ss se s",
    "millisecond": "millisecond milliseconds msec",
    "microsecond": "microsecond microseconds",
    "magnitude": "magnitude magnitudes mag mags magn magnitudo magnitud m mw ml mb ms md mj mjma "
    "mww mlv prefmag preferredmagnitude magnitudevalue momentmagnitude localmagnitude",
    "longitude": "longitude longitudes lon long lng longitudine longitud evlo",
    "latitude": "latitude latitudes lat latitudine latitud evla",
    "depth": "depth depths dep focaldepth profondita profundidad evdp",
    "event_id": "eventid publicid evid id",
    "event_type": "eventtype evtype etype type",
    "magnitude_type": "magnitudetype magtype mtype",
}
ROLES = tuple(_NAMES)
CLOCK = ("hour", "minute", "second", "millisecond", "microsecond")
_ROLE = {name: role for role, names in _NAMES.items() for name in names.split()}
LABELS = ("event_id", "event_type", "magnitude_type")
_SUFFIX = (
    "km|m|meters|metres|kilometers|kilometres|ft|mi|miles|deg|degrees|n|s|e|w|utc|gmt|local|iso|"
    "d|days?|h|hours?|min|minutes|sec|seconds|ms|milliseconds|us|ns|yr|years?|mw|ml|mb|md"
)
HOW = "(columns= in Python)"


def split_name(name: str) -> tuple[str, str]:
    """A column's bare name and its unit.

    >>> split_name(" Depth/Km"), split_name("Origin Time (UTC)"), split_name("depth_m")
    (('depth', 'km'), ('origintime', 'utc'), ('depth', 'm'))
    """
    text = unicodedata.normalize("NFKD", name).casefold().strip("#% \t")
    if _bare(text) == "datetime" or _ROLE.get(_bare(text)) in ("date", "hhmm", "hhmmss"):
        return _bare(text), ""
    for pattern in (r"(.+?)[(\[](.*)[)\]]", r"(.+?)/(.+)", rf"(.+?)[\W_]+(?:in\W?_?)?({_SUFFIX})"):
        if (match := re.fullmatch(pattern, text[:100])) and _bare(match[1]) in _ROLE:
            return _bare(match[1]), match[2].strip()
    if _bare(text) not in _ROLE and (
        match := re.fullmatch("(depth)(km|m)|(time)(utc|days|ms)|(mag)(mw|ml)", _bare(text))
    ):
        bare, unit = filter(None, match.groups())
        return bare, unit
    return _bare(text), ""


def _bare(text: str) -> str:
    return re.sub(r"[\W_]", "", text)


def role_of(name: str) -> str | None:
    """What a column of that name usually holds."""
    bare, unit = split_name(name)
    if _ROLE.get(bare) == "magnitude" and re.search("type|err|unc|auth|source|sigma", unit):
        return None
    return _ROLE.get(bare)


def parse_columns(columns: Columns | None) -> tuple[list[str] | None, dict[str, str]]:
    """The `columns` option as names for all the columns, or as a column for some roles."""
    if columns is None:
        return None, {}
    if isinstance(columns, Mapping):
        pairs = [(str(key), str(name)) for key, name in columns.items()]
    elif not isinstance(columns, str):
        return [str(name) for name in columns], {}
    elif "=" not in columns:
        return [item.strip() for item in columns.split(",")], {}
    elif all("=" in item for item in columns.split(",")):
        pairs = [item.partition("=")[::2] for item in columns.split(",")]
    else:
        raise EtasError("columns are either all named in order or all given as ROLE=NAME")
    chosen = {}
    for key, name in pairs:
        role = f"column to ignore ({name})" if key.strip() == "ignore" else role_of(key)
        if role is None:
            listed = ", ".join(ROLES)
            raise EtasError(f"{key!r} is not a role for a column; those are {listed} and ignore")
        chosen[role] = name.strip()
    return None, chosen


def header_score(names: Sequence[str], chosen: Mapping[str, str]) -> int:
    """How many roles these names fill, or 0 unless they include a time and a magnitude."""
    given = {name.strip().casefold() for name in names if not name.strip().isdigit()}
    roles = {role_of(name) for name in names} - {None}
    roles |= {role for role, name in chosen.items() if name.casefold() in given}
    return len(roles) if "magnitude" in roles and roles & {"time", "date", "year", "day"} else 0


def find_roles(names: Sequence[str], chosen: Mapping[str, str]) -> dict[str, list[int]]:
    """The columns that could fill each role. Only time and date may be left with several."""
    roles = {role: [_position(names, role, name)] for role, name in chosen.items()}
    taken = [columns[0] for columns in roles.values()]
    guesses = [None if i in taken else role_of(name) for i, name in enumerate(names)]
    _month_or_minute([split_name(name)[0] for name in names], guesses)
    for i in range(1, len(names)):  # "lat, min" and "lat_deg, lat_min" are degrees and minutes
        is_minutes = re.fullmatch(r"(l[a-z]+)?min(utes?)?", _bare(names[i].lower()))
        if is_minutes and i not in taken and guesses[i - 1] in ("longitude", "latitude"):
            guesses[i] = f"{guesses[i - 1]} minutes"
    for i, role in enumerate(guesses):
        if role is not None and role not in chosen:
            roles.setdefault(role, []).append(i)
    for role in set(LABELS) & set(roles):
        order = _NAMES[role].split()
        if role not in chosen:
            roles[role] = [min(roles[role], key=lambda i: order.index(split_name(names[i])[0]))]
    for role in ("magnitude", "longitude", "latitude", "depth"):
        only(names, role, roles.get(role, []))
    if "magnitude" not in roles:
        has_time = {"time", "date", "year", "day"} & set(roles)
        raise not_found(names, "magnitude", *([] if has_time else ["time"]))
    return roles


def only(names: Sequence[str], role: str, columns: Sequence[int]) -> int | None:
    """The one column for a role, if there is any. Several are an error."""
    if len(columns) > 1:
        raise EtasError(
            f"the columns {' and '.join(repr(names[i]) for i in columns)} could each be the "
            f"{role}; choose one, as in {columns_flag(names, role, columns[0])} {HOW}"
        )
    return columns[0] if columns else None


def columns_flag(names: Sequence[str], role: str, column: int) -> str:
    """The flag that gives a column a role: by its name, or by number if that would not serve."""
    name = names[column]
    is_plain = re.fullmatch(r"[^,='(]+", name) and list(names).count(name) == 1
    return f"--columns '{role}={name if is_plain else column + 1}'"


def not_found(names: Sequence[str], *roles: str) -> EtasError:
    """The error for a header that lacks these roles."""
    listed = ", ".join(repr(name[:30]) for name in names[:25])
    example = ",".join(f"{role}=NAME" for role in roles)
    return EtasError(f"no {roles[0]} column among {listed}; name it with --columns {example} {HOW}")


def _position(names: Sequence[str], role: str, name: str) -> int:
    for fold in (str.strip, str.casefold, lambda text: split_name(text)[0]):
        if found := [i for i, other in enumerate(names) if fold(other) == fold(name)]:
            only(names, role, found)
            return found[0]
    if name.isdigit() and 1 <= int(name) <= len(names):
        return int(name) - 1
    listed = ", ".join(repr(other[:30]) for other in names[:25])
    raise EtasError(f"there is no column {name!r} to be the {role}; the columns are {listed}")


def _month_or_minute(bare: list[str], guesses: list[str | None]) -> None:
    """In y, m, d, h, m, s, an m or mm takes its meaning from its neighbors."""
    if "year" not in guesses or "day" not in guesses:
        return
    for role, neighbors in (("month", {"year", "day"}), ("minute", {"hour"})):
        for i, name in enumerate(bare):
            beside = set(guesses[max(i - 1, 0) : i + 2])
            is_free = name in ("m", "mm") and guesses[i] != "month"
            if is_free and role not in guesses and neighbors & beside:
                guesses[i] = role
