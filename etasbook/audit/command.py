"""A model in words, and as the flags of ``etasbook fit``."""

import pandas as pd

from etasbook.catalogs.catalog import Catalog
from etasbook.detection.rule import Rule, exact
from etasbook.inference.priors import Fixed
from etasbook.inference.results import Posterior
from etasbook.temporal.model import TemporalETAS


def describe(model: TemporalETAS) -> str:
    """Its remedies, in a few words."""
    remedies = list(model.censoring.flags()) if model.censoring else []
    if len(model.large_shocks):
        remedies.append("own productivities")
    if model.background == "varying":
        remedies.append("varying background")
    return " + ".join(remedies) or "standard"


def flags(fit: Posterior, catalog: Catalog, seed: int) -> list[str]:
    """Those that make this approximate posterior from the catalog."""
    model = fit.model
    times = catalog.select(min_magnitude=model.m0).time
    words = ["--m0", exact(model.m0)]
    if model.start != times[0]:
        words += ["--start", _when(catalog, model.start, outward=-1)]
    if model.end != times[-1]:
        words += ["--end", _when(catalog, model.end, outward=1)]
    words += detection_flags(model.censoring)
    if len(model.large_shocks):
        words += ["--own-productivity", exact(model.options["own_productivity"])]
    if model.background == "varying":
        words += ["--background", "varying"]
    if isinstance(fit.priors.get("roughness"), Fixed):
        words += ["--prior", f"roughness=fixed:{exact(vars(fit.params)['roughness'])}"]
    return [*words, "--method", "laplace", *["--seed", str(seed)] * (seed != 0)]


def detection_flags(rule: Rule | None) -> list[str]:
    """Those of a detection rule."""
    return " ".join(reversed(rule.flags().values())).split() if rule else []


def _when(catalog: Catalog, day: float, outward: int) -> str:
    """A window's edge. If a date cannot hit it exactly, an event there must stay inside."""
    if catalog.origin is None:
        return exact(day)
    date = catalog.to_dates(day).tz_localize(None)
    if (catalog.to_days(date) - day) * outward < 0:
        date += pd.Timedelta(outward, "us")
    return str(date.isoformat()).removesuffix("T00:00:00")
