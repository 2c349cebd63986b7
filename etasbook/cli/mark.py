"""``etasbook mark``: mark a folder of answers to the assignments."""

import argparse

from etasbook.catalogs.writer import check_destination, write_table
from etasbook.errors import EtasError
from etasbook.teaching.assignments import mark


def run(args: argparse.Namespace) -> None:
    """Print a line for each file of answers."""
    if args.output:
        check_destination(args.output)
    table = mark(args.folder, args.secret)
    for row, marked in zip(table.itertuples(), table.marks.notna(), strict=True):
        result = f"{row.student}, {row.assignment}: {row.marks} of {row.out_of}"
        print(f"{result if marked else row.file}. {row.comments}".strip())
    if table.marks.isna().all():
        raise EtasError("no file could be marked")
    if args.output:
        write_table(table, args.output)
