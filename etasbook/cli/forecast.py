"""``etasbook forecast``: fit a model or load a fit, simulate what follows, and test the result."""

import argparse
import math
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from etasbook.catalogs.catalog import MAGNITUDE_TOLERANCE
from etasbook.cli._model import SHARED, SPATIAL, TEMPORAL, given, model_from, refuse
from etasbook.cli._output import check_outputs, figures
from etasbook.cli._selection import Selection, open_selection
from etasbook.errors import EtasError, find_caution
from etasbook.fitting import fit_model
from etasbook.forecasting.csep import write_csep_catalogs, write_csep_grid
from etasbook.forecasting.evaluation import consistency_tests
from etasbook.forecasting.forecasts import Forecast, advance, forecast, forecast_grid
from etasbook.inference.results import Fit
from etasbook.saving import load_fit


def run(args: argparse.Namespace) -> None:
    """Fit, forecast, save and print."""
    outputs = (args.save, args.csep_grid, args.csep_catalogs)
    check_outputs([*args.catalog, args.fit or ""], *outputs, plot=args.plot)
    selection, rng = open_selection(args), np.random.default_rng(args.seed)
    options = {"n_sequences": args.sequences, "max_events": args.max_events, "cell": args.cell}
    if args.fit:
        fit = load_fit(args.fit)
        selection, model, remarks = _resume(args, fit, selection)
        _check(args, model)
        options |= given(args, "b", "mmax")
    else:
        wanted = {"region": selection.region, "world_start": args.method != "mle"}
        model, remarks = model_from(args, selection.everywhere, args.at, **wanted), []
        _check(args, model)
        fit = fit_model(model, args.method, rng=rng)
        model = fit.model
    if args.save:
        fit.save(args.save)
    result = forecast(model, fit, args.until, rng=rng, **options)
    report = _report(result, fit, selection, rng)
    report["warnings"] = list(dict.fromkeys([*remarks, *report["warnings"]]))
    if args.csep_grid:
        width = 0.1 if args.csep_bin is None else args.csep_bin or None
        write_csep_grid(result, args.csep_grid, magnitude_bin=width)
    if args.csep_catalogs:
        write_csep_catalogs(result, args.csep_catalogs)
    if args.plot:
        observed = selection.inside if report["tests"] else None
        figures("forecasts").overview(result, observed).savefig(args.plot)
    if args.json:
        selection.print_json(report)
    else:
        selection.echo()
        _print(result, fit, report, args.plot)


def _resume(
    args: argparse.Namespace, fit: Fit, selection: Selection
) -> tuple[Selection, Any, list[str]]:
    """The saved model with the catalog's events up to --at. Flags cannot change it."""
    region = fit.model.window.region
    flags = ("start", "save", "method", *SHARED, *SPATIAL, *TEMPORAL)
    settled = tuple(name for name in flags if region or name not in ("b", "mmax"))
    refuse(args, settled, "has no effect on a saved fit; leave out either it or --fit")
    if args.m0 is not None and abs(args.m0 - fit.model.m0) > MAGNITUDE_TOLERANCE:
        raise EtasError(f"{args.fit} was fitted with --m0 {fit.model.m0:g}")
    limits = {"min_depth": args.min_depth, "max_depth": args.max_depth}
    for name, value in (limits | {"region": None if region else selection.region}).items():
        own = [limit for keyword, limit in fit.model.catalog.limits if keyword == name]
        if own and value not in (None, *own):
            refuse(args, (name,), f"differs from that of {args.fit}, which applies by itself")
    if region:
        if selection.region not in (None, region):
            raise EtasError(f"{args.fit} is for another region, {region.describe()}")
        selection = replace(selection, region=region)
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always")
        model = advance(fit.model, selection.everywhere if region else selection.inside, args.at)
    return selection, model, [str(doubt.message) for doubt in doubts]


def _check(args: argparse.Namespace, model: Any) -> None:
    """Refuse, before the fit, all that could stop the forecast."""
    if model.catalog.to_days(args.until) <= model.end:
        raise EtasError("--until must be later than --at")
    if args.sequences < 2 or args.max_events < 1:
        raise EtasError("--sequences must be 2 or more, and --max-events 1 or more")
    if args.csep_catalogs and model.catalog.origin is None:
        raise EtasError("--csep-catalogs needs dates; give the catalog an --origin")
    if args.csep_bin is not None and not (
        args.csep_grid and (args.csep_bin >= 0.01 or args.csep_bin == 0)
    ):
        raise EtasError("--csep-bin needs --csep-grid, and a width of 0, or 0.01 or more")
    if model.window.region:
        forecast_grid(model, args.cell)
    else:
        of_maps = ("cell", "csep_grid", "csep_catalogs")
        refuse(args, of_maps, "needs a map, which a temporal forecast lacks; give --region")


def _report(
    result: Forecast, fit: Fit, selection: Selection, rng: np.random.Generator
) -> dict[str, Any]:
    model, catalog = result.model, selection.inside
    levels = [result.m0, *map(float, range(math.floor(result.m0) + 1, math.ceil(result.mmax)))]
    cautions = [*fit.warnings, *result.warnings]
    if find_caution(fit.warnings, "supercritical"):  # once is enough
        again = find_caution(result.warnings, "supercritical")
        cautions = [text for text in cautions if text != again]
    last = selection.everywhere.time[-1] + model.end - model.days_in(catalog)[1]
    tests = None
    if last > result.start + 1e-9:
        found = consistency_tests(result, catalog, rng=rng)
        tests = {name: {"at_most": t.at_most, "at_least": t.at_least} for name, t in found.items()}
    if tests and last < result.end:
        cautions.append(
            f"the catalog's last event is at {model.catalog.format_time(last)}; the tests assume "
            "that it is complete to the end of the forecast"
        )
    return {
        "model": "temporal" if result.grid is None else "space-time",
        "method": fit.method,
        "n_history": model.n_events,
        "n_earlier": model.n_history,
        "n_observed": len(result.observed(catalog)) if tests else None,
        "count_mean": result.mean,
        "count_percentiles": result.percentiles().to_dict(),
        "n_sequences": len(result.counts),
        "n_capped": int(result.capped.sum()),
        "exceedance": result.exceedance(levels).reset_index().to_dict("records"),
        "tests": tests,
        "b": np.median(result.b),
        "mmax": result.mmax,
        "branching_ratio": np.median(result.branching_ratios),
        "converged": fit.converged,
        "parameters": _estimates(fit).to_dict("index"),
        "warnings": cautions,
    }


def _estimates(fit: Fit) -> Any:
    return fit.summary().drop(columns=["r_hat", "ess"], errors="ignore")


def _print(result: Forecast, fit: Fit, report: dict[str, Any], plot: str | None) -> None:
    print(result.model, fit.method, sep="\n")
    print(_estimates(fit).to_string(float_format="{:.3g}".format))
    ratio = report["branching_ratio"]
    print(f"Branching ratio {ratio:.2f} with b {report['b']:.2f} and mmax {report['mmax']:g}\n")
    print(result.describe())
    print("\nMagnitude  Expected  Chance of one or more")
    for row in report["exceedance"]:
        chance = f"{row['probability']:.1%}"
        if not row["probability"]:
            chance = f"none of {report['n_sequences']:,}"
        print(f"{row['magnitude']:>8.4g}+{row['expected']:>10.3g}{chance:>23}")
    if tests := report["tests"]:
        seen = f"{report['n_observed']:,} events"
        if result.model.detection is not None:
            seen += " from m_c(t) up"
        print(f"\nObserved: {seen}. A probability below 0.025 fails a test.")
        for name in ("simulated", "Poisson"):
            at_most, at_least = tests[f"n_{name.lower()}"].values()
            print(f"N-test, {name}: at most {at_most:.3f}, at least {at_least:.3f}")
        for name in ("standard", "Bayesian") if result.grid is not None else ():
            print(f"S-test, {name}: {tests[f's_{name.lower()}']['at_most']:.3f}")
    else:
        print("\nThe catalog ends before the forecast starts, so there is nothing to test it on.")
    for text in report["warnings"]:
        print(f"Warning: {text}")
    print(f"The figure is in {plot}." if plot else "Add --plot to draw a figure.")
