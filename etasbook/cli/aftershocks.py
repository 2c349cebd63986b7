"""``etasbook aftershocks``: the chance of further earthquakes, from the first hour on."""

import argparse
from typing import Any

from etasbook.aftershock.outlook import Outlook, aftershocks
from etasbook.aftershock.wording import NOTICE, SPANS, sentences
from etasbook.cli._output import check_outputs, figures
from etasbook.cli._selection import open_selection


def run(args: argparse.Namespace) -> None:
    """Forecast, draw and print."""
    check_outputs(args.catalog, plot=args.plot)
    selection = open_selection(args)
    outlook = aftershocks(
        selection.everywhere,
        mainshock=args.mainshock,
        at=args.at,
        m0=args.m0,
        region=selection.region,
        mmax=args.mmax,
        n_sequences=args.sequences,
        rng=args.seed,
    )
    if args.plot:
        figures("outlooks").overview(outlook).savefig(args.plot)
    if args.json:
        selection.print_json(_report(outlook))
    else:
        if selection.depths:
            print(f"Depths: {selection.depths}")
        print(outlook)
        print(f"The figure is in {args.plot}." if args.plot else "Add --plot to draw it.")


def _report(outlook: Outlook) -> dict[str, Any]:
    sequence = outlook.sequence

    def when(day: float) -> str | float:
        events = sequence.events
        return day if events.origin is None else str(events.to_dates(day).isoformat())

    return {
        "mainshock": {"time": when(sequence.time), "magnitude": sequence.magnitude},
        "at": when(sequence.at),
        "m0": sequence.m0,
        "n_aftershocks": sequence.n_aftershocks,
        "choices": sequence.choices,
        "table": outlook.table().to_dict("records"),
        "larger": [{"days": days, "probability": outlook.larger(days)} for days in SPANS],
        "sentences": sentences(outlook),
        "check": outlook.check().to_dict("records"),
        "parameters": outlook.summary().to_dict("index"),
        "converged": outlook.converged,
        "notice": NOTICE,
        "warnings": outlook.warnings,
    }
