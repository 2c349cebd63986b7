"""Phrases that notes share."""

from typing import SupportsInt


def counted(number: SupportsInt, noun: str) -> str:
    """A count with its noun.

    >>> counted(1, "row"), counted(1200, "row")
    ('1 row', '1,200 rows')
    """
    return f"{int(number):,} {noun}{'' if number == 1 else 's'}"
