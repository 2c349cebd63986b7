"""From a user's choices to a model and its fit: all that the commands decide."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Literal

from etasbook._types import Seed, When
from etasbook.aftershock.starting import started_from_world
from etasbook.catalogs.catalog import Catalog
from etasbook.catalogs.region import RegionLike
from etasbook.detection.blind import BlindTime
from etasbook.detection.censoring import Censoring
from etasbook.detection.completeness import Completeness
from etasbook.detection.incompleteness import estimate_censoring, estimate_completeness
from etasbook.errors import Caution, EtasError
from etasbook.inference.priors import Fixed, Prior, Tied
from etasbook.inference.results import Fit
from etasbook.magnitudes import b_positive
from etasbook.spacetime.model import SpaceTimeETAS
from etasbook.temporal.model import TemporalETAS

_MOST_TO_SAMPLE = 2000  # events in space and time; beyond, Laplace's approximation is close


def build_model(
    catalog: Catalog,
    m0: float,
    start: When | None = None,
    end: When | None = None,
    *,
    region: RegionLike | None = None,
    crop: bool = False,
    censor: Literal["blind", "auto"] | tuple[float, float] | None = None,
    censor_above: float | None = None,
    completeness: Any = None,
    unseen_parents: bool = False,
    background: str | float | None = None,
    prior: Mapping[str, Prior | Tied] | None = None,
    preset: Callable[..., SpaceTimeETAS] | None = None,
    world_start: bool = False,
    **options: Any,
) -> Any:
    """The space-time model of a region, or without one the temporal model.

    The arguments are the commands' flags. A remedy that finds nothing to work on is left out, and
    the model's `notes` say so.

    Parameters
    ----------
    crop
        Whether to drop the events before `start`.
    censor, censor_above, completeness, unseen_parents
        The detection rule: a blind time, or G and H; and a table. ``"auto"`` estimates either.
    background
        A kind, or a known rate per day.
    prior
        Priors by parameter, on top of any set that `priors` names.
    preset
        What makes the space-time model, in place of `SpaceTimeETAS`.
    world_start
        Whether a history that is too short to fit alone starts from the world's sequences, as
        `short_start` says. A preset or a named set of priors turns this off.
    options
        The model's other keywords.
    """
    world_start = world_start and not (preset or options.get("priors"))
    events, prior = catalog.select(start=start if crop else None), dict(prior or {})
    background = "uniform" if background == "constant" else background
    if isinstance(background, int | float) and "mu" in prior:
        raise EtasError("--background fixes mu, so --prior cannot give it a prior too")
    if region is not None:
        if background is not None:
            options["background"] = background
        if "priors" not in options:  # a preset takes them into account
            options["priors"], prior = prior, {}
        build: Any = partial(preset or SpaceTimeETAS, events, m0, region, start, end=end, **options)
    else:
        if isinstance(background, int | float):
            prior["mu"] = Fixed(background)
        elif background not in (None, "uniform"):
            options["background"] = background
        build = partial(TemporalETAS, events, m0, start, end, **options)

    rule: Any = None
    notes: list[str] = []
    if censor or completeness:
        b = options.get("b") if region is None else 1.0  # the space-time model learns its own
        plain = build(priors=None)
        rule = completeness and _table(plain.catalog, m0, completeness, b, notes)
        if censor == "blind":
            rule = BlindTime(b=b, completeness=rule)
        elif censor:
            rule = _curve(plain.catalog, m0, censor, censor_above, b, notes)
    if rule and unseen_parents:
        rule = replace(rule, unseen_parents=True)
    model = build(censoring=rule).with_priors(prior)
    model.notes = tuple(Caution("no effect", text) for text in notes)
    return started_from_world(model, events) if world_start else model


def _table(
    events: Catalog, m0: float, rows: Any, b: float | None, notes: list[str]
) -> Completeness | None:
    table = estimate_completeness(events, m0) if rows == "auto" else Completeness(rows)
    if table is None:
        notes.append("no change in completeness was found, so --m0 holds throughout")
        return None
    if all(level <= m0 for _, level in table.table):
        notes.append("--completeness has no effect: none of its magnitudes is above --m0")
    return replace(table, b=b)


def _curve(
    events: Catalog, m0: float, curve: Any, above: float | None, b: float | None, notes: list[str]
) -> Censoring | None:
    if curve == "auto":
        rule = estimate_censoring(events, m0, above=above, b=b).censoring
        if rule is None:
            notes.append("no short-term incompleteness was found, so the fit is not censored")
        return rule
    rule = Censoring(*curve, above=above, b=b or b_positive(events.magnitude).b)
    if len(rule.detection(events, m0).times):
        return rule
    notes.append(f"no event reaches M{above:g}, so the fit is not censored")
    return None


def fit_model(model: Any, method: str | None = None, *, rng: Seed, **options: Any) -> Fit:
    """The fit by ``"bayes"``, ``"laplace"``, ``"mle"`` or ``"linearized"``, with its `options`.

    The default is the exact posterior, or Laplace's approximation for a large space-time model.
    """
    if method is None:
        is_large = isinstance(model, SpaceTimeETAS) and model.n_events > _MOST_TO_SAMPLE
        method = "laplace" if is_large else "bayes"
    names = {"bayes": "sample", "laplace": "laplace", "mle": "maximize", "linearized": "linearize"}
    if not hasattr(model, names.get(method, "")):
        raise EtasError(f"{type(model).__name__} has no method {method!r}")
    fit: Fit = getattr(model, names[method])(**options, **{} if method == "mle" else {"rng": rng})
    return fit
