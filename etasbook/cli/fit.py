"""``etasbook fit``: the temporal model, by posterior or maximum likelihood."""

import argparse
from collections.abc import Iterator
from typing import Any

from etasbook.catalogs.writer import write_table
from etasbook.cli._model import model_from, numbers, refuse
from etasbook.cli._output import check_outputs, figures
from etasbook.cli._selection import open_selection
from etasbook.fitting import fit_model
from etasbook.inference.results import Fit, Posterior


def run(args: argparse.Namespace) -> None:
    """Fit, save and print."""
    if args.method != "linearized":
        refuse(args, ("bins",), "needs --method linearized")
    form = "--bins DELTA,GROWTH,N such as 0.1,1,8"
    mesh = {"bins": numbers(args.bins, 3, form)} if args.bins else {}
    check_outputs(args.catalog, args.save, args.draws, plot=args.plot)
    selection = open_selection(args)
    model = model_from(args, selection.inside, args.end)
    fit = fit_model(model, args.method, rng=args.seed, **mesh)
    if args.save:
        fit.save(args.save)
    if args.draws and isinstance(fit, Posterior):
        write_table(fit.draws.reset_index(), args.draws)
    if args.plot:
        figures("temporal").overview(model, fit).savefig(args.plot)
    if args.json:
        selection.print_json({"method": args.method, **_report(fit)})
    else:
        selection.echo()
        print(*filter(None, (model, model.censoring)), fit, *_explanations(fit), sep="\n")


def _report(fit: Fit) -> dict[str, Any]:
    model = fit.model
    report = {
        "n_events": model.n_events,
        "n_history": model.n_history,
        "n_censored": model.n_censored,
        "censoring": model.censoring and model.censoring.to_dict(),
        "converged": fit.converged,
        "log_likelihood": fit.log_likelihood,
        "parameters": fit.summary().to_dict("index"),
        "warnings": fit.warnings,
    }
    if model.background == "varying":
        report["background"] = model.background_rate(fit).to_dict("records")
    if len(shocks := model.large_shocks):
        pairs = zip(shocks.time, shocks.magnitude, strict=True)
        report["large_shocks"] = [{"time": t, "magnitude": m} for t, m in pairs]
    return report


def _explanations(fit: Fit) -> Iterator[str]:
    """Sentences that explain a fit's further parameters."""
    when, shocks = fit.model.catalog.format_time, fit.model.large_shocks
    if "blind_time" in fit.model.names:
        yield "blind_time is in seconds; mu, K and c are in days."
    for k, (t, m) in enumerate(zip(shocks.time, shocks.magnitude, strict=True), start=1):
        yield f"boost_{k} multiplies the productivity of the M{m:g} of {when(t)}."
    if vars(fit.params).get("roughness"):
        curve = fit.model.background_rate(fit)
        low, high = (curve.iloc[i] for i in (curve.rate.argmin(), curve.rate.argmax()))
        yield (
            f"The background runs from {low.rate:.3g} a day ({when(round(low.time) + 0.0)}) to "
            f"{high.rate:.3g} ({when(round(high.time) + 0.0)}); mu is its geometric mean."
        )
