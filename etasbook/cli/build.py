"""``etasbook build``: execute the book and render it."""

import argparse
import ast
import sys
from typing import Any

from etasbook.errors import EtasError
from etasbook.teaching.publish.book import Book
from etasbook.teaching.publish.build import build


def run(args: argparse.Namespace) -> None:
    """Build, and report every problem."""
    if args.jobs is not None and args.jobs < 1:
        raise EtasError(f"--jobs must be at least 1, not {args.jobs}")
    outcome = build(
        Book.find(),
        args.output,
        args.pages,
        dict(map(_parameter, args.parameter)),
        strict=args.strict,
        execute=not args.no_execute,
        record=args.record,
        pdf=args.pdf,
        jobs=args.jobs,
    )
    for problem in outcome.problems:
        print(f"\n{problem}", file=sys.stderr)
    for note in outcome.notes:
        print(f"etasbook: note: {note}", file=sys.stderr)
    if outcome.problems:
        more = f" (and {len(outcome.problems) - 1} more above)" if outcome.problems[1:] else ""
        raise EtasError(outcome.problems[0].splitlines()[0] + more)
    print(f"Built {outcome.result}")


def _parameter(text: str) -> tuple[str, Any]:
    """A name and its value: a Python literal, or else plain text."""
    name, equals, value = text.partition("=")
    if not equals:
        raise EtasError(f"a parameter is written NAME=VALUE, not {text!r}")
    try:
        return name.strip(), ast.literal_eval(value)
    except (ValueError, SyntaxError):
        return name.strip(), {"true": True, "false": False}.get(value, value)
