"""The flags that describe a model: their syntax, and those that cannot go together."""

import argparse
from typing import Any

from etasbook._types import When
from etasbook.catalogs.catalog import Catalog
from etasbook.errors import EtasError
from etasbook.fitting import build_model
from etasbook.inference.priors import Fixed, Gamma, LogNormal, Prior, Tied, Uniform
from etasbook.teaching.papers.ebrahimian import ebrahimian_model

SPATIAL = ("band", "taper", "productivity", "kernel", "preset")
TEMPORAL: tuple[str, ...] = ("b", "unseen_parents", "own_productivity")
SHARED = ("crop", "background", "mmax", "prior", "priors", "censor", "censor_above", "completeness")
_FAMILIES = {"gamma": Gamma, "lognormal": LogNormal, "uniform": Uniform, "fixed": Fixed}


def given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    """The values of those of these flags that were given."""
    values = {name: vars(args).get(name) for name in names}
    return {name: x for name, x in values.items() if x not in (None, []) and x is not False}


def refuse(args: argparse.Namespace, names: tuple[str, ...], reason: str) -> None:
    """Raise an error that names the first of these flags, if any was given."""
    for name in given(args, *names):
        raise EtasError(f"--{name.replace('_', '-')} {reason}")


def model_from(args: argparse.Namespace, catalog: Catalog, end: When | None, **options: Any) -> Any:
    """`build_model`, with each flag that was given as the keyword of its name."""
    choices = given(args, *SHARED, *SPATIAL, *TEMPORAL)
    parsers: dict[str, Any] = {
        "background": _background,
        "censor": lambda text: text if text in ("blind", "auto") else _curve(text),
        "completeness": lambda text: text if text == "auto" else _table(text, catalog),
        "preset": lambda _: ebrahimian_model,
        "prior": _priors,
    }
    choices |= {name: parse(choices[name]) for name, parse in parsers.items() if name in choices}
    _check(args, choices, spatial=options.get("region") is not None)
    return build_model(catalog, args.m0, args.start, end, **options, **choices)


def _check(args: argparse.Namespace, choices: dict[str, Any], *, spatial: bool) -> None:
    """Refuse flags that would be ignored."""
    prior, background = choices.get("prior", {}), choices.get("background")
    if args.m0 is None:
        raise EtasError("--m0 is needed, unless --fit names a saved fit")
    if args.start is None:
        refuse(args, ("crop",), "needs --start")
    if not (args.censor or args.completeness):
        refuse(args, ("unseen_parents",), "needs --censor or --completeness")
    if args.censor in (None, "blind"):
        refuse(args, ("censor_above",), "needs --censor G,H or --censor auto")
    else:
        refuse(args, ("completeness",), "goes with --censor blind, not with G,H or auto")
    if args.method == "mle":
        refuse(args, ("draws", "priors"), "needs a posterior, which --method mle does not give")
        if not all(isinstance(each, Fixed | Tied) for each in prior.values()):
            raise EtasError("with --method mle, a prior can only fix a value: --prior p=fixed:1")
    if spatial:
        others, kind, reason = TEMPORAL, "varying", "is for the temporal model; leave out --region"
    else:
        others, kind = SPATIAL, "smoothed"
        reason = "is for the space-time model, which needs --region"
    refuse(args, others, reason)
    if background == kind:
        raise EtasError(f"--background {kind} {reason}")


def numbers(text: str, count: int, form: str) -> tuple[float, ...]:
    """So many numbers between commas; `form` tells the user what was expected."""
    try:
        found = tuple(float(part) for part in text.split(","))
    except ValueError:
        found = ()
    if len(found) != count:
        raise EtasError(f"expected {form}, not {text!r}")
    return found


def _curve(text: str) -> tuple[float, ...]:
    return numbers(text, 2, "--censor G,H, auto or blind")


def _background(text: str) -> str | float:
    if text in ("smoothed", "uniform", "varying", "constant"):
        return text
    return numbers(text, 1, "--background smoothed, uniform, varying or a rate per day")[0]


def _table(text: str, events: Catalog) -> list[tuple[str | float, float]]:
    try:
        rows = [part.strip().rpartition(":") for part in text.split(",")]
        if not all(when for when, _, _ in rows):
            raise ValueError
        return [(when if events.origin else float(when), float(level)) for when, _, level in rows]
    except ValueError:
        form = "1980-01-01:3.5,2005-04-16:2.5" if events.origin else "0:3.5,400:2.5 (in days)"
        raise EtasError(f"expected --completeness {form} or auto, not {text!r}") from None


def _priors(specs: list[str]) -> dict[str, Prior | Tied]:
    priors = dict(map(_prior, specs))
    if len(priors) < len(specs):
        raise EtasError("--prior names one parameter twice")
    return priors


def _prior(spec: str) -> tuple[str, Prior | Tied]:
    name, _, rest = spec.partition("=")
    if rest == "beta":
        return name, Tied("beta")
    family, _, values = rest.lower().partition(":")
    if family not in _FAMILIES:
        raise EtasError(f"--prior {spec}: write NAME=FAMILY:A,B with one of {', '.join(_FAMILIES)}")
    count = 1 if family == "fixed" else 2
    return name, _FAMILIES[family](*numbers(values, count, f"{count} number(s) after {family}:"))
