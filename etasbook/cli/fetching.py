"""The commands that fetch catalogs: ``data`` for the named datasets, and ``query`` for FDSN."""

import argparse
import sys
from dataclasses import asdict
from typing import Any

from etasbook.catalogs.datasets import DATASETS, fetch_dataset, is_available
from etasbook.catalogs.fdsn import query_catalog
from etasbook.catalogs.region import as_region
from etasbook.catalogs.writer import check_destination
from etasbook.cli._output import print_json


def data(args: argparse.Namespace) -> None:
    """List the named datasets, or fetch them."""
    names = args.names or list(DATASETS)
    report = {name: _describe(name) for name in names}  # a wrong name stops us before any download
    if args.names or args.to:
        for name in names:
            paths = [str(path) for path in fetch_dataset(name, args.to)]
            report[name] |= {"available": True, "paths": paths}
            if not args.json:
                print(f"{name}: {'bundled' if DATASETS[name].bundled else ', '.join(paths)}")
        if args.to and not args.json:
            print(f"To use this folder, set ETASBOOK_DATA={args.to}")
    elif not args.json:
        for name, facts in report.items():
            state = "at hand" if facts["available"] else f"not at hand: etasbook data {name}"
            start, end = facts["period"]
            print(f"{name} ({'bundled' if facts['bundled'] else state})")
            print(f"  {facts['description']}, {start[:10]} to {end}\n  credit: {facts['credit']}")
            for file in facts["files"]:
                print(f"  source: {file['url'] or 'floatcsep 0.5.2 (BSD-3-Clause)'}")
    if args.json:
        print_json({"datasets": report})


def _describe(name: str) -> dict[str, Any]:
    available = is_available(name)
    facts = {key: value for key, value in asdict(DATASETS[name]).items() if key[0] != "_"}
    return facts | {"bundled": DATASETS[name].bundled, "available": available}


def query(args: argparse.Namespace) -> None:
    """Download a catalog from an event service into a file."""
    check_destination(args.output)
    region = None if args.region is None else as_region(args.region)
    words = region.describe() if region else None
    print(f"Region: {words or 'the whole Earth'}", file=sys.stderr)
    catalog = query_catalog(
        args.service,
        start=args.start,
        end=args.end,
        region=region,
        min_magnitude=args.min_magnitude,
        keep_all_types=True,  # the file keeps each event's type, and reading it leaves blasts out
        skip_bad_rows=args.skip_bad_rows,
        timeout=args.timeout,
        progress=lambda line: print(line, file=sys.stderr),
    )
    output = args.output if len(catalog) else None
    if output:
        catalog.to_csv(output)
    if args.json:
        report = {"n_events": len(catalog), "output": output, "region": words}
        print_json(report | {"warnings": list(catalog.notes)})
    elif output:
        print(f"Wrote {len(catalog):,} events to {output}")
    else:
        print("The service has no events that match; nothing was written")
