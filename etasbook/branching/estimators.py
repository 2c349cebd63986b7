"""Estimators of the branching ratio, and the two corrections that predate Li et al. (2024)."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from etasbook.catalogs.catalog import MAGNITUDE_TOLERANCE
from etasbook.errors import EtasError, require
from etasbook.magnitudes import GutenbergRichter, b_value, lowest_reported, magnitude_step
from etasbook.spacetime.calibration import Calibration
from etasbook.spacetime.params import Triggering

_HEADROOM = 0.5  # the default mmax lies this far above the largest event


def apparent(calibration: Calibration, *, mmax: float | None = None) -> dict[str, float]:
    """Five estimates of the branching ratio from one calibration (Li et al. 2024, Section 2.2).

    Parameters
    ----------
    mmax
        The largest possible magnitude, for ``formula``: by default 0.5 above the largest event.

    Returns
    -------
    dict
        ``formula`` (Eq 6), with the b-value of the primary events;
        ``empirical`` (Eq 7), the mean productivity of those events;
        ``counting`` (Eq 8), the expected fraction of them that was triggered;
        ``generations`` (Eq 9), the fraction of their children whose parent was itself triggered;
        ``mean_variance`` (Eq 12), from their counts in 30 windows.
    """
    require(calibration, Calibration, ", from calibrate")
    law, events, primary = calibration.triggering, calibration.events, calibration.primary
    magnitudes = events.magnitude[primary]
    step = magnitude_step(magnitudes)
    triggered = np.zeros(len(events))
    triggered[primary] = 1 - calibration.p_background
    children = calibration.expected_children(primary.astype(float))
    b = b_value(magnitudes, law.m0, step=step).b
    return {
        "formula": formula(law, b=b, mmax=largest_magnitude(calibration, mmax), step=step),
        "empirical": float(law.productivity(magnitudes).mean()),
        "counting": float(triggered[primary].mean()),
        "generations": calibration.expected_children(triggered) / children if children else 0.0,
        "mean_variance": mean_variance(events.time[primary], calibration.start, calibration.end),
    }


def largest_magnitude(calibration: Calibration, mmax: float | None) -> float:
    """The given mmax, checked against the primary events, or the default."""
    require(calibration, Calibration, ", from calibrate")
    largest = float(calibration.events.magnitude[calibration.primary].max())
    if mmax is not None and not mmax >= largest - MAGNITUDE_TOLERANCE:
        raise EtasError(f"mmax ({mmax:g}) is below the largest event, of magnitude {largest:g}")
    return largest + _HEADROOM if mmax is None else mmax


def counting_error(calibration: Calibration) -> float:
    """The standard error of Eq 8: that of the background count, given the number of events."""
    p = calibration.p_background
    relative = calibration.errors["rate"] / calibration.background.rate
    variance = np.nan_to_num(p.mean() ** 2 * (relative**2 - 1 / len(p)))
    return math.sqrt(max(variance, p.mean() * (1 - p.mean()) / len(p), len(p) ** -2.0))


def formula(law: Triggering, *, b: float, mmax: float, step: float = 0.0) -> float:
    """The mean productivity under the Gutenberg-Richter law (Li et al. 2024, Eq 6).

    `mmax` may be infinite. Magnitudes rounded to `step` stand for true ones from ``m0 - step/2``.

    Examples
    --------
    >>> law = Triggering(m0=3, k=0.4, alpha=1, c=0.01, p=1.1, tau=1000, d=1, gamma=0.5, q=1.6)
    >>> round(formula(law, b=1, mmax=math.inf), 3)
    0.707
    """
    require(law, Triggering)
    lowest = lowest_reported(law.m0, step) - step / 2
    if mmax == math.inf:
        beta = GutenbergRichter(0, b, 1).beta
        mean = beta / (beta - law.alpha) if law.alpha < beta else math.inf
    else:
        mean = GutenbergRichter(lowest, b, mmax).mean_productivity(law.alpha)
    return float(law.productivity(lowest)) * mean


def mean_variance(times: ArrayLike, start: float, end: float, n_windows: int = 30) -> float:
    """``1 - sqrt(mean / variance)`` of the counts in equal windows (Li et al. 2024, Eq 12).

    It is 0 where the counts vary less than a Poisson process's would.
    """
    if n_windows < 2 or not start < end:
        raise EtasError("the mean and variance need two or more windows of positive length")
    counts = np.histogram(np.asarray(times, float), n_windows, (start, end))[0]
    mean, variance = counts.mean(), counts.var(ddof=1)
    return 1 - math.sqrt(mean / variance) if variance > mean else 0.0


def sornette_werner(
    n: float, *, alpha: float, b: float, m0: float, cutoff: float, mmax: float
) -> float:
    """Correct n as if every child of an unseen parent passed for background (Li et al., Eq 13).

    Parents are fertile from `m0` and seen from `cutoff`. The factor is the productivity of all
    fertile events over that of the seen ones.

    Examples
    --------
    >>> round(sornette_werner(0.5, alpha=math.log(10), b=1, m0=2, cutoff=4, mmax=8), 6)
    0.75
    """
    if not -math.inf < m0 <= cutoff < mmax < math.inf:
        raise EtasError(f"Eq 13 needs m0 <= cutoff < mmax, not {m0:g}, {cutoff:g} and {mmax:g}")
    excess = b * math.log(10) - alpha
    fertile, seen = ((mmax - m) * special.exprel(excess * (mmax - m)) for m in (m0, cutoff))
    return float(n * fertile / seen)


def seif(n: float, law: Triggering, duration: float) -> float:
    """Correct n for the children who come after a catalog of so many days (Li et al., Eq 14).

    The result is ``n / (1 - δ)``. Here δ is the fraction lost by a parent at a random time.
    """
    require(law, Triggering)
    if not 0 < duration < math.inf:
        raise EtasError(f"duration must be positive and finite, not {duration:g}")
    left = np.geomspace(1e-8 * duration, duration, 2000)
    return float(n * duration / np.trapezoid(law.fraction_within(left), left))
