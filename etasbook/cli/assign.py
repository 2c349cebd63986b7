"""``etasbook assign``: write an assignment for each student."""

import argparse
import sys

from etasbook.errors import EtasError
from etasbook.teaching.assignments import hand_out


def run(args: argparse.Namespace) -> None:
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
