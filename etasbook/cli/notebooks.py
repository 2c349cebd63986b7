"""``etasbook notebooks``: write the chapters as Jupyter notebooks."""

import argparse
import sys

from etasbook.errors import EtasError
from etasbook.teaching.publish.book import Book
from etasbook.teaching.publish.notebooks import export


def run(args: argparse.Namespace) -> None:
    """Write the notebooks, and say which were left alone."""
    result = export(Book.find(), args.folder, args.pages, student=args.student, force=args.force)
    kept = [f"kept {path}, which has been edited (--force replaces it)" for path in result.kept]
    for note in (*result.skipped, *kept):
        print(f"etasbook: note: {note}", file=sys.stderr)
    count = len(result.written)
    print(f"Wrote {count} notebook{'s' * (count != 1)}. To open: jupyter lab {args.folder}")
    if result.failures:
        print(*result.failures, sep="\n\n", file=sys.stderr)
        raise EtasError(result.failures[0].splitlines()[0])
