"""The smallest fertile magnitude, as a parameter of the likelihood, and what it means for n.

If events are fertile below the cut-off, a calibration gives many orphans of unseen parents to a
relative. Two rules of adoption bracket the true branching ratio. Under "ancestors", an event counts
as triggered if any of its ancestors is seen. Under "families", it does if any earlier member of its
family is seen, so that each family has one background event.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special

from etasbook._progress import progress
from etasbook.branching.estimators import counting_error, largest_magnitude, sornette_werner
from etasbook.catalogs.catalog import MAGNITUDE_TOLERANCE
from etasbook.errors import EtasError, require
from etasbook.magnitudes import GutenbergRichter
from etasbook.spacetime.calibration import Calibration
from etasbook.spacetime.model import SpaceTimeETAS

#: The profile of a threshold is a random walk with a peak, not a parabola, so 1.92 is too small.
#: On each side of the truth, the likelihood ratio passes 40 with a probability of at most 1/40.
_FALL = math.log(40)
_HOPELESS = 0.1  # per event: a fall in log-likelihood after which the scan stops
_FEWEST_PARENTS = 20
_DEEPEST = 6  # units of magnitude below the cut-off
_NODES, _WEIGHTS = special.roots_legendre(60)


@dataclass(frozen=True, repr=False, eq=False)
class Fertility:
    """What `smallest_fertile` found.

    Attributes
    ----------
    profile
        By ``fertile``, the magnitude from which events may be parents: the ``log_likelihood`` less
        its maximum, the triggered fraction ``counting``, ``alpha``, and ``converged``.
    """

    profile: pd.DataFrame

    @property
    def estimate(self) -> float:
        """The likeliest magnitude of those tried. The cut-off stands for anything below it too."""
        return float(self.profile["log_likelihood"].idxmax())

    @property
    def lower(self) -> float | None:
        """The rejected magnitude just below the 95% set, or None if the set reaches the cut-off."""
        below = self.profile.index[self.profile.index < self._plausible[0]]
        return float(below[-1]) if len(below) else None

    @property
    def upper(self) -> float | None:
        """The rejected magnitude just above the 95% set, or None if the scan found none."""
        above = self.profile.index[self.profile.index > self._plausible[-1]]
        return float(above[0]) if len(above) else None

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the estimate."""
        found = []
        if failed := int((~self.profile["converged"]).sum()):
            found.append(f"{failed} of the {len(self.profile)} fits of fertility did not converge")
        if self.upper is None:
            found.append("the catalog has too little triggering to bound the fertile magnitude")
        return tuple(found)

    @property
    def _plausible(self) -> pd.Index:
        return self.profile.index[self.profile["log_likelihood"] > -_FALL]

    def __repr__(self) -> str:
        lower = "the cut-off or below" if self.lower is None else f"{self.lower:g}"
        upper = "no limit" if self.upper is None else f"{self.upper:g}"
        line = f"Smallest fertile magnitude: {self.estimate:g} (95%: from {lower} to {upper})"
        return "\n".join([line, *(f"warning: {text}" for text in self.warnings)])


def smallest_fertile(
    calibration: Calibration, *, step: float = 0.1, up_to: float | None = None
) -> Fertility:
    """Estimate the smallest magnitude that triggers, by refitting with ever fewer parents.

    Every fit explains the same events, so their likelihoods can be compared. Clustering that the
    model lacks, such as swarms, makes small events look fertile and pulls the estimate down.

    Parameters
    ----------
    step
        Between the magnitudes tried, from the cut-off up. It is rounded to a multiple of the
        catalog's own rounding step.
    up_to
        The last magnitude to try. By default the scan ends once the log-likelihood has fallen
        0.1 per event below its best. Either way, 20 or more primary events must remain fertile.
    """
    require(calibration, Calibration, ", from calibrate")
    model = calibration.model
    if not 0.01 <= step < math.inf:
        raise EtasError(f"step must be 0.01 or more, not {step:g}")
    if model.step:
        step = model.step * max(round(step / model.step), 1)
    if up_to is not None and not up_to >= model.m0 + step - MAGNITUDE_TOLERANCE:
        raise EtasError(f"up_to must be {model.m0 + step:g} or more, not {up_to:g}")
    top = np.sort(model.events.magnitude)[-_FEWEST_PARENTS]
    top = top if up_to is None else min(top, up_to)
    options = model.options | ({"background": "smoothed"} if model.background.smoothed else {})

    hopeless = max(_HOPELESS * model.n_events, 5 * _FALL)
    rows: list[dict[str, Any]] = []
    fit: Any = calibration
    with progress("estimating fertility"):
        for fertile in np.arange(model.m0, top + MAGNITUDE_TOLERANCE, step).round(6).tolist():
            fit = SpaceTimeETAS(model.catalog, **options | {"fertile": fertile}).maximize(guess=fit)
            rows.append(
                {
                    "fertile": fertile,
                    "log_likelihood": fit.log_likelihood,
                    "counting": 1 - fit.model.background_probability(fit.params).mean(),
                    "alpha": fit.params.alpha,
                    "converged": fit.converged,
                }
            )
            best = max(row["log_likelihood"] for row in rows)
            if up_to is None and fit.log_likelihood < best - hopeless:
                break
    profile = pd.DataFrame(rows).set_index("fertile")
    return Fertility(profile.assign(log_likelihood=profile["log_likelihood"] - best))


def ratio_band(
    calibration: Calibration, fertile: Sequence[float] | None = None, *, mmax: float | None = None
) -> pd.DataFrame:
    """The range of true branching ratios, for each smallest fertile magnitude that is assumed.

    The calibrated laws of magnitude and productivity are taken to hold down to that magnitude.

    Parameters
    ----------
    fertile
        Magnitudes at or below the cut-off: by default, every half unit down to 3 below it.
    mmax
        As in `apparent`.

    Returns
    -------
    DataFrame
        By ``fertile``: the n that gives the counting estimate under the rule of ``families``, and
        under that of ``ancestors``; and ``lower`` and ``upper``, the same two moved apart by 1.96
        standard errors, from those of the counting estimate, alpha and beta.
    """
    require(calibration, Calibration, ", from calibrate")
    cutoff, alpha = calibration.model.m0, calibration.triggering.alpha
    b, mmax = calibration.params.beta / math.log(10), largest_magnitude(calibration, mmax)
    magnitudes = cutoff - np.arange(0, 3.1, 0.5) if fertile is None else np.array(fertile, float)
    depths = cutoff - np.atleast_1d(magnitudes)
    if not (len(depths) and np.all((depths > -MAGNITUDE_TOLERANCE) & (depths <= _DEEPEST))):
        raise EtasError(f"fertile must lie from {cutoff - _DEEPEST:g} to the cut-off, {cutoff:g}")
    if mmax == math.inf:
        raise EtasError("the band needs a finite mmax")

    # The triggered fraction of N events scatters about n with the variance of one event's number
    # of children, over N. That comes on top of the error in measuring the fraction.
    seen, sizes = 1 - calibration.p_background.mean(), GutenbergRichter(cutoff, b, mmax)
    dispersion = sizes.mean_productivity(2 * alpha) / sizes.mean_productivity(alpha) ** 2 - 1
    count = len(calibration.p_background)
    scatter = math.sqrt((seen + seen**2 * dispersion) / count)
    in_seen = math.hypot(counting_error(calibration), scatter) / max(seen * (1 - seen), 1e-12)
    in_alpha = math.hypot(calibration.errors["alpha"], sizes.beta / math.sqrt(count))
    rows = []
    for magnitude in (cutoff - np.maximum(depths, 0)).tolist():
        law = {"b": b, "fertile": magnitude, "cutoff": cutoff, "mmax": mmax}
        families, ancestors = (f(seen, alpha=alpha, **law) for f in (by_families, by_ancestors))
        # Errors are added in the log odds of n. An alpha at a limit is given an error of 1.
        moved = [by_ancestors(0.5, alpha=alpha + x, **law) for x in (-0.01, 0.01)]
        by_alpha = np.nan_to_num(in_alpha, nan=1.0) * np.ptp(special.logit(moved)) / 0.02
        margin = 1.96 * math.hypot(in_seen, by_alpha)
        rows.append(
            {
                "fertile": round(magnitude, 6),
                "lower": special.expit(special.logit(families) - margin),
                "families": families,
                "ancestors": ancestors,
                "upper": special.expit(special.logit(ancestors) + margin),
            }
        )
    return pd.DataFrame(rows).set_index("fertile")


def by_ancestors(
    apparent: float, *, alpha: float, b: float, fertile: float, cutoff: float, mmax: float
) -> float:
    """The true n, if only the events with no seen ancestor pass for background.

    With a share f of all productivity in seen parents, the odds ``n / (1 - n)`` are the apparent
    odds over f.

    Examples
    --------
    >>> round(by_ancestors(0.5, alpha=math.log(10), b=1, fertile=1, cutoff=5, mmax=7), 6)
    0.75
    """
    if not 0 <= apparent <= 1:
        raise EtasError(f"a triggered fraction must lie from 0 to 1, not {apparent:g}")
    share = 1 / sornette_werner(1, alpha=alpha, b=b, m0=fertile, cutoff=cutoff, mmax=mmax)
    return apparent / (apparent + share * (1 - apparent))


def by_families(
    apparent: float, *, alpha: float, b: float, fertile: float, cutoff: float, mmax: float
) -> float:
    """The true n, if only the first seen event of each family passes for background.

    A family has ``s / (1 - n)`` seen events on average, where s is the share of events that are
    seen. Let v be the chance that it has any: then ``1 - apparent = v (1 - n) / s``. It has one if
    its founder is seen, or if the family of one of the founder's children has one.
    """
    highest = by_ancestors(apparent, alpha=alpha, b=b, fertile=fertile, cutoff=cutoff, mmax=mmax)
    if fertile == cutoff or apparent in (0, 1):
        return apparent
    sizes, half = GutenbergRichter(fertile, b, mmax), (cutoff - fertile) / 2
    excess, whole = half * (1 + _NODES), -math.expm1(-sizes.beta * (mmax - fertile))
    unseen = half * _WEIGHTS * sizes.beta * np.exp(-sizes.beta * excess) / whole
    share = (math.exp(-2 * half * sizes.beta) - (1 - whole)) / whole
    children = np.exp(alpha * excess) / sizes.mean_productivity(alpha)  # per unit of n

    def mismatch(n: float) -> float:
        visible = share * (1 - apparent) / (1 - n)
        return float(1 + (unseen @ -np.expm1(-n * children * visible) - visible) / share)

    return highest if mismatch(highest) >= 0 else float(optimize.brentq(mismatch, 0, highest))
