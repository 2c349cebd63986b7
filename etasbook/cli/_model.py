"""From the flags to a model and its fit: space-time with --region, and otherwise temporal."""

import argparse
from dataclasses import replace
from functools import partial
from typing import Any

from etasbook._types import Seed, When
from etasbook.aftershock.starting import Start, short_start
from etasbook.cli._censoring import check_censoring, choose_censoring
from etasbook.cli._priors import fixed_values, own_priors
from etasbook.cli._selection import Selection
from etasbook.detection.blind import BlindTime
from etasbook.errors import EtasError
from etasbook.inference.priors import Fixed, look_up
from etasbook.inference.results import Fit
from etasbook.spacetime.model import SpaceTimeETAS
from etasbook.teaching.papers.ebrahimian import ebrahimian_model
from etasbook.temporal.model import TemporalETAS
from etasbook.temporal.params import PRIORS

SPATIAL = ("band", "taper", "productivity", "kernel", "preset")
TEMPORAL = ("b", "unseen_parents", "own_productivity")
_MOST_TO_SAMPLE = 2000  # events in space and time; beyond, Laplace's approximation is close


def given(args: argparse.Namespace, *names: str) -> list[str]:
    """Those of these flags that were given, as the user writes them."""
    values = {name: vars(args).get(name) for name in names}
    used = (
        name for name, value in values.items() if value not in (None, []) and value is not False
    )
    return [f"--{name.replace('_', '-')}" for name in used]


def build_model(
    args: argparse.Namespace, selection: Selection, end: When
) -> tuple[TemporalETAS | SpaceTimeETAS, list[str]]:
    """The model of the events up to `end`, and remarks on it."""
    _check(args, spatial=selection.region is not None)
    catalog = selection.everywhere.select(start=args.start if args.crop else None)
    background = _background(args.background)
    if selection.region is None:
        options: dict[str, Any] = {"own_productivity": args.own_productivity}
        options["background"] = "varying" if background == "varying" else "constant"
        build: Any = partial(TemporalETAS, catalog, args.m0, args.start, end, **options)
    else:
        options = {name: vars(args)[name] for name in ("mmax", "productivity", "kernel", "band")}
        options |= {"background": background, "taper": args.taper or None}
        options["priors"] = args.priors or own_priors(args) or None
        build = partial(
            ebrahimian_model if args.preset else SpaceTimeETAS,
            *(catalog, args.m0, selection.region, args.start),
            end=end,
            **{name: value for name, value in options.items() if value is not None},
        )
    model = build()
    b = args.b if selection.region is None else 1.0  # the space-time model learns its own
    censoring, remarks = choose_censoring(args, model.catalog, b)
    if censoring is None:
        return model, remarks
    if args.unseen_parents:
        censoring = replace(censoring, unseen_parents=True)
    if isinstance(model, SpaceTimeETAS) and not isinstance(censoring, BlindTime):
        censoring = replace(censoring, step=model.step, unseen_parents=False)
    return build(censoring=censoring), remarks


def start_from_world(
    args: argparse.Namespace, selection: Selection, model: Any
) -> tuple[Any, Start | None]:
    """The model, and what the world's sequences tell it if its history is short.

    A named set of priors turns this off, and the user's other choices come first.
    """
    if given(args, "priors", "preset") or args.method == "mle":
        return model, None
    start = short_start(model, selection.everywhere.select(start=args.start if args.crop else None))
    if start is None:
        return model, None
    chosen = {*own_priors(args), *(["mu"] if args.background else [])}
    priors = {name: prior for name, prior in start.priors.items() if name not in chosen}
    if start.censoring is not None:
        model = type(model)(model.catalog, **model.options | {"censoring": start.censoring})
    return model, replace(start, priors=priors)


def fit_model(
    args: argparse.Namespace,
    model: TemporalETAS | SpaceTimeETAS,
    rng: Seed,
    start: Start | None = None,
) -> Fit:
    """The fit that --method asks for."""
    learned = start.priors if start else {}
    spatial, rate = isinstance(model, SpaceTimeETAS), _background(args.background)
    known_rate = {"mu": rate} if isinstance(rate, float) and not spatial else {}
    if args.method == "mle":
        return model.maximize(fixed=fixed_values(args) | known_rate)
    large = spatial and model.n_events > _MOST_TO_SAMPLE
    run = model.laplace if args.method == "laplace" or (large and not args.method) else model.sample
    if spatial:  # the model holds a named set, or else those of --prior
        return run(rng=rng, priors=own_priors(args) if args.priors else learned)
    priors = look_up(args.priors or "broad", PRIORS) | learned | own_priors(args)
    return run(rng=rng, priors=priors | {name: Fixed(mu) for name, mu in known_rate.items()})


def _background(text: str | None) -> str | float | None:
    if text in (None, "smoothed", "uniform", "varying", "constant"):
        return "uniform" if text == "constant" else text
    try:
        return float(text)
    except ValueError:
        raise EtasError(
            f"--background is smoothed, uniform, varying or a rate per day, not {text!r}"
        ) from None


def _check(args: argparse.Namespace, *, spatial: bool) -> None:
    """Refuse flags that would be ignored."""
    if args.m0 is None:
        raise EtasError("--m0 is needed, unless --fit names a saved fit")
    if args.crop and args.start is None:
        raise EtasError("--crop needs --start")
    check_censoring(args)
    if isinstance(_background(args.background), float) and "mu" in own_priors(args):
        raise EtasError("--background fixes mu, so --prior cannot give it a prior too")
    misplaced = given(args, *(TEMPORAL if spatial else SPATIAL))
    if args.background == ("varying" if spatial else "smoothed"):
        misplaced.append(f"--background {args.background}")
    if misplaced and spatial:
        raise EtasError(f"{misplaced[0]} is for the temporal model; leave out --region")
    if misplaced:
        raise EtasError(f"{misplaced[0]} is for the space-time model, which needs --region")
