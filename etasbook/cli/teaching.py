"""The commands of the course: ``build``, ``notebooks``, ``assign`` and ``mark``."""

import argparse
import ast
import sys
from typing import Any

from etasbook.catalogs.writer import check_destination, write_table
from etasbook.errors import EtasError
from etasbook.teaching.assignments import hand_out
from etasbook.teaching.assignments import mark as mark_folder
from etasbook.teaching.publish.book import Book
from etasbook.teaching.publish.build import build as build_book
from etasbook.teaching.publish.notebooks import export


def build(args: argparse.Namespace) -> None:
    """Build, and report every problem."""
    if args.jobs is not None and args.jobs < 1:
        raise EtasError(f"--jobs must be at least 1, not {args.jobs}")
    outcome = build_book(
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


def notebooks(args: argparse.Namespace) -> None:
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


def assign(args: argparse.Namespace) -> None:
    """Write the folders."""
    raw = args.students.read_bytes()
    try:
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        raise EtasError(f"{args.students} is not UTF-8 text; save it as that") from None
    students = [line.strip() for line in text.splitlines() if line.strip()]
    written = hand_out(args.assignment, students, args.secret, args.folder)
    if kept := len(students) - len(written):
        print(f"etasbook: note: {kept} notebook(s) already there were left alone", file=sys.stderr)
    print(f"Wrote {args.assignment} for {len(written)} student(s) in {args.folder}.")


def mark(args: argparse.Namespace) -> None:
    """Print a line for each file of answers."""
    if args.output:
        check_destination(args.output)
    table = mark_folder(args.folder, args.secret)
    for row, marked in zip(table.itertuples(), table.marks.notna(), strict=True):
        result = f"{row.student}, {row.assignment}: {row.marks} of {row.out_of}"
        print(f"{result if marked else row.file}. {row.comments}".strip())
    if table.marks.isna().all():
        raise EtasError("no file could be marked")
    if args.output:
        write_table(table, args.output)
