"""``etasbook query``: download a catalog from an FDSN event service into a file."""

import argparse
import sys

from etasbook.catalogs.fdsn import SERVICES, query_catalog
from etasbook.catalogs.writer import check_destination
from etasbook.cli._output import print_json


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("service", metavar="SERVICE", help=f"{', '.join(SERVICES)}, or a service's address")
    add("--start", required=True, metavar="DATE", help="first instant, in UTC")
    add("--end", required=True, metavar="DATE", help="end of the period, not included")
    add("--region", metavar="W,E,S,N", help="in degrees; may cross the 180th meridian")
    add("--min-magnitude", "--m0", type=float, metavar="M", help="the smallest magnitude")
    add("-o", "--output", required=True, metavar="FILE", help="the CSV file to write")
    add("--timeout", type=float, default=120.0, metavar="SECONDS", help="per request (default 120)")
    add("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> None:
    check_destination(args.output)
    catalog = query_catalog(
        args.service,
        start=args.start,
        end=args.end,
        region=args.region,
        min_magnitude=args.min_magnitude,
        keep_all_types=True,  # the file keeps each event's type, and reading it leaves blasts out
        timeout=args.timeout,
        progress=lambda line: print(line, file=sys.stderr),
    )
    output = args.output if len(catalog) else None
    if output:
        catalog.to_csv(output)
    if args.json:
        print_json({"n_events": len(catalog), "output": output, "warnings": list(catalog.notes)})
    elif output:
        print(f"Wrote {len(catalog):,} events to {output}")
    else:
        print("The service has no events that match; nothing was written")
