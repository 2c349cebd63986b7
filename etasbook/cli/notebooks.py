"""``etasbook notebooks``: write the chapters as Jupyter notebooks."""

import argparse
import sys
from pathlib import Path

from etasbook.errors import EtasError


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("folder", type=Path, metavar="DIR", help="where to write the notebooks")
    add("pages", nargs="*", metavar="PAGE", help="write only these pages, such as laws")
    add("--student", action="store_true", help="blank the solutions and keep their self-checks")
    add("--force", action="store_true", help="replace notebooks that have been edited")


def run(args: argparse.Namespace) -> None:
    """Write the notebooks, and say which were left alone."""
    from etasbook.publish.book import Book
    from etasbook.publish.notebooks import export

    result = export(Book.find(), args.folder, args.pages, student=args.student, force=args.force)
    kept = [f"kept {path}, which has been edited (--force replaces it)" for path in result.kept]
    for note in (*result.skipped, *kept):
        print(f"etasbook: note: {note}", file=sys.stderr)
    count = len(result.written)
    print(f"Wrote {count} notebook{'s' * (count != 1)}. To open: jupyter lab {args.folder}")
    if result.failures:
        print(*result.failures, sep="\n\n", file=sys.stderr)
        raise EtasError(result.failures[0].splitlines()[0])
