"""A space-time maximum, with its standard errors and cautions."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from etasbook._types import Array
from etasbook.errors import Caution, EtasError
from etasbook.inference.priors import Fixed
from etasbook.inference.results import Fit, Maximum, Posterior
from etasbook.model.parameters import held
from etasbook.spacetime._problem import NAMES, taper_limits
from etasbook.spacetime._search import SUMS_ERROR, Found, search
from etasbook.spacetime.params import PARAMETERS, SpaceTimeParams, as_vector

if TYPE_CHECKING:
    from etasbook.spacetime.model import SpaceTimeETAS

_FEWEST = 20  # events to explain


class Peak(NamedTuple):
    """Where the search ended. `errors` also has d, the width at m0; it is NaN at a limit."""

    fit: Maximum
    p_background: Array
    trace: pd.DataFrame
    errors: dict[str, float]


def find_peak(model: SpaceTimeETAS, guess: Fit | None, max_iterations: int) -> Peak:
    """The maximum over the parameters whose priors do not fix or tie them."""
    if model.n_events < _FEWEST:
        raise EtasError(
            f"maximum likelihood needs {_FEWEST} or more events of magnitude {model.m0:g} and up "
            f"in the region and period, and there are {model.n_events}"
        )
    if guess is not None and not isinstance(getattr(guess, "params", None), SpaceTimeParams):
        raise EtasError(f"guess must be a fit of a space-time model, not {type(guess).__name__}")
    found, warnings = search(model, guess, max_iterations), []
    ceiling = PARAMETERS["n"].limits[1]
    if model._options["productivity"] == "subcritical" and "n" not in held(model.priors):
        estimates = dict(zip(NAMES, found.state.point.values, strict=True))
        if (n := model.branching_ratio(pd.Series(estimates))) > ceiling:
            found = search(model.with_priors({"n": Fixed(ceiling)}), guess, max_iterations)
            text = f"the branching ratio sits on the boundary 1; left free, it would be {n:.3g}"
            warnings.append(Caution("boundary", text))
    return _report(model, found, warnings)


def _report(model: SpaceTimeETAS, found: Found, warnings: list[Caution]) -> Peak:
    problem, state, converged, trace, error = found
    variables = problem.variables
    values = dict(zip(NAMES, state.point.values.tolist(), strict=True))
    on_limit = (state.x < variables.lower + 1e-6) | (state.x > variables.upper - 1e-6)
    at_limit = np.array(NAMES)[variables.free][on_limit].tolist()

    # Standard errors from the inverse information, carried to the parameters and to d
    _, jacobian = variables.parameters(state.x)  # that of the state may be extrapolated
    slopes = dict(zip(NAMES, jacobian[~on_limit].T, strict=True))
    d = values["d0"] * math.exp(values["gamma"] * model.m0)
    slopes["d"] = d * (slopes["d0"] / values["d0"] + model.m0 * slopes["gamma"])
    covariance = np.linalg.inv(state.information[np.ix_(~on_limit, ~on_limit)])
    errors = {name: float(np.sqrt(slope @ covariance @ slope)) for name, slope in slopes.items()}
    errors |= dict.fromkeys(at_limit + ["d"] * ("d0" in at_limit), math.nan)

    if problem.smoothed:
        background = problem.smoothed_map(state)
        if not model.zone_integral:  # the search's mu is that of the whole plane
            inside = background.share_inside
            values["mu"], errors["mu"] = inside * values["mu"], inside * errors["mu"]
        model = model._frozen(replace(background, rate=values["mu"]))
        if of_map := [name for name in at_limit if name in ("D", "Q")]:
            text = f"the background's {' and '.join(of_map)} ended at a limit of the search"
            model.notes += (Caution("boundary", text),)
    if not converged:
        text = f"the search had not converged after {len(trace) - 1} iterations"
        warnings.append(Caution("convergence", text))
    if others := [name for name in at_limit if name not in ("tau", "D", "Q")]:
        warnings.append(Caution("boundary", f"{', '.join(others)} ended at a limit of the search"))
    if error > SUMS_ERROR:
        text = f"at these unusual parameters the fast sums are good to only {error:.1%}"
        warnings.append(Caution("sums", text))
    intervals = partial(limits, pd.Series(values)[list(model.names)], pd.Series(errors))
    fit = Maximum("Maximum likelihood", values, state.value, converged, tuple(warnings), intervals)
    return Peak(model._finished(fit), state.probability, trace, errors)


def cautions(model: SpaceTimeETAS, fit: Fit) -> Iterator[Caution]:
    """Laws in time and space that the events do not settle, whichever method fitted them."""
    params = fit.params

    def reach(name: str) -> Array:
        """The maximum, or the posterior's 95% limits; nothing, if the parameter is fixed."""
        if isinstance(model.priors[name], Fixed):
            return np.empty(0)
        if isinstance(fit, Posterior):
            return np.quantile(fit.draws[name], [0.025, 0.975])
        return np.array([getattr(params, name)])

    if isinstance(fit, Maximum) and model.productivity == "calculate":
        text = "productivity 'calculate' has no effect on a maximum, which learns k"
        yield Caution("no effect", text)
    if not model.taper:
        if (reach("p") < 1.01).any():
            text = "the data want p of 1 or less, where k means nothing without taper=True"
            yield Caution("taper", text)
        return
    (longest, shortest), taus = taper_limits(model), reach("tau")
    if len(beyond := taus[(taus > 0.999 * longest) | (taus < 1.001 * shortest)]):
        yield Caution(
            "taper",
            f"the data do not fix the taper (tau reaches {beyond[-1]:.3g} days, at or past a limit "
            "of what they can show), and k and the formulas for n depend on it",
        )
    parents = model.events.select(min_magnitude=model.fertile).magnitude
    children = model.triggering(params).productivity(parents).sum()
    if children > 2 * params.k * model._likelihood.children(as_vector(params)) + 1:
        yield Caution(
            "diffuse",
            "most of the fitted children fall outside the region or period; triggering so diffuse "
            "cannot be told from background, and no estimate of n is reliable",
        )


def limits(estimates: pd.Series, errors: pd.Series) -> pd.DataFrame:
    """95% limits from standard errors, on the logarithmic scale for what must be positive."""
    floor, errors = (estimates.index == "q").astype(float), errors[estimates.index]
    size, linear = estimates - floor, estimates.index.isin(["alpha", "p", "gamma"])
    columns = {}
    for column, z in (("lower", -1.96), ("upper", 1.96)):
        stretch = np.exp((z * errors / size.clip(lower=1e-300)).clip(upper=50))
        columns[column] = (estimates + z * errors).where(linear, floor + size * stretch)
    return pd.DataFrame(columns)
