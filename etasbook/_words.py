"""Numbers, counts, durations and lists, as sentences give them."""

import math
import textwrap
from collections.abc import Sequence


def number(value: float, digits: int = 2) -> str:
    """To a few significant digits, with an exponent only if it is extreme."""
    if not 1e-5 < value < 1e7:
        return f"{value:.{digits}g}"
    decimals = digits - 1 - math.floor(math.log10(float(f"{value:.{digits}g}")))
    return f"{round(value, decimals):,.{max(decimals, 0)}f}"


def duration(days: float) -> str:
    """A length of time in hours or days, to two digits or more."""
    if days < 1:
        return f"{number(24 * days)} hours"
    return f"{days:,.0f} days" if days >= 10 else f"{number(days)} days"


def counted(n: float, noun: str) -> str:
    """A count with its noun.

    >>> counted(1, "row"), counted(1200, "row")
    ('1 row', '1,200 rows')
    """
    return f"{n:,.0f} {noun}{'' if round(n) == 1 else 's'}"


def elapsed(days: float) -> str:
    """A length of time in whole minutes, hours or days."""
    for unit, length, most in (("minute", 1 / 1440, 59.5), ("hour", 1 / 24, 47.5)):
        if days < most * length:
            return counted(round(days / length), unit)
    return counted(round(days), "day")


def chance(probability: float) -> str:
    """A probability in percent, with no false precision and no false certainty."""
    if probability < 1e-5:
        return "<0.001%"
    if probability > 0.99:
        return ">99%"
    return f"{100 * probability:.{1 if probability < 0.01 else 2}g}%"


def p_value(value: float) -> str:
    """As it is written in a sentence."""
    return "p-value below 0.001" if value < 0.001 else f"p-value {number(value)}"


def listed(parts: Sequence[str]) -> str:
    """With commas, and a last "and"."""
    return f"{', '.join(parts[:-1])} and {parts[-1]}" if len(parts) > 1 else parts[0]


def wrap(text: str) -> str:
    """An indented paragraph."""
    return textwrap.fill(
        text, 88, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False
    )
