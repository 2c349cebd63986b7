"""``etasbook branching``: calibrate, estimate the branching ratio, and correct its biases."""

import argparse
from typing import Any

import pandas as pd

from etasbook import branching
from etasbook.catalogs.writer import write_table
from etasbook.cli._model import given
from etasbook.cli._output import check_outputs, figures
from etasbook.cli._selection import open_selection
from etasbook.errors import EtasError
from etasbook.spacetime.calibration import Calibration, calibrate


def run(args: argparse.Namespace) -> None:
    """Calibrate, correct, save and print."""
    check_outputs(args.catalog, args.save, args.declustered, plot=args.plot)
    if args.catalogs < 2 or not args.step >= 0.01:
        raise EtasError("--catalogs must be 2 or more, and --step 0.01 or more")
    selection = open_selection(args)
    options = given(args, "m0", "start", "end", "band", "background", "integral", "mmax")
    fit = calibrate(selection.everywhere, region=selection.region, **options)  # type: ignore[arg-type]
    apparent = branching.apparent(fit, mmax=args.mmax)
    if args.save:
        fit.save(args.save)
    if args.declustered:
        write_table(fit.decluster().rename_axis("row").reset_index(), args.declustered)
    if not args.json:  # the correction can take minutes, and a warning may make it pointless
        selection.echo()
        print(fit, "\nApparent branching ratio", sep="\n")
        print(
            *(f"{name:<14} {value:.3f}" for name, value in apparent.items()), sep="\n", flush=True
        )
    correction, fertility, band, remarks = None, None, None, []
    if args.fertility:
        fertility = branching.smallest_fertile(fit)
        if fertility.lower is None:
            try:
                band = branching.ratio_band(fit, mmax=args.mmax)
            except EtasError as error:
                remarks.append(f"no band: {error}")
        if not args.json:
            print(_fertility_text(fertility, band), flush=True)
    if not args.no_correction:
        try:
            correction = branching.correct(
                fit, mmax=args.mmax, step=args.step, n_catalogs=args.catalogs, rng=args.seed
            )
        except EtasError as error:  # the calibration is still worth having
            remarks.append(f"no correction: {error}")
    if args.plot:
        figures("branching").overview(fit, correction, fertility, band).savefig(args.plot)
    if args.json:
        result = _as_json(fit, apparent, correction, remarks)
        if fertility is not None:
            result["fertility"] = _fertility_json(fertility, band)
            result["warnings"] += fertility.warnings
        selection.print_json(result)
        return
    if correction is not None:
        print(f"\n{correction}")
    for remark in remarks:
        print(f"warning: {remark}")


def _fertility_text(fertility: branching.Fertility, band: pd.DataFrame | None) -> str:
    if band is None:
        counting = fertility.profile["counting"][fertility.estimate]
        return f"\n{fertility}\nTriggered fraction with those parents: {counting:.3f}"
    heading = "The true branching ratio depends on how far below the cut-off events are fertile:"
    return f"\n{fertility}\n{heading}\n{band.to_string(float_format='{:.2f}'.format)}"


def _fertility_json(fertility: branching.Fertility, band: pd.DataFrame | None) -> dict[str, Any]:
    return {
        "estimate": fertility.estimate,
        "lower": fertility.lower,
        "upper": fertility.upper,
        "profile": fertility.profile.reset_index().to_dict("records"),
        "band": None if band is None else band.reset_index().to_dict("records"),
    }


def _as_json(
    fit: Calibration,
    apparent: dict[str, float],
    correction: branching.Correction | None,
    remarks: list[str],
) -> dict[str, Any]:
    details = correction and {
        **correction.summary().to_dict("index"),
        "sigma_boundary": correction.sigma,
        "p1": correction.curve.p1,
        "p2": correction.curve.p2,
        "q1": correction.line.q1,
        "q2": correction.line.q2,
        "simulated_m0": correction.simulated_m0,
        "sweep": correction.table.reset_index().to_dict("records"),
    }
    return {
        "n_events": fit.primary.sum(),
        "n_auxiliary": (~fit.primary).sum(),
        "n_background": fit.p_background.sum(),
        "converged": fit.converged,
        "log_likelihood": fit.log_likelihood,
        "parameters": fit.summary().to_dict("index"),
        "apparent": apparent,
        "corrected": correction and correction.n,
        "correction": details,
        "warnings": [*remarks, *fit.warnings, *(correction.warnings if correction else ())],
    }
