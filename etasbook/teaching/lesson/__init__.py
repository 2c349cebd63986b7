"""What a page tells the build, and how it judges a student's answers."""

from etasbook.teaching.lesson.answers import check, expect
from etasbook.teaching.lesson.records import (
    agrees,
    consistent,
    describes,
    differs,
    glue,
    holds,
    schematic,
    unavailable,
)

__all__ = [
    "agrees",
    "check",
    "consistent",
    "describes",
    "differs",
    "expect",
    "glue",
    "holds",
    "schematic",
    "unavailable",
]
