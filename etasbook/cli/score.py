"""``etasbook score``: fit one model or two up to a date, and score them on what followed."""

import argparse
import shlex
import sys
from typing import Any, NoReturn

import pandas as pd

from etasbook.cli._flags import add_model_arguments
from etasbook.cli._model import model_from, refuse
from etasbook.cli._selection import Selection, open_selection
from etasbook.errors import EtasError
from etasbook.fitting import fit_model
from etasbook.forecasting.scoring import Score, score
from etasbook.inference.results import Fit


class _RivalParser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise EtasError(f"--against takes a model's flags: {message}")


def run(args: argparse.Namespace) -> None:
    """Fit, score and print."""
    choices = [args] if args.against is None else [args, _rival(args)]
    selection = open_selection(args)
    _check(choices, selection)
    events, region = selection.everywhere, selection.region
    models = [model_from(choice, events, args.split, region=region) for choice in choices]
    fits, scores, doubts = [], [], []
    for choice, model, whose in zip(choices, models, ("", "--against: "), strict=False):
        fits.append(fit_model(model, choice.method, rng=args.seed))
        scores.append(score(fits[-1], selection.everywhere, args.end))
        found = dict.fromkeys((*fits[-1].warnings, *scores[-1].warnings))
        doubts += [whose + text for text in found if text not in doubts]
    result = scores[0]
    gains = [result.gain(other) for other in (result.poisson, *scores[1:])]
    if gains[0]["error"].isna().any():
        doubts.append("a gain has no error: the events are too few, or one was held impossible")

    if args.json:
        report = {"n_test": result.n_test, **_report(fits[0], result)}
        report["poisson"] = _means(result.poisson) | {"gain": gains[0].to_dict("index")}
        report["against"] = None
        if args.against is not None:
            rival = {"flags": args.against, "gain": gains[1].to_dict("index")}
            report["against"] = _report(fits[1], scores[1]) | rival
        selection.print_json(report | {"warnings": doubts})
    else:
        selection.echo()
        _print(fits[0], scores, gains, args.against)
        for text in doubts:
            print(f"etasbook: warning: {text}", file=sys.stderr)


def _rival(args: argparse.Namespace) -> argparse.Namespace:
    """The same events, with the model's flags of --against in place of the first model's."""
    parser = _RivalParser(add_help=False, allow_abbrev=False)
    add_model_arguments(parser)
    try:
        words = shlex.split(args.against)
    except ValueError as error:
        parser.error(str(error).lower())
    return argparse.Namespace(**vars(args) | vars(parser.parse_args(words)))


def _check(choices: list[argparse.Namespace], selection: Selection) -> None:
    """Refuse, before any fit, what could not be scored and flags that would change nothing."""
    args, events = choices[0], selection.inside
    split = events.to_days(args.split)
    if args.start is not None and split <= events.to_days(args.start):
        raise EtasError("--split must be later than --start")
    if args.end is not None and events.to_days(args.end) <= split:
        raise EtasError("--end must be later than --split")
    if not len(events.select(events.time > split, end=args.end, min_magnitude=args.m0)):
        raise EtasError(f"no event of magnitude {args.m0:g} or more follows --split")
    for choice in choices if selection.region is None else ():
        uses_b = choice.censor or choice.completeness or "alpha=beta" in choice.prior
        unused = ("mmax",) if uses_b else ("mmax", "b")
        refuse(choice, unused, "has no effect on this score, which leaves out magnitudes")


def _means(result: Score) -> dict[str, Any]:
    return {"temporal": result.temporal, "spatial": result.spatial, "expected": result.expected}


def _report(fit: Fit, result: Score) -> dict[str, Any]:
    fitted = {"n_train": fit.model.n_events, "method": fit.method, "converged": fit.converged}
    return _means(result) | fitted | {"parameters": vars(fit.params)}


def _print(fit: Fit, scores: list[Score], gains: list[pd.DataFrame], against: str | None) -> None:
    result, when = scores[0], scores[0].events.format_time
    print(f"Fitted: {fit.model.window}")
    print(f"Scored: {result.n_test:,} events up to {when(result.end)}")
    names = ["the Poisson model", f"the rival ({against or 'no flags'})"]
    models = dict(
        zip(("model", "Poisson", "rival"), (result, result.poisson, *scores[1:]), strict=False)
    )
    table = pd.DataFrame.from_dict({name: _means(s) for name, s in models.items()}, "index")
    table = table[[*result.terms, "expected"]].round(4).round({"expected": 1})
    print(f"\nLog-likelihood in nats per event (higher is better), and events expected\n{table}")
    for name, gain in zip(names, gains, strict=False):
        print(f"\nGain per event over {name}, with 95% limits\n{gain.round(4)}")
