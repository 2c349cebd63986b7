"""``etasbook audit``: five verdicts on a catalog, printed or as a report."""

import argparse
import os
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any

from etasbook.audit import audit_catalog
from etasbook.cli._output import check_outputs
from etasbook.cli._selection import catalog_source, open_selection
from etasbook.errors import EtasError


def run(args: argparse.Namespace) -> None:
    """Audit, and print the verdicts. A flagged check is a result, so the status stays 0."""
    if args.twins is not None and (args.output is None or args.twins < 2):
        raise EtasError("--twins needs -o FILE, and a number of 2 or more")
    if args.output is not None:
        from etasbook.teaching.publish.report import report_files

        check_outputs(args.catalog, *map(str, report_files(args.output)))
    selection = open_selection(args)
    window = args.m0, args.start, args.end
    audit = audit_catalog(selection.inside, *window, rng=args.seed, source=_source(args, str))
    result, text = audit.to_dict(), repr(audit)
    if args.output is not None:
        page, notebook = _write_report(args)
        result["report"], result["notebook"] = str(page), str(notebook)
        text += f"\n\nWrote {page} and {notebook}"
    if args.json:
        selection.print_json(result)
    else:
        selection.echo()
        print(text)


def _source(args: argparse.Namespace, path: Callable[[str], str]) -> str:
    """The arguments that read and select these events again, with each file's name as shown."""
    words = [path(name) for name in args.catalog]
    for name, value in catalog_source(args)[1].items():
        if name == "day_first":
            words.append("--day-first" if value else "--month-first")
        else:
            flag = "--time-unit" if name == "unit" else f"--{name.replace('_', '-')}"
            words.append(flag if value is True else f"{flag}={value}")
    if args.region is not None:
        words.append(f"--region={path(args.region)}")
    depths = {"--min-depth": args.min_depth, "--max-depth": args.max_depth}
    return shlex.join(words + [f"{flag}={km}" for flag, km in depths.items() if km is not None])


def _write_report(args: argparse.Namespace) -> tuple[Path, Path]:
    from etasbook.teaching.publish.report import write_report

    source, options = catalog_source(args)
    if not isinstance(source, str):
        if not all(map(os.path.isfile, source)):
            raise EtasError("a report's notebook reads the catalog again, so it must be a file")
        source = [os.path.abspath(path) for path in source]
    parameters: dict[str, Any] = {"source": source, "options": options, "n_twins": args.twins}
    parameters["arguments"] = _source(args, os.path.basename)  # the page names no folder
    chosen = ("region", "min_depth", "max_depth", "m0", "start", "end", "seed")
    parameters |= {name: vars(args)[name] for name in chosen}
    if args.region is not None and os.path.isfile(args.region):
        parameters["region"] = os.path.abspath(args.region)
    return write_report(args.output, parameters)
