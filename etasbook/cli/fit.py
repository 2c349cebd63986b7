"""``etasbook fit``: the temporal model, by posterior or maximum likelihood."""

import argparse
from dataclasses import replace
from typing import Any

from etasbook.catalogs.writer import write_table
from etasbook.cli._catalog import add_catalog_arguments, open_catalog
from etasbook.cli._censoring import add_censoring_arguments, choose_censoring
from etasbook.cli._output import check_outputs, print_json
from etasbook.errors import EtasError
from etasbook.inference.priors import Fixed, Gamma, LogNormal, Prior, Uniform
from etasbook.inference.results import Fit, Posterior
from etasbook.temporal.model import TemporalETAS
from etasbook.temporal.params import PRIORS

_FAMILIES = {"gamma": Gamma, "lognormal": LogNormal, "uniform": Uniform, "fixed": Fixed}


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("--m0", type=float, required=True, metavar="M", help="the magnitude threshold")
    add("--start", metavar="S", help="a date or day; earlier events are history (default: first)")
    add("--end", metavar="E", help="a date or day (default: the last event)")
    add("--region", metavar="W,E,S,N", help="keep the events in this box, in degrees")
    add("--method", choices=["bayes", "mle", "linearized"], default="bayes", help="default: bayes")
    add("--bins", metavar="DELTA,GROWTH,N", help="the linearized fit's mesh (default: 0.1,1,8)")
    add("--priors", choices=list(PRIORS), help="a set of priors (default: broad)")
    add("--prior", action="append", default=[], metavar="SPEC", help="such as p=uniform:1,2")
    add_censoring_arguments(parser)
    add("--unseen-parents", action="store_true", help="let the missed events trigger too")
    add("--b", type=float, metavar="B", help="the b-value for --censor (default: estimated)")
    add("--seed", type=int, default=0, metavar="N", help="of the random draws (default: 0)")
    add("--plot", nargs="?", const="fit.png", metavar="FILE", help="save a figure (fit.png)")
    add("--draws", metavar="FILE", help="save the posterior's draws as CSV")
    add("--json", action="store_true", help="print one JSON object")
    add_catalog_arguments(parser)


def run(args: argparse.Namespace) -> None:
    """Fit, save and print."""
    _check(args)
    catalog = open_catalog(args)
    if args.region is not None:
        catalog = catalog.select(region=args.region)
        if not len(catalog):
            raise EtasError(f"no event lies in the region {args.region}; the order is W,E,S,N")
    model = TemporalETAS(catalog, args.m0, args.start, args.end)
    censoring, remarks = choose_censoring(args, model.catalog, args.b)
    if args.b is not None and not args.censor:
        remarks.append("--b has no effect without --censor")
    if censoring is not None:
        censoring = replace(censoring, unseen_parents=args.unseen_parents)
        model = TemporalETAS(catalog, args.m0, args.start, args.end, censoring=censoring)
    fit = _fit(model, args)
    if args.draws and isinstance(fit, Posterior):
        write_table(fit.draws.reset_index(), args.draws)
    if args.plot:
        from etasbook import plots

        plots.use_style()
        plots.overview(model, fit).savefig(args.plot)
    if args.json:
        print_json(_as_json(model, fit, args.method, [*catalog.notes, *remarks]))
        return
    print(model, *remarks, sep="\n")
    if censoring is not None:
        print(f"Censoring: G = {censoring.G:.3g}, H = {censoring.H:.3g}, b = {censoring.b:.3g}")
    print(fit)


def _check(args: argparse.Namespace) -> None:
    """Refuse, before any work, flags that would be ignored and files that cannot be written."""
    if args.bins and args.method != "linearized":
        raise EtasError("--bins needs --method linearized")
    if args.method == "mle" and (args.draws or args.priors):
        raise EtasError("--draws and --priors need a posterior, which --method mle does not give")
    if args.unseen_parents and not args.censor:
        raise EtasError("--unseen-parents needs --censor G,H or --censor auto")
    if args.b is not None and not args.b > 0:
        raise EtasError(f"the b-value must be positive, not {args.b:g}")
    check_outputs(args.catalog, args.draws, plot=args.plot)


def _numbers(text: str, count: int, form: str) -> list[float]:
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        numbers = []
    if len(numbers) != count:
        raise EtasError(f"expected {form}, not {text!r}")
    return numbers


def _prior(spec: str) -> tuple[str, Prior]:
    name, _, rest = spec.partition("=")
    family, _, numbers = rest.lower().partition(":")
    if family not in _FAMILIES:
        raise EtasError(f"--prior {spec}: write NAME=FAMILY:A,B with one of {', '.join(_FAMILIES)}")
    count = 1 if family == "fixed" else 2
    return name, _FAMILIES[family](*_numbers(numbers, count, f"{count} number(s) after {family}:"))


def _fit(model: TemporalETAS, args: argparse.Namespace) -> Fit:
    own = dict(map(_prior, args.prior))
    if args.method == "mle":
        fixed = {name: prior.value for name, prior in own.items() if isinstance(prior, Fixed)}
        if len(fixed) < len(own):
            raise EtasError("with --method mle, --prior can only fix a parameter: p=fixed:1")
        return model.maximize(fixed=fixed)
    priors = {**PRIORS[args.priors or "broad"], **own}
    if args.method == "bayes":
        return model.sample(priors=priors, rng=args.seed)
    mesh: dict[str, Any] = {}
    if args.bins:
        mesh["bins"] = tuple(_numbers(args.bins, 3, "--bins DELTA,GROWTH,N such as 0.1,1,8"))
    return model.linearize(priors=priors, rng=args.seed, **mesh)


def _as_json(model: TemporalETAS, fit: Fit, method: str, remarks: list[str]) -> dict[str, Any]:
    used = model.censoring
    return {
        "method": method,
        "n_events": model.n_events,
        "n_history": model.n_history,
        "n_censored": model.n_censored,
        "censoring": used and {"G": used.G, "H": used.H, "b": used.b, "above": used.above},
        "converged": fit.converged,
        "log_likelihood": fit.log_likelihood,
        "parameters": fit.summary().to_dict("index"),
        "warnings": [*remarks, *fit.warnings],
    }
