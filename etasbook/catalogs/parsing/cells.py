"""What cells hold. Those read as numbers give NaN for a gap, and ValueError for anything else."""

import math
import re
import unicodedata

PER_KM = {"km": 1, "kilometers": 1, "kilometres": 1, "m": 1000, "meters": 1000, "metres": 1000}
#: The name of a magnitude scale, such as ML, Mww, mb_Lg or Mw(mB), in any letter case.
SCALE = r"(?i:m(?:[lwbsdcjnhmv][a-z_]{0,4})?(?:\([a-z]{1,3}\))?)"
_MISSING = {"", "-", "--", "---", "?", ".", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null"}
_MISSING |= {"none", "nd", "n.d.", "unk", "unknown", "\\n"}


def mostly(pattern: str, cells: list[str]) -> bool:
    """Whether over half of these cells match a regular expression."""
    return 2 * sum(bool(re.fullmatch(pattern, cell)) for cell in cells) > len(cells)


def _plain(cell: str) -> str:
    cell = unicodedata.normalize("NFKC", cell.replace("º", "°"))
    return cell.strip().replace("\u2212", "-").replace(",", ".")


def number(cell: str) -> float:
    """A number, with a decimal point or comma."""
    cell = _plain(cell)
    if cell.lower() in _MISSING:
        return math.nan
    if "_" in cell:
        raise ValueError
    return float(cell)


def magnitude(cell: str) -> float:
    """A magnitude, which may have its scale before or after it.

    >>> magnitude("2.2 Ml"), magnitude("Mw=6,1")
    (2.2, 6.1)
    """
    return number(re.sub(rf"^{SCALE}[ =]*(?=-?\d)|(?<=\d) *\(?{SCALE}\)?$", "", _plain(cell)))


def depth(cell: str, per_km: int) -> float:
    """A depth in the column's unit, of which `per_km` make a kilometer, whatever its own unit."""
    match = re.fullmatch(r"(.*\d) *([a-z]+)", _plain(cell).lower())
    if match and match[2] in PER_KM:
        return number(match[1]) * per_km / PER_KM[match[2]]
    return number(cell)


def degrees(cell: str, compass: str) -> float:
    """An angle. `compass` holds the letters that stand for a plus and a minus sign, such as "NS".

    >>> degrees("10°30′S", "NS"), degrees("-0 45.0", "EW"), degrees("W 13.25", "EW")
    (-10.5, -0.75, -13.25)
    >>> degrees("120E 3.0", "EW"), degrees("1.5e2", "EW")
    (120.05, 150.0)
    """
    text = _plain(cell).upper()
    if re.fullmatch(r"[-+]?[\d.]+E([-+]\d+|\d)", text) or not re.search(r"\d", text):
        return number(cell)
    signs = re.findall(f"^[-+]|[{compass}]", text)
    parts = re.sub(f"^[-+]|[{compass}°:'\"′’”]", " ", text).split()
    if len(signs) > 1 or len(parts) > 3 or not all(map(str.isdigit, parts[:-1])):
        raise ValueError
    whole, *sixtieths = map(number, parts)
    if not all(0 <= part <= 60 for part in sixtieths):
        raise ValueError
    angle = whole + sum(part / 60**place for place, part in enumerate(sixtieths, 1))
    return -angle if signs in (["-"], [compass[1]]) else angle
