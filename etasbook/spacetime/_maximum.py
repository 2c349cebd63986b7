"""A space-time maximum, with its standard errors and cautions."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from etasbook._types import Array
from etasbook.errors import EtasError
from etasbook.inference.results import Fit
from etasbook.spacetime._problem import Problem, State
from etasbook.spacetime._search import SUMS_ERROR, search
from etasbook.spacetime._variables import NAMES
from etasbook.spacetime.params import SpaceTimeParams, as_params

if TYPE_CHECKING:
    from etasbook.spacetime.model import SpaceTimeETAS

_FEWEST = 20


class Peak(NamedTuple):
    """Where the search ended. `errors` also has d, the width at m0; it is NaN at a limit."""

    model: SpaceTimeETAS
    params: SpaceTimeParams
    p_background: Array
    trace: pd.DataFrame
    errors: dict[str, float]
    converged: bool
    warnings: tuple[str, ...]


def find_peak(model: SpaceTimeETAS, guess: Fit | None, max_iterations: int) -> Peak:
    """The maximum over the parameters whose priors do not fix or tie them."""
    if model.n_events < _FEWEST:
        raise EtasError(
            f"maximum likelihood needs {_FEWEST} or more events of magnitude {model.m0:g} and up "
            f"in the region and period, and there are {model.n_events}"
        )
    if guess is not None and not isinstance(getattr(guess, "params", None), SpaceTimeParams):
        raise EtasError(f"guess must be a fit of a space-time model, not {type(guess).__name__}")
    return _report(*search(model, guess, max_iterations))


def _report(
    problem: Problem, state: State, converged: bool, trace: pd.DataFrame, error: float
) -> Peak:
    model, point = problem.model, state.point
    values = dict(zip(NAMES, point.values.tolist(), strict=True))
    held = (state.x < problem.variables.lower + 1e-6) | (state.x > problem.variables.upper - 1e-6)
    at_limit = np.array(NAMES)[problem.variables.free][held].tolist()

    # Standard errors from the inverse information, carried to the parameters and to ln d
    jacobian = problem.variables.parameters(state.x)[1]  # the point's own may be its anchor's
    by_ln_d = jacobian[:, 5] / values["d0"] + model.m0 * jacobian[:, 7]
    d = values["d0"] * math.exp(values["gamma"] * model.m0)
    slopes = np.column_stack([jacobian, d * by_ln_d])[~held]
    covariance = np.linalg.inv(state.information[np.ix_(~held, ~held)])
    variances = np.einsum("ik,ij,jk->k", slopes, covariance, slopes)
    errors = dict(zip((*NAMES, "d"), np.sqrt(variances).tolist(), strict=True))
    errors |= dict.fromkeys(at_limit + ["d"] * ("d0" in at_limit), math.nan)

    if problem.smoothed:
        background = problem.smoothed_map(state)
        if not model.zone_integral:  # the search's mu is that of the whole plane
            inside = background.share_inside
            values["mu"], errors["mu"] = inside * values["mu"], inside * errors["mu"]
        model = model._frozen(replace(background, rate=values["mu"]))
    params = as_params(values)
    warnings = list(model.warnings)
    if not converged:
        warnings.append(f"the search had not converged after {len(trace) - 1} iterations")
    warnings += _limit_warnings(at_limit, params)
    if error > SUMS_ERROR:
        warnings.append(f"at these unusual parameters the fast sums are good to only {error:.1%}")
    parents = model.events.select(min_magnitude=model.fertile).magnitude
    children = model.triggering(params).productivity(parents).sum()
    if model.taper and children > 2 * point.triggered.expected + 1:
        warnings.append(
            "most of the fitted children fall outside the region or period; triggering so diffuse "
            "cannot be told from background, and no estimate of n is reliable"
        )
    return Peak(model, params, state.probability, trace, errors, converged, tuple(warnings))


def _limit_warnings(names: list[str], params: SpaceTimeParams) -> list[str]:
    found = []
    if "tau" in names:
        found.append(
            f"the data do not fix the taper (tau = {params.tau:.3g} days, a limit of the search), "
            "and k and the formulas for n depend on it"
        )
    if others := [name for name in names if name != "tau"]:
        found.append(f"{', '.join(others)} ended at a limit of the search")
    if "p" in names and params.tau == math.inf and params.p < 2:
        found.append("the data want p of 1 or less, where k means nothing without taper=True")
    return found


def limits(estimates: pd.Series, errors: pd.Series) -> pd.DataFrame:
    """95% limits from standard errors, on the logarithmic scale for what must be positive."""
    floor, errors = (estimates.index == "q").astype(float), errors[estimates.index]
    size, linear = estimates - floor, estimates.index.isin(["alpha", "p", "gamma"])
    columns = {}
    for column, z in (("lower", -1.96), ("upper", 1.96)):
        stretch = np.exp((z * errors / size.clip(lower=1e-300)).clip(upper=50))
        columns[column] = (estimates + z * errors).where(linear, floor + size * stretch)
    return pd.DataFrame(columns)
